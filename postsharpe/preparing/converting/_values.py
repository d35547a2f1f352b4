"""The rows that are asked for, from what the file holds to simple returns, and from percentages to fractions."""

from dataclasses import replace

import numpy as np

from estimators import InputError
from postsharpe.reading import Flags, Floats, Notes, listed, period_bounds, quoted

from .. import _thresholds as limit
from .._options import CUMULATIVE
from .._panel import Panel, carried_forward
from .._reading import Reading

_DESCRIPTIONS = {
    None: "Values are simple returns",
    "returns": "Values are simple returns",
    "log-returns": "Log returns were converted to simple returns",
    "gross-returns": "Gross returns were converted to simple returns",
    "prices": "Prices were converted to simple returns",
    "cumulative-returns": "Compounded cumulative returns were converted to simple returns",
    "cumulative-pnl": "Running sums were converted to their changes",
}


def _rows_before(panel: Panel, flag: str, given: object, reading: Reading, whole: bool = False) -> int:
    """Count the rows before a date or, if `whole`, up to the end of it."""
    if panel.stamps is None:
        raise InputError("--start, --end and --live-from need dates, and the table has none. Add a column of dates.")
    if not (bounds := period_bounds(str(given), reading.date_order)):
        raise InputError(f"{flag} is {quoted(str(given))}. Write it like 2020-03-16, 2020-03 or 2020.")
    return int((panel.stamps < bounds[whole]).sum())


def _stop(panel: Panel, reading: Reading) -> int:
    return len(panel.lines) if reading.end is None else _rows_before(panel, "--end", reading.end, reading, whole=True)


def _from_row(panel: Panel, first: int, stop: int, reading: Reading) -> Panel:
    """Curves keep the value before, from which the first return is measured."""
    return panel.periods(np.arange(max(0, first - (reading.values in CUMULATIVE)), stop))


def backtest_rows(panel: Panel, reading: Reading, notes: Notes) -> Panel:
    """Keep the periods from --start to --end that come before --live-from."""
    given = {"--start": reading.start, "--end": reading.end, "--live-from": reading.live_from}
    flags = [flag for flag, value in given.items() if value is not None]
    if not flags or not len(panel.lines):
        return panel
    first = 0 if reading.start is None else _rows_before(panel, "--start", reading.start, reading)
    stop = _stop(panel, reading)
    if reading.live_from is not None:
        stop = min(stop, _rows_before(panel, "--live-from", reading.live_from, reading))
    whole = f"the table runs from {panel.when(0)} to {panel.when(-1)}"
    if stop - first < limit.FEWEST_RETURNS:
        raise InputError(f"with {' and '.join(flags)}, {max(0, stop - first)} rows are left: {whole}. Widen the dates.")
    notes.assume(f"Used {stop - first:,} of {len(panel.lines):,} rows ({', '.join(flags)}): {whole}.")
    return _from_row(panel, first, stop, reading)


def live_rows(panel: Panel, reading: Reading) -> Panel:
    """Keep the periods from --live-from to --end."""
    first, stop = _rows_before(panel, "--live-from", reading.live_from, reading), _stop(panel, reading)
    if stop <= first:
        raise InputError(f"--live-from leaves no live rows: the last is {panel.when(stop - 1)}. Give an earlier date.")
    return _from_row(panel, first, stop, reading)


def as_fractions(panel: Panel, reading: Reading, notes: Notes) -> Panel:
    """Apply the units where it matters whether 1.5 means 1.5% or 150%. A Sharpe ratio alone is the same either way."""
    if panel.percent.all():
        return panel
    why = reading.reasons.get("units", "")
    if reading.units not in {"fraction", "percent"}:
        raise InputError(
            f"the units matter here, and the values may be percentages{why and ': '}{why}. Give --units percent or "
            "--units fraction."
        )
    if why:
        notes.assume(f"Values are fractions: {why} (--units).")
    scale = np.where(~panel.percent & (reading.units == "percent"), 100.0, 1.0)
    sd = panel.moments.sd / scale
    typical = np.median(sd)
    if names := panel.named((sd > limit.OTHER_UNITS * typical) | ((sd > 0) & (limit.OTHER_UNITS * sd < typical))):
        notes.warn(f"The scale of {listed(map(quoted, names))} is far from the rest. Use one unit in all columns.")
    return replace(panel, values=panel.values / scale[:, None], percent=np.ones_like(panel.percent))


def _end_at_ruin(panel: Panel, wealth: Floats, notes: Notes) -> tuple[Floats, Flags]:
    """Return the curves with zero from where each is wiped out for good, and flag those periods."""
    after = np.zeros(wealth.shape, dtype=bool)
    ruined: list[str] = []
    for j in np.flatnonzero((wealth <= 0).any(axis=1)):
        row = int(np.argmax(wealth[j] <= 0))
        if (wealth[j, :row] > 0).sum() > 1 and np.nanmin(wealth[j, row:]) == np.nanmax(wealth[j, row:]):
            wealth = wealth if ruined else wealth.copy()
            wealth[j, row:], after[j, row:] = 0.0, True
            ruined.append(f"{quoted(panel.names[j])} at {panel.when(row)}")
    if ruined:
        notes.warn(
            f"{listed(ruined)} fell to zero: a return of -100%, and of 0 from then on. If zero stands for no data, "
            "empty those cells."
        )
    return wealth, after


def _refuse_cells(panel: Panel, wrong: Flags, problem: str) -> None:
    if wrong.any():
        j, period = np.argwhere(wrong)[0]
        raise InputError(f"{quoted(panel.names[j])} at {panel.when(period)} {problem}")


def _from_curves(panel: Panel, reading: Reading, notes: Notes) -> Panel:
    if panel.stamps is None:
        notes.warn("Without dates, rows are taken to run from oldest to newest. If not, add dates or reverse them.")
    later = replace(panel, stamps=None if panel.stamps is None else panel.stamps[1:], lines=panel.lines[1:])
    if reading.values == "cumulative-pnl":
        returns = replace(later, values=np.diff(panel.values, axis=1))
    else:
        wealth = panel.values if reading.values == "prices" else 1 + panel.values
        wealth, ruined = _end_at_ruin(panel, wealth, notes)
        _refuse_cells(
            panel,
            (wealth < 1e-20) & ~ruined,
            f"is worth zero or less, which --values {reading.values} cannot convert. Empty the cell if it is a gap; "
            "for a running sum, give --values cumulative-pnl.",
        )
        with np.errstate(invalid="ignore"):
            change = wealth[:, 1:] / wealth[:, :-1]
        change -= 1
        change[ruined[:, :-1]] = 0.0
        returns = replace(later, values=change, percent=np.ones_like(panel.percent))
    if not reading.restarts:
        return returns
    return returns.periods(np.array([returns.when(row) not in reading.restarts for row in range(len(returns.lines))]))


def to_simple_returns(panel: Panel, reading: Reading, notes: Notes) -> Panel:
    """Apply --values. A gap in a curve is a gap in the two returns that touch it."""
    kind = reading.values
    notes.assume(f"{_DESCRIPTIONS[kind]} (--values).")
    if kind in {"log-returns", "cumulative-returns"}:
        panel = as_fractions(panel, reading, notes)
    if kind == "log-returns":
        _refuse_cells(panel, panel.values > 50, "is too large for a log return. Check --values and --units.")
        return replace(panel, values=np.expm1(panel.values))
    if kind == "gross-returns":
        one = np.where(~panel.percent & (reading.units == "percent"), 100, 1)
        return replace(panel, values=panel.values / one[:, None] - 1, percent=np.ones_like(panel.percent))
    return _from_curves(panel, reading, notes) if kind in CUMULATIVE else panel


def per_period_rate(column: Panel, reading: Reading) -> Panel:
    """Return the risk-free column as a fraction a period. A yield holds until the next one is quoted."""
    own = Reading(values=reading.risk_free_values, units=reading.risk_free_units or "fraction")
    rate = as_fractions(to_simple_returns(column, own, Notes()), own, Notes())
    if reading.risk_free_per != "year":
        return rate
    return replace(rate, values=carried_forward(rate.values) / (reading.periods_per_year or 1))
