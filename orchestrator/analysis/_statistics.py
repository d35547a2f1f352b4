"""One series' statistics in one group of simulations, with what their standard errors are made of.

Every statistic is, to first order, a sum of independent terms, one for each sampling unit: its influences. So

    se(A) = sqrt(sum_u a_u^2)        and, where the units share draws,        se(A - B) = sqrt(sum_u (a_u - b_u)^2).

The second holds whichever results A and B have: a unit in which one has none adds nothing to it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from workers import Floats

from ._correlations import Ranks, correlations
from ._jackknife import FOLDS, Jackknife

T = TypeVar("T", bound=np.generic)
Mask = NDArray[np.bool_]
Units = NDArray[np.integer]

# The influences of more units than this are kept as this many sums, which moves a gap's error by about 1%.
_MOST_INFLUENCES = 8192
_FOLDS = np.arange(FOLDS)


@dataclass(frozen=True, eq=False)
class Group:
    """Some rows of a sweep's simulations, laid out `width` to a row: whole cells, or single simulations.

    `units` has each row's sampling unit. On a grid the replicates are the units, so there its cells have None.
    """

    rows: NDArray[np.intp]
    width: int
    units: Units | None

    @cached_property
    def _distinct(self) -> tuple[Units, Units]:
        """The units, and the place of each row's among them."""
        assert self.units is not None
        used = np.bincount(self.units) > 0
        return np.flatnonzero(used), (np.cumsum(used, dtype=np.int32) - 1)[self.units]

    def of(self, values: NDArray[T]) -> NDArray[T]:
        """Pick this group's own array out of one of cells by replicates."""
        values = values.reshape(-1, self.width)
        return values if len(self.rows) == len(values) else values.take(self.rows, axis=0)

    def unit_sums(self, values: NDArray[Any]) -> tuple[Units, Floats]:
        """Return the units, and the sum of the group's own array over each."""
        if self.units is None:
            return np.arange(self.width), values.sum(axis=0, dtype=float)
        units, places = self._distinct
        return units, np.asarray(np.bincount(places, np.einsum("ij->i", values, dtype=float)), float)

    @cached_property
    def sizes(self) -> Floats:
        """How many simulations each unit has."""
        return self.unit_sums(np.ones((len(self.rows), self.width)))[1]

    def unit_of_each(self) -> Units:
        """Return the unit of each entry of the group's own array."""
        units = np.arange(self.width, dtype=np.int32) if self.units is None else self.units[:, None]
        return np.broadcast_to(units, (len(self.rows), self.width))

    def first_units(self, count: int | None) -> tuple[slice, slice]:
        """Return where the sweep's first units are in the group's own array, whose rows must go in their order."""
        if self.units is None or count is None:
            return np.s_[:, :count]
        return np.s_[: np.count_nonzero(self.units < count), :]


def standard_error(terms: Floats) -> float | None:
    """Return the standard error that some influences give, or None where it is undefined."""
    value = math.sqrt(np.square(terms).sum())
    return value if math.isfinite(value) else None


def margin(units: int) -> float:
    """Return how many standard errors, each estimated from so few units, are as sure as two known ones.

    That is Student's t, by its expansion in the degrees of freedom (Abramowitz and Stegun, 26.7.5) at x = 2.
    """
    freedom = max(units - 1, 1)
    return 2 + 2.5 / freedom + 3.06 / freedom**2 + 2.86 / freedom**3 + 1.85 / freedom**4


class Influences(NamedTuple):
    """The `terms` of some `units`. Any other unit's is zero."""

    units: Units
    terms: Floats

    def spread_out(self, size: int = 0) -> Floats:
        """Return a term for every unit from 0, with any beyond the most that are kept added to an earlier one's."""
        return np.asarray(np.bincount(self.units % _MOST_INFLUENCES, self.terms, size), float)

    def less(self, other: "Influences", sign: float) -> Floats:
        if self.units is other.units:
            return self.terms - sign * other.terms
        size = min(int(max(self.units[-1], other.units[-1])) + 1, _MOST_INFLUENCES)
        return self.spread_out(size) - sign * other.spread_out(size)


class Statistic(NamedTuple):
    """A value with its standard error and its influences. It has neither if there is only one unit."""

    value: float
    error: float | None = None
    influences: Influences | None = None

    @classmethod
    def of(cls, value: float, influences: Influences | None, slope: float = 1.0) -> "Statistic":
        """Make the statistic that moves `slope` times as much as the one with these influences."""
        if influences is None:
            return cls(value)
        influences = influences._replace(terms=slope * influences.terms)
        error = standard_error(influences.terms)
        if len(influences.terms) > _MOST_INFLUENCES:
            influences = Influences(np.arange(_MOST_INFLUENCES), influences.spread_out(_MOST_INFLUENCES))
        return cls(value, error, influences)


class _Means:
    """Takes means over the results that are `present` in a group."""

    def __init__(self, group: Group, present: Mask) -> None:
        self.group, self.present = group, present
        self._sizes = group.sizes if present.all() else group.unit_sums(present)[1]
        self.n, self.n_units = int(self._sizes.sum()), int(np.count_nonzero(self._sizes))

    def __call__(self, values: NDArray[Any]) -> tuple[float, Influences | None]:
        """Return the mean m, and its influences.

        Unit u of U has n_u of the n results, with the sum s_u. Its influence is (s_u - n_u m) / n * sqrt(U / (U - 1)).
        """
        units, sums = self.group.unit_sums(values if self.n == values.size else np.where(self.present, values, 0))
        mean = float(sums.sum()) / self.n
        if self.n_units < 2:
            return mean, None
        scale = math.sqrt(self.n_units / (self.n_units - 1)) / self.n
        return mean, Influences(units, (sums - self._sizes * mean) * scale)


class Errors(NamedTuple):
    """An estimator's estimates less their truths, as cells by replicates."""

    errors: Floats

    def statistics(self, mean: _Means) -> dict[str, Statistic]:
        errors = mean.group.of(self.errors)
        mse, influences = mean(errors * errors)
        root = math.sqrt(mse)
        # The delta method, d sqrt(mse) = d mse / (2 rmse), gives no error at zero.
        rmse = Statistic.of(root, influences, 1 / (2 * root)) if root else Statistic(root, None, influences)
        return {"bias": Statistic.of(*mean(errors)), "rmse": rmse}


class Intervals(NamedTuple):
    """Whether each of a method's intervals holds the truth, and its width, as cells by replicates."""

    hits: Mask
    widths: Floats

    def statistics(self, mean: _Means) -> dict[str, Statistic]:
        widths = mean.group.of(self.widths)
        # A median moves as the share of widths above it does, times the slope of the quantile function.
        below, median, above = np.quantile(np.sort(widths[mean.present]), [0.45, 0.5, 0.55]).tolist()
        _, influences = mean(np.sign(widths - median) / 2)
        return {
            "coverage": Statistic.of(*mean(mean.group.of(self.hits))),
            "median_width": Statistic.of(median, influences, slope=(above - below) / 0.1),
            "mean_width": Statistic.of(*mean(widths)),
        }


class Loss(NamedTuple):
    """A user's loss, as cells by replicates. Its mean leaves out NaN, as that of SQL does NULL."""

    name: str
    losses: Floats

    def statistics(self, mean: _Means) -> dict[str, Statistic]:
        losses = mean.group.of(self.losses)
        mean = _Means(mean.group, mean.present & ~np.isnan(losses))
        if not mean.n:
            return {}
        loss = Statistic.of(*mean(losses))
        return {self.name: loss} if math.isfinite(loss.value) else {}


class Truths:
    """The ranks of the truths, as cells by replicates. Standard errors come from the sweep's first `units`, or all."""

    def __init__(self, ranks: Ranks, units: int | None) -> None:
        self.ranks, self.units = ranks, units
        self._of_whole_groups: WeakKeyDictionary[Group, Jackknife] = WeakKeyDictionary()

    def jackknife(self, group: Group, present: Mask | None) -> Jackknife:
        """Prepare the first units of a group, or those of their results that are `present`."""
        if present is None and group in self._of_whole_groups:
            return self._of_whole_groups[group]
        first = group.first_units(self.units)
        ranks, units = group.of(self.ranks)[first], group.unit_of_each()[first]
        if present is not None:
            return Jackknife(ranks[present[first]], units[present[first]])
        return self._of_whole_groups.setdefault(group, Jackknife(ranks.ravel(), units.ravel()))


class Rankings(NamedTuple):
    """The ranks of an estimator's estimates, as cells by replicates, and of their truths."""

    estimates: Ranks
    truths: Truths

    def statistics(self, mean: _Means) -> dict[str, Statistic]:
        group, present = mean.group, mean.present
        x, y = group.of(self.estimates), group.of(self.truths.ranks)
        first, complete = group.first_units(self.truths.units), mean.n == present.size
        sample = x[first].ravel() if complete else x[first][present[first]]
        x, y = (x.ravel(), y.ravel()) if complete else (x[present], y[present])
        kendall, spearman = correlations(x, y)
        if kendall is None or spearman is None:
            return {}
        if not len(sample):
            return {"kendall": Statistic(kendall), "spearman": Statistic(spearman)}
        terms = self.truths.jackknife(group, None if complete else present).influences(sample)
        scale = math.sqrt(len(sample) / len(x))
        return {
            "kendall": Statistic.of(kendall, Influences(_FOLDS, terms[0]), scale),
            "spearman": Statistic.of(spearman, Influences(_FOLDS, terms[1]), scale),
        }


Measure = Errors | Intervals | Rankings | Loss


class Score(NamedTuple):
    """The statistics of n results in so many units, by name. One that is undefined is left out."""

    n: int
    n_units: int
    statistics: Mapping[str, Statistic]


NO_SCORE = Score(0, 0, {})


class Results(NamedTuple):
    """Which simulations a series has a result of, as cells by replicates, and what is measured of them."""

    present: Mask
    measures: Sequence[Measure]

    @np.errstate(over="ignore", invalid="ignore")
    def score(self, group: Group, among: Mask | None = None) -> Score:
        """Score the results in a group, or those `among` them."""
        mean = _Means(group, group.of(self.present) if among is None else among)
        if not mean.n:
            return NO_SCORE
        statistics = {name: value for measure in self.measures for name, value in measure.statistics(mean).items()}
        return Score(mean.n, mean.n_units, statistics)
