"""What the selected strategy is likely to earn from now on. docs/forecast.md gives the evidence."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from estimators.forecasting import Forecast, shrink

from .._detail import VOLATILITY
from .._section import Chart, Line, Section, between, percent, span
from ..computing import Selection


def belief(selection: Selection) -> Forecast:
    """Return the forecast, per period. Whatever the --method, it lies between zero and the corrected figure."""
    low, high = sorted((0.0, selection.estimate))
    mean = min(max(shrink(selection.mean, selection.sd), low), high)
    return Forecast(mean, selection.sd, noise(selection))


def noise(selection: Selection) -> float:
    """Return the variance of the strategy's observed Sharpe ratio, times its number of returns less two."""
    return selection.noise**2 * max(float(selection.evidence.counts[selection.j]) - 2, 1)


def _own_volatility(selection: Selection) -> float | None:
    """Return the strategy's annual volatility as a fraction, if the units of its returns are known."""
    returns = selection.evidence.returns
    if returns is None or returns.unit is None:
        return None
    return returns.unit * selection.evidence.scale * float(returns.panel.moments.sd[selection.j])


def _share(value: float) -> str:
    return "under 0.01%" if value < 1e-4 else f"{value:.2%}" if value < 0.01 else f"{value:.1%}"


@dataclass(frozen=True)
class ForecastSection(Section):
    """The Sharpe ratio over the next `horizon` years.

    Attributes
    ----------
    spread : the standard deviation behind `lower` and `upper`
    volatility : a year, at which the cost and the drawdown hold; the strategy's own if `is_own_volatility`
    observed : the backtest's Sharpe ratio, for the picture
    is_hedged : whether these are returns beyond a benchmark
    """

    horizon: float
    level: float
    estimate: float
    lower: float
    upper: float
    spread: float
    probability_profit: float
    drawdown: float
    volatility: float
    is_own_volatility: bool
    observed: float
    is_hedged: bool

    @property
    def span(self) -> str:
        return span(self.horizon)

    @property
    def break_even_cost(self) -> float:
        """The yearly cost, as a share of capital, that equals the forecast return."""
        return max(self.estimate, 0.0) * self.volatility

    def record(self) -> dict[str, Any]:
        keys = ("horizon", "estimate", "lower", "upper", "probability_profit")
        risks = ("volatility", "break_even_cost", "drawdown")
        return {"forecast": {key: getattr(self, key) for key in (*keys, *risks)}}

    def answer(self) -> Iterator[Line]:
        limits = f"{self.level * 100:g}% range {between(self.lower, self.upper)}"
        yield Line(f"Forecast, {self.span}", f"{self.estimate:z.2f}", f"annualised, {limits}")
        beyond = ", beyond the benchmark" if self.is_hedged else ""
        yield Line("Chance of a profit", percent(self.probability_profit), f"over the {self.span}{beyond}")

    def evidence(self) -> Iterator[Line]:
        own = "its hedged " if self.is_hedged else "its "
        at = f"at {own if self.is_own_volatility else ''}{self.volatility * 100:.3g}% volatility"
        if self.estimate > 0:
            yield Line("Cost to erase the forecast", _share(self.break_even_cost), f"a year, {at}")
        odds = f"{(1 - self.level) * 100:.3g}% chance of worse"
        when = self.span if self.estimate > 0 else f"{self.span}, {at}"
        yield Line("Drawdown to be ready for", _share(self.drawdown), f"{when}; {odds}")

    def charts(self) -> Iterator[Chart]:
        from ..plots import draw_forecast

        caption = (
            f"The Sharpe ratio that the selected strategy may show over the {self.span}. The spread is that period's "
            "own luck, together with the doubt about its edge."
        )
        draw = partial(
            draw_forecast,
            mean=self.estimate,
            spread=self.spread,
            profit=percent(self.probability_profit),
            observed=self.observed,
            span=self.span,
        )
        yield Chart("The forecast", caption, draw)

    def glossary(self) -> dict[str, str]:
        return {
            "Forecast, and the chance of a profit": (
                "The Sharpe ratio that the strategy is likely to show from now on. Among thousands of real backtests' "
                "winners a doubtful edge seldom lasted, so the forecast keeps a clear edge and takes a doubtful one to "
                "nearly zero. Its range adds the luck of the period itself. It was better calibrated than the "
                "corrected figure, but in futures, funds and currencies no method did significantly better than a "
                "forecast of zero."
            ),
            "Cost and drawdown": (
                "The cost is the forecast's yearly return: any fees and slippage that the backtest left out come off "
                "it. The drawdown is the deepest loss from a peak, simulated at steady volatility. Real volatility "
                "changes, so worse ones come more often than is said."
            ),
        }


def forecast(selection: Selection) -> Iterator[Section]:
    evidence, ahead = selection.evidence, belief(selection)
    horizon, level, scale = float(selection.options.horizon), float(selection.options.level), evidence.scale
    periods, own = horizon * evidence.periods_per_year, _own_volatility(selection)
    volatility = own or VOLATILITY
    lower, upper = ahead.limits(level, periods)
    yield ForecastSection(
        horizon=horizon,
        level=level,
        estimate=scale * ahead.mean,
        lower=scale * lower,
        upper=scale * upper,
        spread=scale * ahead.spread(periods),
        probability_profit=ahead.probability_profit(periods),
        drawdown=ahead.drawdown(level, periods, volatility / math.sqrt(evidence.periods_per_year)),
        volatility=volatility,
        is_own_volatility=own is not None,
        observed=scale * float(evidence.sharpes[selection.j]),
        is_hedged=evidence.hedge is not None,
    )
