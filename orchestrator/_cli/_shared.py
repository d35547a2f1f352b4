"""Options and printing that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from .._api import DEFAULT_DB
from .._render import Format, render, say
from .._table import Table

DB = Path(DEFAULT_DB)

Db = Annotated[Path, typer.Option("--db", help="The store: one DuckDB file.")]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the table.")]
SweepName = Annotated[str, typer.Argument(help="A sweep's name, as `status` lists it.", show_default=False)]


def print_table(table: Table, form: Format, digits: int | None = 3) -> None:
    print(render(table.columns, table.rows, form, digits), flush=True)
    for note in table.notes:
        say(note)


def print_statistics(table: Table, form: Format) -> None:
    """Print a sweep's statistics. For people, `failed` shows only if some did, and a key explains the columns."""
    if form not in {Format.csv, Format.json}:
        table = table.without_zeros("failed")
        key = "± is one Monte Carlo standard error."
        if "kendall_gap" in table.columns:
            key += " A gap is the paired difference from the group's leader."
        else:
            key += " Sharpe figures are annualised."
        table.notes.insert(0, key)
    print_table(table, form)
