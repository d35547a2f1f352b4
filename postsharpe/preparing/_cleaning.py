"""From a table's values to the excess returns that compete, in four stages.

1. Each series is given its role while the values are as written, since codes, totals and positions show only then.
2. The strategies are converted to returns before rows are aligned, so that the gaps of a column that is no strategy
   cost the others nothing.
3. Rows are aligned. That settles the frequency, which an annual rate needs in order to be subtracted.
4. What holds only of the final values comes last: a series may be constant or a copy in these rows alone.

Rows from --live-from on decide nothing. They are converted as the others were.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from estimators import InputError
from postsharpe.reading import Notes, Stamps, counted, listed, quoted

from ._benchmark import benchmarks
from ._choosing import backtest_rows, live_rows
from ._contest import Contest, cast, report, settle
from ._conversion import as_fractions, is_money, known_unit, to_simple_returns
from ._curves import refuse_hidden_deposits, with_growth_as_prices
from ._frequency import periods_per_year, refuse_mixed_frequencies, weekdays
from ._gaps import apply_gap_policy, carry_forward, fill_with_zeros
from ._labels import Parameters
from ._panel import Panel
from ._resampling import resampled
from ._returns_options import CUMULATIVE, ReturnsOptions
from ._risk_free import RiskFree
from ._roles import classify
from ._validation import (
    blank_sentinels,
    check_winner,
    drop_constants,
    drop_copies,
    drop_empty_rows,
    drop_unlabelled_totals,
    warn_of_benchmarks,
    warn_of_doubts,
    warn_of_idle_winner,
)

_FEWEST_RETURNS = 3


@dataclass(frozen=True)
class Returns:
    """The excess returns of the strategies that compete.

    Attributes
    ----------
    panel : their names, dates and (k, n) values
    periods_per_year : what to annualise with
    parameters : by name, the parameters of each strategy that has any
    benchmark_like : the strategies that are named like a benchmark
    unit : the fraction that a value of 1 stands for, if that is known
    benchmark : each benchmark's excess returns over the panel's periods and in its units, with NaN where it has none
    live, live_benchmark : the same for the periods from --live-from on, with NaN for gaps
    optimiser : the sign that the table is an optimiser's export, if there is one
    """

    panel: Panel
    periods_per_year: float
    parameters: Parameters = field(default_factory=dict)
    benchmark_like: list[str] = field(default_factory=list)
    unit: float | None = None
    benchmark: Panel | None = None
    live: Panel | None = None
    live_benchmark: Panel | None = None
    optimiser: str | None = None


def _enough(panel: Panel, notes: Notes) -> Panel:
    """Pass a panel on if enough of it is left, or else say what became of the rest."""
    if len(panel.lines) < _FEWEST_RETURNS:
        problem = (
            f"{counted(len(panel.lines), 'row')} of returns is too few. Give at least {_FEWEST_RETURNS}; for a list "
            "of Sharpe ratios, use --annual-sharpes with --n-obs."
        )
    elif not panel.names:
        problem = "no strategy is left. Give one column of returns for every strategy tried."
    else:
        return panel
    raise InputError(" ".join([problem, *notes.warnings]))


def _calendar(every: Stamps | None, window: Stamps | None) -> Stamps | None:
    """Return the dates that show a period's length: those of the window, with its scattered gaps put back."""
    if every is None or window is None:
        return None
    stamps = every[(every >= window[0]) & (every <= window[-1])]
    # A day of the week that the window lost altogether is no scattered gap.
    return stamps[np.isin(weekdays(stamps), weekdays(window))]


def _filled_rows(panel: Panel, options: ReturnsOptions, notes: Notes) -> Panel:
    if options.gaps != "zero":
        return drop_empty_rows(panel, notes)
    return carry_forward(panel, notes) if options.values in CUMULATIVE else panel


def _contest(panel: Panel, options: ReturnsOptions, notes: Notes) -> Contest:
    """Decide the roles on the backtest's rows, and split the whole table by them."""
    backtest = _enough(backtest_rows(panel, options, Notes()), notes)
    roles = settle(backtest, classify(backtest, options), options, notes)
    report(backtest, roles, notes)
    return cast(panel, roles, options, notes)


def _simple_returns(rows: Panel, options: ReturnsOptions, notes: Notes) -> Panel:
    returns = to_simple_returns(rows, options, notes)
    return fill_with_zeros(returns, notes) if options.gaps == "zero" else returns


def _live_returns(strategies: Panel, names: list[str], options: ReturnsOptions) -> Panel:
    positions = {name: j for j, name in enumerate(strategies.names)}
    chosen = strategies.take([positions[name] for name in names])
    # The backtest has shown the units, and the roles.
    settled = replace(options, units=options.units or "fraction", keep=("*",))
    rows = live_rows(chosen, options)
    live = _simple_returns(rows, settled, Notes())
    stopped = np.isnan(rows.values[:, -len(live.lines) :]).all(axis=1, keepdims=True)
    return replace(live, values=np.where(stopped, np.nan, live.values))


def clean(panel: Panel, options: ReturnsOptions, notes: Notes) -> Returns:
    """Return the excess returns of the strategies that compete."""
    panel = blank_sentinels(panel, notes)
    panel = drop_unlabelled_totals(panel if options.gaps == "zero" else drop_empty_rows(panel, notes), notes)
    options = with_growth_as_prices(panel, options, notes)
    contest = _contest(panel, options, notes)
    markets = benchmarks(contest.benchmarks, panel, options, notes)

    strategies = resampled(_enough(contest.strategies, notes), options, notes)
    if options.resample and options.values not in CUMULATIVE:
        options = replace(options, values="returns")
    strategies = _filled_rows(strategies, options, notes)
    written = _enough(backtest_rows(strategies, options, notes), notes)
    refuse_mixed_frequencies(written, options)
    converted = _enough(_simple_returns(written, options, notes), notes)
    converted = _enough(drop_constants(converted, notes), notes)

    panel = _enough(apply_gap_policy(converted, options.gaps, notes), notes)
    periods = periods_per_year(_calendar(converted.stamps, panel.stamps), options.periods_per_year, notes)
    risk_free = RiskFree.of(contest.rate, panel, options, periods, notes)
    # A hedge needs no common unit, but its beta reads best with one.
    if risk_free or (
        not all(market.has_units_of(panel) for market in markets) and not is_money(panel, options, periods)
    ):
        panel = as_fractions(panel, options, notes, periods)
    excess = risk_free.subtracted_from(panel) if risk_free else panel

    excess = _enough(drop_copies(drop_constants(excess, notes, before=panel), notes), notes)
    best = int(excess.moments.sharpes.argmax())
    if options.values in {"prices", "cumulative-pnl"}:
        refuse_hidden_deposits(written, excess.names[best], options)
    check_winner(excess, best, periods, options, notes)
    warn_of_idle_winner(panel, excess.names[best], notes)
    benchmark_like = warn_of_benchmarks(excess, options, notes)
    warn_of_doubts(excess, options, notes)

    def less_rate(returns: Panel) -> Panel:
        return risk_free.subtracted_from(returns) if risk_free else returns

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
        if not risk_free or options.benchmark_values == "excess-returns":
            return found
        notes.assume(
            f"The risk-free rate is also taken off {listed(map(quoted, found.names))}. For long-short factors, give "
            "--benchmark-values excess-returns."
        )
        return less_rate(found)

    live = None
    if options.live_from is not None:
        live = _live_returns(strategies, excess.names, options)
        if excess.percent.all():
            live = as_fractions(live, replace(options, units=options.units or "fraction"), Notes())
    return Returns(
        excess,
        periods,
        {name: excess.parameters[name] for name in excess.names if name in excess.parameters},
        benchmark_like,
        known_unit(excess, options, periods),
        benchmark_over(excess),
        live and less_rate(live),
        benchmark_over(live),
    )
