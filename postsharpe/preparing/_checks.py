"""What holds under any reading: an answer that is implausible stops, and values that may be wrong are pointed out."""

import math
import re

import numpy as np

from estimators import InputError
from postsharpe.reading import Notes, counted, listed, quoted

from . import _thresholds as limit
from ._options import ReturnsOptions
from ._panel import Panel
from ._vocabulary import is_benchmark
from .guessing import codes_in, levels

_LOG_NAME = re.compile(r"(^|[\W_])log([\W_]|ret|$)", re.IGNORECASE)


def warn_of_names(panel: Panel, source: str, options: ReturnsOptions, notes: Notes) -> list[str]:
    """Point out strategies that are named like log returns or like a benchmark, and return the latter."""
    if options.values is None and any(map(_LOG_NAME.search, [source, *panel.names])):
        notes.warn("The file or its columns are named like log returns. If they are, give --values log-returns.")
    names = panel.named(~panel.matching(options.keep)) if len(panel.names) > 1 else []
    if benchmarks := [name for name in names if name not in panel.parameters and is_benchmark(name)]:
        use = f"To measure the others against it, give --benchmark {quoted(benchmarks[0])}. "
        notes.warn(
            f"Counted {listed(map(quoted, benchmarks))} among the strategies, though named like a benchmark. "
            f"{use * (options.benchmark is None)}Use --exclude if it was never a candidate, or --keep to confirm."
        )
    return benchmarks


def warn_of_values(panel: Panel, winner: str, gaps: str, notes: Notes) -> None:
    """Point out what may be wrong but is used as it stands. No rate has been subtracted from these returns."""
    m, x = panel.moments, panel.values
    extreme, cells = np.where(m.high - m.mean > m.mean - m.low, m.high, m.low), []
    dominant = np.square(extreme - m.mean) > limit.DOMINANT * (m.count - 1) * m.sd**2
    for j in np.flatnonzero(dominant & (m.count >= limit.ENOUGH_ROWS) & (m.active > limit.OFTEN)):
        row = int(np.argmax(x[j] == extreme[j]))
        # A crash shows in several strategies, and a slip of the hand in one.
        if np.sum(np.abs(x[:, row] - m.mean) > limit.SHARED_MOVE * m.sd) < 2:
            cells.append(f"{extreme[j]:.6g} in {quoted(panel.names[j])} at {panel.when(row)}")
    if cells:
        notes.warn(f"One value makes most of a strategy's variance: {listed(cells, 3)}. Check for a typing error.")
    idle = np.argmax((x > 0) | (x < 0), axis=1) - np.argmax(~np.isnan(x), axis=1)
    if names := panel.named((idle >= 2 * limit.FEW_ROWS) & (idle > limit.OFTEN * m.count)):
        notes.warn(
            f"Over {limit.OFTEN:.0%} of the rows of {listed(map(quoted, names))} are leading zeros, counted as "
            f"returns. If they stand for no data, {'give --gaps own' if gaps == 'zero' else 'empty those cells'}, or "
            "give a later --start."
        )
    best = panel.names.index(winner)
    active, count = round(m.active[best] * m.count[best]), int(m.count[best])
    if active < min(limit.ENOUGH_ROWS, count / 3):
        notes.warn(
            f"{quoted(winner)} has traded in only {active} of {counted(count, 'period')}. Its Sharpe ratio rests on "
            "those few returns, so the estimate is rough and the interval too narrow. Use a longer history."
        )


def refuse_other_numbers(panel: Panel, options: ReturnsOptions) -> None:
    """Where nothing is guessed, stop at what a guess would have caught: codes for no data, and prices as returns."""
    if options.allow_implausible:
        return
    if codes := codes_in(panel):
        name = quoted(panel.named(np.asarray(np.isin(panel.values, codes).any(axis=1)))[0])
        raise InputError(
            f"{name} holds {codes[0]:g}, which looks like a code for no data. Empty those cells, or list the code in a "
            "reading's `missing`. If it is a value, insist with --allow-implausible."
        )
    if options.values in {None, "returns"} and 2 * (found := levels(panel.moments)).sum() > len(found):
        raise InputError(
            f"{listed(map(quoted, panel.named(found)))} look like prices or another level, not returns. Say what they "
            "are, as with --values prices, or insist with --allow-implausible."
        )


def sharpe_ceiling(periods_per_year: float) -> float:
    """Faster trading does reach higher: the ceiling is 4.7 for months, 10 for days and 44 for minutes."""
    return float(limit.CEILING * (periods_per_year / limit.TRADING_DAYS) ** 0.25)


def _is_implausible(panel: Panel, best: int, annual: float, periods_per_year: float) -> bool:
    """Tell a Sharpe ratio that is too high for its frequency, and that the luck of a short sample does not explain."""
    ceiling = sharpe_ceiling(periods_per_year)
    m, k, undated = panel.moments, len(panel.names), panel.stamps is None
    count, error = m.count[best], math.sqrt(periods_per_year / m.count[best])
    # A few undated rows are seldom a sample if they have many columns, or one that is always well above zero.
    if undated and count < limit.ENOUGH_ROWS and (k > 2 * count or m.low[best] >= 0.1) and annual > 1.5 * ceiling:
        return True
    if annual < ceiling + limit.CEILING_MARGIN * error:
        return False
    from scipy.special import stdtrit

    return bool(annual / error > stdtrit(count - 1, 1 - (limit.SELDOM if undated else limit.FALSE_ALARMS) / k))


def check_winner(panel: Panel, best: int, periods_per_year: float, options: ReturnsOptions, notes: Notes) -> bool:
    """Stop at an answer that hardly any backtest gives, unless the options insist on it. Return whether they had to."""
    sharpe, count, name = panel.moments.sharpes[best], panel.moments.count[best], quoted(panel.names[best])
    annual = sharpe * math.sqrt(periods_per_year)
    implausible = _is_implausible(panel, best, annual, periods_per_year)
    insisted = options.allow_implausible or bool(panel.matching(options.keep)[best])
    is_level = bool(levels(panel.moments)[best] or panel.moments.negative[best] == 0)
    insisted |= options.values == "returns" and is_level and not options.plain and options.reading is None
    # A quiet strategy that is funded with cash has a high ratio until the rate is taken off. It still loses at times.
    yearly = panel.moments.mean[best] * periods_per_year
    funded = yearly < limit.HIGH_RATE and panel.moments.negative[best] > limit.SELDOM and panel.stamps is not None
    if implausible and funded and not (options.plain or options.annual_rate or options.risk_free_column):
        notes.warn(
            f"An annualised Sharpe ratio of {annual:.1f} is rare, and {name} earns only {yearly:.1%} a year. If that "
            "includes interest on cash, take it off with --risk-free-annual or --risk-free-column."
        )
        return False
    if implausible and not insisted:
        causes = [
            "the column is no strategy (--exclude) or holds no returns (--values)",
            f"{periods_per_year:g} periods a year is wrong (--periods-per-year)",
            "the backtest looks ahead",
        ]
        if panel.stamps is None:
            causes[:0] = [
                "the table holds Sharpe ratios (give it as --annual-sharpes, with --n-obs)",
                "each row is a strategy (--rows strategies)",
            ]
        raise InputError(
            f"{name} would win with an annualised Sharpe ratio of {annual:,.1f} over {counted(int(count), 'row')}, "
            f"which hardly any real backtest gives. Likely causes: {'; '.join(causes)}. If it is right, insist "
            "with --allow-implausible."
        )
    if implausible or (annual > limit.RARE_SHARPE and sharpe * math.sqrt(count) > limit.RARE_SCORE):
        notes.warn(
            f"An annualised Sharpe ratio of {annual:.1f} is rare. Check that {name} is a strategy (--exclude), "
            "that its backtest does not look ahead, and the frequency (--periods-per-year)."
        )
    return implausible
