"""Options and printing that several commands share."""

from collections.abc import Callable
from dataclasses import Field
from pathlib import Path
from typing import Annotated, Any, get_args

import typer
from typer.core import TyperCommand

from estimators import InputError
from orchestrator.calling import Declared, declared, with_keywords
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


class Command(TyperCommand):
    """A command that refuses an option given twice, where Typer would keep the last value in silence."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        *_, given = self.make_parser(ctx).parse_args(args=list(args))
        for option in given:
            repeatable = option.multiple or getattr(option, "is_flag", False)
            if given.count(option) > 1 and not repeatable:
                hint = (
                    "Join the values with commas." if "commas" in str(getattr(option, "help", "")) else "Give it once."
                )
                raise InputError(f"{option.opts[0]} is given {given.count(option)} times, but takes one value. {hint}")
        return super().parse_args(ctx, args)


def _flag(entry: Field[Any]) -> tuple[Any, Any]:
    """Return the annotation and the default under which Typer offers an option."""
    about, choices, metavar = (entry.metadata[key] for key in ("description", "choices", "metavar"))
    if choices and "|" not in metavar:
        about += f" One of: {', '.join(choices)}."
    if entry.default is False:
        return Annotated[bool, typer.Option(f"--{entry.name.replace('_', '-')}", help=about)], False
    if entry.default == ():
        return Annotated[list[str], typer.Option(metavar=metavar, help=f"{about} Repeatable.", show_default=False)], []
    kinds = get_args(entry.type) or (entry.type,)
    kind: Any = next((number for number in (float, int) if number in kinds and str not in kinds), str) | None
    shown = entry.default is not None
    return Annotated[kind, typer.Option(metavar=metavar, help=about, show_default=shown)], entry.default


def with_flags(options: type[Declared]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Offer declared options as flags, which a command receives as `**options`."""
    return lambda command: with_keywords(command, {entry.name: _flag(entry) for entry in declared(options)})


def print_table(table: Table, form: Format, digits: int | None = 3) -> None:
    print(render_table(table, form, digits), flush=True)
    for note in table.notes:
        say(note)


def print_statistics(table: Table, form: Format, reference: str | None = None) -> None:
    """Print a sweep's statistics. For people, `failed` shows only if some did, and a key explains the columns."""
    if form not in {Format.csv, Format.json}:
        table = table.without_zeros("failed")
        key = "± is one Monte Carlo standard error."
        for gaps, leader in _LEADERS.items():
            if set(gaps) & set(table.columns):
                key += f" A gap is the paired difference from {repr(reference) if reference else leader}."
        if any(name.startswith(("bias", "rmse")) or "width" in name for name in table.columns):
            key += " Sharpe figures are annualised."
        table.notes.insert(0, key)
    print_table(table, form)
