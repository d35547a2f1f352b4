"""One series' statistics in one group of cells, with what their standard errors are made of.

Every statistic is, to first order, a sum of independent terms, one for each sampling unit: its influences. So

    se(A) = sqrt(sum_u a_u^2)        and, on the same simulations,        se(A - B) = sqrt(sum_u (a_u - b_u)^2).
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from workers import Floats

from ._correlations import MISSING, Ranks, correlations
from ._jackknife import Jackknife

T = TypeVar("T", bound=np.generic)
Mask = NDArray[np.bool_]

# The influences of more units than this are kept as this many sums, which moves a gap's error by about 1%.
_MOST_INFLUENCES = 8192


@dataclass(frozen=True, eq=False)
class CellGroup:
    """Some cells, with the sampling unit of each if their corners are random.

    Replicates that share a random corner are dependent, and so are the corners of one scrambled Sobol sequence. A grid
    is fixed, so there the replicates are the units.
    """

    cells: NDArray[np.intp]
    corners: NDArray[np.int32] | None

    @cached_property
    def _places(self) -> NDArray[np.intp]:
        assert self.corners is not None
        return np.unique(self.corners, return_inverse=True)[1]

    def of(self, values: NDArray[T]) -> NDArray[T]:
        """Pick this group's rows out of an array of cells by replicates."""
        return values if len(self.cells) == len(values) else values.take(self.cells, axis=0)

    def unit_sums(self, values: NDArray[Any]) -> Floats:
        """Sum the group's own (cells, replicates) array over each unit."""
        if self.corners is None:
            return np.asarray(values.sum(axis=0, dtype=float))
        return np.asarray(np.bincount(self._places, np.einsum("ij->i", values, dtype=float)), float)

    def units(self, replicates: int) -> NDArray[np.int32]:
        """Return the unit of each entry of the group's own array."""
        units = np.arange(replicates, dtype=np.int32) if self.corners is None else self.corners[:, None]
        return np.broadcast_to(units, (len(self.cells), replicates))

    def first_units(self, count: int) -> tuple[slice, slice]:
        """Return where the sweep's first units are in the group's own array."""
        return np.s_[:, :count] if self.corners is None else np.s_[: np.count_nonzero(self.corners < count), :]


def standard_error(terms: Floats) -> float | None:
    """Return the standard error that some influences give, or None where it is undefined."""
    value = math.sqrt(np.square(terms).sum())
    return value if math.isfinite(value) else None


class Statistic(NamedTuple):
    """A value with its standard error and its influences. It has neither if there is only one unit."""

    value: float
    error: float | None = None
    influences: Floats | None = None

    @classmethod
    def of(cls, value: float, terms: Floats | None) -> "Statistic":
        if terms is None:
            return cls(value)
        error = standard_error(terms)
        if len(terms) > _MOST_INFLUENCES:
            terms = np.asarray(np.bincount(np.arange(len(terms)) % _MOST_INFLUENCES, terms), float)
        return cls(value, error, terms)


class Score(NamedTuple):
    """The statistics of n results, by name. One that is undefined is left out."""

    n: int
    statistics: dict[str, Statistic]


class _Means:
    """Takes means over the results that are `present` in a group."""

    def __init__(self, group: CellGroup, present: Mask) -> None:
        self._group, self._present = group, present
        self._sizes = group.unit_sums(present)
        self.n = int(self._sizes.sum())

    def __call__(self, values: NDArray[Any], slope: float = 1.0) -> tuple[float, Floats | None]:
        """Return the mean m, and the influences of a function of it that has this `slope`.

        Unit u of U has n_u of the n results, with the sum s_u. Its influence is (s_u - n_u m) / n * sqrt(U / (U - 1)).
        """
        sums = self._group.unit_sums(values if self.n == values.size else np.where(self._present, values, 0))
        mean, units = float(sums.sum()) / self.n, np.count_nonzero(self._sizes)
        if units < 2:
            return mean, None
        return mean, (sums - self._sizes * mean) * (slope * math.sqrt(units / (units - 1)) / self.n)


class Errors(NamedTuple):
    """An estimator's estimates less their truths, as cells by replicates."""

    errors: Floats

    def present(self, group: CellGroup) -> Mask:
        return ~np.isnan(group.of(self.errors))

    def score(self, group: CellGroup, among: Mask | None = None) -> Score:
        """Return the bias and RMSE of the results in a group, or of those `among` them."""
        errors = group.of(self.errors)
        mean = _Means(group, ~np.isnan(errors) if among is None else among)
        if not mean.n:
            return Score(0, {})
        mse, terms = mean(errors * errors)
        root = math.sqrt(mse)
        # The delta method, d sqrt(mse) = d mse / (2 rmse), gives no error at zero.
        rmse = Statistic.of(root, terms / (2 * root)) if terms is not None and root else Statistic(root, None, terms)
        return Score(mean.n, {"bias": Statistic.of(*mean(errors)), "rmse": rmse})


class Intervals(NamedTuple):
    """Whether each of a method's intervals holds the truth, and its width, as cells by replicates."""

    hits: Mask
    widths: Floats

    def present(self, group: CellGroup) -> Mask:
        return ~np.isnan(group.of(self.widths))

    def score(self, group: CellGroup, among: Mask | None = None) -> Score:
        """Return the coverage and width of the results in a group, or of those `among` them."""
        widths = group.of(self.widths)
        present = ~np.isnan(widths) if among is None else among
        mean = _Means(group, present)
        if not mean.n:
            return Score(0, {})
        # A median moves as the share of widths above it does, times the slope of the quantile function.
        below, median, above = np.quantile(np.sort(widths[present]), [0.45, 0.5, 0.55]).tolist()
        _, terms = mean(np.sign(widths - median) / 2, slope=(above - below) / 0.1)
        statistics = {
            "coverage": Statistic.of(*mean(group.of(self.hits))),
            "median_width": Statistic.of(median, terms),
            "mean_width": Statistic.of(*mean(widths)),
        }
        return Score(mean.n, statistics)


class Truths:
    """The ranks of the truths, as cells by replicates. Standard errors come from the sweep's first `units`."""

    def __init__(self, ranks: Ranks, units: int) -> None:
        self.ranks, self.units = ranks, units
        self._of_whole_groups: dict[CellGroup, Jackknife] = {}

    def jackknife(self, group: CellGroup, present: Mask | None) -> Jackknife:
        """Prepare the first units of a group, or those of their results that are `present`."""
        if present is None and group in self._of_whole_groups:
            return self._of_whole_groups[group]
        ranks = group.of(self.ranks)
        first = group.first_units(self.units)
        units = group.units(ranks.shape[1])[first]
        if present is not None:
            return Jackknife(ranks[first][present[first]], units[present[first]])
        return self._of_whole_groups.setdefault(group, Jackknife(ranks[first].ravel(), units.ravel()))


class Rankings(NamedTuple):
    """The ranks of an estimator's estimates, as cells by replicates, and of their truths."""

    estimates: Ranks
    truths: Truths

    def present(self, group: CellGroup) -> Mask:
        return np.not_equal(group.of(self.estimates), MISSING)

    def score(self, group: CellGroup, among: Mask | None = None) -> Score:
        """Return Kendall and Spearman of the results in a group, or of those `among` them."""
        x, y = group.of(self.estimates), group.of(self.truths.ranks)
        present = x != MISSING if among is None else among
        first, complete = group.first_units(self.truths.units), present.all()
        sample = x[first].ravel() if complete else x[first][present[first]]
        x, y = (x.ravel(), y.ravel()) if complete else (x[present], y[present])
        kendall, spearman = correlations(x, y) if len(x) else (None, None)
        if kendall is None or spearman is None:
            return Score(len(x), {})
        if not len(sample):
            return Score(len(x), {"kendall": Statistic(kendall), "spearman": Statistic(spearman)})
        jackknife = self.truths.jackknife(group, None if complete else present)
        terms = jackknife.influences(sample) * math.sqrt(len(sample) / len(x))
        return Score(len(x), {"kendall": Statistic.of(kendall, terms[0]), "spearman": Statistic.of(spearman, terms[1])})


Results = Errors | Intervals | Rankings
