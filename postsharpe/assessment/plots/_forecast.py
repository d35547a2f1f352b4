"""The pictures of the forecast, the eras and a live record."""

from functools import partial
from typing import TYPE_CHECKING

import matplotlib.dates
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from scipy.special import ndtri

from .._detail import VOLATILITY
from .._section import Chart, percent
from ._style import EXPECTED, INK, OBSERVED, OTHERS, SHARPE, legend

if TYPE_CHECKING:
    from .._forecast import ForecastSection
    from .._history import History, Stretch
    from .._live import Live


def _draw_forecast(forecast: "ForecastSection", axes: Axes) -> None:
    x = forecast.estimate + forecast.spread * np.linspace(-3.3, 3.3, 201)
    for side, colour in ((np.minimum(x, 0), OTHERS), (np.maximum(x, 0), EXPECTED)):
        density = np.exp(-np.square((side - forecast.estimate) / forecast.spread) / 2)
        words = f"profit, {percent(forecast.probability_profit)}" if colour == EXPECTED else None
        axes.fill_between(side, density, color=colour, alpha=0.3 if words else 0.7, linewidth=0, label=words)
    axes.axvline(forecast.estimate, color=EXPECTED, linewidth=2, label=f"forecast, {forecast.estimate:z.2f}")
    axes.axvline(forecast.observed, color=OBSERVED, linewidth=2, label=f"backtest, {forecast.observed:z.2f}")
    axes.set(xlabel=f"{SHARPE}, {forecast.span}", yticks=[], ylabel="how likely", ylim=(0, 1.08))
    axes.grid(visible=False)
    legend(axes)


def forecast_chart(forecast: "ForecastSection") -> Chart:
    caption = (
        f"The Sharpe ratio that the selected strategy may show over the {forecast.span}. The spread is that period's "
        "own luck, together with the doubt about its edge."
    )
    return Chart("The forecast", caption, partial(_draw_forecast, forecast))


def _dates(stretch: "Stretch") -> str:
    """Label a stretch as coarsely as its length allows: by months, or else by days."""
    start, end = str(stretch.start), str(stretch.end)
    if isinstance(stretch.start, int):
        return f"periods\n{start}\N{EN DASH}{end}"
    length = 10 if start[:7] == end[:7] else 7
    return f"{start[:length]}\nto {end[:length]}"


def _draw_eras(history: "History", axes: Axes) -> None:
    stretches, ticks = list(history.eras), [_dates(era) for era in history.eras]
    colours = [OBSERVED] * len(stretches)
    if history.walk_forward:
        stretches, ticks, colours = [*stretches, history.walk_forward], [*ticks, "walking\nforward"], [*colours, INK]
    reach = -ndtri((1 - history.level) / 2)
    for x, (stretch, colour) in enumerate(zip(stretches, colours, strict=True)):
        low, high = stretch.observed + reach * stretch.standard_error * np.array([-1, 1])
        axes.vlines(x, low, high, color=colour, alpha=0.3, linewidth=5)
        axes.plot(x, stretch.observed, "D", color=colour, markersize=6, label=None if x else "selected strategy")
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        axes.text(x + 0.12, stretch.observed, f"{stretch.observed:z.2f}", va="center", bbox=backing)
    axes.hlines(history.corrected, -0.4, len(history.eras) - 0.5, color=EXPECTED, linewidth=2, label="corrected")
    axes.axhline(0, color=INK, linewidth=0.8)
    axes.set_xticks(range(len(ticks)), ticks)
    axes.set(ylabel=SHARPE, xlim=(-0.4, len(ticks) - 0.35))
    axes.grid(axis="x", visible=False)
    legend(axes)


def eras_chart(history: "History") -> Chart:
    caption = (
        f"The selected strategy in each third of its backtest. The bars show {history.level * 100:g}% of the luck in "
        "a stretch of that length."
    )
    if history.walk_forward:
        caption += " Walking forward holds the best so far instead, through the last two thirds."
    return Chart("Era by era", caption, partial(_draw_eras, history))


def _draw_live(live: "Live", axes: Axes) -> None:
    path = live.path
    axes.fill_between(path.dates, path.lower, path.upper, color=EXPECTED, alpha=0.18, linewidth=0)
    axes.plot(path.dates, path.live, color=OBSERVED, linewidth=1.6, label="live")
    axes.plot(path.dates, path.expected, color=EXPECTED, linewidth=2, label="forecast")
    axes.axhline(0, color=INK, linewidth=0.8)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(ylabel=f"summed return at {VOLATILITY:.0%} volatility", xlim=(path.dates[0], path.dates[-1]))
    ticks = matplotlib.dates.AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set(major_locator=ticks, major_formatter=matplotlib.dates.ConciseDateFormatter(ticks))
    legend(axes)


def live_chart(live: "Live") -> Chart:
    caption = (
        f"The selected strategy since {live.start}, which played no part in the pick or the forecast. The band holds "
        f"the path at each date with {live.level * 100:g}% probability, so a sound strategy may leave it at times."
    )
    return Chart("Live against the forecast", caption, partial(_draw_live, live))
