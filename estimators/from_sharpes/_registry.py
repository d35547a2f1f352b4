"""The tables of estimators and intervals, filled by decorators."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from ._sample import Floats, Sample

EstimatorFunction = Callable[[Sample], Floats]
IntervalFunction = Callable[[Sample, float], tuple[Floats, Floats]]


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
