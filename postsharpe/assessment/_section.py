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


class Caution(NamedTuple):
    """A finding that outranks the tests of luck, as the verdict's sentence on how sure it is.

    Attributes
    ----------
    headline, reason : the halves of that sentence, with no punctuation at their ends
    condition : what the tests of luck still hold for
    """

    headline: str
    reason: str
    condition: str = "over the whole backtest"


class Section:
    """A subclass is a frozen dataclass of annualised figures, and overrides the methods for what it has to show.

    It is pickled with its assessment, so it holds no returns, and a field that is added later has a default.
    All its text is plain: each format escapes it.
    """

    # The verdict has room for one caution and one piece of advice, and takes those of the most urgent section.
    urgency: ClassVar[int] = 0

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
        """The figures that stand with the verdict."""
        return ()

    def caution(self) -> Caution | None:
        """Why the answer may be too hopeful, if it may."""
        return None

    def advice(self) -> str | None:
        """One sentence on what to do next. It ends the verdict if there is a caution, or an edge worth pursuing."""
        return None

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


def span(horizon: float) -> str:
    return "next year" if horizon == 1 else f"next {horizon:.3g} years"
