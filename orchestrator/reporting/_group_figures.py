"""Figures of the grouped tables: two statistics side by side, against the groups."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from orchestrator.display import AXIS_LABELS, Picture, Styles, Table, finish, line_with_band, panels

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


def _figure(frame: pd.DataFrame, show: str, by: str, styles: Styles, guide: float | None, note: str) -> Picture:
    """Draw one table. `guide` is the value that the first statistic should have, if there is one."""
    caption, titles = _PANELS[show]
    key = _KEYS[show]
    labels, names = frame[by].unique().tolist(), frame[key].unique().tolist()
    places = np.arange(len(labels))
    figure, [row] = panels(1, 2, height=3.4, same_scale=show == "rank")
    for axes, (statistic, title) in zip(row, titles.items(), strict=True):
        for number, name in enumerate(name for name in styles if name in names):
            own = frame[frame[key] == name]
            y, error = own[statistic].astype(float), own[f"{statistic}_se"].astype(float)
            if by in _UNORDERED:
                shift = 0.7 * ((number + 0.5) / len(names) - 0.5)
                axes.errorbar(places + shift, y, 2 * error, **styles[name] | {"linestyle": ""})
            else:
                line_with_band(axes, places, y, error, styles[name])
        ticks = places[:: -(-len(labels) // _MOST_TICKS)]
        slant = {"rotation": 18, "ha": "right"} if sum(len(str(labels[tick])) for tick in ticks) > 44 else {}
        axes.set_xticks(ticks, [f"{labels[tick]!s:.24}" for tick in ticks], **slant)
        axes.set_xlabel("" if slant else AXIS_LABELS.get(by, by))
        axes.margins(x=0.1)
        axes.set_title(title)
    if guide is not None:
        row[0].axhline(guide, color="#444444", linewidth=0.7)
    spread = "Bars" if by in _UNORDERED else "Bands"
    return finish(
        figure, names, styles, f"{show}-{by}", f"{caption}, against {by}. {spread} are two standard errors.{note}"
    )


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
