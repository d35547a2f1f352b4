"""Options and printing that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from orchestrator.display import Format, Table, render_table, say
from orchestrator.store import DEFAULT_DB

DB = Path(DEFAULT_DB)
# What a table's gaps are taken from by default, by a column that has them.
_LEADERS = {
    ("kendall_gap", "spearman_gap"): "the group's leader",
    ("bias_gap", "rmse_gap"): "the estimator with the group's lowest RMSE",
    ("coverage_gap", "median_width_gap", "mean_width_gap"): "the method whose coverage is nearest the level",
}

Db = Annotated[Path, typer.Option("--db", help="The store: one DuckDB file.")]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the table.")]
SweepName = Annotated[str, typer.Argument(help="A sweep's name, as `status` lists it.", show_default=False)]


def print_table(table: Table, form: Format, digits: int | None = 3) -> None:
    print(render_table(table, form, digits), flush=True)
    for note in table.notes:
        say(note)


def print_statistics(table: Table, form: Format, reference: str | None = None) -> None:
    """Print a sweep's statistics. For people, `failed` shows only if some did, and a key explains the columns.

    `reference` says what the gaps are taken from, unless that is the leader.
    """
    if form not in {Format.csv, Format.json}:
        table = table.without_zeros("failed")
        key = "± is one Monte Carlo standard error."
        gaps = {name for name in table.columns if name.endswith("_gap")}
        leaders = [leader for names, leader in _LEADERS.items() if gaps & set(names)]
        leaders += ["the lowest, for a loss"] if gaps.difference(*_LEADERS) else []
        if gaps:
            # A note says whether sweeps are paired.
            difference = "difference" if "sweep" in table.axes else "paired difference"
            key += f" A gap is the {difference} from {reference or ', or from '.join(leaders)}."
        if any(name.startswith(("bias", "rmse")) or "width" in name for name in table.columns):
            key += " Sharpe figures are annualised."
        table.notes.insert(0, key)
    print_table(table, form)
