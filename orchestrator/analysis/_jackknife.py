"""Standard errors of rank statistics, by leaving out one fold of corners at a time.

Ranks are first coarsened to a 64 x 64 table of counts for each fold. Leaving a fold out is then a
subtraction, and both statistics follow from the table, so the cost is one sort whatever the number of folds.
The coarse statistics serve only to measure variation: reported values are the exact ones.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from workers import Floats

from ._correlations import Ranks

FOLDS = 128
_BINS = 64


def _bins(ranks: Ranks) -> NDArray[np.intp]:
    """Number quantile bins from 0, keeping tied values together."""
    ordered = np.sort(ranks)
    cuts = ordered[len(ranks) * np.arange(1, _BINS) // _BINS]
    if ordered[-1] > 200 * len(ranks):
        return np.searchsorted(cuts, ranks, side="right")
    # Where the ranks are dense enough, a table of them all is quicker than a search for each.
    table = np.repeat(np.arange(_BINS, dtype=np.uint8), np.diff(cuts, prepend=0, append=ordered[-1] + 1))
    return table.take(ranks).astype(np.intp)


def _signs(counts: NDArray[np.number], axis: int = 0) -> Floats:
    """For each bin of an axis, the count in lower bins minus the count in higher ones."""
    signs: Floats = 2.0 * np.cumsum(counts, axis) - counts - counts.sum(axis, keepdims=True)
    return signs


def _by_fold(bins: NDArray[np.intp], fold: NDArray[np.intp], folds: int) -> Floats:
    """Count each bin outside each fold, (bins, folds)."""
    counts = np.bincount(bins * folds + fold, minlength=_BINS * folds).reshape(_BINS, folds)
    return (counts.sum(axis=1, keepdims=True) - counts).astype(float)


def _inner_concordance(x: NDArray[np.intp], y: NDArray[np.intp], fold: NDArray[np.intp], folds: int) -> Floats:
    """Return the concordant less the discordant pairs inside each fold, counted in both orders."""
    # below[i, j] counts a fold's rows in x bins under i and y bins under j.
    below = np.zeros((_BINS + 1, _BINS + 1, folds), np.min_scalar_type(-2 * np.bincount(fold).max() - 1))
    flat, place = below.reshape(-1), (x * (_BINS + 1) + y) * folds + fold
    np.add.at(flat[(_BINS + 2) * folds :], place, below.dtype.type(1))
    for axis in (below, below.swapaxes(0, 1)):
        for previous, current in pairwise(axis):
            current += previous
    balance = flat.take(place) + flat[folds:].take(place) - below[:, -1].take(x * folds + fold)
    return np.asarray(2 * np.bincount(fold, balance), float)


def influences(estimate: Ranks, truth: Ranks, unit: NDArray[np.integer]) -> Floats:
    """Return how leaving out each fold moves Kendall and Spearman, (2, FOLDS). All NaN with a single unit.

    With t_f the statistic without fold f of F, the influence is (t_f - mean(t)) * sqrt((F - 1) / F).
    """
    fold = unit % FOLDS
    present = np.bincount(fold) > 0
    fold, folds = (np.cumsum(present) - 1)[fold], int(present.sum())
    x, y = _bins(estimate), _bins(truth)
    pair = x * _BINS + y
    whole = np.bincount(pair, minlength=_BINS**2).reshape(_BINS, _BINS)

    # Leaving a fold out removes its pairs with all rows, which counts the pairs inside it twice.
    with_all = np.bincount(fold, _signs(_signs(whole), axis=1).take(pair))
    concordance = with_all.sum() - 2 * with_all + _inner_concordance(x, y, fold, folds)
    x_counts, y_counts = _by_fold(x, fold, folds), _by_fold(y, fold, folds)
    pairs = x_counts.sum(axis=0) ** 2
    untied = (pairs - (x_counts**2).sum(axis=0)) * (pairs - (y_counts**2).sum(axis=0))
    # Lower minus higher is twice the centred midrank.
    x_rank, y_rank = _signs(x_counts), _signs(y_counts)
    inner = np.bincount(fold, x_rank.take(x * folds + fold) * y_rank.take(y * folds + fold))
    covariance = (x_rank * (whole @ y_rank)).sum(axis=0) - inner
    variances = (x_counts * x_rank**2).sum(axis=0) * (y_counts * y_rank**2).sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        left_out = np.array([concordance / np.sqrt(untied), covariance / np.sqrt(variances)])
    left_out[:, untied == 0] = np.nan
    moves = np.zeros((2, FOLDS))
    moves[:, np.flatnonzero(present)] = (left_out - left_out.mean(axis=1, keepdims=True)) * np.sqrt(1 - 1 / folds)
    return moves
