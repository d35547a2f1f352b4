"""Autocorrelation: how much more, or less, a sum of returns varies than one return suggests.

One strategy's autocorrelations are noisy. So a lag counts only where there is evidence for it, in the strategy
itself or across the whole set, and each strategy is pulled to the set's average unless it clearly differs.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from estimators import row_blocks
from estimators.from_sharpes import Floats

from ._numerics import BLOCK_VALUES, ramp, row_squares
from ._standardising import Standardised

_FEW_LAGS, _MOST_LAGS = 9, 130
_RETURNS_A_LAG = 8
# Evidence starts to count, and counts in full, at these numbers of standard errors. One strategy among many
# needs more of it than their average does.
_SHARED_EVIDENCE = (1.5, 3.0)
_OWN_EVIDENCE = (2.5, 4.0)
_LEAST_VARIANCE = 0.1


class SerialDependence(NamedTuple):
    """How each strategy's returns depend on their past.

    Attributes
    ----------
    long_run : (k,) lambda, the long-run variance over the one-period variance
    lag_one : (k,) the first autocorrelation. Both are pulled to the set's average
    autocorrelations : (k, lags) W_l r_l, each lag's own, times the weight that the evidence gives it
    """

    long_run: Floats
    lag_one: Floats
    autocorrelations: Floats


def _autocorrelations(data: Standardised, lags: int) -> tuple[Floats, Floats]:
    """Return lags 1 to `lags`, (k, lags), and how many returns of steady volatility they are worth, (k,).

    Large moves come in clusters, which makes a chance autocorrelation likelier than the count suggests.
    """
    size = fft.next_fast_len(data.series.shape[1] + lags, real=True)
    found, clustering = np.empty((len(data.series), lags)), np.empty(len(data.series))
    for block in row_blocks(len(data.series), data.series.shape[1], BLOCK_VALUES):
        rows = data.series[block]
        clustering[block] = row_squares(rows[:, 1:] * rows[:, :-1])
        if lags <= _FEW_LAGS and rows.dtype == np.float64:
            found[block] = np.transpose([np.vecdot(rows[:, lag:], rows[:, :-lag]) for lag in range(1, lags + 1)])
        else:
            spectrum = fft.rfft(rows, size)
            found[block] = fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[:, 1 : lags + 1]
    # Autocorrelation raises that sum by itself, and subtracting the mean biases every lag by -1 / n.
    clustering *= data.counts / (1 + 2 * found[:, 0] ** 2)
    return found + 1 / data.counts[:, None], data.counts / np.maximum(clustering, 1.0)


def _window(correlations: Floats, counts: Floats, evidence: tuple[float, float]) -> Floats:
    """Each lag's weight: up to twice the length of the opening run of significant lags, as Politis proposes."""
    squares = np.square(correlations)
    # Bartlett's variance of r_l, were the later lags zero: (1 + 2 sum_{i < l} r_i^2) / n.
    bartlett = (1 + 2 * (np.cumsum(squares, axis=1) - squares)) / counts[:, None]
    run = np.minimum.accumulate(ramp(np.sqrt(squares / bartlett), *evidence), axis=1)
    return run[:, np.arange(correlations.shape[1]) // 2]


def _pooled(values: Floats, variances: Floats, weights: Floats) -> Floats:
    """Shrink values with the given sampling variances to their mean, as far as their spread is only noise.

    A value keeps the share T / (T + variance) of its distance, where T is the variance between the true values.
    """
    shares = weights / variances / (weights / variances).sum()
    centre = shares @ values
    squares = np.square(values - centre)
    # One strategy that clearly differs says little of how much the others do.
    between = max(shares @ (np.minimum(squares, _OWN_EVIDENCE[1] ** 2 * variances) - variances), 0.0)
    kept = np.maximum(between / (between + variances), ramp(np.sqrt(squares / variances), *_OWN_EVIDENCE))
    return centre + kept * (values - centre)


def serial_dependence(data: Standardised, weights: Floats, independent: float) -> SerialDependence:
    """Measure it for strategies that count by `weights`, and are together worth `independent` series."""
    lags = min(data.series.shape[1] // _RETURNS_A_LAG, _MOST_LAGS)
    if not lags:
        return SerialDependence(np.ones(len(weights)), np.zeros(len(weights)), np.zeros((len(weights), 0)))
    # Most windows end within a few lags, and the later ones then need not be measured.
    for tried in sorted({min(lags, _FEW_LAGS) if data.series.dtype == np.float64 else lags, lags}):
        correlations, counts = _autocorrelations(data, tried)
        shares = weights * counts / (weights @ counts)
        length = np.array([independent * (weights @ counts) / weights.sum()])
        shared = _window((shares @ correlations)[None], length, _SHARED_EVIDENCE)
        window = np.maximum(shared, _window(correlations, counts, _OWN_EVIDENCE))
        window *= np.arange(1, tried + 1) <= data.counts[:, None] / _RETURNS_A_LAG
        if not window[:, -1].any():
            break
    windowed = window * correlations
    # lambda = 1 + 2 sum_l W_l r_l, and its log has the sampling variance (2 + 4 sum_l W_l^2) / n.
    log_long_run = np.log(np.maximum(1 + 2 * windowed.sum(axis=1), _LEAST_VARIANCE))
    sampling_variances = (2 + 4 * np.square(window).sum(axis=1)) / counts
    long_run = np.exp(_pooled(log_long_run, sampling_variances, weights))
    lag_one = _pooled(windowed[:, 0], 1 / counts, weights)
    return SerialDependence(long_run, np.clip(lag_one, -0.95, 0.95), windowed)
