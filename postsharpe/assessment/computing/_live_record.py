"""The selected strategy's rows from --live-from on. They are often pasted in from elsewhere, so they are checked."""

import math
from dataclasses import replace

import numpy as np

from estimators import InputError
from estimators.forecasting import hedge, sharpe_ratio
from postsharpe.preparing import Panel
from postsharpe.reading import Floats, counted, quoted

from ._selection import Selection

_FEWEST_RETURNS, _FEW_RETURNS = 3, 12
# Live rows that differ from the backtest's by these factors are of another frequency, or in other units.
_SPACING, _SIZE = 2.5, 10.0
# A correlation with the benchmark that is left after hedging counts from this size and this many standard errors.
_LEFT_OVER, _LEFT_OVER_SCORE = 0.3, 4.0


def _own_rows(panel: Panel, name: str, also: Floats | float = 0.0) -> Panel:
    """Keep one strategy, in the periods where neither it nor `also` has a gap."""
    own = panel.take([panel.names.index(name)])
    return own.periods(~np.isnan(own.values[0] + also))


def _days_apart(record: Panel) -> float:
    assert record.stamps is not None
    return float(np.median(np.diff(record.stamps) / np.timedelta64(1, "D")))


def _check_spacing(record: Panel, backtest: Panel) -> None:
    live, usual = _days_apart(record), _days_apart(backtest)
    if not 1 / _SPACING < live / usual < _SPACING:
        raise InputError(
            f"the live returns of {quoted(record.names[0])} are {live:.3g} days apart, and those of its backtest "
            f"{usual:.3g}. Give both at one frequency, or compound them to the slower, as with --resample month."
        )


def _check_size(earned: Floats, backtest: Floats, selection: Selection) -> None:
    """Both are as they were given, less any risk-free rate. Their size matters only if something is subtracted."""
    options, name = selection.options, quoted(selection.evidence.names[selection.j])
    usual = math.sqrt(np.mean(backtest**2))
    if sharpe_ratio(earned, usual) == 0 and np.ptp(earned) < usual / _SIZE:
        if earned.max() > 0 or -earned.min() > usual / _SIZE:
            raise InputError(f"the live returns of {name} never vary, so they have no Sharpe ratio. Check those rows.")
        selection.notes.warn(f"{name} holds no position in the live rows. If they stand for no data, empty them.")
        return
    ratio = math.sqrt(np.mean(earned**2)) / usual
    subtracts = selection.evidence.hedge or options.risk_free_column or options.annual_rate
    if (ratio > _SIZE or (subtracts and ratio < 1 / _SIZE)) and not options.allow_implausible:
        raise InputError(
            f"the live values of {name} are {ratio:.3g} times the size of its backtest's. Give both in one form and "
            "unit, such as returns as fractions. If they are, insist with --allow-implausible."
        )


def _warn_of_new_betas(beyond: Floats, markets: Floats, names: list[str], selection: Selection) -> None:
    left, least = hedge(beyond, markets), max(_LEFT_OVER, _LEFT_OVER_SCORE / math.sqrt(beyond.size))
    for i in np.flatnonzero(np.abs(left.correlation[0]) > least):
        selection.notes.warn(
            f"The live beta differs from the backtest's by {left.beta[0, i]:+.2f} on {quoted(names[i])}, as when a "
            "strategy is traded at another size. The live figures use the backtest's, so they hold some of that "
            "benchmark's return."
        )


def live_record(selection: Selection) -> Panel:
    """Return the strategy's live returns, without gaps. Benchmarks are taken out at the backtest's betas."""
    evidence, name = selection.evidence, selection.evidence.names[selection.j]
    returns = evidence.returns
    assert returns is not None
    assert returns.live is not None
    later, backtest = returns.live, _own_rows(returns.panel, name)
    markets = returns.live_benchmark
    record = _own_rows(later, name, markets.values.sum(axis=0) if markets else 0.0)
    n, beside = len(record.lines), " beside the benchmark" if evidence.hedge else ""
    if n < _FEWEST_RETURNS:
        remedy = "Extend the benchmark or the returns" if evidence.hedge else "Give more"
        raise InputError(
            f"{quoted(name)}, the strategy picked on the rows before --live-from, has {counted(n, 'return')}{beside} "
            f"from then on, and needs {_FEWEST_RETURNS}. {remedy}, or name the one that went live with --selected."
        )
    _check_spacing(record, backtest)
    if n < len(later.lines):
        selection.notes.warn(
            f"{quoted(name)} has a return{beside} in only {n:,} of the {len(later.lines):,} live rows, which are used."
        )
    if n < _FEW_RETURNS:
        selection.notes.warn(f"With only {n} live returns, their Sharpe ratio says little and its percentile is rough.")
    if evidence.hedge is None or markets is None:
        _check_size(record.values[0], backtest.values[0], selection)
        return record
    beta = evidence.hedge.beta[selection.j]
    unhedged = returns.panel.values[selection.j] + beta @ evidence.hedge.benchmarks
    _check_size(record.values[0], unhedged[~np.isnan(unhedged)], selection)
    factors = markets.values[:, ~np.isnan(later.values[later.names.index(name)] + markets.values.sum(axis=0))]
    beyond = record.values - beta @ factors
    _warn_of_new_betas(beyond, factors, markets.names, selection)
    return replace(record, values=beyond)
