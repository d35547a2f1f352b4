"""Several tables in one file, one under another."""

import re
from dataclasses import dataclass
from itertools import pairwise, takewhile

import numpy as np

from ._body import Body, has_fraction
from ._cells import CELL_SEPARATOR
from ._grid import Grid, kind_of
from ._header import Header, find_header
from ._notes import Notes, counted, listed, quoted

_YEAR_FIRST = re.compile(r" *(1[89]|20)\d\d *\x1f")
_COMPACT_DATE = re.compile(r"(1[89]|20)\d\d(\d\d){0,2}")
# Among more rows than this, only a blank line ends a table.
_MOST_SEARCHED = 200_000


@dataclass(frozen=True)
class _Block:
    """Rows that hold a table, or what is left over after one."""

    grid: Grid
    header: Header

    @classmethod
    def of(cls, grid: Grid) -> "_Block":
        return cls(grid, find_header(grid, Body(grid)))

    @property
    def height(self) -> int:
        return len(self.grid.rows) - self.header.start

    @property
    def names(self) -> list[str]:
        return [self.grid.rows[i] for i in self.header.rows]

    @property
    def top(self) -> int:
        """The position of the first row that is no title."""
        return self.header.rows[0] if self.header.rows else self.header.start

    def __str__(self) -> str:
        title = f" {quoted(' '.join(self.grid.cells(self.top - 1)).strip())}" if self.top else ""
        return f"{self.grid.unit} {self.grid.lines[self.top]}{title} ({counted(self.height, 'row')})"


def _opening(grid: Grid, index: int) -> str:
    """Say how a row opens: with a year or another date, or it is words throughout."""
    cells = grid.cells(index)
    if _COMPACT_DATE.fullmatch(cells[0]):
        return "year" if len(cells[0]) == 4 else f"date of {len(cells[0])} digits"
    if kind_of(cells[0]) == "date":
        return "date"
    return "other" if any(kind_of(cell) in {"number", "date"} for cell in cells) else "words"


def _cuts(grid: Grid) -> list[int]:
    """Return the rows at which a table may begin: after a blank line, at a title, or where years take over."""
    suspects = set((np.flatnonzero(np.diff(grid.lines) > 1) + 1).tolist())
    if len(grid.rows) <= _MOST_SEARCHED:
        suspects.update(i for i, row in enumerate(grid.rows) if CELL_SEPARATOR not in row.rstrip(CELL_SEPARATOR))
        years = {i for i, year in enumerate(map(_YEAR_FIRST.match, grid.rows)) if year}
        suspects.update(j for i in years if i - 1 not in years for j in (i - 1, i))

    def changes(before: str, after: str) -> bool:
        return before not in {"words", after} and (after == "words" or before != "other")

    return [i for i in sorted(suspects) if i > 0 and changes(_opening(grid, i - 1), _opening(grid, i))]


def _label(row: str) -> list[str]:
    return list(takewhile(lambda cell: not has_fraction([cell.strip()]), row.split(CELL_SEPARATOR, 6)[:6]))


def _continues(table: _Block, block: _Block) -> bool:
    """Tell further rows of a table, perhaps under its header again, from another table."""
    if not block.height:
        return True
    before, after = _opening(table.grid, len(table.grid.rows) - 1), _opening(block.grid, block.header.start)
    if block.names and (block.names != table.names or before != after):
        return False
    if after == "year" and before.startswith("date"):
        return False
    first = block.grid.rows[block.header.start]
    label = _label(first)
    if block.names and block.top:
        return after != "other" and label > _label(table.grid.rows[-1])
    if not block.names and (not block.top or after == "other"):
        return True
    opening = CELL_SEPARATOR.join([*label, ""])
    return not (label and any(row.startswith(opening) and row != first for row in table.grid.rows))


def choose_table(grid: Grid, header_line: int | None, notes: Notes) -> Grid:
    """Return the table at the given line, or else the first that is not dwarfed by another."""
    if not (cuts := _cuts(grid)):
        return grid
    tables: list[_Block] = []
    for start, stop in pairwise([0, *cuts, len(grid.rows)]):
        block = _Block.of(grid.part(start, stop))
        if tables and _continues(tables[-1], block):
            if block.names and block.height and not _label(block.grid.rows[-1]):
                notes.warn(
                    f"The header comes again at {block}, and those rows are read as more of the same table. If they "
                    "are another table, such as yearly returns, put a title above it."
                )
            skipped = block.top if block.names and block.height else 0
            tables[-1].grid.rows += block.grid.rows[skipped:]
            tables[-1].grid.lines += block.grid.lines[skipped:]
        else:
            tables.append(block)
    if header_line:
        chosen = [tables[0], *(table for table in tables if table.grid.lines[0] <= header_line)][-1]
    else:
        sizes = [table.height * (table.grid.rows[-1].count(CELL_SEPARATOR) + 1) for table in tables]
        chosen = next(
            table for table, size in zip(tables, sizes, strict=True) if 2 * size > max(sizes) or not max(sizes)
        )
    # A few lines of settings above the table are part of its title.
    others = [
        table
        for table in tables
        if table is not chosen and (table.grid.lines[0] > chosen.grid.lines[0] or (table.names and table.height > 2))
    ]
    if others and header_line:
        notes.assume(f"The table ends at {grid.unit} {chosen.grid.lines[-1]}, and others in the file are not read.")
    elif others:
        notes.warn(
            f"The file holds {len(others) + 1} tables. Read the one at {chosen}, and left out {listed(others, 4)}. "
            "Choose another with --header-line."
        )
    return chosen.grid
