"""The `joint` estimator and interval."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estimators import InputError
from estimators.from_sharpes import FADE_END, FADE_START, Floats

from ._duplicates import LEAST_WEIGHT, distinctness
from ._exchangeable import exchangeable_errors, exchangeable_share
from ._factor_model import split_noise
from ._fit import JointFit
from ._long_run_variance import SerialDependence, serial_dependence
from ._mixture import Mixture
from ._numerics import ramp
from ._posterior import related_errors
from ._standardising import Standardised, effective_length, standardise, to_errors

# A per-period ratio this far from the average, as a record of a few periods can be, keeps its own standard error.
_FAR_OFF = (0.5, 1.5)
# The model takes the estimated noise for known, so its posterior is a little too narrow. This is tuned.
WIDENING = 1.05
_LEAST_VARIANCE = 1e-6


class _Noise(NamedTuple):
    """Each strategy's standard error, and what it rests on. Arrays are (k,).

    Attributes
    ----------
    data : the standardised returns, with pooled skew and kurtosis
    weights : the share of one distinct strategy that each is
    serial : their autocorrelation
    standard_errors : s = sqrt(long_run * (1 - skew SR + (kurtosis - 1) SR^2 / 4) / (n - 2))
    """

    data: Standardised
    weights: Floats
    serial: SerialDependence
    standard_errors: Floats


def _measure_noise(matrix: Floats) -> _Noise:
    data = standardise(matrix)
    weights, independent = distinctness(data.series)
    weights = np.maximum(weights * data.varies, LEAST_WEIGHT)
    data = data.with_pooled_moments(weights, independent)
    serial = serial_dependence(data, weights, independent)
    standard_errors = np.sqrt(serial.long_run * data.mertens(data.sharpes) / effective_length(data.counts))
    return _Noise(data, weights, serial, standard_errors)


def _alone(noise: _Noise) -> JointFit:
    """Fit each strategy by itself. With nothing to compare it with, the estimate is the observed ratio."""
    data, _, serial, errors = noise
    posterior = Mixture.normal(data.sharpes, np.square(WIDENING * errors))
    return JointFit(
        data.sharpes, data.counts, errors, serial.long_run, serial.autocorrelations, data.sharpes, posterior
    )


def single_record(returns: Floats) -> JointFit:
    """Fit one strategy's (n,) returns."""
    return _alone(_measure_noise(returns[:, None]))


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


class Errors(NamedTuple):
    """The errors of k observed Sharpe ratios.

    Attributes
    ----------
    alone : each strategy fitted by itself
    relevance, weights : (k,) how far each is in contention, and that times its share of one distinct strategy
    unit, sizes : a typical standard error, and (k,) each one's steady standard error in that unit
    rows : (k, n) series whose products are the errors' covariances, in that unit
    """

    alone: JointFit
    relevance: Floats
    weights: Floats
    unit: float
    sizes: Floats
    rows: Floats


def measure_errors(matrix: Floats) -> Errors:
    """Measure them from (n, k) returns."""
    data, weights, serial, noise = measured = _measure_noise(matrix)
    relevance = data.varies * _in_contention(data.sharpes, noise)
    weights = np.maximum(weights * relevance, LEAST_WEIGHT)
    steady = _steady_noise(data, noise, serial.long_run, weights)
    unit = np.sqrt(weights.sum() / (weights @ steady**-2))
    sizes = steady / unit
    return Errors(_alone(measured), relevance, weights, unit, sizes, to_errors(data.series, serial.lag_one, sizes))


def joint(returns: ArrayLike) -> JointFit:
    """Fit the model to (n, k) returns, one column a strategy, with NaN where a strategy has no return.

    A column whose returns never differ is given a Sharpe ratio of 0, and plays no part in the others' figures.
    """
    matrix = np.asarray(returns, dtype=np.float64)
    if matrix.ndim != 2 or min(matrix.shape) < 2:
        raise InputError(f"The returns have shape {matrix.shape}. Give at least 2 periods of at least 2 strategies.")
    alone, relevance, weights, unit, sizes, rows = measure_errors(matrix)

    # From here the unit is a typical standard error: z = SR / unit, with errors of variance v = sizes^2.
    ratios = alone.sharpes / unit
    model = split_noise(ratios, rows, sizes**2, weights)
    # A strategy that has faded out is not to be explained as an edge either.
    errors = related_errors(model._replace(residuals=relevance * model.residuals))
    expected = errors.mean
    if share := exchangeable_share(model):
        alike_expected, alike = exchangeable_errors(ratios, model)
        expected, errors = expected + share * (alike_expected - expected), errors.blended(alike, share)
    errors = errors.blended(model.unexplained(), 1 - relevance)

    # estimate = min(SR - unit * relevance * E[e], max SR): no strategy is expected to beat the best backtest.
    mean = np.minimum(alone.sharpes - unit * relevance * expected, alone.sharpes.max())
    # About its centre, the posterior takes the size of the strategy's own standard error.
    scale = WIDENING * alone.noise / sizes
    variances = scale**2 * (errors.variances + _LEAST_VARIANCE)
    centre = np.minimum(alone.sharpes - unit * errors.mean, alone.sharpes.max())
    posterior = Mixture(errors.shares, centre - scale * (errors.means - errors.mean), variances)
    return replace(alone, mean=mean, distribution=posterior)
