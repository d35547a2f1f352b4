"""The report's figures of tables: two statistics side by side."""

from collections.abc import Iterator

from orchestrator.analysis import KINDS
from orchestrator.display import AXIS_LABELS, Picture, Styles, Table
from workers import is_plugin

from ._gather import Findings
from ._scale import marked, on_scale
from ._table_figures import Drawing, curves, dots, frame_to_draw

_CAPTIONS = {
    "rank": "Rank correlation of each estimate with the true Sharpe ratio that it estimates",
    "error": "Bias and RMSE, pooled over the other axes",
    "coverage": "Coverage and width of the intervals, pooled over the other axes",
}
_GAPS = {"rmse_gap": "RMSE less the lowest", "kendall_gap": "Kendall's tau less the highest"}


def gap_figures(findings: Findings, styles: Styles) -> Iterator[Picture]:
    """Draw how far each estimator is behind the leader, if a user's own is among them."""
    ranks = findings.ranks[None].frame()[["estimator", "kendall_gap", "kendall_gap_se"]]
    frame, note = on_scale(frame_to_draw(findings.errors[None]).merge(ranks).dropna(subset="rmse_gap"))
    if len(frame) > 1 and any(map(is_plugin, frame["estimator"])):
        in_order = {name: styles[name] for name in frame["estimator"]}
        drawing = Drawing(*marked(frame, "estimator", in_order, findings.sweep), _GAPS, dict.fromkeys(_GAPS, 0.0))
        yield dots(drawing, "gaps", "Paired gaps from the leader, over the whole sweep." + note)


def _tables(findings: Findings) -> Iterator[tuple[str, str, Table]]:
    """Yield the tables worth drawing. Those by layout are, in a study that ends with them."""
    for show, tables in (("rank", findings.ranks), ("error", findings.errors), ("coverage", findings.coverage)):
        asked = show in findings.sweep.study.get("tables", ()) and show != "rank"
        for by, table in tables.items():
            if by is not None and (by != "layout" or asked):
                yield show, by, table


def group_figures(findings: Findings, styles: Styles, interval_styles: Styles) -> Iterator[Picture]:
    for show, by, table in _tables(findings):
        kind, frame, note = KINDS[show], frame_to_draw(table).dropna(subset=by), ""
        if show != "rank":
            frame, note = on_scale(frame, kind.key)
        if frame["n"].any():
            titles = {name: AXIS_LABELS[name] for name in kind.columns[:2]}
            named = marked(frame, kind.key, interval_styles if show == "coverage" else styles, findings.sweep)
            caption = f"{_CAPTIONS[show]}, against {by}.{note}"
            yield curves(Drawing(*named, titles, table.guides), by, table.axes[by], f"{show}-{by}", caption)
