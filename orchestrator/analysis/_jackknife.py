"""Standard errors of rank statistics, by leaving out one fold of corners at a time.

Ranks are first coarsened to a 64 x 64 table of counts for each fold. Leaving a fold out is then a
subtraction, and both statistics follow from the table, so the cost is one sort whatever the number of folds.
The coarse statistics serve only to measure variation: reported values are the exact ones.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from workers import Floats

from ._correlations import Ranks

FOLDS = 128
_BINS = 64


def _bins(ranks: Ranks) -> NDArray[np.uint8]:
    """Number quantile bins from 0, keeping tied values together."""
    ordered = np.sort(ranks)
    cuts = ordered[len(ranks) * np.arange(1, _BINS) // _BINS]
    if ordered[-1] > 200 * len(ranks):
        return np.searchsorted(cuts, ranks, side="right").astype(np.uint8)
    # Where the ranks are dense enough, a table of them all is quicker than a search for each.
    table = np.repeat(np.arange(_BINS, dtype=np.uint8), np.diff(cuts, prepend=0, append=ordered[-1] + 1))
    return table.take(ranks, mode="wrap")


def _signs(counts: NDArray[np.number], axis: int = 0) -> Floats:
    """For each bin of an axis, the count in lower bins minus the count in higher ones."""
    signs: Floats = 2.0 * np.cumsum(counts, axis) - counts - counts.sum(axis, keepdims=True)
    return signs


class _Margin(NamedTuple):
    """One variable's bins without each fold: twice the centred midranks (bins, folds), and two sums for each fold."""

    midranks: Floats
    untied_pairs: Floats
    sum_of_squares: Floats

    @classmethod
    def of(cls, bin_and_fold: NDArray[np.intp], folds: int) -> "_Margin":
        inside = np.bincount(bin_and_fold, minlength=_BINS * folds).reshape(_BINS, folds)
        counts = (inside.sum(axis=1, keepdims=True) - inside).astype(float)
        midranks = _signs(counts)
        return cls(midranks, counts.sum(axis=0) ** 2 - (counts**2).sum(axis=0), (counts * midranks**2).sum(axis=0))


class Jackknife:
    """The folds of some results, and the bins of their truths. Estimators with the same results share one."""

    def __init__(self, truth: Ranks, unit: NDArray[np.integer]) -> None:
        fold = (unit % FOLDS).astype(np.uint8)
        sizes = np.bincount(fold)
        self._present = np.flatnonzero(sizes)
        sizes, folds = sizes[self._present], len(self._present)
        # From here on the rows go fold by fold.
        self._order = np.argsort(fold, kind="stable")
        self._starts = np.cumsum(sizes) - sizes
        self._fold = np.repeat(np.arange(folds, dtype=np.uint8), sizes)
        self._y = _bins(truth)[self._order]
        y_and_fold = self._y.astype(np.intp) * folds + self._fold
        self._margin = _Margin.of(y_and_fold, folds)
        self._y_midranks = self._margin.midranks.take(y_and_fold).astype(np.int32)
        self._y_and_fold = y_and_fold.astype(np.uint16)
        self._count_type = np.min_scalar_type(-2 * sizes.max() - 1)

    def _fold_sums(self, values: NDArray[np.number]) -> Floats:
        return np.add.reduceat(values, self._starts, dtype=float)

    def _inner_concordance(self, x: NDArray[np.intp], x_and_fold: NDArray[np.intp]) -> Floats:
        """Return the concordant less the discordant pairs inside each fold, counted in both orders."""
        folds = len(self._present)
        # below[i, j] counts a fold's rows in x bins under i and y bins under j.
        below = np.zeros((_BINS + 1, _BINS + 1, folds), self._count_type)
        flat, place = below.reshape(-1), x * ((_BINS + 1) * folds)
        place += self._y_and_fold
        np.add.at(flat[(_BINS + 2) * folds :], place, below.dtype.type(1))
        for axis in (below, below.swapaxes(0, 1)):
            for previous, current in pairwise(axis):
                current += previous
        balance = flat.take(place, mode="wrap") + flat[folds:].take(place, mode="wrap")
        balance -= below[:, -1].take(x_and_fold, mode="wrap")
        return 2 * self._fold_sums(balance)

    def influences(self, estimate: Ranks) -> Floats:
        """Return how leaving out each fold moves Kendall and Spearman, (2, FOLDS). All NaN with a single unit.

        With t_f the statistic without fold f of F, the influence is (t_f - mean(t)) * sqrt((F - 1) / F).
        """
        folds = len(self._present)
        x = _bins(estimate).take(self._order, mode="wrap").astype(np.intp)
        x_and_y, x_and_fold = x * _BINS, x * folds
        x_and_y += self._y
        x_and_fold += self._fold
        whole = np.bincount(x_and_y, minlength=_BINS**2).reshape(_BINS, _BINS)
        x_margin, y_margin = _Margin.of(x_and_fold, folds), self._margin

        # Leaving a fold out removes its pairs with all rows, which counts the pairs inside it twice.
        with_all = self._fold_sums(_signs(_signs(whole), axis=1).take(x_and_y, mode="wrap"))
        concordance = with_all.sum() - 2 * with_all + self._inner_concordance(x, x_and_fold)
        products = x_margin.midranks.take(x_and_fold, mode="wrap")
        products *= self._y_midranks
        covariance = (x_margin.midranks * (whole @ y_margin.midranks)).sum(axis=0) - self._fold_sums(products)
        untied = x_margin.untied_pairs * y_margin.untied_pairs
        variances = x_margin.sum_of_squares * y_margin.sum_of_squares
        with np.errstate(invalid="ignore", divide="ignore"):
            left_out = np.array([concordance / np.sqrt(untied), covariance / np.sqrt(variances)])
        left_out[:, untied == 0] = np.nan
        moves = np.zeros((2, FOLDS))
        moves[:, self._present] = (left_out - left_out.mean(axis=1, keepdims=True)) * np.sqrt(1 - 1 / folds)
        return moves
