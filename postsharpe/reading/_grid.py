"""Rows of text, as a file or a sheet holds them.

A row is one string with its cells joined by `CELL_SEPARATOR`, since a string per cell would take many times the
size of a large file.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from ._cells import CELL_SEPARATOR
from ._dates import is_date
from ._numbers import is_missing, is_number, tidy

FILLED = re.compile(r"[^\s\x1f]")
RULE = re.compile(r"[\s\x1f:+|]*(?:[-=_]{3}[-=_\s\x1f:+|]*)")
# What kind of row it is shows in the first columns.
SEEN_COLUMNS = 60
_BREAKS = str.maketrans(dict.fromkeys(CELL_SEPARATOR + "\r\n", " "))


def joined(cells: Iterable[str]) -> str:
    return CELL_SEPARATOR.join(cell if cell.isprintable() else cell.translate(_BREAKS) for cell in cells)


def kind_of(cell: str) -> str:
    if is_missing(cell):
        return "missing"
    return "number" if is_number(cell) else "date" if is_date(cell) else "text"


@dataclass
class Grid:
    """The rows that are not blank, with their numbers in the file. `hollow` numbers the rows of empty cells."""

    unit: str
    separator: str = ""
    rows: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    hollow: list[int] = field(default_factory=list)

    def add(self, line: int, row: str) -> None:
        if FILLED.search(row):
            self.rows.append(row)
            self.lines.append(line)
        elif CELL_SEPARATOR in row:
            self.hollow.append(line)

    def part(self, start: int, stop: int) -> "Grid":
        return replace(self, rows=self.rows[start:stop], lines=self.lines[start:stop])

    def cells(self, index: int) -> list[str]:
        """Return the first cells of a row, or none past the last row."""
        if index >= len(self.rows):
            return []
        return [tidy(cell) for cell in self.rows[index].split(CELL_SEPARATOR, SEEN_COLUMNS)[:SEEN_COLUMNS]]

    def follows(self, index: int) -> bool:
        """Tell whether a row stands directly under another."""
        return 0 < index < len(self.rows) and self.lines[index - 1] + 1 == self.lines[index]
