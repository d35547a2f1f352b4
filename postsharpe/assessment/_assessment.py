"""The answer, as Python sees it."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from orchestrator.calling import public

from ._answer import Answer
from ._detail import Detail
from .rendering import describe, record
from .sections import sections, verdict

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class _Text(str):
    """Text that a notebook shows as it would be printed."""

    __repr__ = str.__str__


@dataclass(frozen=True, repr=False, kw_only=True)
class Assessment(Answer):
    """The best of a set of backtests, corrected for luck. Every Sharpe ratio is annualised.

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
    search : str
        "steered" if it was corrected as a search that an optimiser steered, and otherwise "fixed".
    probability_positive : float
        The chance that its true Sharpe ratio is above zero.
    predictive : tuple of float
        Limits, at `level`, for the Sharpe ratio that it will show over the next year.
    overfitting : dict
        `pbo`, `p_value`, `effective_trials`, `selected_p_value`, and the `deflated_sharpe_probability` at the
        effective number of trials. Each is None if it cannot be had, and `unavailable` then gives the reason.
        For a steered search the p-values are posterior chances of being at or below zero.
    deflated_sharpe_probability : float
        Bailey and Lopez de Prado's deflated Sharpe ratio, from 0 to 1, with every strategy an independent trial.
        None if some trials were not saved.
    estimates : dict
        The value of every estimator that applies.
    n_obs : int
        The returns behind each Sharpe ratio.
    n_strategies : int
        The strategies that competed in the input.
    n_trials : int
        The strategies tried in all: `trials`, or else `n_strategies`.
    periods_per_year : float
        What the figures were annualised with.
    rho : float
        The mean pairwise correlation; None where it was neither measured, given nor taken for 0.
    forecast : dict
        What it is likely to earn over `horizon` years: `estimate`, `lower`, `upper` and `probability_profit`.
    benchmarks : list of dict
        For each `benchmark`, its `name` and `sharpe`, and the selected strategy's `beta` and `correlation`. Every
        other figure is then of the returns beyond those betas.
    benchmark : dict
        The first of them, or None.
    alpha : float
        Its uncorrected mean return beyond the benchmarks, a year's, as a fraction. None without any, or in money.
    portfolio : dict
        With `portfolio`, the mix's `members`, `observed`, `estimate`, `lower` and `upper`. Otherwise None.
    live : dict
        With `live_from`, the live record's `n_obs`, `observed`, `percentile` and `updated`. Otherwise None.
    doubts : list of dict
        The `name` of each column that may be no strategy and decides the answer, the `reason`, and `otherwise`, the
        winner without it.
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

    def __repr__(self) -> str:
        return describe(self, with_warnings=True)

    def _repr_html_(self) -> str:
        from .rendering import fragment

        return fragment(self)

    @property
    def verdict(self) -> str:
        """Three plain sentences: what to expect, how sure that is, and what to do next."""
        return verdict(self).text

    def summary(self) -> str:
        """Return the text that `postsharpe estimate` prints, with any warnings."""
        return _Text(repr(self))

    def to_frame(self) -> "pd.DataFrame":
        """Return every strategy's observed and corrected Sharpe ratio, best backtest first.

        Returns
        -------
        DataFrame
            Indexed by strategy, with `observed`, `estimate`, `lower`, `upper`, `probability_positive`, `n_obs`, and
            then any parameters. The corrected figures are `joint`'s, or `steered`'s. With only Sharpe ratios
            they are known for the best backtest alone.
        """
        import pandas as pd

        detail = Detail.of(self)
        frame = pd.DataFrame(detail.columns, pd.Index(detail.names, name="strategy"))
        parameters = pd.DataFrame([detail.parameters.get(name, {}) for name in detail.names], frame.index)
        parameters = parameters.rename(columns=lambda name: f"{name}_parameter" if name in frame else name)
        return pd.concat([frame, parameters], axis=1).sort_values("observed", ascending=False, kind="stable")

    def plot(self) -> "Figure":
        """Draw the verdict's pictures in one Matplotlib figure, to show or to save with its `savefig`."""
        from .plots import overview

        return overview(self, verdict(self).headline, [chart for part in sections(self) for chart in part.charts()])

    @public
    def to_html(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the self-contained page of `--report`, and write it to `path` if that is given."""
        from orchestrator.files import page_path, write_page

        from .rendering import page

        target = None if path is None else page_path(path)
        html = page([self])
        if target:
            write_page(target, html)
        return html

    def to_dict(self) -> dict[str, Any]:
        """Return what `--format json` prints. A value that is not finite becomes None."""
        return record(self)
