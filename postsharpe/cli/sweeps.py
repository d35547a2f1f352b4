"""Commands that make, finish and remove sweeps."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

import postsharpe
from orchestrator import analysis, running
from orchestrator.display import Format, Table, is_quiet, quietly, say, warn
from orchestrator.store import store_path
from postsharpe._sweeps import plan_study, resume_stored, run_study
from postsharpe.preparing import ReturnsOptions

from ._command import with_flags
from ._shared import DB, Db, FormatOption, SweepName, print_statistics, print_table

Quiet = Annotated[bool, typer.Option("--quiet", help="Print only results, warnings and errors.")]


def _stacked(column: str, tables: dict[str, Table]) -> Table:
    """Put tables one above another, under a column that tells them apart."""
    if len(tables) == 1:
        return next(iter(tables.values()))
    columns = dict.fromkeys([column, *(name for table in tables.values() for name in table.columns)])
    records = [record | {column: key} for key, table in tables.items() for record in table.records()]
    return Table.of(list(columns), records, list(dict.fromkeys(note for t in tables.values() for note in t.notes)))


def _print_results(answers: "list[running.Answer]", db: Path, form: Format) -> None:
    """Print each kind of table once, with all the sweeps in it. For programs, all of them make one document."""
    tables = {
        show: _stacked(
            "sweep",
            {a.sweep: analysis.table_rows(a.sweep, db, show=show, part=a.part) for a in answers if show in a.tables},
        )
        for show in dict.fromkeys(show for answer in answers for show in answer.tables)
    }
    for note in dict.fromkeys(note for table in tables.values() for note in table.notes) if is_quiet() else ():
        warn(note)
    for index, table in enumerate(
        [_stacked("table", tables)] if form in {Format.csv, Format.json} else tables.values()
    ):
        if index:
            print()
        print_statistics(table, form)
    say(f"Results are in {store_path(db)}. See more with the commands table, compare, sql and report.")


def _print_status(sweeps: list[str], db: Path, form: Format) -> None:
    table = analysis.status_rows(db)
    print_table(Table.of(table.columns, [record for record in table.records() if record["sweep"] in sweeps]), form)


@with_flags(*running.RUN_OPTIONS, running.PilotOptions, ReturnsOptions)
def run(
    study: Annotated[str, typer.Argument(help="A built-in study (see `studies`), or a TOML file.", show_default=False)],
    db: Db = DB,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the study against the store, estimate its cost, and stop.")
    ] = False,
    form: FormatOption = Format.table,
    **options: Any,
) -> None:
    """Run a study, and print its table. Only what the store lacks is computed.

    So the same command again resumes a sweep, a larger design extends it, and a smaller one prints that part.

    Examples:
    postsharpe run ranking --sampling sobol --precision 0.002 --budget 10m
    postsharpe run study.toml --estimators james_stein,lab:mine --workers 4
    """
    with quietly() if options["quiet"] else nullcontext():
        if dry_run:
            print_table(plan_study(study, db, options), form, digits=None)
        elif shard := options["shard"]:
            _print_status([answer.sweep for answer in run_study(study, db, options)], db, form)
            say(f"Shard {shard} is in {store_path(db)}. Join the shards' stores with: postsharpe merge STORE...")
        else:
            _print_results(run_study(study, db, options), db, form)


@with_flags(*running.RESUME_OPTIONS)
def resume(
    sweep: Annotated[str | None, typer.Argument(help="The sweep to finish [default: every unfinished one].")] = None,
    db: Db = DB,
    form: FormatOption = Format.table,
    **options: Any,
) -> None:
    """Finish interrupted sweeps, from the studies kept in the store."""
    with quietly() if options["quiet"] else nullcontext():
        if answers := resume_stored(sweep, db, options):
            _print_results(answers, db, form)
        else:
            say("Every sweep is finished" + (", and has no failed result." if options["retry_failed"] else "."))


def merge(
    stores: Annotated[list[Path], typer.Argument(help="The stores to take results from.", show_default=False)],
    db: Annotated[Path, typer.Option("--db", help="The store to add them to. It is made if there is none.")] = DB,
    form: FormatOption = Format.table,
    quiet: Quiet = False,
) -> None:
    """Add the results in other stores, such as those of `run --shard`, to one. The others are only read."""
    _print_status(postsharpe.merge(*stores, db=db, quiet=quiet), db, form)


def delete(sweep: SweepName, db: Db = DB) -> None:
    """Remove a sweep and its results from the store."""
    postsharpe.delete(sweep, db=db)
    say(f"Deleted sweep {sweep!r}.")


def replay(
    sweep: Annotated[str, typer.Option(help="The sweep's name.")],
    cell: Annotated[int, typer.Option(help="The cell's number, as in the results and failures views.")],
    replicate: Annotated[int, typer.Option(help="The replicate's number.")],
    estimator: Annotated[str, typer.Option(help="The estimator to run.")],
    db: Db = DB,
    form: FormatOption = Format.table,
) -> None:
    """Redo one result in this process, to see its input and why it failed."""
    import math
    import traceback

    replayed = postsharpe.replay(sweep, cell, replicate, estimator, db=db)
    error = replayed.pop("error", None)
    if form is Format.json:
        print_table(Table.of(list(replayed), [replayed]), form)
    else:
        sharpes = dict(enumerate(replayed.pop("sharpes_per_period", [])))
        rows = []
        for name, value in (replayed | {"sharpes_per_period": sharpes}).items():
            rows += (
                [(f"{name}[{key}]", item) for key, item in value.items()]
                if isinstance(value, dict)
                else [(name, value)]
            )
        print_table(Table(["name", "value"], rows), form, digits=None)
    if error is not None:
        say("".join(traceback.format_exception(error)).rstrip())
    if error is not None or not all(math.isfinite(replayed.get(key, 0)) for key in ("estimate", "lower", "upper")):
        raise typer.Exit(1)
