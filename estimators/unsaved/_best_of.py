"""The best m of N trials: from the answer for m, down through each doubling of the trials."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from estimators import row_blocks
from estimators.from_returns import WIDENING, JointFit, Mixture, Posterior, joint, single_record, standardise
from estimators.from_sharpes import ESTIMATORS, Floats, checked_sample, winner_posterior

from ._censored import Kept, censored_posteriors
from ._checks import check_trials, checked_returns

# The kept trials' correlation where it cannot be measured: for one record, or bare Sharpe ratios. It is tuned.
_UNKNOWN_CORRELATION = 0.8
# A trial is compared with at least this many of those ranked just above it, where its near-copies are.
_NEIGHBOURS = 512
# A long list can put all the mass on tau = 0, though no data could tell that from a spread of this size.
_LEAST_SD = 0.1


def _novelty(series: Floats) -> Floats:
    """w_i = 1 - max(0, correlation of row i with any earlier row)^2, for rows of length 1."""
    closest = np.empty(len(series))
    for rows in row_blocks(len(series), 1, _NEIGHBOURS):
        first = max(rows.start - _NEIGHBOURS, 0)
        correlations = series[rows] @ series[first : rows.stop].T
        closest[rows] = np.tril(correlations, rows.start - first - 1).max(axis=1)
    return 1 - np.square(np.minimum(closest, 1.0))


def _mean_correlation(series: Floats) -> float:
    m = len(series)
    if m == 1:
        return _UNKNOWN_CORRELATION
    return min(float(np.square(series.sum(axis=0, dtype=np.float64)).sum() - m) / (m * (m - 1)), 1.0)


def _lowered(mean: Floats, posterior: Mixture, kept: Kept, unit: float, trials: int) -> tuple[Floats, Mixture]:
    """Carry the estimates and posterior of the leading kept trials from N = m to N = `trials`.

    The model is fitted at 2m, 4m and so on, and an estimate is the lowest so far, so that more trials never raise
    it. Between two doublings the answers are mixed, linearly in log N.
    """
    m, wanted = len(kept.z), slice(len(mean))
    doublings = math.log2(trials / m)
    steps = max(math.ceil(doublings), 1)
    for fitted in censored_posteriors(kept, m * 2.0 ** np.arange(1, steps + 1)):
        shares, means, variances = (part[:, wanted] for part in fitted)
        last_mean, last = mean, posterior
        fitted_mean = unit * fitted.mean[wanted]
        mean = np.minimum(last_mean, fitted_mean)
        variances = (WIDENING * unit) ** 2 * np.maximum(variances, _LEAST_SD**2)
        posterior = Mixture(shares, unit * means + mean - fitted_mean, variances)
    share = doublings - (steps - 1)
    return last_mean + share * (mean - last_mean), last.blended(posterior, share)


def best_of(returns: ArrayLike, trials: int) -> JointFit:
    """Fit the (n, m) returns of the m best backtests among `trials`. With `trials` equal to m, this is `joint`."""
    matrix = checked_returns(returns)
    check_trials(trials, matrix.shape[1])
    fit = joint(matrix) if matrix.shape[1] > 1 else single_record(matrix[:, 0])
    if trials == matrix.shape[1]:
        return fit
    order = np.argsort(-fit.sharpes, kind="stable")
    series, unit = standardise(matrix).series[order], float(fit.noise[order[0]])
    kept = Kept(
        z=fit.sharpes[order] / unit,
        noise=fit.noise[order] / unit,
        novelty=_novelty(series),
        with_winner=series @ series[0],
        correlation=_mean_correlation(series),
    )
    mean, posterior = _lowered(fit.mean[order], fit.distribution.of(order), kept, unit, trials)
    places = np.argsort(order)
    return replace(fit, mean=mean[places], distribution=posterior.of(places))


def best_of_sharpes(sharpes: ArrayLike, n_obs: int, trials: int, rho: float | None = None) -> Posterior:
    """The winner's posterior, from the per-period Sharpe ratios of the m best backtests among `trials`.

    `rho` is the mean correlation of those m. If it is not given they are taken to be much alike, as the best few
    usually are. With `trials` equal to m, this is `adaptive` and its interval, for which `rho` is 0 by default.
    """
    sample = checked_sample(np.ravel(sharpes), n_obs, rho or 0.0, fewest=1)
    m, top, unit = sample.k, float(sample.top[0]), float(sample.se[0])
    check_trials(trials, m)
    if m == 1:
        mean, posterior = sample.top, Mixture.normal(sample.top, sample.se**2)
    else:
        mean, posterior = ESTIMATORS["adaptive"].function(sample), Mixture(*(a.T for a in winner_posterior(sample)))
    if trials > m:
        correlation = _UNKNOWN_CORRELATION if rho is None else rho
        with_winner = np.r_[1.0, np.full(m - 1, max(correlation, 0.0))]
        novelty = np.r_[1.0, 1 - with_winner[1:] ** 2]
        kept = Kept(sample.x[0, ::-1] / unit, np.ones(m), novelty, with_winner, correlation)
        mean, posterior = _lowered(mean, posterior, kept, unit, trials)
    return Posterior(top, n_obs, unit, float(mean[0]), posterior.of(0))
