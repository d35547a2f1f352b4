"""From a table's series to the excess returns that compete.

1. The strategies are converted to returns before rows are aligned, so that the gaps of a column that is no strategy
   cost the others nothing.
2. Rows are aligned, and the risk-free rate is subtracted.
3. What holds only of the final values comes last: a series may be constant or a copy in these rows alone.

Rows from --live-from on decide nothing. They are converted as the others were.
"""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from estimators import InputError
from postsharpe.reading import LeftOut, Notes, counted, listed, quoted

from .. import _thresholds as limit
from .._labels import Parameters
from .._options import CUMULATIVE
from .._panel import Panel
from .._reading import Reading
from ._gaps import apply_gap_policy, carry_forward, drop_empty_rows, fill_with_zeros
from ._resampling import resampled
from ._series import Contest
from ._values import as_fractions, backtest_rows, live_rows, per_period_rate, to_simple_returns


class Market(Protocol):
    """A benchmark, which may come from outside the table and then has a reading of its own."""

    def has_units_of(self, panel: Panel) -> bool: ...

    def over(self, panel: Panel, table: Panel, notes: Notes) -> Panel: ...


@dataclass(frozen=True)
class Returns:
    """The excess returns of the strategies that compete.

    Attributes
    ----------
    panel : their names, dates and (k, n) values
    periods_per_year : what to annualise with
    parameters : by name, the parameters of each strategy that has any
    unit : the fraction that a value of 1 stands for, if that is known
    benchmark : each benchmark's excess returns over the panel's periods and in its units, with NaN where it has none
    live, live_benchmark : the same for the periods from --live-from on, with NaN for gaps
    benchmark_like : the strategies that are named like a benchmark
    optimiser : the sign that the table is an optimiser's export, if there is one
    doubts : by name, why a series that competes may be no strategy
    blends : by name, the members of a blend that competes because it was selected
    """

    panel: Panel
    periods_per_year: float
    parameters: Parameters = field(default_factory=dict)
    unit: float | None = None
    benchmark: Panel | None = None
    live: Panel | None = None
    live_benchmark: Panel | None = None
    benchmark_like: list[str] = field(default_factory=list)
    optimiser: str | None = None
    doubts: Mapping[str, str] = field(default_factory=dict)
    blends: Mapping[str, Sequence[str]] = field(default_factory=dict)


def enough(panel: Panel, notes: Notes) -> Panel:
    """Pass a panel on if enough of it is left, or else say what became of the rest."""
    if len(panel.lines) < limit.FEWEST_RETURNS:
        problem = (
            f"{counted(len(panel.lines), 'row')} of returns is too few. Give at least {limit.FEWEST_RETURNS}; for a "
            "list of Sharpe ratios, use --annual-sharpes with --n-obs."
        )
    elif not panel.names:
        problem = "no strategy is left. Give one column of returns for every strategy tried."
    else:
        return panel
    raise InputError(" ".join([problem, *notes.warnings]))


def without_codes(panel: Panel, reading: Reading, notes: Notes) -> Panel:
    """Remove what is no value: codes for no data, empty rows and rows of totals."""
    if reading.missing and (coded := np.isin(panel.values, reading.missing)).any():
        codes = listed(f"{code:g}" for code in reading.missing)
        notes.warn(
            f"Read {counted(int(coded.sum()), 'cell')} holding {codes} as gaps, since that is a code for no data."
        )
        panel = replace(panel, values=np.where(coded, np.nan, panel.values))
    panel = panel if reading.gaps == "zero" else drop_empty_rows(panel, notes)
    if 0 < reading.total_rows <= len(panel.lines):
        places = listed(map(panel.when, range(-reading.total_rows, 0)))
        notes.warn(f"Skipped {places}: the sum or average of the rows above, not a return.")
    return panel.periods(np.arange(len(panel.lines) - reading.total_rows))


def records(strategies: Panel, reading: Reading, notes: Notes) -> tuple[Panel, Reading]:
    """Return the strategies at their final frequency, and a reading that says what their values then are."""
    strategies = resampled(enough(strategies, notes), reading, notes)
    if reading.resample and reading.values not in CUMULATIVE:
        reading = replace(reading, values="returns")
    if reading.gaps != "zero":
        return drop_empty_rows(strategies, notes), reading
    return carry_forward(strategies, notes) if reading.values in CUMULATIVE else strategies, reading


def _simple_returns(rows: Panel, reading: Reading, notes: Notes) -> Panel:
    returns = to_simple_returns(rows, reading, notes)
    return fill_with_zeros(returns, notes) if reading.gaps == "zero" else returns


def _live_returns(strategies: Panel, names: list[str], reading: Reading) -> Panel:
    positions = strategies.positions
    rows = live_rows(strategies.take([positions[name] for name in names]), reading)
    live = _simple_returns(rows, reading, Notes())
    stopped = np.isnan(rows.values[:, -len(live.lines) :]).all(axis=1, keepdims=True)
    return replace(live, values=np.where(stopped, np.nan, live.values))


def _drop_constants(panel: Panel, notes: Notes, before: Panel | None = None) -> Panel:
    """Leave out series with no Sharpe ratio in these rows, or none `before` a varying rate was subtracted."""
    few, constant = panel.moments.count < 2, panel.moments.constant | (before or panel).moments.constant
    notes.left_out(panel.named(few), "empty", "empty, or a single value.")
    notes.left_out(panel.named(constant), "constant", "constant in the rows used, so without a Sharpe ratio.")
    return enough(panel.without(few | constant), notes)


def _drop_copies(panel: Panel, notes: Notes) -> Panel:
    """Keep the first of identical series: a copy is not another trial, and would tie with the winner."""
    m = panel.moments
    outlines = list(zip(m.low.tolist(), m.high.tolist(), m.positive.tolist(), strict=True))
    alike, originals = Counter(outlines), np.arange(len(outlines))
    seen: dict[bytes, int] = {}
    for j, x in enumerate(panel.values):
        if alike[outlines[j]] > 1:
            # Adding zero turns -0.0 into 0.0; NaN has several bit patterns too.
            originals[j] = seen.setdefault(hashlib.sha256(np.where(np.isnan(x), np.inf, x + 0.0).data).digest(), j)
    copies = originals != np.arange(len(originals))
    for j in np.flatnonzero(copies).tolist():
        notes.record(LeftOut(panel.names[j], "copy", f"the same as {quoted(panel.names[originals[j]])}"))
    if copies.any():
        pairs = (f"{quoted(panel.names[j])} = {quoted(panel.names[originals[j]])}" for j in np.flatnonzero(copies))
        notes.warn(f"Left out {counted(int(copies.sum()), 'duplicate column')}: {listed(pairs, 4)}.")
    return panel.without(copies)


def _less_rate(panel: Panel, column: Panel | None, reading: Reading, notes: Notes) -> Panel:
    """Subtract the risk-free rate: a column of the table, or else one annual rate."""
    periods = reading.periods_per_year or limit.TRADING_DAYS
    if column is None and not reading.annual_rate:
        notes.assume("No risk-free rate is subtracted (--risk-free-annual, --risk-free-column).")
        return panel
    if column is None:
        notes.assume(f"A risk-free rate of {reading.annual_rate * 100:g}% a year, compounded, is subtracted.")
        return replace(panel, values=panel.values - ((1 + reading.annual_rate) ** (1 / periods) - 1))
    name, rates = quoted(column.names[0]), per_period_rate(column, reading).on_lines(panel.lines)
    missing = np.isnan(rates) & ~np.isnan(panel.values).all(axis=0)
    if missing.any():
        raise InputError(
            f"the risk-free column {name} has no value at {panel.when(int(missing.argmax()))}. Fill it in, or delete "
            "the row."
        )
    if reading.risk_free_per == "year":
        unit = "in percent" if reading.risk_free_units == "percent" else "as a fraction"
        notes.assume(f"{name} is an annual rate {unit}, and is divided by {periods:g} (--risk-free-per).")
    notes.assume(f"The risk-free column {name}, {np.mean(rates) * periods:.2%} a year on average, is subtracted.")
    return replace(panel, values=panel.values - rates)


def _unit(panel: Panel, reading: Reading) -> float | None:
    if panel.percent.all() or reading.units == "fraction":
        return 1.0
    return 0.01 if reading.units == "percent" and not panel.percent.any() else None


def convert(contest: Contest, markets: Sequence[Market], reading: Reading, notes: Notes) -> tuple[Returns, Panel]:
    """Return the excess returns of the strategies that compete, and their returns before any rate is subtracted."""
    strategies, reading = records(contest.strategies, reading, notes)
    written = enough(backtest_rows(strategies, reading, notes), notes)
    converted = _drop_constants(enough(_simple_returns(written, reading, notes), notes), notes)
    panel = enough(apply_gap_policy(converted, reading.gaps, notes), notes)
    has_rate = bool(contest.rate or reading.annual_rate)
    # A hedge needs no common unit, but its beta reads best with one.
    if has_rate or (reading.units != "money" and not all(market.has_units_of(panel) for market in markets)):
        panel = as_fractions(panel, reading, notes)
    excess = _drop_copies(_drop_constants(_less_rate(panel, contest.rate, reading, notes), notes, panel), notes)

    def benchmark_over(returns: Panel | None) -> Panel | None:
        if not (markets and returns):
            return None
        parts = [market.over(returns, strategies, notes) for market in markets]
        found = replace(
            parts[0],
            names=[part.names[0] for part in parts],
            values=np.vstack([part.values for part in parts]),
            percent=np.concatenate([part.percent for part in parts]),
        )
        if not has_rate or reading.benchmark_values == "excess-returns":
            return found
        notes.assume(
            f"The risk-free rate is also taken off {listed(map(quoted, found.names))}. For long-short factors, give "
            "--benchmark-values excess-returns."
        )
        return _less_rate(found, contest.rate, reading, Notes())

    live = None if reading.live_from is None else _live_returns(strategies, excess.names, reading)
    if live and excess.percent.all():
        live = as_fractions(live, replace(reading, units=reading.units or "fraction"), Notes())
    returns = Returns(
        excess,
        float(reading.periods_per_year or limit.TRADING_DAYS),
        {name: excess.parameters[name] for name in excess.names if name in excess.parameters},
        _unit(excess, reading),
        benchmark_over(excess),
        live and _less_rate(live, contest.rate, reading, Notes()),
        benchmark_over(live),
    )
    return returns, panel
