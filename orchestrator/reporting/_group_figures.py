"""Figures of the grouped tables: two statistics side by side, against the groups."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from orchestrator.display import AXIS_LABELS, Picture, Styles, Table, finish, labelled_rows, line_with_band, panels
from workers import is_plugin

from ._gather import Findings
from ._scale import on_scale

# table: its caption, and the title of each statistic's panel
_PANELS = {
    "rank": (
        "Rank correlation of each estimate with the true Sharpe ratio that it estimates",
        {"kendall": "Kendall's tau", "spearman": "Spearman's rho"},
    ),
    "error": ("Bias and RMSE, pooled over the other axes", {name: AXIS_LABELS[name] for name in ("bias", "rmse")}),
    "coverage": (
        "Coverage and width of the intervals, pooled over the other axes",
        {"coverage": "coverage", "median_width": "median width (annualised Sharpe)"},
    ),
}
_KEYS = {"rank": "estimator", "error": "estimator", "coverage": "method"}
_UNORDERED = ("layout", "returns")
_MOST_TICKS = 8
_GAPS = {"rmse_gap": "RMSE less the lowest", "kendall_gap": "Kendall's tau less the highest"}
_GUIDE: dict[str, Any] = {"color": "#444444", "linewidth": 0.7}


def _dots(axes: Axes, places: ArrayLike, rows: pd.DataFrame, statistic: str, style: dict[str, Any]) -> None:
    """Draw a statistic of some rows at their places down the side, with bars of two standard errors."""
    values, errors = rows[statistic].astype(float), rows[f"{statistic}_se"].astype(float)
    unjoined: dict[str, Any] = style | {"linestyle": ""}
    axes.errorbar(values, places, xerr=2 * errors, **unjoined)


def _figure(frame: pd.DataFrame, show: str, by: str, styles: Styles, guide: float | None, note: str) -> Picture:
    """Draw one table. `guide` is the value that the first statistic should have, if there is one.

    An axis with an order goes along the bottom. Names go down the side, where there is room for them.
    """
    caption, titles = _PANELS[show]
    key, ordered = _KEYS[show], by not in _UNORDERED
    labels, names = frame[by].unique().tolist(), [name for name in styles if (frame[key] == name).any()]
    places = np.arange(len(labels))
    if ordered:
        figure, [row] = panels(1, 2, height=3.4, same_scale=show == "rank")
    else:
        figure, row = labelled_rows(labels, height=0.2 + 0.07 * len(names))
    for axes, (statistic, title) in zip(row, titles.items(), strict=True):
        axes.set_title(title)
        for number, name in enumerate(names):
            own = frame[frame[key] == name]
            if ordered:
                line_with_band(axes, places, own[statistic], own[f"{statistic}_se"], styles[name])
            else:
                _dots(axes, places + 0.7 * ((number + 0.5) / len(names) - 0.5), own, statistic, styles[name])
        if ordered:
            ticks = places[:: math.ceil(len(labels) / _MOST_TICKS)]
            slant = {"rotation": 18, "ha": "right"} if sum(len(str(labels[tick])) for tick in ticks) > 44 else {}
            axes.set_xticks(ticks, [str(labels[tick]) for tick in ticks], **slant)
            axes.set_xlabel("" if slant else AXIS_LABELS.get(by, by))
            axes.margins(x=0.1)
    if guide is not None:
        (row[0].axhline if ordered else row[0].axvline)(guide, **_GUIDE)
    caption += f", against {by}. {'Bands' if ordered else 'Bars'} are two standard errors.{note}"
    return finish(figure, names, styles, f"{show}-{by}", caption)


def gap_figures(findings: Findings, styles: Styles) -> Iterator[Picture]:
    """Draw how far each estimator is behind the leader, if a user's own is among them."""
    both = findings.errors[None].frame().merge(findings.ranks[None].frame(), on="estimator")
    frame, note = on_scale(both.dropna(subset="rmse_gap"))
    if len(frame) < 2 or not any(map(is_plugin, frame["estimator"])):
        return
    figure, row = labelled_rows(list(frame["estimator"]), height=0.26)
    for axes, (statistic, title) in zip(row, _GAPS.items(), strict=True):
        axes.set_title(title)
        axes.axvline(0, **_GUIDE)
        for place, name in enumerate(frame["estimator"]):
            _dots(axes, [place], frame.iloc[[place]], statistic, styles[name])
    caption = f"Paired gaps from the leader, over the whole sweep. Bars are two standard errors.{note}"
    yield finish(figure, [], styles, "gaps", caption)


def _tables(findings: Findings) -> Iterator[tuple[str, str, Table]]:
    """Yield the tables worth drawing. Those by layout are, in a study that ends with them."""
    for show, tables in (("rank", findings.ranks), ("error", findings.errors), ("coverage", findings.coverage)):
        asked = show in findings.sweep.study.get("tables", ()) and show != "rank"
        for by, table in tables.items():
            if by is not None and (by != "layout" or asked):
                yield show, by, table


def group_figures(findings: Findings, styles: Styles, interval_styles: Styles) -> Iterator[Picture]:
    guides = {"error": 0.0, "coverage": findings.sweep.study["interval_level"]}
    for show, by, table in _tables(findings):
        frame, note = table.frame().dropna(subset=by), ""
        if show != "rank":
            frame, note = on_scale(frame, _KEYS[show])
        if frame["n"].any():
            yield _figure(frame, show, by, interval_styles if show == "coverage" else styles, guides.get(show), note)
