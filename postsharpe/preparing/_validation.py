"""The last look at returns that are ready: what is doubtful is pointed out, and what is absurd is refused."""

import math
import re

import numpy as np

from estimators import InputError
from postsharpe.reading import Notes, counted, listed, quoted

from ._frequency import TRADING_DAYS
from ._panel import Panel
from ._returns_options import ReturnsOptions
from ._roles import find_levels

_BENCHMARK_NAME = re.compile(
    r"(.*[\W_])?(benchmark|bench|bmk|buy.?(and|&)?.?hold)([\W_](returns?|ret))?|"
    r"mkt(.?rf)?|market|index|spy|\^?spx|\^gspc|s&?p.?500|total|sum|average|avg|mean",
    re.IGNORECASE,
)
_LOG_NAME = re.compile(r"(^|[\W_])log([\W_]|ret|$)", re.IGNORECASE)
# Annualised Sharpe ratios on daily returns.
_RARE, _CEILING = 8.0, 10.0
_HANDFUL = 30


def warn_of_doubts(panel: Panel, options: ReturnsOptions, notes: Notes) -> None:
    """Point out what may be wrong but is used as it stands."""
    unconfirmed = ~panel.matching(options.keep)
    if names := panel.named(panel.named_like(_BENCHMARK_NAME) & unconfirmed):
        notes.warn(
            f"Counted {listed(map(quoted, names))} among the strategies, though named like a benchmark or a "
            "summary. Use --exclude if it was never a candidate, or --keep to confirm."
        )
    m = panel.moments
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


def _is_implausible(panel: Panel, best: int, annual: float, periods_per_year: float) -> bool:
    """Tell a Sharpe ratio that is too high for its frequency, and that the luck of a short sample does not explain."""
    # Faster trading does reach higher: the ceiling is 4.7 for months, 10 for days and 44 for minutes.
    ceiling = _CEILING * (periods_per_year / TRADING_DAYS) ** 0.25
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
    if implausible and not (insisted or (options.values == "returns" and find_levels(panel)[best])):
        causes = [
            "the column is no strategy (--exclude) or holds no returns (--values)",
            f"{periods_per_year:g} periods a year is wrong (--periods-per-year)",
            "the backtest looks ahead",
        ]
        if panel.stamps is None:
            causes[:0] = [
                "the table holds Sharpe ratios (give it as --annual-sharpes, with --n-obs)",
                "each row is a strategy (put dates across the top, or transpose it)",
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
