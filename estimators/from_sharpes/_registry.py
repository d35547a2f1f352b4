"""The tables of estimators and intervals, filled by decorators."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ._sample import Floats, Sample

EstimatorFunction = Callable[[Sample], Floats]
IntervalFunction = Callable[[Sample, float], tuple[Floats, Floats]]
Summary = Callable[[Sample], tuple[Floats, ...]]


class _TwoSteps:
    """An estimator that sums each row up in arrays whose shapes do not depend on k, and then works on those alone."""

    def __init__(self, summary: Summary, finish: Callable[..., Floats]) -> None:
        self._summary, self._finish, self.__name__, self.__doc__ = summary, finish, finish.__name__, finish.__doc__

    def __call__(self, *samples: Sample) -> Floats:
        return self._finish(*map(np.concatenate, zip(*map(self._summary, samples), strict=True)))


def from_summary(summary: Summary) -> Callable[[Callable[..., Floats]], EstimatorFunction]:
    """Make an estimator of a function of a summary's arrays. Small samples of different k then share one call of it."""
    return lambda finish: _TwoSteps(summary, finish)


@dataclass(frozen=True)
class Estimator:
    """A registered estimator.

    Attributes
    ----------
    function : maps a batch to per-period estimates, (batch,). A row's value must not depend on the other
        rows, down to the last bit: resumed sweeps batch their rows differently.
    rho : which correlation a study hands it
    any_strategy : whether it estimates `Sample.selected`, whichever strategy that is, rather than only the winner
    """

    function: EstimatorFunction
    rho: Literal["ignored", "true", "estimated"]
    any_strategy: bool = False

    def of_samples(self, samples: Sequence[Sample]) -> Floats:
        """Return the estimates of several batches, one after another."""
        if isinstance(self.function, _TwoSteps):
            return self.function(*samples)
        return np.concatenate(list(map(self.function, samples)))


ESTIMATORS: dict[str, Estimator] = {}
INTERVALS: dict[str, IntervalFunction] = {}


def register(
    *, rho: Literal["ignored", "true", "estimated"] = "ignored", any_strategy: bool = False
) -> Callable[[EstimatorFunction], EstimatorFunction]:
    """Register an estimator under its function's name."""

    def add(function: EstimatorFunction) -> EstimatorFunction:
        ESTIMATORS[function.__name__] = Estimator(function, rho, any_strategy)
        return function

    return add


def register_interval(function: IntervalFunction) -> IntervalFunction:
    """Register `function(sample, level) -> (lower, upper)` under its name. Studies hand it the estimated rho."""
    INTERVALS[function.__name__] = function
    return function
