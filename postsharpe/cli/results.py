"""Commands that only read."""

from pathlib import Path
from typing import Annotated, Any

import typer

import postsharpe
from estimators import InputError
from orchestrator import analysis, reporting
from orchestrator.display import Format, say

from ._command import with_flags
from ._shared import DB, Db, FormatOption, SweepName, print_statistics, print_table


def status(db: Db = DB, form: FormatOption = Format.table) -> None:
    """List the sweeps, with their done, failed and pending results."""
    print_table(analysis.status_rows(db), form)


@with_flags(analysis.TableOptions)
def table(
    sweeps: Annotated[
        list[str], typer.Argument(help="A sweep, as `status` lists it, and any to set beside it.", show_default=False)
    ],
    db: Db = DB,
    form: FormatOption = Format.table,
    **options: Any,
) -> None:
    """Print how well each estimator does, and its paired gap from another, with standard errors.

    Examples:
    postsharpe table ranking --by n_days --plot ranks.pdf
    postsharpe table ranking --where "n_days > 1000" --loss "abs(estimate - truth) AS mae"
    """
    reference = options["reference"] and repr(options["reference"])
    if len(sweeps) > 1:
        reference = f"{reference or 'the same row'} in {sweeps[0]!r}"
    print_statistics(reporting.printed_table(sweeps, db, options), form, reference)


def sql(
    query: Annotated[
        str, typer.Argument(help='A query, such as "FROM rank_overall", or - for standard input.', show_default=False)
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Stream the rows, however many, to a .parquet or .csv file.")
    ] = None,
    db: Db = DB,
    form: FormatOption = Format.table,
) -> None:
    """Run a read-only SQL query on the store, and print or export its rows."""
    if out is None:
        print_table(analysis.sql_rows(query, db), form, digits=None)
    elif form in {Format.table, out.suffix.lower().removeprefix(".")}:
        rows = analysis.sql_export(query, db, out)
        say(f"Wrote {rows:,} row{'' if rows == 1 else 's'} to {out}.")
    else:
        raise InputError(f"The ending of --out decides the file's format, so leave out --format {form}.")


def compare(sweep: SweepName, db: Db = DB, form: FormatOption = Format.table) -> None:
    """Print a ranking sweep beside the paper's tables."""
    print_statistics(analysis.compare_rows(sweep, db), form)


def report(
    sweeps: Annotated[list[str] | None, typer.Argument(help="The sweeps to cover [default: all].")] = None,
    out: Annotated[Path, typer.Option(help="The HTML file. Its figures also go in a folder beside it.")] = Path(
        "report.html"
    ),
    figures: Annotated[str, typer.Option(metavar="png|pdf|svg", help="The format of the figures' files.")] = "png",
    db: Db = DB,
) -> None:
    """Write a self-contained HTML report."""
    say(f"Wrote {postsharpe.report(*sweeps or [], out=out, figures=figures, db=db)}.")
