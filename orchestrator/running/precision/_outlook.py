"""How far a sweep is from its precision, and how to say so."""

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from ._errors import Errors

_MOST_NAMED = 4


def power_of_two(size: float) -> int:
    """Return the first power of two from this size on."""
    return 1 << max(0, math.ceil(math.log2(size)))


def _some(names: Iterable[str]) -> str:
    named = list(names)
    more = f"; and {len(named) - _MOST_NAMED:,} more" if len(named) > _MOST_NAMED else ""
    return "; ".join(named[:_MOST_NAMED]) + more


@dataclass(frozen=True)
class Outlook:
    """Standard errors at one size, held against the precision.

    Attributes
    ----------
    size : the corners, or replicates of a grid, that gave the errors
    stuck : the figures whose errors do not fall
    most : a figure that would need a larger size than this is not waited for
    """

    errors: Errors
    precision: float
    size: int
    stuck: Collection[str]
    most: float

    def size_for(self, error: float) -> float:
        """Errors fall as 1 / sqrt(size), so:  size needed = size (error / precision)^2."""
        return self.size * min(error / self.precision, 1e15) ** 2

    @cached_property
    def _settling(self) -> dict[str, float]:
        """The errors that do fall, the largest first."""
        known = {name: error for name, error in self.errors.items() if error is not None and name not in self.stuck}
        return dict(sorted(known.items(), key=lambda item: -item[1]))

    @cached_property
    def out_of_reach(self) -> dict[str, float]:
        limit = max(self.most, self.size)
        return {name: error for name, error in self._settling.items() if self.size_for(error) > limit}

    @cached_property
    def worst(self) -> tuple[str, float] | None:
        """The figure with the largest error of those that are waited for, and that error."""
        return next((item for item in self._settling.items() if item[0] not in self.out_of_reach), None)

    @property
    def short(self) -> bool:
        return self.worst is not None and self.worst[1] > self.precision

    @property
    def met_by_all(self) -> bool:
        return all(error is not None and error <= self.precision for error in self.errors.values())

    def _with_errors(self, names: Iterable[str]) -> str:
        return _some(f"{name} ({self.errors[name]:.2g})" for name in names)

    def exceptions(self, cost: str) -> Iterator[str]:
        """Name the figures that were not waited for. `cost` is what the least of those out of reach would take."""
        if undefined := [name for name, error in self.errors.items() if error is None]:
            yield f"These have no standard error, as when results failed or never vary: {_some(undefined)}."
        if stuck := [name for name in self.errors if name in self.stuck]:
            yield (
                "These cannot settle, since their standard errors do not fall with more simulations, as with heavy "
                f"tails: {self._with_errors(stuck)}. Judge them by another statistic, such as kendall."
            )
        if self.out_of_reach:
            yield (
                f"These cannot reach {self.precision:g} in a sweep of the largest size: "
                f"{self._with_errors(self.out_of_reach)}. That would take {cost}. Give a larger --precision, or a "
                "--budget to go as far as it allows."
            )
