"""The answer."""

import math
import os
from dataclasses import InitVar, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

import estimators
from orchestrator.calling import public

from ._detail import Detail
from ._overfitting import Overfitting, untested
from ._text import describe
from ._verdict import verdict

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class _Text(str):
    """Text that a notebook shows as it would be printed."""

    __repr__ = str.__str__


def _strict(value: Any) -> Any:
    """Copy a value, with None for every number that JSON cannot hold."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_strict, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


@dataclass(frozen=True, repr=False, kw_only=True)
class Assessment:
    """What to expect from the best of a set of backtests. Every Sharpe ratio is annualised.

    Attributes
    ----------
    source : str
        The file or team.
    selected : str
        The strategy assessed.
    parameters : dict
        Its parameters, if it has any.
    place : int
        Its backtest's place from the top.
    observed : float
        Its Sharpe ratio as backtested.
    observed_lo : float
        The same with Lo's correction for autocorrelation; None without returns.
    estimate : float
        The estimate of its true Sharpe ratio.
    lower : float
        The lower limit of an interval for its true Sharpe ratio.
    upper : float
        The upper limit.
    level : float
        The interval's probability.
    recommended : str
        The method behind `estimate`.
    interval_method : str
        The method behind the interval.
    probability_positive : float
        The chance that its true Sharpe ratio is above zero.
    predictive : tuple of float
        Limits, at `level`, for the Sharpe ratio that it will show over the next year.
    overfitting : dict
        `pbo`, `p_value`, `effective_trials`, `selected_p_value`, and the `deflated_sharpe_probability` at the
        effective number of trials. Each is None if it cannot be had, and `unavailable` then gives the reason.
    deflated_sharpe_probability : float
        Bailey and Lopez de Prado's deflated Sharpe ratio, from 0 to 1, with every strategy an independent trial.
    estimates : dict
        The value of every estimator that applies.
    n_obs : int
        The returns behind each Sharpe ratio.
    n_strategies : int
        The strategies that competed.
    periods_per_year : float
        What the figures were annualised with.
    rho : float
        The mean pairwise correlation.
    assumptions : tuple of str
        How the input was read.
    warnings : tuple of str
        What was left out or is in doubt.

    Examples
    --------
    >>> import postsharpe
    >>> result = postsharpe.assess("examples/returns.csv")
    >>> result.lower < result.estimate < result.observed
    True
    >>> list(result.to_frame())
    ['observed', 'estimate', 'lower', 'upper', 'probability_positive', 'n_obs']
    """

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
    # No field, so that comparisons and `dataclasses.asdict` meet no arrays. `dataclasses.replace` still keeps it.
    _detail: InitVar[Detail | None] = None

    def __post_init__(self, _detail: Detail | None) -> None:
        if _detail is None:
            titles = ("observed", "estimate", "lower", "upper", "probability_positive")
            columns = {title: np.array([getattr(self, title)], dtype=float) for title in titles}
            _detail = Detail([self.selected], 0, columns | {"n_obs": np.array([self.n_obs])})
        object.__setattr__(self, "_detail", _detail)

    def __repr__(self) -> str:
        return describe(self, with_warnings=True)

    def _repr_html_(self) -> str:
        from ._html import fragment

        return fragment(self)

    @property
    def verdict(self) -> str:
        """What the figures mean together, in a few plain sentences."""
        return " ".join(verdict(self))

    def summary(self) -> str:
        """Return the text that `postsharpe estimate` prints, with any warnings."""
        return _Text(repr(self))

    def to_frame(self) -> "pd.DataFrame":
        """Return every strategy's observed and corrected Sharpe ratio, best backtest first.

        Returns
        -------
        DataFrame
            Indexed by strategy, with `observed`, `estimate`, `lower`, `upper`, `probability_positive`, `n_obs`, and
            then any parameters. The corrected figures are `joint`'s. With only Sharpe ratios they are known for
            the best backtest alone.
        """
        import pandas as pd

        detail = Detail.of(self)
        frame = pd.DataFrame(detail.columns, pd.Index(detail.names, name="strategy"))
        parameters = pd.DataFrame([detail.parameters.get(name, {}) for name in detail.names], frame.index)
        parameters = parameters.rename(columns=lambda name: f"{name}_parameter" if name in frame else name)
        return pd.concat([frame, parameters], axis=1).sort_values("observed", ascending=False, kind="stable")

    def plot(self) -> "Figure":
        """Draw the verdict's pictures in one Matplotlib figure, to show or to save with its `savefig`."""
        from ._figures import overview

        return overview(self)

    @public
    def to_html(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the self-contained page of `--report`, and write it to `path` if that is given."""
        from orchestrator.files import page_path, write_page

        from ._html import page

        target = None if path is None else page_path(path)
        html = page([self])
        if target:
            write_page(target, html)
        return html

    def to_dict(self) -> dict[str, Any]:
        """Return what `--format json` prints. A value that is not finite becomes None."""
        detail, (worst, best) = Detail.of(self), self.predictive or (None, None)
        # Every estimator keeps its key, though most cannot speak of a strategy that is not the best backtest.
        estimates = dict.fromkeys(estimators.methods() if self.place > 1 else ()) | self.estimates
        record = {
            "source": self.source,
            "selected": self.selected,
            "parameters": self.parameters,
            "place": self.place,
            "units": "annualised",
            "observed": self.observed,
            "observed_lo": self.observed_lo,
            "recommended": self.recommended,
            "estimate": self.estimate,
            "interval_method": self.interval_method,
            "interval": {"level": self.level, "lower": self.lower, "upper": self.upper},
            "probability_positive": self.probability_positive,
            "predictive": {"level": self.level, "years": 1, "lower": worst, "upper": best},
            "verdict": self.verdict,
            "overfitting": self.overfitting,
            "leaders": detail.leaders(detail.top),
            "estimates": estimates,
            "deflated_sharpe_probability": self.deflated_sharpe_probability,
            "n_obs": self.n_obs,
            "n_strategies": self.n_strategies,
            "periods_per_year": int(self.periods_per_year) if self.periods_per_year % 1 == 0 else self.periods_per_year,
            "rho": self.rho,
            "assumptions": [detail.as_flags.get(note, note) for note in self.assumptions],
            "warnings": [detail.as_flags.get(note, note) for note in self.warnings],
        }
        return _strict(record)
