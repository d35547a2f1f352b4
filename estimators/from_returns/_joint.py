"""The `joint` estimator and interval."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from estimators import InputError
from estimators.from_sharpes import FADE_END, FADE_START, Floats

from ._duplicates import LEAST_WEIGHT, distinctness
from ._exchangeable import exchangeable_errors, exchangeable_share
from ._factor_model import split_noise
from ._long_run_variance import persistence
from ._mixture import Mixture
from ._numerics import ramp
from ._posterior import related_errors
from ._standardising import Standardised, effective_length, standardise, to_errors

# A per-period ratio this far from the average, as a record of a few periods can be, keeps its own standard error.
_FAR_OFF = (0.5, 1.5)
# The model takes the estimated noise for known, so its posterior is a little too narrow. This is tuned.
_WIDENING = 1.05
_LEAST_VARIANCE = 1e-6


@dataclass(frozen=True)
class JointFit:
    """What the whole matrix says of every strategy. All figures are per period, and all arrays are (k,).

    Attributes
    ----------
    sharpes, counts : the observed Sharpe ratios, and the number of returns behind each
    noise : their standard errors, allowing for length, autocorrelation, skew and kurtosis
    long_run_variance : the long-run variance of the returns over their one-period variance
    mean, sd : the posterior mean and standard deviation of the true Sharpe ratios
    """

    sharpes: Floats
    counts: Floats
    noise: Floats
    long_run_variance: Floats
    mean: Floats
    sd: Floats
    _posterior: Mixture = field(repr=False)

    def estimate(self, j: int) -> float:
        """The posterior mean of strategy j's true Sharpe ratio."""
        return float(self.mean[j])

    def interval(self, level: float, j: int | None = None) -> tuple[float, float] | tuple[Floats, Floats]:
        """Equal-tailed limits for the true Sharpe ratio of strategy j, or of every strategy."""
        if j is None:
            return _limits(self._posterior, level, self.mean)
        lower, upper = _limits(self._posterior.of(j), level, self.mean[j])
        return float(lower), float(upper)

    def probability_positive(self) -> Floats:
        """Each strategy's posterior probability that its true Sharpe ratio is above zero."""
        return np.minimum(self._posterior.flipped().below(0.0), 1.0)

    def predictive(self, level: float, j: int, horizon: float) -> tuple[float, float]:
        """Equal-tailed limits for the Sharpe ratio that strategy j will show over the next `horizon` periods."""
        truth = self._posterior.of(j)
        luck = self.noise[j] ** 2 * effective_length(self.counts[j]) / effective_length(horizon)
        lower, upper = _limits(truth._replace(variances=truth.variances + luck), level, self.mean[j])
        return float(lower), float(upper)


def _limits(posterior: Mixture, level: float, mean: Floats) -> tuple[Floats, Floats]:
    """The central interval. At low levels a skewed posterior's would leave out its mean, and is stretched to it."""
    tail = (1 - level) / 2
    return np.minimum(posterior.quantile(tail), mean), np.maximum(-posterior.flipped().quantile(tail), mean)


def _in_contention(sharpes: Floats, noise: Floats) -> Floats:
    """1 for strategies near the best, fading to 0 for those so far below it that they say nothing of its luck."""
    start, end = ((sharpes - depth / 2 * noise).max() - depth / 2 * noise for depth in (FADE_END, FADE_START))
    rise = ramp(sharpes, start, end)
    # An S-curve, since the first sliver of weight matters most.
    return rise**2 * (3 - 2 * rise)


def _steady_noise(data: Standardised, noise: Floats, long_run: Floats, weights: Floats) -> Floats:
    """Standard errors that differ only by length and autocorrelation, at the set's average ratio and moments.

    Each strategy's own `noise` differs by luck too, which the model would mistake for knowledge of the errors.
    """
    lengths = effective_length(data.counts) / long_run
    level = np.average(data.sharpes, weights=weights * lengths)
    steady = np.sqrt(np.average(data.mertens(level), weights=weights) / lengths)
    return steady + (noise - steady) * ramp(np.abs(data.sharpes - level), *_FAR_OFF)


def joint(returns: ArrayLike) -> JointFit:
    """Fit the model to (n, k) returns, one column a strategy, with NaN where a strategy has no return.

    A column whose returns never differ is given a Sharpe ratio of 0, and plays no part in the others' figures.
    """
    matrix = np.asarray(returns, dtype=np.float64)
    if matrix.ndim != 2 or min(matrix.shape) < 2:
        raise InputError(f"The returns have shape {matrix.shape}. Give at least 2 periods of at least 2 strategies.")
    data = standardise(matrix)
    weights, independent = distinctness(data.series)
    weights = np.maximum(weights * data.varies, LEAST_WEIGHT)
    data = data.with_pooled_moments(weights, independent)
    long_run, lag_one = persistence(data, weights, independent)
    noise = np.sqrt(long_run * data.mertens(data.sharpes) / effective_length(data.counts))
    heard = data.varies * _in_contention(data.sharpes, noise)
    weights = np.maximum(weights * heard, LEAST_WEIGHT)
    steady = _steady_noise(data, noise, long_run, weights)

    unit = np.sqrt(weights.sum() / (weights @ steady**-2))
    ratios, sizes = data.sharpes / unit, steady / unit
    directions = split_noise(ratios, to_errors(data.series, lag_one, sizes), sizes**2, weights)
    # A strategy with no say is not to be explained as an edge either.
    errors = related_errors(directions._replace(rest_values=heard * directions.rest_values))
    expected = errors.mean
    if share := exchangeable_share(directions):
        alike_expected, alike = exchangeable_errors(ratios, directions)
        expected, errors = expected + share * (alike_expected - expected), errors.blended(alike, share)
    errors = errors.blended(directions.unexplained(), 1 - heard)

    # No strategy is expected to do better than the best backtest.
    mean = np.minimum(data.sharpes - unit * heard * expected, data.sharpes.max())
    scale = _WIDENING * noise / sizes
    variances = scale**2 * (errors.variances + _LEAST_VARIANCE)
    centre = np.minimum(data.sharpes - unit * errors.mean, data.sharpes.max())
    posterior = Mixture(errors.shares, centre - scale * (errors.means - errors.mean), variances)
    return JointFit(data.sharpes, data.counts, noise, long_run, mean, np.sqrt(posterior.variance), posterior)
