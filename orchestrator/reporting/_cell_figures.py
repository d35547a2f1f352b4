"""The paper's figures of a grid's cells, for whichever axes it varies."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from orchestrator.display import AXIS_LABELS, Picture, Styles, finish, line_with_band, panels, wrapped
from workers import DAYS_PER_YEAR

from ._gather import Findings
from ._scale import marked, on_scale

_AXES = ("returns", "n_strategies", "n_days", "spread", "level", "rho")
_MOST_ROWS = 4
_MOST_COLUMNS = 6
_TITLE_WIDTH = 36


class _Cells(NamedTuple):
    """Rows of the accuracy view, and what a figure must know about them."""

    frame: pd.DataFrame
    parameters: list[str]
    periods_per_year: float
    note: str


def _values(frame: pd.DataFrame, axis: str) -> list[Any]:
    values = frame[axis].dropna().unique().tolist()
    return values if axis in {"returns", "layout"} else sorted(values)


def _thinned(values: list[Any], most: int) -> list[Any]:
    """Keep all values if they fit, or else the first, the middle and the last."""
    return values if len(values) <= most else [values[0], values[len(values) // 2], values[-1]]


def _setting(axis: str, value: Any) -> str:
    return f"{axis} = {value:g}" if isinstance(value, float) else f"{axis} = {value}"


def _error_figure(cells: _Cells, measure: str, x: str, by: str | None, styles: Styles) -> Picture:
    """Plot bias or RMSE against `x`: a column for each layout, a row for each value of `by`, the rest held."""
    frame = cells.frame.dropna(subset=[x, by] if by else [x])
    held = []
    for axis in (*_AXES, *cells.parameters):
        if axis not in {x, by} and (values := _values(frame, axis)):
            value = values[0] if axis == "returns" else values[(len(values) - 1) // 2]
            frame = frame[frame[axis].isna() | (frame[axis] == value)]
            held.append(_setting(axis, value))
    rows = _thinned(_values(frame, by), _MOST_ROWS) if by else [None]
    layouts = _values(frame, "layout")[:_MOST_COLUMNS]
    figure, grid = panels(max(len(rows), 1), max(len(layouts), 1), height=2.3 if by else 3.2)
    for row, value in zip(grid, rows, strict=False):
        for axes, layout in zip(row, layouts, strict=False):
            panel = frame[(frame["layout"] == layout) & (frame[by] == value if by else True)]
            if measure == "bias":
                axes.axhline(0, color="#444444", linewidth=0.7)
            for name, line in panel.sort_values(x).groupby("estimator"):
                position = line[x] / cells.periods_per_year if x == "n_days" else line[x]
                line_with_band(axes, position, line[measure], 2 * line[f"{measure}_se"], styles[name])
        row[0].set_ylabel(AXIS_LABELS[measure])
        if by:
            label = wrapped(_setting(by, value), _TITLE_WIDTH)
            row[-1].annotate(label, (1.03, 0.5), xycoords="axes fraction", rotation=270, va="center")
    for top, bottom, layout in zip(grid[0], grid[-1], layouts, strict=False):
        top.set_title(wrapped(layout, _TITLE_WIDTH))
        bottom.set_xlabel(AXIS_LABELS["years" if x == "n_days" else x])
        if x == "n_strategies":
            bottom.set_xscale("log")
            bottom.xaxis.set_major_formatter("{x:g}")
            bottom.xaxis.set_minor_formatter("")
    against = "years" if x == "n_days" else x
    caption = f"{'Bias' if measure == 'bias' else 'RMSE'} against {against}" + (f", by {by}" if by else "")
    slug = f"{measure}-{against}" + (f"-by-{by}" if by else "")
    return finish(
        figure,
        _values(frame, "estimator"),
        styles,
        slug,
        f"{caption}, at {', '.join(held)}. Bands are two standard errors.{cells.note}",
    )


def _error_figures(cells: _Cells, styles: Styles) -> Iterator[Picture]:
    frame = cells.frame
    varying = [axis for axis in _AXES if len(_values(frame, axis)) > 1]

    def others(x: str) -> Sequence[str | None]:
        # No cell has both a spread and a level, unless a user's layout reads both.
        return [axis for axis in varying if axis != x and len(frame.dropna(subset=[x, axis]))] or [None]

    shapes: list[str] = [axis for axis in ("spread", "level", "rho") if axis in varying]
    shapes = shapes or [axis for axis in varying if axis in {"n_strategies", "n_days"}][:1]
    if not shapes and not cells.parameters:
        shapes = ["n_strategies"]
    for x in shapes:
        for by in others(x)[: 2 if x == shapes[0] else 1]:
            for measure in ("bias", "rmse"):
                yield _error_figure(cells, measure, x, by, styles)
    if "n_days" in varying and "n_days" not in shapes:
        yield _error_figure(cells, "rmse", "n_days", shapes[0], styles)


def _regret_figure(frame: pd.DataFrame, styles: Styles, note: str) -> Picture:
    layouts = _values(frame, "layout")[:_MOST_COLUMNS]
    figure, [row] = panels(1, len(layouts), height=3.2)
    ratios = np.linspace(1, 3, 201)
    for axes, layout in zip(row, layouts, strict=True):
        for name, cells in frame[frame["layout"] == layout].groupby("estimator"):
            regret, half = (
                cells["regret"].to_numpy(float),
                2 * np.nan_to_num(cells["regret_se"].to_numpy(float)),
            )
            low, share, high = (
                np.searchsorted(np.sort(values), ratios, side="right") / len(regret)
                for values in (regret + half, regret, regret - half)
            )
            axes.fill_between(ratios, low, high, color=styles[name]["color"], alpha=0.16, linewidth=0, step="post")
            axes.plot(ratios, share, drawstyle="steps-post", markevery=25, **styles[name])
        axes.set_title(wrapped(layout, _TITLE_WIDTH))
        axes.set_xlabel("regret (RMSE over the cell's best)")
    row[0].set_ylabel("share of cells with at most that regret")
    caption = (
        "Regret profiles; up and to the left is better. Bands move each cell by two standard errors. "
        "The worst case, where a curve reaches the top, is the largest of many noisy means, so it reads high."
    )
    return finish(figure, _values(frame, "estimator"), styles, "regret", caption + note)


def cell_figures(findings: Findings, styles: Styles) -> Iterator[Picture]:
    if findings.accuracy is None or findings.regret is None:
        return
    accuracy, note = on_scale(findings.accuracy)
    if accuracy["layout"].nunique() > _MOST_COLUMNS:
        note += f" At most {_MOST_COLUMNS} layouts are drawn; the tables have them all."
    if len(accuracy):
        accuracy, _, styles = marked(accuracy, "estimator", styles, findings.sweep)
        periods = (findings.sweep.study.get("population") or {}).get("periods_per_year", DAYS_PER_YEAR)
        yield from _error_figures(_Cells(accuracy, findings.parameters, periods, note), styles)
        if len(regret := on_scale(findings.regret)[0]):
            yield _regret_figure(regret, styles, note)
