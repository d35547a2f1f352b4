"""An assessment's figures, without its methods. Whatever words or draws them depends on this alone."""

from dataclasses import InitVar, dataclass, field
from typing import Any

import numpy as np

from postsharpe.reading import quoted

from ._detail import Detail
from .computing import Overfitting, untested


@dataclass(frozen=True, repr=False, kw_only=True)
class Answer:
    """`Assessment` describes the fields."""

    source: str
    selected: str
    observed: float
    estimate: float
    lower: float
    upper: float
    level: float
    estimates: dict[str, float]
    deflated_sharpe_probability: float | None
    n_obs: int
    n_strategies: int
    periods_per_year: float
    rho: float | None
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    recommended: str = "adaptive"
    interval_method: str = "posterior"
    place: int = 1
    parameters: dict[str, Any] = field(default_factory=dict)
    probability_positive: float | None = None
    predictive: tuple[float, float] | None = None
    observed_lo: float | None = None
    overfitting: Overfitting = field(default_factory=untested)
    n_trials: int = 0
    benchmark: dict[str, Any] | None = None
    portfolio: dict[str, Any] | None = None
    forecast: dict[str, Any] | None = None
    live: dict[str, Any] | None = None
    benchmarks: list[dict[str, Any]] = field(default_factory=list)
    alpha: float | None = None
    search: str = "fixed"
    doubts: list[dict[str, str]] = field(default_factory=list)
    # No field, so that comparisons and `dataclasses.asdict` meet no arrays. `dataclasses.replace` still keeps it.
    _detail: InitVar[Detail | None] = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Build a pickled answer anew, so that the fields added since it was made get their defaults."""
        type(self).__init__(self, **state)

    def __post_init__(self, _detail: Detail | None) -> None:
        object.__setattr__(self, "n_trials", self.n_trials or self.n_strategies)
        if self.benchmark and not self.benchmarks:
            object.__setattr__(self, "benchmarks", [self.benchmark])
        if _detail is None:
            titles = ("observed", "estimate", "lower", "upper", "probability_positive")
            columns = {title: np.array([getattr(self, title)], dtype=float) for title in titles}
            _detail = Detail([self.selected], 0, columns | {"n_obs": np.array([self.n_obs])})
        object.__setattr__(self, "_detail", _detail)


def has_returns(result: Answer) -> bool:
    return result.observed_lo is not None


def interval_title(result: Answer) -> str:
    return f"{result.level * 100:g}% interval"


def standing(result: Answer) -> str:
    if result.n_trials == 1:
        return "the only one tried"
    given = f" tried ({result.n_strategies:,} given)" if result.n_trials > result.n_strategies else ""
    return f"{'the best' if result.place == 1 else f'number {result.place:,}'} of {result.n_trials:,}{given}"


def benchmark_names(result: Answer) -> str:
    """The benchmarks as a sentence names them: one or two by name, and more by their number."""
    names = [quoted(each["name"]) for each in result.benchmarks]
    return f"the {len(names):,} benchmarks" if len(names) > 2 else " and ".join(names)


def beyond_benchmark(result: Answer) -> str:
    """The words that follow "Sharpe ratio" when benchmarks are taken out."""
    return f" beyond {benchmark_names(result)}" if result.benchmarks else ""
