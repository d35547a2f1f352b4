"""Sharpe ratios over a plane of two numeric parameters."""

import math
from collections.abc import Iterator
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import NullFormatter

from postsharpe.reading import Floats, Integers, listed

from .._detail import Detail
from .._options import JOINT
from .._section import Chart
from ._style import SHARPE, label

# Points that fill less than this share of their grid, as a random search's do, are drawn as dots.
_LEAST_FILLED = 0.25
_AXIS_CHARACTERS = 44
_MOST_LETTERED = 11
_OUTLINE = (("white", 3.5), ("black", 1.5))


class Plane(NamedTuple):
    """The strategies to show, with the selected one first and then the best backtests.

    Attributes
    ----------
    titles : the two parameters
    members, points : (m,) the strategies' positions, and (2, m) their parameters
    remark : what became of any other parameters
    """

    titles: tuple[str, str]
    members: Integers
    points: Floats
    remark: str


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _varies(points: Floats) -> bool:
    return bool(np.ptp(points, axis=1).all())


def _parameter_plane(detail: Detail) -> Plane | None:
    """Take the two numeric parameters with the most values, and hold any others at the selected strategy's."""
    given = [detail.parameters.get(name, {}) for name in detail.names]
    own = given[detail.chosen]
    sizes = {key: len({p[key] for p in given if _is_number(p.get(key))}) for key in own if _is_number(own[key])}
    widest = sorted(sizes, key=lambda key: -sizes[key])[:2]
    if len(widest) < 2 or sizes[widest[1]] < 2:
        return None
    y, x = (key for key in own if key in widest)
    order = sorted(range(len(given)), key=lambda j: (j != detail.chosen, -detail.columns["observed"][j]))
    members = np.array([j for j in order if _is_number(given[j].get(x)) and _is_number(given[j].get(y))])
    points = np.array([[given[j][key] for j in members] for key in (x, y)], dtype=float)
    held = {key: value for key, value in own.items() if key not in widest}
    level = np.array([all(given[j].get(key) == value for key, value in held.items()) for j in members])
    if level.all():
        return Plane((x, y), members, points, "")
    if level.sum() >= 4 and _varies(points[:, level]):
        remark = f"The other parameters are held at its own: {listed(f'{key}={value}' for key, value in held.items())}."
        return Plane((x, y), members[level], points[:, level], remark)
    return Plane((x, y), members, points, "The other parameters vary too. Of strategies that overlap, the best shows.")


def _cells(plane: Plane, values: Floats, colours: dict[str, Any], axes: Axes) -> Any:
    """Draw a grid with one row or column for each value tried. Where strategies share a cell, the earlier shows."""
    (xs, column), (ys, row) = (np.unique(axis, return_inverse=True) for axis in plane.points)
    grid, first = np.full((len(ys), len(xs)), np.nan), np.unique(row * len(xs) + column, return_index=True)[1]
    grid[row[first], column[first]] = values[first]
    axes.set_facecolor("#dddddd")
    for axis, levels in ((axes.xaxis, xs), (axes.yaxis, ys)):
        texts = [f"{level:g}" for level in levels]
        at = range(0, len(levels), math.ceil(len(levels) * (2 + max(map(len, texts))) / _AXIS_CHARACTERS))
        axis.set_ticks(at, [texts[i] for i in at])
    for i in first if max(grid.shape) <= _MOST_LETTERED else ():
        ink = "white" if abs(values[i]) > 0.6 * colours["vmax"] else "black"
        axes.text(column[i], row[i], f"{values[i]:z.1f}", color=ink, ha="center", va="center", fontsize=7.5)
    # In a fine grid the frame spans several cells, or it could not be seen.
    width, height = (max(1, len(levels) / 25) for levels in (xs, ys))
    corner = column[0] - width / 2, row[0] - height / 2
    for colour, line in _OUTLINE:
        axes.add_patch(
            Rectangle(corner, width, height, fill=False, color=colour, linewidth=line, clip_on=False, zorder=3)
        )
    return axes.imshow(grid, origin="lower", aspect="auto", interpolation="none", **colours)


def _dots(plane: Plane, values: Floats, colours: dict[str, Any], axes: Axes) -> Any:
    for scale, axis, levels in zip(
        (axes.set_xscale, axes.set_yscale), (axes.xaxis, axes.yaxis), plane.points, strict=True
    ):
        # A parameter searched by its order of magnitude has its median near the bottom.
        if levels.min() > 0 and np.median(levels) < levels.max() / 8:
            scale("log")
            axis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
    for colour, line in _OUTLINE:
        axes.plot(*plane.points[:, 0], "s", markersize=11, fillstyle="none", color=colour, markeredgewidth=line)
    style: Any = {"s": np.clip(8000 / len(values), 4, 45), "edgecolors": "#888888", "linewidths": 0.3}
    x, y = plane.points[:, ::-1]
    return axes.scatter(x, y, c=values[::-1], rasterized=True, **style, **colours)


def _draw(plane: Plane, sharpes: Floats, reach: float, axes: Axes) -> None:
    """Colour the strategies from minus `reach` to `reach`, and frame the selected one."""
    filled = len(plane.members) / math.prod(len(np.unique(axis)) for axis in plane.points)
    draw = _cells if filled >= _LEAST_FILLED else _dots
    drawn = draw(plane, sharpes[plane.members], {"cmap": "RdBu", "vmin": -reach, "vmax": reach}, axes)
    axes.set(xlabel=label(plane.titles[0]), ylabel=label(plane.titles[1]))
    axes.grid(visible=False)
    axes.figure.colorbar(drawn, ax=axes, label=SHARPE, pad=0.02).ax.set_frame_on(False)


def heat_maps(detail: Detail) -> Iterator[Chart]:
    if not (plane := _parameter_plane(detail)):
        return
    shown = {"Observed, by parameters": "observed"} | (
        {"Corrected, by parameters": "estimate"} if detail.posterior == JOINT else {}
    )
    reach = max(float(np.abs(detail.columns[column][plane.members]).max()) for column in shown.values()) or 1.0
    captions = {
        "observed": f"Each backtest's Sharpe ratio, with the selected strategy framed. {plane.remark}",
        "estimate": "The same strategies on the same scale, once luck is allowed for.",
    }
    for title, column in shown.items():
        yield Chart(title, captions[column], partial(_draw, plane, detail.columns[column], reach))
