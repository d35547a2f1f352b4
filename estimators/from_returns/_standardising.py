"""Each strategy by itself: its Sharpe ratio, the shape of its returns, and those returns on a common scale."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from estimators import InputError, precision, row_blocks
from estimators.from_sharpes import Floats

from ._numerics import BLOCK_VALUES, FOLDS, row_squares, to_unit_length

# Skew and kurtosis get half of the weight when they rest on this many returns. They rest on n / kurtosis of
# them, which for a strategy that seldom trades is about its number of trades.
_PRIOR_RETURNS = 10.0
_NORMAL = np.array([[0.0], [3.0]])


class Standardised(NamedTuple):
    """The strategies' returns and their moments.

    Attributes
    ----------
    series : (k, n) each strategy's deviations from its mean, at length 1, and 0 where it has no return
    counts, sharpes, skew, kurtosis : (k,) its number of returns, and their moments
    varies : (k,) whether they differ at all. If not, the series and the Sharpe ratio are 0
    """

    series: Floats
    counts: Floats
    sharpes: Floats
    skew: Floats
    kurtosis: Floats
    varies: np.ndarray

    def with_pooled_moments(self, weights: Floats, independent: float) -> "Standardised":
        """Pull skew and kurtosis to the set's average, and that to the normal's, as far as they rest on few returns.

        A winner is apt to be the strategy whose rare losses did not come. The others show what it was spared.
        """
        moments = np.array([self.skew, self.kurtosis])
        average = moments @ weights[:, None] / weights.sum()
        pooled = _shrunk(average, _NORMAL, independent * np.average(self.counts, weights=weights) / average[1])
        skew, kurtosis = _shrunk(moments, pooled, self.counts / np.maximum(self.kurtosis, pooled[1]))
        return self._replace(skew=skew, kurtosis=kurtosis)

    def mertens(self, sharpes: Floats | float) -> Floats:
        """Mertens's variance of each observed ratio, times the number of returns, were these the true ratios."""
        return 1 - self.skew * sharpes + (self.kurtosis - 1) * sharpes**2 / 4


def effective_length(n: Floats | float) -> Floats:
    """A Sharpe ratio is a multiple of Student's t, and varies as if it rested on two returns fewer than it does."""
    return np.maximum(np.subtract(n, 2.0), 1.0)


def _shrunk(moments: Floats, target: Floats, support: Floats) -> Floats:
    """Shrink moments that rest on `support` returns towards a target."""
    return target + (moments - target) * support / (support + _PRIOR_RETURNS)


def standardise(returns: Floats) -> Standardised:
    """Make the one copy of the (n, k) returns that all later steps work on."""
    series = np.empty(returns.shape[::-1], precision(returns.size))
    counts, means, lengths, cubes, fourths = np.empty((5, len(series)))
    for block in row_blocks(len(series), len(returns), BLOCK_VALUES):
        rows = np.array(returns.T[block], order="C")
        missing = np.isnan(rows)
        gaps = missing.sum(axis=1, dtype=np.int32) if missing.any() else 0
        rows[missing] = 0.0
        counts[block] = np.maximum(rows.shape[1] - gaps, 1)
        # Squares must neither overflow nor vanish.
        largest = np.maximum(rows.max(axis=1), -rows.min(axis=1))
        if np.isinf(largest).any():
            raise InputError("The returns hold infinity. Correct those values, or make them NaN.")
        rows /= np.where(largest > 0, largest, 1.0)[:, None]
        means[block] = rows.sum(axis=1) / counts[block]
        rows -= means[block, None]
        rows[missing] = 0.0
        lengths[block] = to_unit_length(rows)
        series[block], squares = rows, np.square(rows)
        cubes[block], fourths[block] = np.einsum("jt,jt->j", squares, rows), row_squares(squares)
    varies = lengths > 0
    sharpes = np.divide(means * np.sqrt(counts - 1), lengths, out=np.zeros_like(means), where=varies)
    kurtosis = np.where(varies, fourths * counts, 3.0)
    return Standardised(series, counts, sharpes, cubes * np.sqrt(counts), kurtosis, varies)


def to_errors(series: Floats, lag_one: Floats, sizes: Floats) -> Floats:
    """Overwrite standardised `series` with rows whose products are the covariances of errors of the given `sizes`.

    Taking out the `lag_one` autocorrelation brings the correlation of two series close to that of their sums. The
    cosine transform keeps every product, and spreads each period over all columns, as it is spread into a mean.
    Held-out columns then behave as the means do, even where a few days hold most of the variance. The columns
    are dealt out in turn, so that each fold gets every band of frequencies.
    """
    for block in row_blocks(len(series), series.shape[1], BLOCK_VALUES):
        rows = series[block]
        rows[:, 1:] -= lag_one[block, None].astype(rows.dtype) * rows[:, :-1]
        spectrum = fft.dct(rows, norm="ortho")
        np.concatenate([spectrum[:, fold::FOLDS] for fold in range(FOLDS)], axis=1, out=rows)
        to_unit_length(rows)
        rows *= sizes[block, None]
    return series
