"""Numbers by strategy and period: what a layout yields, and what the roles and the conversion work on."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np

from postsharpe.reading import Flags, Floats, Integers, Stamps

from ._labels import Parameters, matching
from ._moments import Moments, moments
from ._origins import Origin


def carried_forward(values: Floats) -> Floats:
    """Fill each gap with the last value before it."""
    present = ~np.isnan(values)
    if present.all():
        return values
    last = np.maximum.accumulate(np.where(present, np.arange(present.shape[1], dtype=np.int32), 0), axis=1)
    return np.take_along_axis(values, last, axis=1)


@dataclass(frozen=True)
class Panel:
    """One series a strategy.

    Attributes
    ----------
    names : (k,)
    values : (k, n), NaN for a gap
    percent : (k,) which series had percent signs, and so are known to be fractions
    stamps : (n,) or None
    lines : (n,) the file's line or row for each period, which `unit` names
    parameters : by name, those of each series that has any
    origins : by name, whose series each is and what it measures, as far as the table says
    fielded : whether the origins are certain, as in long form or a folder, and not just read from names
    """

    names: list[str]
    values: Floats
    percent: Flags
    stamps: Stamps | None
    lines: Integers
    unit: str
    parameters: Parameters = field(default_factory=dict)
    origins: dict[str, Origin] = field(default_factory=dict)
    fielded: bool = False

    @cached_property
    def moments(self) -> Moments:
        return moments(self.values)

    @property
    def positions(self) -> dict[str, int]:
        return {name: j for j, name in enumerate(self.names)}

    def named(self, flags: Flags) -> list[str]:
        return list(compress(self.names, flags))

    def origin(self, name: str) -> Origin:
        return self.origins.get(name) or Origin(name)

    def title(self, name: str) -> str:
        """Return the title of the column that a series came from."""
        return (self.fielded and self.origin(name).field) or name

    def matching(self, patterns: Iterable[str]) -> Flags:
        """Flag the series that patterns name: in full or, failing that, by their field or their owner."""
        flags = np.zeros(len(self.names), dtype=bool)
        for pattern in patterns:
            origins = [self.origin(name) for name in self.names]
            for texts in (self.names, [origin.field for origin in origins], [origin.owner for origin in origins]):
                if found := matching(texts, [pattern]):
                    flags |= [text in found for text in texts]
                    break
        return flags

    def take(self, positions: list[int]) -> "Panel":
        names = [self.names[j] for j in positions]
        return replace(self, names=names, values=self.values[positions], percent=self.percent[positions])

    def on_lines(self, lines: Integers) -> Floats:
        """Return the first series at some of the table's lines, with NaN at those that it lacks."""
        values = dict(zip(self.lines.tolist(), self.values[0].tolist(), strict=True))
        return np.array([values.get(line, np.nan) for line in lines.tolist()])

    def without(self, flags: Flags) -> "Panel":
        """Drop the flagged strategies."""
        if not flags.any():
            return self
        return replace(self, names=self.named(~flags), values=self.values[~flags], percent=self.percent[~flags])

    def periods(self, kept: Flags | Integers) -> "Panel":
        """Keep the periods that a mask or a list of positions selects."""
        rows = np.arange(len(self.lines))[kept]
        if np.array_equal(rows, np.arange(len(self.lines))):
            return self
        stamps = None if self.stamps is None else self.stamps[rows]
        return replace(self, values=self.values.take(rows, axis=1), stamps=stamps, lines=self.lines[rows])

    def when(self, period: int) -> str:
        """Name a period by its date, or else by its place in the file."""
        if self.stamps is None:
            return f"{self.unit} {self.lines[period]}"
        return str(np.datetime_as_string(self.stamps[period], unit="auto"))
