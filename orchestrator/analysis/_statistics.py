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
from ._jackknife import influences

T = TypeVar("T", bound=np.generic)
Mask = NDArray[np.bool_]

# The influences of more units than this are kept as this many sums, which moves a gap's error by about 1%.
_MOST_INFLUENCES = 8192


@dataclass(frozen=True, eq=False)
class CellGroup:
    """Some cells, with the corner of each if those are random.

    Replicates that share a random corner are dependent, so the corner is the sampling unit. A grid is fixed, so there
    the replicates are the units.
    """

    cells: NDArray[np.intp]
    corners: NDArray[np.int32] | None

    @cached_property
    def _corner_starts(self) -> NDArray[np.intp]:
        assert self.corners is not None
        return np.flatnonzero(np.diff(self.corners, prepend=-1))

    def of(self, values: NDArray[T]) -> NDArray[T]:
        """Pick this group's rows out of an array of cells by replicates."""
        return values if len(self.cells) == len(values) else values.take(self.cells, axis=0)

    def unit_sums(self, values: NDArray[Any]) -> Floats:
        """Sum the group's own (cells, replicates) array over each unit."""
        if self.corners is None:
            return np.asarray(values.sum(axis=0, dtype=float))
        return np.add.reduceat(values.ravel(), self._corner_starts * values.shape[1], dtype=float)

    def first_units(self, count: int, replicates: int) -> tuple[tuple[slice, slice], NDArray[np.int32]]:
        """Return where the sweep's first units are in the group's own array, and the unit of each entry there."""
        if self.corners is None:
            units = np.arange(min(count, replicates), dtype=np.int32)
            return np.s_[:, :count], np.tile(units, (len(self.cells), 1))
        stop = int(np.searchsorted(self.corners, count))
        return np.s_[:stop, :], np.repeat(self.corners[:stop, None], replicates, axis=1)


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
        rmse = math.sqrt(mse)
        if terms is not None and rmse:
            terms /= 2 * rmse  # The delta method: d sqrt(mse) = d mse / (2 rmse).
        return Score(mean.n, {"bias": Statistic.of(*mean(errors)), "rmse": Statistic.of(rmse, terms)})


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


class Rankings(NamedTuple):
    """The ranks of an estimator's estimates and of their truths. Standard errors come from the first `units`."""

    estimate: Ranks
    truth: Ranks
    units: int

    def present(self, group: CellGroup) -> Mask:
        return np.not_equal(group.of(self.estimate), MISSING)

    def score(self, group: CellGroup, among: Mask | None = None) -> Score:
        """Return Kendall and Spearman of the results in a group, or of those `among` them."""
        x, y = group.of(self.estimate), group.of(self.truth)
        present = x != MISSING if among is None else among
        first, unit = group.first_units(self.units, x.shape[1])
        if present.all():
            rows, sample = (x.ravel(), y.ravel()), (x[first].ravel(), y[first].ravel(), unit.ravel())
        else:
            inside = present[first]
            rows, sample = (x[present], y[present]), (x[first][inside], y[first][inside], unit[inside])
        n, sampled = len(rows[0]), len(sample[0])
        kendall, spearman = correlations(*rows) if n else (None, None)
        if kendall is None or spearman is None:
            return Score(n, {})
        terms = influences(*sample) * math.sqrt(sampled / n) if sampled else (None, None)
        return Score(n, {"kendall": Statistic.of(kendall, terms[0]), "spearman": Statistic.of(spearman, terms[1])})


Results = Errors | Intervals | Rankings
