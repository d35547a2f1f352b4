"""From what the file holds to simple returns, and from percentages to fractions."""

from dataclasses import replace

import numpy as np

from estimators import InputError
from postsharpe.reading import Flags, Notes, listed, quoted

from ._curves import end_at_ruin, restarts
from ._frequency import periods_per_year
from ._moments import moments
from ._panel import Panel
from ._returns_options import CUMULATIVE, ReturnsOptions

_DESCRIPTIONS = {
    None: "Values are simple returns",
    "returns": "Values are simple returns",
    "log-returns": "Log returns were converted to simple returns",
    "gross-returns": "Gross returns were converted to simple returns",
    "prices": "Prices were converted to simple returns",
    "cumulative-returns": "Compounded cumulative returns were converted to simple returns",
    "cumulative-pnl": "Running sums were converted to their changes",
}
# Fractions rarely show a higher annual volatility, and percentages rarely a lower one (0.8% a year).
_LARGEST_VOLATILITY = 0.8


def known_unit(panel: Panel, options: ReturnsOptions, periods: float) -> float | None:
    """Return the fraction that a return of 1 stands for, or None if it may be a percentage or a sum of money."""
    if panel.percent.all():
        return 1.0
    if options.units == "percent":
        return None if panel.percent.any() else 0.01
    volatility = float(np.median(panel.moments.sd)) * periods**0.5
    return 1.0 if options.units == "fraction" or volatility <= _LARGEST_VOLATILITY else None


def is_money(panel: Panel, options: ReturnsOptions, periods: float) -> bool:
    """Tell profits in money, which are too large even for percentages, and which no --units would describe."""
    if options.units is not None or panel.percent.any():
        return False
    return float(np.median(panel.moments.sd)) * periods**0.5 > 100 * _LARGEST_VOLATILITY


def as_fractions(
    panel: Panel, options: ReturnsOptions, notes: Notes, periods: float | None = None, running: bool = False
) -> Panel:
    """Settle whether 1.5 means 1.5% or 150%. A Sharpe ratio alone is the same either way.

    `running` says that the values are running totals. Without `periods` a year, the dates give a rough figure.
    """
    if panel.percent.all():
        return panel
    bare = ~panel.percent
    if options.units is None:
        x = panel.values[bare]
        periods = periods or periods_per_year(panel.stamps, options.periods_per_year, Notes())
        volatility = float(np.median(moments(np.diff(x, axis=1) if running else x).sd)) * periods**0.5
        if volatility > _LARGEST_VOLATILITY:
            raise InputError(
                f"the units matter here, and the values may be percentages: the median annual volatility is "
                f"{volatility:,.0%} if 0.01 means 1%, and {volatility / 100:,.1%} if 1 means 1%. Give "
                "--units percent or --units fraction."
            )
        notes.assume(f"Values are fractions, for a median annual volatility of {volatility:.1%} (--units).")
    scale = np.where(bare & (options.units == "percent"), 100.0, 1.0)
    sd = panel.moments.sd / scale
    typical = np.median(sd)
    if names := panel.named((sd > 30 * typical) | ((sd > 0) & (30 * sd < typical))):
        notes.warn(f"The scale of {listed(map(quoted, names))} is far from the rest. Use one unit in all columns.")
    return replace(panel, values=panel.values / scale[:, None], percent=np.ones_like(bare))


def _refuse_cells(panel: Panel, wrong: Flags, problem: str) -> None:
    if wrong.any():
        j, period = np.argwhere(wrong)[0]
        raise InputError(f"{quoted(panel.names[j])} at {panel.when(period)} {problem}")


def _from_curves(panel: Panel, options: ReturnsOptions, notes: Notes) -> Panel:
    if panel.stamps is None:
        notes.warn("Without dates, rows are taken to run from oldest to newest. If not, add dates or reverse them.")
    later = replace(panel, stamps=None if panel.stamps is None else panel.stamps[1:], lines=panel.lines[1:])
    if options.values == "cumulative-pnl":
        returns = replace(later, values=np.diff(panel.values, axis=1))
    else:
        wealth = panel.values if options.values == "prices" else 1 + panel.values
        wealth, ruined = end_at_ruin(panel, wealth, notes)
        _refuse_cells(
            panel,
            (wealth < 1e-20) & ~ruined,
            f"is worth zero or less, which --values {options.values} cannot convert. Empty the cell if it is a gap; "
            "for a running sum, give --values cumulative-pnl.",
        )
        with np.errstate(invalid="ignore"):
            change = wealth[:, 1:] / wealth[:, :-1]
        change -= 1
        change[ruined[:, :-1]] = 0.0
        returns = replace(later, values=change, percent=np.ones_like(panel.percent))
    return returns.periods(~restarts(panel, options, notes))


def to_simple_returns(panel: Panel, options: ReturnsOptions, notes: Notes) -> Panel:
    """Apply --values. A gap in a curve is a gap in the two returns that touch it."""
    kind = options.values
    notes.assume(f"{_DESCRIPTIONS[kind]} (--values).")
    if kind in {"log-returns", "cumulative-returns"}:
        panel = as_fractions(panel, options, notes, running=kind in CUMULATIVE)
    if kind == "log-returns":
        _refuse_cells(panel, panel.values > 50, "is too large for a log return. Check --values and --units.")
        return replace(panel, values=np.expm1(panel.values))
    if kind == "gross-returns":
        one = np.where(~panel.percent & (options.units == "percent"), 100, 1)
        return replace(panel, values=panel.values / one[:, None] - 1, percent=np.ones_like(panel.percent))
    return _from_curves(panel, options, notes) if kind in CUMULATIVE else panel
