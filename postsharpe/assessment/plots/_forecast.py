"""The pictures of the forecast, the eras and a live record. Sharpe ratios are annualised."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from postsharpe.reading import Floats

from ._style import EXPECTED, INK, OBSERVED, OTHERS, SHARPE, legend, path_axes


def draw_forecast(axes: Axes, *, mean: float, spread: float, profit: str, observed: float, span: str) -> None:
    x = mean + spread * np.linspace(-3.3, 3.3, 201)
    loss, gain = np.minimum(x, 0), np.maximum(x, 0)
    below, above = (np.exp(-np.square((side - mean) / spread) / 2) for side in (loss, gain))
    axes.fill_between(loss, below, color=OTHERS, alpha=0.7, linewidth=0)
    axes.fill_between(gain, above, color=EXPECTED, alpha=0.3, linewidth=0, label=f"profit, {profit}")
    axes.axvline(mean, color=EXPECTED, linewidth=2, label=f"forecast, {mean:z.2f}")
    axes.axvline(observed, color=OBSERVED, linewidth=2, label=f"backtest, {observed:z.2f}")
    axes.set(xlabel=f"{SHARPE}, {span}", yticks=[], ylabel="how likely", ylim=(0, 1.08))
    axes.grid(visible=False)
    legend(axes)


def draw_eras(axes: Axes, *, bars: Sequence[tuple[str, float, float]], eras: int, corrected: float) -> None:
    """Each bar is a label, a Sharpe ratio and its margin. The first `eras` of them are the selected strategy's."""
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    for x, (_, sharpe, margin) in enumerate(bars):
        colour = OBSERVED if x < eras else INK
        axes.vlines(x, sharpe - margin, sharpe + margin, color=colour, alpha=0.3, linewidth=5)
        axes.plot(x, sharpe, "D", color=colour, markersize=6, label=None if x else "selected strategy")
        axes.text(x + 0.12, sharpe, f"{sharpe:z.2f}", va="center", bbox=backing)
    axes.hlines(corrected, -0.4, eras - 0.5, color=EXPECTED, linewidth=2, label="corrected", zorder=1.8)
    axes.axhline(0, color=INK, linewidth=0.8)
    axes.set_xticks(range(len(bars)), [label for label, *_ in bars])
    axes.set(ylabel=SHARPE, xlim=(-0.4, len(bars) - 0.35))
    axes.grid(axis="x", visible=False)
    legend(axes)


def draw_live(axes: Axes, *, dates: np.ndarray, live: Floats, expected: Floats, lower: Floats, upper: Floats) -> None:
    axes.fill_between(dates, lower, upper, color=EXPECTED, alpha=0.18, linewidth=0)
    axes.plot(dates, live, color=OBSERVED, linewidth=1.6, label="live")
    axes.plot(dates, expected, color=EXPECTED, linewidth=2, label="forecast")
    path_axes(axes, dates[0], dates[-1])
