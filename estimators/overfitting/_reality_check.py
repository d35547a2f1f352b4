"""What luck alone makes of these strategies: White's (2000) reality check, with Hansen's (2005) refinements.

A block bootstrap by itself loses part of any autocorrelation, and then rejects too often. So each series first
has its lag-one autocorrelation filtered out, which keeps the sign of its mean.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estimators import row_blocks
from estimators.from_sharpes import Floats

from ._bootstrap import choose_block, resampling_counts
from ._deflation import effective_trials
from ._scaling import BLOCK_VALUES, as_series, run_sums, scaled, tally

_RESAMPLES = 1999
# A longer history is resampled in this many runs of consecutive periods, so its length adds little to the cost.
_MOST_RUNS = 256
# A strategy's autocorrelation is pulled to the others' by at most this many standard errors.
_MOST_PULL = 2.0
# A resample can miss every trade of a strategy that seldom trades. Its variance is kept above this share.
_LEAST_VARIANCE = 0.3
_TINY = 1e-30


@dataclass(frozen=True)
class RealityCheck:
    """The strongest record, beside those that the same strategies give with no skill.

    Attributes
    ----------
    statistics, errors : (k,) each strategy's Sharpe ratio over its standard error, and that error
    maxima : (resamples,) the largest statistic in each resample
    effective_trials : how many independent strategies would give the same expected maximum
    """

    statistics: Floats
    errors: Floats
    maxima: Floats
    effective_trials: float

    @property
    def p_value(self) -> float:
        """The p-value for "no strategy's true mean is above zero". It is never 0."""
        return self.p_value_of(int(self.statistics.argmax()))

    def p_value_of(self, j: int) -> float:
        """The p-value for "strategy j's true mean is not above zero", allowing for the search among all."""
        return float((1 + np.sum(self.maxima >= self.statistics[j])) / (1 + len(self.maxima)))


def _dots(a: Floats, b: Floats) -> Floats:
    return np.einsum("jt,jt->j", a, b)


def _centre(values: Floats, present: np.ndarray) -> tuple[Floats, Floats]:
    """Subtract each row's mean in place, leaving its gaps at 0. Return the means and the counts."""
    counts = tally(present)
    means = (values.sum(axis=1) / counts).astype(values.dtype)
    values -= means[:, None]
    values *= present
    return means, counts


def _lag_one(series: Floats) -> Floats:
    """Each strategy's lag-one autocorrelation, pulled to their mean as far as their spread is only noise."""
    own, errors = np.empty((2, len(series)))
    for rows, values, present in scaled(series):
        counts = _centre(values, present)[1]
        found = _dots(values[:, 1:], values[:, :-1]) / (_dots(values, values) + _TINY)
        # A sample autocorrelation is too low by about (1 + 3 a) / n.
        own[rows], errors[rows] = found + (1 + 3 * found) / counts, 1 / counts
    centre = np.average(own, weights=1 / errors)
    spread = max(np.average(np.square(own - centre) - errors, weights=1 / errors), 0.0)
    reach = _MOST_PULL * np.sqrt(errors)
    return np.clip(own + np.clip((centre - own) * errors / (spread + errors), -reach, reach), -0.97, 0.97)


def _filtered(series: Floats) -> tuple[Floats, np.ndarray]:
    """Return the Sharpe ratios, their errors and counts, (3, k), and by run the filtered series' sums and sums of
    squares at unit length, (2, k, runs).
    """
    (k, n), lag_one = series.shape, _lag_one(series)
    runs = min(n, _MOST_RUNS)
    overall, by_run = np.empty((3, k)), np.empty((2, k, runs), dtype=np.float32)
    for rows, values, present in scaled(series):
        means, counts = _centre(values, present)
        sds = np.sqrt(_dots(values, values) / (counts - 1)) + _TINY
        values[:, 1:] -= lag_one[rows, None].astype(values.dtype) * values[:, :-1]
        values *= present
        _centre(values, present)
        lengths = np.sqrt(_dots(values, values)) + _TINY
        values /= lengths[:, None]
        # The filter scales a mean by 1 - a, so the Sharpe ratio's standard error is |filtered| / ((1 - a) n sd).
        overall[:, rows] = means / sds, lengths / ((1 - lag_one[rows]) * counts * sds), counts
        by_run[:, rows] = run_sums(values, runs), run_sums(np.square(values), runs)
    return overall, by_run


def reality_check(returns: ArrayLike) -> RealityCheck:
    """Test (n, k) returns, with NaN for gaps, against resamples of their own centred rows.

    Raises InputError, with the reason, if the returns are too few.
    """
    series = as_series(returns)
    (sharpes, errors, counts), (sums, squares) = _filtered(series)
    statistics = sharpes / errors
    runs = sums.shape[1]
    block, variance_share = choose_block(sums, series.shape[1])
    drawn = resampling_counts(_RESAMPLES, runs, block)
    # Hansen's recentring: a strategy that plainly loses keeps its mean, so it cannot hide a good one.
    shifts = np.where(statistics < -np.sqrt(2 * np.log(np.log(counts))), statistics, 0.0).astype(np.float32)
    maxima, highest, lowest = np.full((3, _RESAMPLES), [[-np.inf], [-np.inf], [np.inf]])
    for rows in row_blocks(len(series), _RESAMPLES, BLOCK_VALUES, least=64):
        # Every resample is studentised anew, which lets it show what skew does to a t statistic:
        # t* = S / sqrt(variance_share (Q - S^2 / n)), from its sum S and its sum of squares Q.
        t, variances = sums[rows] @ drawn.T, squares[rows] @ drawn.T
        squared = np.square(t)
        variances -= squared / counts[rows, None].astype(np.float32)
        noise = t / np.sqrt(squared.mean(axis=1, keepdims=True) + _TINY)
        highest, lowest = np.maximum(highest, noise.max(axis=0)), np.minimum(lowest, noise.min(axis=0))
        t /= np.sqrt(variance_share * np.maximum(variances, _LEAST_VARIANCE, out=variances))
        t += shifts[rows, None]
        maxima = np.maximum(maxima, t.max(axis=0))
    # Half the range has the maximum's mean, without the sampling error of what all strategies share.
    expected_maximum = float(np.mean(highest - lowest)) / 2
    # Chance correlations among so few blocks lower it by about this factor.
    expected_maximum *= 1 + expected_maximum**2 * block / (4 * runs)
    return RealityCheck(statistics, errors, maxima, effective_trials(expected_maximum, len(series)))
