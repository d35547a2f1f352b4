"""Whether luck explains the best of many trials, most of them unseen, and whether a list looks like the best few."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtr, stdtr

from estimators import InputError
from estimators.from_returns import standardise
from estimators.from_sharpes import Floats
from estimators.overfitting import FEWEST_RETURNS, RealityCheck, reality_check

from ._checks import check_trials, checked_returns

_MOST_TO_EXPLAIN = 10**9
_SHORT_LIST_SIZES = range(3, 1001)
# How often the ratios of a whole search lie so close together, if all its strategies are equally good.
_FALSE_ALARM = 0.1
# A best ratio under this many standard errors would not pass for an edge even alone, so more trials would add little.
_LEAST_BEST_SCORE = 1.645


def _log_beats(t: float, n: float, skew: float, freedom: float) -> float:
    """The log of the chance that one trial with no skill has a statistic below t.

    Negative skew lengthens the statistic's upper tail. Hall's (1992) transform takes that out:
    g(t) = t + a t^2 / 3 + a^2 t^3 / 27 + a / 6, with a = skew / sqrt(n). Positive skew earns no credit.
    """
    a = min(skew, 0.0) / math.sqrt(n)
    transformed = t + a * t**2 / 3 + a**2 * t**3 / 27 + a / 6
    return math.log1p(-min(float(stdtr(freedom, -transformed)), 1 - 1e-16))


def _log_beats_unseen(t: float, returns: Floats) -> float:
    """The same, for the reality check's statistic and a trial whose returns are like these."""
    data = standardise(returns)
    n = float(np.median(data.counts))
    # A winner is apt to have been spared its rare losses, so its skew is taken a standard error lower.
    skew = float(data.skew.mean()) - math.sqrt(6 / n)
    # Estimating an autocorrelation triples the variance of the log of a standard error, from 1 / 2n to 3 / 2n.
    return _log_beats(t, n, skew, freedom=n / 3)


def unsaved_p_value(returns: ArrayLike, trials: int, check: RealityCheck, j: int | None = None) -> float:
    """Extend `check`, the reality check of the (n, m) kept returns, to all the `trials`.

    It is the p-value of strategy j, or by default of the strongest record:
    1 - (1 - p) F(t)^((N - m) sqrt(e / m)), where the kept m are worth e independent trials, and give p by themselves.
    """
    matrix = checked_returns(returns)
    m = matrix.shape[1]
    check_trials(trials, m)
    j = int(check.statistics.argmax()) if j is None else j
    p_value = check.p_value_of(j)
    # The best few are more alike than the rest, so an unseen trial is worth more than e / m, and at most 1.
    unseen = (trials - m) * math.sqrt(check.effective_trials / m)
    return p_value - (1 - p_value) * math.expm1(unseen * _log_beats_unseen(float(check.statistics[j]), matrix))


def trials_to_explain(record: ArrayLike, p_value: float, n_obs: int | None = None) -> int:
    """The fewest trials with no skill among which a record's p-value would exceed `p_value`, up to 10^9.

    `record` is (n,) returns, or else one per-period Sharpe ratio that rests on `n_obs` returns.
    """
    values = np.asarray(record, dtype=np.float64).reshape(-1, 1)
    if n_obs is None and np.count_nonzero(~np.isnan(values)) >= FEWEST_RETURNS:
        check = reality_check(values)
        alone, log_beats = check.p_value, _log_beats_unseen(float(check.statistics[0]), values)
    else:
        if n_obs is None:
            data = standardise(checked_returns(values))
            sharpe, n, skew = float(data.sharpes[0]), float(data.counts[0]), float(data.skew[0])
        elif values.size == 1 and np.isfinite(values).all():
            sharpe, n, skew = values.item(), n_obs, 0.0
        else:
            raise InputError("With n_obs, give one finite Sharpe ratio. Give returns without it.")
        log_beats = _log_beats(sharpe * math.sqrt(n), n, skew, freedom=max(n - 1, 1))
        alone = -math.expm1(log_beats)
    if alone > p_value:
        return 1
    # Solve 1 - (1 - alone) F^(N - 1) = p_value for N.
    others = (math.log1p(-p_value) - math.log1p(-alone)) / min(log_beats, -1e-300)
    return min(math.floor(others) + 2, _MOST_TO_EXPLAIN)


def is_short_list(returns: ArrayLike) -> bool:
    """Whether the Sharpe ratios are all above zero, the best clearly, and lie closer than noise would leave them.

    If all were equally good, Q = sum (z - mean z)^2 would be a sum of chi-squares, weighted by the eigenvalues of
    the centred correlation matrix A. Satterthwaite's approximation is (tr A^2 / tr A) chi^2((tr A)^2 / tr A^2).
    """
    matrix = checked_returns(returns)
    if matrix.shape[1] not in _SHORT_LIST_SIZES:
        return False
    data = standardise(matrix)
    if data.sharpes.min() <= 0 or (data.sharpes * np.sqrt(data.counts)).max() < _LEAST_BEST_SCORE:
        return False
    errors = data.series / np.sqrt(data.counts)[:, None]
    errors -= errors.mean(axis=0)
    covariance = errors @ errors.T
    trace, trace_of_square = covariance.trace(), np.square(covariance).sum()
    if trace * data.counts.max() < 1e-9:
        return False
    squares = np.square(data.sharpes - data.sharpes.mean()).sum()
    tail = chdtr(trace**2 / trace_of_square, squares * trace / trace_of_square)
    return bool(tail < _FALSE_ALARM)
