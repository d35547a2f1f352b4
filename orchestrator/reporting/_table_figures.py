"""Drawing a table of statistics: as dots, as curves, or as a map of its leaders. Intervals are of 95%."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from orchestrator.display import (
    AXIS_LABELS,
    Picture,
    Styles,
    Table,
    finish,
    group_label,
    labelled_rows,
    line_with_band,
    panels,
    styles_for,
    wrapped,
)

_MOST_TICKS = 8
_GUIDE: dict[str, Any] = {"color": "#444444", "linewidth": 0.7}
_WITHIN_NOISE: dict[str, Any] = {"hatch": "////", "edgecolor": "#777777", "fill": False, "linewidth": 0}
_MARGIN = "margin of error"


class Drawing(NamedTuple):
    """A table's rows, with what it takes to draw them.

    `key` is the column of names, which `styles` lists in order. `titles` has a panel's for each statistic to draw, and
    `guides` the value that some should have. Each of several `sweeps` gets its own row of panels.
    """

    frame: pd.DataFrame
    key: str
    styles: Styles
    titles: Mapping[str, str]
    guides: Mapping[str, float]
    sweeps: Sequence[str | None] = (None,)

    def of_sweep(self, sweep: str | None) -> pd.DataFrame:
        return self.frame if sweep is None else self.frame[self.frame["sweep"] == sweep]

    def title(self, statistic: str, sweep: str | None) -> str:
        return wrapped(self.titles[statistic] if sweep is None else f"{sweep}: {self.titles[statistic]}", 48)


def frame_to_draw(table: Table) -> pd.DataFrame:
    """Return a table's rows with their margins, and with its groups' labels as they are."""
    frame = pd.DataFrame(list(table.rows), columns=table.columns, dtype=object)
    return frame.loc[:, ~frame.columns.duplicated()].assign(**{_MARGIN: table.margins})


def _figures(rows: pd.DataFrame, statistic: str) -> tuple[pd.Series, pd.Series]:
    """Return a statistic's values, and the half widths of their intervals."""
    return rows[statistic].astype(float), rows[f"{statistic}_se"].astype(float) * rows[_MARGIN]


def _text(label: object) -> str:
    return group_label(label) or "(none)"


def _dots(drawing: Drawing, side: str, labels: Sequence[Any], within: str | None, styles: Styles) -> Figure:
    """Draw dots and bars: the `labels` of one column down the side, and `within` each the names of another."""
    sweeps = [None] if within == "sweep" else drawing.sweeps
    height = 0.26 if within is None else 0.2 + 0.07 * len(styles)
    figure, grid = labelled_rows(list(map(_text, labels)), height, (len(sweeps), len(drawing.titles)))
    for row, sweep in zip(grid, sweeps, strict=True):
        frame = drawing.of_sweep(sweep)
        for axes, statistic in zip(row, drawing.titles, strict=True):
            axes.set_title(drawing.title(statistic, sweep))
            axes.locator_params(axis="x", nbins=5)
            if statistic in drawing.guides:
                axes.axvline(drawing.guides[statistic], **_GUIDE)
            for number, (name, style) in enumerate(styles.items()):
                own = frame[frame[within or side] == name]
                shift = 0.7 * ((number + 0.5) / len(styles) - 0.5) if within else 0
                values, half = _figures(own, statistic)
                places = [labels.index(label) + shift for label in own[side]]
                axes.errorbar(values, places, xerr=half, **{**style, "linestyle": ""})
    return figure


def dots(drawing: Drawing, slug: str, caption: str) -> Picture:
    """Draw a table that has no groups. Several sweeps share the panels."""
    names, sweeps = list(drawing.styles), [sweep for sweep in drawing.sweeps if sweep is not None]
    styles = styles_for(sweeps) if sweeps else drawing.styles
    figure = _dots(drawing, drawing.key, names, "sweep" if sweeps else None, styles)
    return finish(figure, sweeps, styles, slug, f"{caption} Bars are 95% intervals.".strip())


def _lay_out_x(axes: Axes, labels: Sequence[Any]) -> dict[Any, float]:
    """Mark the groups along the bottom, and return where each is. Numbers keep their distances, or their ratios."""
    numeric = not any(isinstance(label, str) for label in labels)
    places = {label: float(label if numeric else index) for index, label in enumerate(labels)}
    if numeric and 0 < 2 * labels[0] < labels[len(labels) // 2] < 0.3 * labels[-1]:
        axes.set_xscale("log")
        axes.minorticks_off()
    ticks = labels[:: math.ceil(len(labels) / _MOST_TICKS)]
    texts = [f"{label:g}" if isinstance(label, float) else _text(label) for label in ticks]
    axes.set_xticks([places[label] for label in ticks], texts, fontsize=7 if sum(map(len, texts)) > 40 else None)
    axes.margins(x=0.1)
    return places


def curves(drawing: Drawing, by: str, labels: Sequence[Any], slug: str, caption: str) -> Picture:
    """Draw a table of one axis. Numbers and bands go along the bottom. Names go down the side, where there is room."""
    known = [label for label in labels if label is not None]
    if by in {"layout", "returns"} or not known or not all(re.match(r"[\[(]?-?\d", str(label)) for label in known):
        figure = _dots(drawing, by, labels, drawing.key, drawing.styles)
        if all(isinstance(label, bool) for label in known):
            figure.supylabel(wrapped(by, 40), fontsize="medium", x=0.005)
        return finish(figure, drawing.styles, drawing.styles, slug, f"{caption} Bars are 95% intervals.".strip())
    figure, grid = panels(len(drawing.sweeps), len(drawing.titles), height=3.4, sharey="col", titled=True)
    for row, sweep in zip(grid, drawing.sweeps, strict=True):
        frame = drawing.of_sweep(sweep).dropna(subset=by)
        for axes, statistic in zip(row, drawing.titles, strict=True):
            axes.set_title(drawing.title(statistic, sweep))
            places = _lay_out_x(axes, known)
            for name, style in drawing.styles.items():
                own = frame[frame[drawing.key] == name]
                line_with_band(axes, [places[label] for label in own[by]], *_figures(own, statistic), style)
            if statistic in drawing.guides:
                axes.axhline(drawing.guides[statistic], **_GUIDE)
            # The first sweep's gaps from itself are not worth a panel.
            axes.set_visible(sweep is None or bool(frame[statistic].any()))
    for axes in grid[-1]:
        axes.set_xlabel(wrapped(AXIS_LABELS.get(by, by), 60))
    return finish(figure, drawing.styles, drawing.styles, slug, f"{caption} Bands are 95% intervals.".strip())


def leader_map(drawing: Drawing, table: Table, slug: str, caption: str) -> Picture:
    """Draw a table of two axes: each group in the colour of its leader, hatched unless the lead is clear."""
    (down, rows), (across, columns), *_ = table.axes.items()
    statistics = {
        title.removesuffix("_gap"): title for title in drawing.titles if title.removesuffix("_gap") in table.best
    }
    shape = len(drawing.sweeps), len(statistics)
    figure, grid = labelled_rows(list(map(_text, rows)), 0.5, shape, width=1.15 * len(columns), beside=0.3)
    colours = {name: to_rgba(style["color"], 0.45) for name, style in drawing.styles.items()}
    leaders = set()
    for panel_row, sweep in zip(grid, drawing.sweeps, strict=True):
        panel_row[0].set_ylabel(wrapped(AXIS_LABELS.get(down, down), max(20, 7 * len(rows))))
        frame = drawing.of_sweep(sweep)
        for axes, (statistic, shown) in zip(panel_row, statistics.items(), strict=True):
            axes.set_title(f"The leader in {drawing.title(shown, None)}" + (f"\n{wrapped(sweep, 48)}" if sweep else ""))
            axes.set(xlim=(-0.5, len(columns) - 0.5), xticks=range(len(columns)), xticklabels=map(_text, columns))
            axes.grid(visible=False)
            best = frame[frame.index.isin(table.best[statistic])]
            for number, row in best.drop_duplicates([down, across]).iterrows():
                x, y, name = columns.index(row[across]), rows.index(row[down]), row[drawing.key]
                square = (x - 0.5, y - 0.5), 1, 1
                axes.add_patch(Rectangle(*square, facecolor=colours[name], edgecolor="white"))
                if number not in table.clear[statistic]:
                    axes.add_patch(Rectangle(*square, **_WITHIN_NOISE))
                backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1.5}
                axes.text(x, y, wrapped(name, 17), ha="center", va="center", fontsize=7, bbox=backing)
                leaders.add(name)
    for axes in grid[-1]:
        axes.set_xlabel(wrapped(AXIS_LABELS.get(across, across), 60))
    patches = {name: Patch(color=colour, linewidth=0) for name, colour in colours.items() if name in leaders}
    patches["lead within the noise"] = Patch(**_WITHIN_NOISE)
    return finish(figure, patches, patches, slug, caption)
