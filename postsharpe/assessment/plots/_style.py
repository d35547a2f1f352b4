"""What the pictures share: colours, the key, and room for users' text."""

import unicodedata
from typing import Any

import matplotlib.dates
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from .._detail import VOLATILITY

OBSERVED, EXPECTED, OTHERS, INK = "#D55E00", "#0072B2", "#b8bec6", "#333333"
SHARPE = "annualised Sharpe ratio"


def legend(axes: Axes) -> None:
    """Put the key above the plot, where it covers nothing."""
    style: Any = {
        "frameon": False,
        "borderaxespad": 0.2,
        "handlelength": 1.4,
        "handletextpad": 0.5,
        "columnspacing": 1.1,
    }
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, **style)


def path_axes(axes: Axes, start: Any, end: Any) -> None:
    """Finish a picture of summed returns, against dates or else years."""
    axes.axhline(0, color=INK, linewidth=0.8)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(ylabel=f"summed return at {VOLATILITY:.0%} volatility", xlim=(start, end))
    if isinstance(start, np.datetime64):
        ticks = matplotlib.dates.AutoDateLocator(minticks=3, maxticks=7)
        axes.xaxis.set(major_locator=ticks, major_formatter=matplotlib.dates.ConciseDateFormatter(ticks))
    else:
        axes.set_xlabel("years")
    legend(axes)


def label(text: object, most: int = 26) -> str:
    """Fit text on one short line, cut in the middle, without characters that an SVG file may not hold."""
    kept = "".join(char if char.isprintable() else " " for char in str(text))
    wide = sum(char.isupper() / 2 + (unicodedata.east_asian_width(char) in "WF") for char in kept)
    most = round(most / (1 + wide / max(len(kept), 1)))
    return kept if len(kept) <= most else f"{kept[: most // 2 - 1]}…{kept[-(most // 2) :]}"
