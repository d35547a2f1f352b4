"""What an assessment keeps for its tables and figures. It is small, and shares nothing with the caller's data."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from estimators.forecasting import Forecast
from estimators.overfitting import CrossValidation
from postsharpe.preparing import Panel
from postsharpe.reading import Floats, Integers

from ._section import Section

# The annual volatility at which every equity curve is drawn, so that slopes compare as Sharpe ratios do.
VOLATILITY = 0.1
_CURVES = 60
_POINTS = 300
_STEPS_AHEAD = 24
_MOST_YEARS_AHEAD = 5


@dataclass(frozen=True)
class Curves:
    """Running sums of returns, at `VOLATILITY`. They are NaN before a strategy's first return.

    Attributes
    ----------
    past, ahead : dates, or else years from the start
    selected, others : (past,) and (curves, past); the others are spread evenly from the best backtest to the worst
    expected, lower, upper, backtest : (ahead,) the forecast path, its limits, and the backtest's own slope
    """

    past: np.ndarray
    selected: Floats
    others: Floats
    ahead: np.ndarray
    expected: Floats
    lower: Floats
    upper: Floats
    backtest: Floats


def _spread(count: int, most: int) -> Integers:
    return np.unique(np.linspace(0, count - 1, min(most, count)).round().astype(np.int64))


def equity_curves(panel: Panel, j: int, periods_per_year: float, forecast: Forecast, level: float) -> Curves:
    m, n = panel.moments, panel.values.shape[1]
    order, unit = np.argsort(m.sharpes), VOLATILITY / np.sqrt(periods_per_year)
    rows = [j, *order[order != j][_spread(len(order) - 1, _CURVES)]]
    points = _spread(n, _POINTS)
    curves = np.array([np.nancumsum(panel.values[row])[points] * unit / m.sd[row] for row in rows])
    curves[points < np.array([[np.isnan(panel.values[row]).argmin()] for row in rows])] = np.nan
    # A year ahead, unless that would be a sliver of the picture or most of it. Steps crowd where the limits curve.
    farthest = min(np.clip(periods_per_year, n / 4, n / 2), _MOST_YEARS_AHEAD * periods_per_year)
    horizons = farthest * np.linspace(1e-3, 1, _STEPS_AHEAD) ** 2
    limits = np.array([forecast.limits(level, horizon) for horizon in horizons]).T
    times: Any = np.arange(1, n + 1) / periods_per_year if panel.stamps is None else panel.stamps.astype("M8[ms]")
    paths = (curves[0, -1] + unit * horizons * slope for slope in (forecast.mean, *limits, m.sharpes[j]))
    return Curves(times[points], curves[0], curves[1:], times[-1] + (times[-1] - times[0]) * (horizons / n), *paths)


@dataclass(frozen=True)
class Detail:
    """Every strategy's figures, and the raw material of the pictures. Sharpe ratios are annualised.

    Attributes
    ----------
    names, chosen : the strategies, and which of them is the selected one
    columns : (k,) arrays by title, NaN where a figure is not known
    parameters : by name, those of each strategy that has any
    top, all_estimators : how many leaders to list, and whether a terminal shows every estimator
    posterior : the method behind the corrected columns
    luck : draws of the best Sharpe ratio that the strategies give with no skill
    as_flags : each note as the command would spell it
    left_out : the `name`, `role` and `reason` of each column that did not compete
    sections : those computed beyond the corrected Sharpe ratio and its tests
    """

    names: list[str]
    chosen: int
    columns: dict[str, np.ndarray]
    parameters: dict[str, dict[str, Any]] = field(default_factory=dict)
    top: int = 1
    all_estimators: bool = False
    posterior: str = ""
    luck: Floats | None = None
    validation: CrossValidation | None = None
    curves: Curves | None = None
    as_flags: dict[str, str] = field(default_factory=dict)
    left_out: tuple[dict[str, str], ...] = ()
    sections: tuple[Section, ...] = ()

    @staticmethod
    def of(assessment: object) -> "Detail":
        """Return an assessment's detail, which is no part of its public face."""
        return vars(assessment)["_detail"]

    def leaders(self, count: int) -> list[dict[str, Any]]:
        """Return a record for each of the best backtests, and for the selected one wherever it stands."""
        order = np.argsort(-self.columns["observed"], kind="stable")
        return [
            {"place": place, "strategy": self.names[j], **{title: x[j].item() for title, x in self.columns.items()}}
            for place, j in enumerate(order, 1)
            if place <= count or j == self.chosen
        ]
