"""An assessment's figures, without its methods. Whatever words or draws them depends on this alone."""

from dataclasses import InitVar, dataclass, field
from typing import Any

import numpy as np

from ._detail import Detail
from ._overfitting import Overfitting, untested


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
    deflated_sharpe_probability: float
    n_obs: int
    n_strategies: int
    periods_per_year: float
    rho: float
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
    benchmark: dict[str, Any] | None = None
    portfolio: dict[str, Any] | None = None
    forecast: dict[str, Any] | None = None
    live: dict[str, Any] | None = None
    # No field, so that comparisons and `dataclasses.asdict` meet no arrays. `dataclasses.replace` still keeps it.
    _detail: InitVar[Detail | None] = None

    def __post_init__(self, _detail: Detail | None) -> None:
        if _detail is None:
            titles = ("observed", "estimate", "lower", "upper", "probability_positive")
            columns = {title: np.array([getattr(self, title)], dtype=float) for title in titles}
            _detail = Detail([self.selected], 0, columns | {"n_obs": np.array([self.n_obs])})
        object.__setattr__(self, "_detail", _detail)


def interval_title(result: Answer) -> str:
    return f"{result.level * 100:g}% interval"


def standing(result: Answer) -> str:
    return f"{'the best' if result.place == 1 else f'number {result.place:,}'} of {result.n_strategies:,}"
