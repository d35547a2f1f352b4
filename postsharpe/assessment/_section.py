"""One part of an answer. The text, JSON, CSV, the notebook and the page each loop over these."""

import math
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from orchestrator.display import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Line(NamedTuple):
    """A figure as people read it, with the words that follow its value."""

    label: str
    value: str
    words: str = ""


class Listing(NamedTuple):
    """A table. A `folded` one is closed on the page, and a terminal shows it only when asked."""

    title: str
    table: Table
    folded: bool = False


class Chart(NamedTuple):
    title: str
    caption: str
    draw: "Callable[[Axes], None]"


class Section:
    """A subclass is a frozen dataclass of annualised figures, and overrides the methods for what it has to show.

    It is pickled with its assessment, so it holds no returns, and a field that is added later has a default.
    All its text is plain: each format escapes it.
    """

    # After this section's `opening`, what the verdict's own headline holds for.
    condition: ClassVar[str] = "over the whole backtest"

    def record(self) -> dict[str, Any]:
        """Its keys in the JSON. One that names a field of `Assessment` also fills that field."""
        return {}

    def cells(self) -> dict[str, Any]:
        """Its columns in the CSV: by default the single values of `record`, with `a_b` for key `b` within `a`."""
        flat: dict[str, Any] = {}
        for key, value in self.record().items():
            flat |= {f"{key}_{inner}": x for inner, x in value.items()} if isinstance(value, dict) else {key: value}
        return {key: value for key, value in flat.items() if not isinstance(value, list | dict)}

    def answer(self) -> Iterable[Line]:
        """The figures that stand above the verdict."""
        return ()

    def opening(self) -> Iterable[str]:
        """A headline that outranks the verdict's own, and the sentences behind it."""
        return ()

    def sentences(self) -> Iterable[str]:
        """What it adds at the end of the verdict."""
        return ()

    def remarks(self) -> Iterable[str]:
        """Paragraphs that follow the verdict and are no part of it."""
        return ()

    def evidence(self) -> Iterable[Line]:
        """The figures that stand below the verdict."""
        return ()

    def listings(self) -> Iterable[Listing]:
        return ()

    def charts(self) -> Iterable[Chart]:
        """Its pictures. Import them from `plots` inside this method, so that text needs no Matplotlib."""
        return ()

    def glossary(self) -> dict[str, str]:
        """Its terms, for the page's "How to read this"."""
        return {}


def percent(share: float) -> str:
    """Write a probability without claiming certainty."""
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"{share:.0%}"


def between(lower: float, upper: float) -> str:
    return "" if math.isnan(lower) else f"{lower:z.2f} to {upper:z.2f}"
