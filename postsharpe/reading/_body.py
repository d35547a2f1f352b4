"""What a table's rows of data look like, and so which rows are something else."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ._cells import CELL_SEPARATOR, Floats
from ._grid import SEEN_COLUMNS, Grid, kind_of
from ._numbers import is_missing, is_number, parse_number

_INTEGER = re.compile(r"\d+")
# Numbers are names if a row of data would be as round with no more than this chance.
_CHANCE = 1e-3
_FAR = 5


def has_fraction(cells: Sequence[str]) -> bool:
    return any(is_number(cell) and not _INTEGER.fullmatch(cell) for cell in cells)


def _value(cell: str) -> float:
    value = parse_number(cell, "point" if "." in cell else "comma")
    return value if value is not None and abs(value) < 1e50 else np.nan


def _decimals(x: Floats) -> np.ndarray:
    return sum((np.round(x, places) != x for places in range(12)), np.zeros(x.shape))


def _is_patterned(x: Floats) -> bool:
    """Tell numbers that run evenly, rise throughout or repeat as the levels of a grid do."""
    steps, counts = np.diff(x), np.unique(x, return_counts=True)[1]
    if len(x) < 4 or len(counts) < 2 or np.isnan(x).any():
        return False
    rises = (steps > 0).all() and len(x) > (4 if x[0] >= 0 else 6)
    return bool(rises or np.allclose(steps, steps[0]) or counts.min() == counts.max() > 1)


class Body:
    """The rows of data, judged from a sample away from both ends.

    `kinds` gives the usual kind of cell in each column. `dated` says that one column holds dates, and
    `counted` that the first counts the rows.
    """

    def __init__(self, grid: Grid) -> None:
        size = len(grid.rows)
        picks = sorted({int(share * size) for share in np.linspace(0.35, 0.8, 11)})
        self.width = Counter(grid.rows[i].count(CELL_SEPARATOR) + 1 for i in reversed(picks)).most_common(1)[0][0]
        self.sample = [grid.cells(i) for i in picks]
        self.kinds: dict[int, str] = {}
        for j in range(min(self.width, SEEN_COLUMNS)):
            kinds = Counter(kind_of(row[j]) for row in reversed(self.sample) if j < len(row))
            del kinds["missing"]
            if kinds:
                self.kinds[j] = kinds.most_common(1)[0][0]
        self.dated = "date" in self.kinds.values()
        first = [int(row[0][:18]) for row in self.sample if _INTEGER.fullmatch(row[0])]
        self.counted = len(set(first)) == len(picks) > 4 and sorted(first) in (first, first[::-1])
        self.indexed = self.kinds.get(0) in {"text", "date"} or len(first) == len(picks)

    def fits(self, cells: Sequence[str]) -> bool:
        """Tell whether a row has the kinds of cell that data has. A faulty one among them is reported later."""
        found = [(kind, kind_of(cells[j])) for j, kind in self.kinds.items() if j < len(cells)]
        if self.dated:
            return ("date", "date") in found
        if self.counted and kind_of(cells[0]) == "text":
            return False
        numbers = Counter(seen for kind, seen in found if kind == "number")
        return numbers["number"] > numbers["text"] + numbers["date"]

    def spans(self, cells: Sequence[str]) -> bool:
        """Tell a row that reaches across the table from a title."""
        filled = sum(map(bool, cells))
        indexed = len(self.kinds) == 2 and len(cells) == 2 and not cells[0]
        return 2 * filled > len(self.kinds) or (indexed and filled == 1)

    def lacks_label(self, cells: Sequence[str]) -> bool:
        """Tell a row that does not begin as the rows of data do."""
        return (kind_of(cells[0]) == "text" and self.kinds.get(0) == "number") or (not cells[0] and self.indexed)

    def values(self, cells: Sequence[str]) -> list[str]:
        """Return a row's cells in the columns of numbers, other than one that labels the rows."""
        columns = (j for j, kind in self.kinds.items() if kind == "number" and (j or not self.counted))
        return [cells[j] if j < len(cells) else "" for j in columns]

    def is_faulty_data(self, cells: Sequence[str]) -> bool:
        """Tell a row of data that does not fit, such as one with a mistyped date."""
        values = self.values(cells)
        if self.dated:
            return has_fraction(values)
        return all(map(is_missing, values)) or any(re.search(r"(^|[\s~<>-])\d+[.,]\d", cell) for cell in values)

    def _numbers(self, cells: Sequence[str]) -> Floats:
        return np.array([_value(cell) for cell in self.values(cells)])

    @cached_property
    def _usual(self) -> Floats:
        return np.array([self._numbers(row) for row in self.sample])

    def is_far(self, cells: Sequence[str]) -> bool:
        """Tell numbers that are mostly far larger than any in the data."""
        x, largest = np.abs(self._numbers(cells)), np.fmax.reduce(np.abs(self._usual), axis=None, initial=0)
        return bool(largest and 2 * (x > _FAR * largest).sum() > max(2, len(x)))

    def is_unlike(self, cells: Sequence[str], below: Sequence[str]) -> bool:
        """Tell numbers that someone chose, such as 10, 20, 50 or 0.01, 0.02, from numbers that were measured."""
        x, usual = self._numbers(cells), self._usual
        # pandas numbers columns that have no titles.
        if len(cells) > 2 and list(cells) == list(map(str, range(len(cells)))) and has_fraction(below):
            return True
        # Curves often start from round numbers.
        if not (usual < 0).any() and np.allclose(self._numbers(below), x, rtol=0.25):
            return False
        if self.is_far(cells) or (_is_patterned(x) and sum(map(_is_patterned, usual)) < 2):
            return True
        seen = np.abs(usual) > 0
        measured = 2 * (seen & (usual % 1 != 0)).sum(axis=0) > seen.sum(axis=0)
        if seen.sum() > 20 and not (usual % 1 > 0).any():
            return bool((x % 1 > 0).sum() > 1 and np.nanmax(np.abs(x)) < np.median(np.abs(usual[seen])) / _FAR)
        # Data often starts from zeros, while names hold at most one.
        x = x[measured & ~np.isnan(x) & ((x != 0) | (len(set(x)) == len(x)))]
        if len(x) < 2:
            return False
        lacking = np.median(_decimals(usual[seen & measured])) - _decimals(x).max()
        return bool(lacking * len(x) >= -np.log10(_CHANCE) or (lacking > 0 and (x == np.arange(len(x))).all()))
