"""Numbers by strategy and period: what the layout yields and the cleaning works on."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np

from postsharpe.reading import Flags, Floats, Integers, Stamps

from ._labels import Parameters, matching
from ._moments import Moments, moments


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
    """

    names: list[str]
    values: Floats
    percent: Flags
    stamps: Stamps | None
    lines: Integers
    unit: str
    parameters: Parameters = field(default_factory=dict)

    @cached_property
    def moments(self) -> Moments:
        return moments(self.values)

    def named(self, flags: Flags) -> list[str]:
        return list(compress(self.names, flags))

    def named_like(self, pattern: re.Pattern[str]) -> Flags:
        return np.array([bool(pattern.fullmatch(name)) for name in self.names], dtype=bool)

    def matching(self, patterns: Iterable[str]) -> Flags:
        names = matching(self.names, patterns)
        return np.array([name in names for name in self.names], dtype=bool)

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
