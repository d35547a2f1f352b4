"""What `table --plot` draws of a table: which statistics, of which series, in which kind of figure."""

import pandas as pd

from orchestrator.analysis import KINDS, TableOptions
from orchestrator.display import AXIS_LABELS, Picture, Table, styles_for

from ._scale import on_scale
from ._table_figures import Drawing, curves, dots, frame_to_draw, leader_map

# The polyhedral series are left off a figure that they would stretch by more than this.
_MOST_STRETCH = 3


def _statistics(table: Table, options: TableOptions, *, is_map: bool, compared: bool) -> list[str]:
    """Choose those that were asked for, or else the losses, or else the table's first two. A comparison shows a gap."""
    if options.statistic:
        return [name for name in table.columns[len(table.axes) :] if f"{name}_se" in table.columns]
    kind = KINDS[options.show]
    losses = [name for name in table.best if name not in kind.leaders]
    first = next(iter(table.best))
    if is_map:
        return losses or [first]
    return [first, f"{first}_gap"] if compared else losses or list(kind.columns[:2])


def _title(statistic: str, reference: str) -> str:
    base = statistic.removesuffix("_gap")
    title = AXIS_LABELS.get(base, base)
    return title if base == statistic else f"{title.partition(' (')[0]} less that {reference}"


def _stretches(frame: pd.DataFrame, rest: pd.DataFrame, statistics: list[str]) -> bool:
    spans = [[rows[name].astype(float).abs().max() for rows in (frame, rest)] for name in statistics]
    return any(whole > _MOST_STRETCH * without for whole, without in spans)


def picture_of(table: Table, several_sweeps: bool, options: TableOptions) -> Picture:
    """Draw a table of at most two axes, besides that of the sweeps. Call this inside `house_style`."""
    key, printed = table.columns[len(table.axes)], table.relabelled().with_oracles_named()
    axes = list(printed.axes.items())
    sweeps = axes.pop()[1] if several_sweeps else [None]
    compared = several_sweeps or options.reference is not None
    statistics = _statistics(table, options, is_map=len(axes) == 2, compared=compared)
    frame, stored, note = frame_to_draw(printed), frame_to_draw(table), ""
    rest, why = on_scale(stored, key)
    if len(axes) < 2 and not options.estimators and _stretches(stored, rest, statistics):
        frame, stored, note = frame.loc[rest.index], rest, f"{why} --estimators draws any."
    # A series keeps its look whatever its place and its label.
    looks = styles_for(sorted(set(stored[key])))
    styles = {shown: looks[name] for name, shown in zip(stored[key], frame[key], strict=True)}
    reference = f"of {table.labels.get(options.reference, options.reference)}" if options.reference else ""
    reference = f"{reference} in {sweeps[0]}".strip() if several_sweeps else reference or "of the leader"
    titles = {name: _title(name.removesuffix("_gap") if len(axes) == 2 else name, reference) for name in statistics}
    guides = table.guides | {name: 0.0 for name in statistics if name.endswith("_gap")}
    drawing = Drawing(frame, key, styles, titles, guides, sweeps)
    if len(axes) == 2:
        return leader_map(drawing, printed, "", "A group is hatched unless its leader is ahead of every other at 95%.")
    return curves(drawing, *axes[0], "", note) if axes else dots(drawing, "", note)
