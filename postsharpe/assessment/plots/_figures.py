"""Charts as Matplotlib figures: one at a time for the page, or all together for `plot`."""

import io
from typing import Any

import matplotlib as mpl
import matplotlib.style
from matplotlib.figure import Figure

from orchestrator.display import house_style

from .._answer import Answer, interval_title, standing
from .._section import Chart, between
from ._style import label

_WIDTH, _HEIGHT = 4.6, 3.3


class _ShownOnce(Figure):
    def _repr_html_(self) -> Any:
        """A notebook shows a cell's value, and then every open figure. Closing this one keeps it from showing twice."""
        from matplotlib import pyplot

        pyplot.close(self)


def svg(chart: Chart) -> bytes:
    """Draw one chart. Its text stays text, so a browser can show any script, and its bytes are the same every time."""
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "postsharpe", "font.size": 9.5}
    with mpl.style.context("default"), house_style(), mpl.rc_context(settings):
        figure, file = Figure(figsize=(_WIDTH, _HEIGHT), layout="constrained"), io.BytesIO()
        chart.draw(figure.subplots())
        figure.savefig(file, format="svg", dpi=200, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return file.getvalue()


def overview(result: Answer, headline: str, shown: list[Chart]) -> Figure:
    from matplotlib import pyplot

    columns = min(len(shown), 2 if len(shown) == 4 else 3)
    rows = -(-len(shown) // columns)
    title = (
        f"{label(result.selected, 40)}, {standing(result)}: observed {result.observed:z.2f}, corrected "
        f"{result.estimate:z.2f}, {interval_title(result)} {between(result.lower, result.upper)}"
    )
    if result.forecast:
        title += f", forecast {result.forecast['estimate']:z.2f}"
    with house_style():
        size = max(_WIDTH * columns, 9), _HEIGHT * rows + 0.8
        figure = pyplot.figure(figsize=size, layout="constrained", FigureClass=_ShownOnce)
        figure.suptitle(f"{headline}\n{title}".strip(), fontsize=13, linespacing=1.5)
        # Each chart has a layout of its own, so that one's long names do not squeeze its neighbours.
        parts = figure.subfigures(rows, columns, squeeze=False, wspace=0.03, hspace=0.04).flat
        for part, chart in zip(parts, shown, strict=False):
            chart.draw(part.subplots())
            part.suptitle(chart.title, fontweight="bold", fontsize=10.5)
    return figure
