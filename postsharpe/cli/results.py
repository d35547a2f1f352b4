"""Commands that only read."""

from pathlib import Path
from typing import Annotated

import typer

import postsharpe
from estimators import InputError
from orchestrator import analysis
from orchestrator.display import Format, say

from ._shared import DB, Db, FormatOption, SweepName, print_statistics, print_table


def status(db: Db = DB, form: FormatOption = Format.table) -> None:
    """List the sweeps, with their done, failed and pending results."""
    print_table(analysis.status_rows(db), form)


def table(
    sweep: SweepName,
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="AXIS",
            help="Group by layout, n_days, n_strategies, spread, rho, level, returns or a study's parameter. "
            "Give it twice for a two-way table.",
        ),
    ] = None,
    show: Annotated[
        str, typer.Option(help="rank (Kendall and Spearman), error (bias and RMSE) or coverage (intervals).")
    ] = "rank",
    reference: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The estimator or interval that gaps are taken from [default: the leader]."),
    ] = None,
    statistic: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Print only this one, such as rmse_gap. Repeatable.")
    ] = None,
    db: Db = DB,
    form: FormatOption = Format.table,
) -> None:
    """Print how well each estimator does, and its paired gap from another, with standard errors."""
    rows = analysis.table_rows(sweep, db, by, show, reference=reference, statistic=statistic)
    print_statistics(rows, form, reference)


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
