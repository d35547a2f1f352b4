"""Checks of cells, rows and final returns: what is doubtful is pointed out, and what is absurd is refused."""

import hashlib
import math
import re
from collections import Counter
from dataclasses import replace

import numpy as np

from estimators import InputError
from postsharpe.reading import Floats, LeftOut, Notes, counted, listed, quoted

from ._behaviour import SYMPTOMS, constants, levels, overlapping
from ._frequency import TRADING_DAYS
from ._panel import Panel
from ._returns_options import ReturnsOptions
from ._vocabulary import is_benchmark, kind_of_title

# The roles of trials that were given, but cannot compete.
UNUSABLE_TRIALS = frozenset({"constant", "empty", "copy", "short record", "no result"})
_SENTINELS = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0)
_LOG_NAME = re.compile(r"(^|[\W_])log([\W_]|ret|$)", re.IGNORECASE)
# Annualised Sharpe ratios on daily returns.
_RARE, _CEILING = 8.0, 10.0
_HANDFUL = 30


def blank_sentinels(panel: Panel, notes: Notes) -> Panel:
    """Turn codes such as -99.99 into gaps, in series whose other values are nothing like them."""
    found: set[float] = set()
    values, total = panel.values, 0
    for j in np.flatnonzero((values <= -99).any(axis=1)):
        coded = np.isin(values[j], _SENTINELS)
        rest = values[j][~coded & ~np.isnan(values[j])]
        moving = np.abs(rest[rest != 0])
        if coded.any() and (not len(moving) or rest.min() > 0 or np.median(moving) < 15):
            found.update(values[j, coded].tolist())
            total += int(coded.sum())
            values = values.copy() if values is panel.values else values
            values[j, coded] = np.nan
    if not found:
        return panel
    codes = listed(f"{code:g}" for code in sorted(found))
    notes.warn(f"Read {counted(total, 'cell')} holding {codes} as gaps, since that is a code for no data.")
    return replace(panel, values=values)


def drop_empty_rows(panel: Panel, notes: Notes) -> Panel:
    empty = np.asarray(np.isnan(panel.values).all(axis=0))
    if empty.all() and panel.values.size:
        raise InputError("no column holds numbers. If the cells are formulas, save the file with their values.")
    if empty.any():
        first = panel.when(int(empty.argmax()))
        notes.assume(f"Skipped {counted(int(empty.sum()), 'row')} with no values, the first at {first}.")
    return panel.periods(~empty)


def _ends_in_totals(values: Floats, size: int) -> bool:
    body, footer = values[:, :-size], values[:, -size:]
    total = np.nansum(body, axis=1, keepdims=True)
    mean = total / np.maximum((~np.isnan(body)).sum(axis=1, keepdims=True), 1)
    fits = [np.isclose(footer, target, rtol=2e-3, atol=0).all(axis=0) for target in (total, mean)]
    return bool(total.all() and (fits[0] | fits[1]).all() and not (body == footer[:, :1]).all(axis=0).any())


def drop_unlabelled_totals(panel: Panel, notes: Notes) -> Panel:
    """Without dates, a last row that sums or averages the others shows only in its values."""
    if panel.stamps is not None or len(panel.lines) < 10 or len(panel.names) < 2:
        return panel
    for size in (2, 1):
        # The first few series nearly always settle it.
        if _ends_in_totals(panel.values[:20], size) and _ends_in_totals(panel.values, size):
            places = listed(map(panel.when, range(-size, 0)))
            notes.warn(f"Skipped {places}: the sum or average of the rows above, not a return.")
            return panel.periods(np.arange(len(panel.lines) - size))
    return panel


def drop_constants(panel: Panel, notes: Notes, before: Panel | None = None) -> Panel:
    """Leave out series with no Sharpe ratio in these rows, or none `before` a varying rate was subtracted."""
    few = panel.moments.count < 2
    constant = constants(panel.moments) | constants((before or panel).moments)
    notes.left_out(panel.named(few), "empty", SYMPTOMS["empty"] + ".")
    notes.left_out(panel.named(constant), "constant", SYMPTOMS["constant"] + ".")
    return panel.without(few | constant)


def drop_copies(panel: Panel, notes: Notes) -> Panel:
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


def warn_of_benchmarks(panel: Panel, options: ReturnsOptions, notes: Notes) -> list[str]:
    """Point out strategies that are named like a benchmark or a summary, and return the former."""
    names = panel.named(~panel.matching(options.keep)) if len(panel.names) > 1 else []
    benchmarks = [name for name in names if name not in panel.parameters and is_benchmark(name)]
    if benchmarks:
        use = (
            ""
            if options.benchmark is not None
            else f"To measure the others against it, give --benchmark {quoted(benchmarks[0])}. "
        )
        notes.warn(
            f"Counted {listed(map(quoted, benchmarks))} among the strategies, though named like a benchmark. {use}"
            "Use --exclude if it was never a candidate, or --keep to confirm."
        )
    if summaries := [name for name in names if len(name) < 20 and kind_of_title(name) == "summary"]:
        notes.warn(
            f"Counted {listed(map(quoted, summaries))} among the strategies, though named like a summary of them. "
            "Use --exclude if it was never a candidate, or --keep to confirm."
        )
    return benchmarks


def warn_of_doubts(panel: Panel, options: ReturnsOptions, notes: Notes) -> None:
    """Point out what may be wrong but is used as it stands."""
    m = panel.moments
    if options.values is None and (levels(m) & overlapping(m)).any():
        notes.assume(
            "The returns are so autocorrelated that their periods must overlap; they are no curves (--values)."
        )
    extreme = np.where(m.high - m.mean > m.mean - m.low, m.high, m.low)
    share = np.square((extreme - m.mean) / m.sd) / (m.count - 1)
    lumpy = np.flatnonzero((share > 0.6) & (m.count >= 30) & (m.positive + m.negative > 0.2))
    if len(lumpy):
        dates = {j: panel.when(int(np.argmax(panel.values[j] == extreme[j]))) for j in lumpy}
        cells = (f"{extreme[j]:.6g} in {quoted(panel.names[j])} at {dates[j]}" for j in lumpy)
        notes.warn(f"One value makes most of a strategy's variance: {listed(cells, 3)}. Check for a typing error.")
    x = panel.values
    idle = np.argmax((x > 0) | (x < 0), axis=1) - np.argmax(~np.isnan(x), axis=1)
    if names := panel.named((idle >= 20) & (idle > 0.2 * m.count)):
        remedy = "give --gaps own" if options.gaps == "zero" else "empty those cells"
        notes.warn(
            f"Over a fifth of the rows of {listed(map(quoted, names))} are leading zeros, counted as "
            f"returns. If they stand for no data, {remedy}, or give a later --start."
        )


def warn_of_log_names(names: list[str], options: ReturnsOptions, notes: Notes) -> None:
    if options.values is None and any(map(_LOG_NAME.search, names)):
        notes.warn("The file or its columns are named like log returns. If they are, give --values log-returns.")


def warn_of_idle_winner(panel: Panel, winner: str, notes: Notes) -> None:
    """Count the periods in which the winner's return, before any rate is subtracted, is not zero."""
    x = panel.values[panel.names.index(winner)]
    active, count = int((np.abs(x) > 0).sum()), int((~np.isnan(x)).sum())
    if active < min(_HANDFUL, count / 3):
        notes.warn(
            f"{quoted(winner)} has traded in only {active} of {counted(count, 'period')}. Its Sharpe ratio rests on "
            "those few returns, so the estimate is rough and the interval too narrow. Use a longer history."
        )


def sharpe_ceiling(periods_per_year: float) -> float:
    """Faster trading does reach higher: the ceiling is 4.7 for months, 10 for days and 44 for minutes."""
    return float(_CEILING * (periods_per_year / TRADING_DAYS) ** 0.25)


def _is_implausible(panel: Panel, best: int, annual: float, periods_per_year: float) -> bool:
    """Tell a Sharpe ratio that is too high for its frequency, and that the luck of a short sample does not explain."""
    ceiling = sharpe_ceiling(periods_per_year)
    m, k, undated = panel.moments, len(panel.names), panel.stamps is None
    count, error = m.count[best], math.sqrt(periods_per_year / m.count[best])
    # A few undated rows are seldom a sample if they have many columns, or one that is always well above zero.
    if undated and count < 30 and (k > 2 * count or m.low[best] >= 0.1) and annual > 1.5 * ceiling:
        return True
    if annual < ceiling + 2.5 * error:
        return False
    from scipy.special import stdtrit

    return bool(annual / error > stdtrit(count - 1, 1 - (0.05 if undated else 0.001) / k))


def check_winner(panel: Panel, best: int, periods_per_year: float, options: ReturnsOptions, notes: Notes) -> None:
    """Stop at an answer that hardly any backtest gives, since the likeliest cause is a misreading."""
    sharpe, count, name = panel.moments.sharpes[best], panel.moments.count[best], quoted(panel.names[best])
    annual = sharpe * math.sqrt(periods_per_year)
    implausible = _is_implausible(panel, best, annual, periods_per_year)
    insisted = options.allow_implausible or panel.matching(options.keep)[best]
    is_level = levels(panel.moments)[best] or panel.moments.negative[best] == 0
    if implausible and not (insisted or (options.values == "returns" and is_level)):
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
    if implausible or (annual > _RARE and sharpe * math.sqrt(count) > 6):
        notes.warn(
            f"An annualised Sharpe ratio of {annual:.1f} is rare. Check that {name} is a strategy (--exclude), "
            "that its backtest does not look ahead, and the frequency (--periods-per-year)."
        )
