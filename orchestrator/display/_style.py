"""How figures look: one colour and marker for each estimator, and panels with a shared legend."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from numpy.typing import ArrayLike

from ._escapes import one_line

Styles = Mapping[str, dict[str, Any]]

# Okabe and Ito's colours, with three of Paul Tol's. Markers differ too, so no reader depends on hue alone.
_BUILTIN = {
    "biased": ("#999999", "x"),
    "grand_mean": ("#56B4E9", "+"),
    "james_stein": ("#0072B2", "o"),
    "gmleb": ("#D55E00", "s"),
    "sure": ("#009E73", "^"),
    "empirical_bayes": ("#CC79A7", "v"),
    "expected_max": ("#E69F00", "D"),
    "polyhedral_median": ("#999933", "<"),
    "polyhedral_mle": ("#882255", ">"),
    "james_stein_corr": ("#332288", "p"),
    "adaptive": ("#000000", "*"),
    "joint": ("#E0002A", "h"),
    "posterior": ("#000000", "*"),
    "hybrid": ("#0072B2", "o"),
    "polyhedral": ("#999933", "<"),
}
# Users' own take these in turn. The lengths have no common factor, so 168 series all differ.
_OWN_COLOURS = ("#AA4499", "#117733", "#DDAA33", "#004488", "#CC6677", "#44AA99", "#661100", "#6699CC")
_OWN_MARKERS = "PXdo^sv"
_OWN_LINES = ("--", "-.", ":")

# Each kind of file, with the settings that make it the same from run to run.
FIGURE_FORMATS: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}
# In inches: the line and gaps of a legend's entry, a row of text, and the most that labelled rows may take.
_HANDLE, _ROW, _TALLEST = 0.7, 0.19, 100
_DPI = 120

AXIS_LABELS = {
    "spread": "spread of true Sharpe ratios (annualised)",
    "level": "true Sharpe ratio of the good (annualised)",
    "rho": "correlation of returns, rho",
    "n_strategies": "strategies tried",
    "n_days": "backtest length (periods)",
    "years": "backtest length (years)",
    "bias": "bias (annualised Sharpe)",
    "rmse": "RMSE (annualised Sharpe)",
    "kendall": "Kendall's tau",
    "spearman": "Spearman's rho",
    "coverage": "coverage",
    "median_width": "median width (annualised Sharpe)",
    "mean_width": "mean width (annualised Sharpe)",
}


class Picture(NamedTuple):
    """A finished figure: a name for its file, its caption, and what to draw."""

    slug: str
    caption: str
    figure: Figure

    def to_bytes(self, form: str, dpi: int = _DPI) -> bytes:
        """Return the file, in one of FIGURE_FORMATS. Call this inside `house_style`."""
        file = io.BytesIO()
        self.figure.savefig(file, format=form, dpi=dpi, metadata=FIGURE_FORMATS[form])
        return file.getvalue()


def styles_for(estimators: Iterable[str]) -> Styles:
    """Fix each estimator's look for a whole report. Users' own have broken lines."""
    own = zip(cycle(_OWN_COLOURS), cycle(_OWN_MARKERS), cycle(_OWN_LINES), strict=False)
    styles = {}
    for name in dict.fromkeys(estimators):
        colour, marker, line = (*_BUILTIN[name], "-") if name in _BUILTIN else next(own)
        styles[name] = {
            "color": colour,
            "marker": marker,
            "linestyle": line,
            "markersize": 4,
            "linewidth": 1.3,
        }
    return styles


@contextmanager
def house_style() -> Iterator[None]:
    settings: Any = {
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.grid": True,
        "grid.color": "#e8e8e8",
        "axes.spines.top": False,
        "axes.spines.right": False,
        # Names are users' text, not mathematics.
        "text.parse_math": False,
        "text.usetex": False,
        # Journals refuse the default, Type 3.
        "pdf.fonttype": 42,
        "svg.hashsalt": "postsharpe",
    }
    with mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def wrapped(name: object, width: int) -> str:
    """Break a user's name into lines, and lose none of it: variants may differ anywhere."""
    return textwrap.fill(one_line(str(name)), width)


def _widest(texts: Iterable[str]) -> float:
    """Return the width of the widest line in inches, with a little to spare."""
    lines = [line for text in texts for line in text.split("\n")]
    points = [text_to_path.get_text_width_height_descent(line, FontProperties(), ismath=False)[0] for line in lines]
    return 1.04 * max(points, default=0) / 72


def _figure(width: float, height: float, left: float, shape: tuple[int, int], **options: Any) -> tuple[Figure, Any]:
    """Return a figure whose axes are `height` inches in all. Fixed margins are far faster than a layout engine."""
    tall = height + 1.05
    figure = Figure(figsize=(width, tall), dpi=_DPI)
    figure.subplots_adjust(left=left / width, right=1 - 0.45 / width, top=1 - 0.35 / tall, bottom=0.7 / tall)
    return figure, figure.subplots(*shape, squeeze=False, subplot_kw={"axisbelow": True}, **options)


def panels(
    rows: int, columns: int, height: float = 2.5, sharey: str = "row", *, titled: bool = False
) -> tuple[Figure, Any]:
    """Return a figure and its (rows, columns) axes. With `titled`, every row has room for titles."""
    spacing = {"wspace": 0.08 if sharey == "row" else 0.18, "hspace": 0.2 if titled else 0.12}
    width = 3.9 * columns + 1.3 if titled else max(3.1 * columns + 1.3, 9.0)
    return _figure(width, height * rows, 0.8, (rows, columns), gridspec_kw=spacing, sharex=True, sharey=sharey)


def labelled_rows(
    labels: Sequence[object], height: float, shape: tuple[int, int], width: float = 3.4, beside: float = 0.0
) -> tuple[Figure, Any]:
    """Return a figure and its (rows, columns) axes, with the labels down the side at 0, 1, 2...

    In inches, each label gets `height`, each panel `width`, and a title `beside` the labels that much.
    """
    texts = [wrapped(label, 50) for label in labels]
    left = 0.3 + beside + _widest(texts)
    height = max(height, _ROW * max(text.count("\n") + 1 for text in texts))
    each, between = min(max(1.5, height * len(texts)), _TALLEST / shape[0]), 0.7
    options = {"sharex": "col", "sharey": True, "gridspec_kw": {"wspace": 0.08, "hspace": between / each}}
    wide = left + 0.45 + min(max(3.4, width) * shape[1], _TALLEST)
    figure, grid = _figure(wide, (each + between) * shape[0] - between, left, shape, **options)
    grid[0, 0].set_yticks(range(len(texts)), texts)
    grid[0, 0].set_ylim(len(texts) - 0.5, -0.5)
    return figure, grid


def line_with_band(axes: Axes, x: ArrayLike, y: ArrayLike, reach: ArrayLike, style: dict[str, Any]) -> None:
    """Draw a line inside a band that has this `reach` on either side. Missing values leave gaps."""
    centre, half = np.asarray(y, dtype=float), np.asarray(reach, dtype=float)
    axes.fill_between(x, centre - half, centre + half, color=style["color"], alpha=0.16, linewidth=0)
    axes.plot(x, centre, **style)


def _add_room(figure: Figure, below: float, above: float) -> None:
    """Make a figure taller by some inches, and leave its axes their size."""
    width, tall = figure.get_size_inches()
    bottom, top, taller = figure.subplotpars.bottom * tall, figure.subplotpars.top * tall, tall + below + above
    figure.set_size_inches(width, taller)
    figure.subplots_adjust(bottom=(bottom + below) / taller, top=(top + below) / taller)


def finish(figure: Figure, names: Iterable[str], styles: Mapping[str, Any], slug: str, caption: str) -> Picture:
    """Put a legend of `names` under a figure, which grows to hold them and its titles. A style may be a patch."""
    drawn = set(names)
    labels = {name: wrapped(name, 100) for name in styles if name in drawn}
    columns = max(1, int(figure.get_figwidth() / (_widest(labels.values()) + _HANDLE)))
    rows = math.ceil(len(labels) / columns)
    lines = 1 + max((label.count("\n") for label in labels.values()), default=0)
    _add_room(figure, _ROW * rows * lines, _ROW * max(axes.get_title().count("\n") for axes in figure.axes))
    if labels:
        figure.legend(
            [styles[name] if isinstance(styles[name], Artist) else Line2D([], [], **styles[name]) for name in labels],
            # The space keeps older Matplotlib from hiding a name such as __main__:mine.
            [f" {label}" for label in labels.values()],
            loc="lower center",
            ncols=math.ceil(len(labels) / rows),
            frameon=False,
            handlelength=2.6,
            handletextpad=0.3,
        )
    return Picture(slug, caption, figure)
