"""Which rows of text stand above the data and name its columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from estimators import InputError

from ._body import Body, has_fraction
from ._cells import CELL_SEPARATOR
from ._grid import RULE, Grid, kind_of
from ._numbers import is_number

# The header comes early.
_SEEN_ROWS = 500


@dataclass(frozen=True)
class Header:
    """Positions in a grid: the rows of names, and the first row of data.

    Under several rows of names, pandas gives the titles of the index a row of their own, `index_row`.
    """

    rows: range
    start: int
    index_row: int | None = None


def _levels(grid: Grid, rows: range) -> list[list[str]]:
    """Split rows of names into cells, and spread each merged cell over the names beneath it."""
    levels = [[cell.strip().strip("\u200b\ufeff") for cell in grid.rows[i].split(CELL_SEPARATOR)] for i in rows]
    if not levels:
        return []
    width = len(levels[-1])
    levels = [(level + [""] * width)[:width] for level in levels]
    for level, lower in zip(levels[-2::-1], levels[::-1], strict=False):
        for j in range(1, width):
            level[j] = level[j] or (level[j - 1] if lower[j] else "")
    return levels


def _tells_apart(grid: Grid, rows: range, body: Body) -> bool:
    """Tell whether rows give every column of numbers a name of its own."""
    names = list(zip(*_levels(grid, rows), strict=True))[1:] if rows else []
    named = [name for name in names if any(name)]
    unnamed = any(body.kinds.get(j) == "number" and not any(name) for j, name in enumerate(names, 1))
    first = tuple(grid.cells(i)[0] for i in rows)
    return bool(rows) and len(set(named)) == len(named) and not unnamed and (body.indexed or first not in named)


def _is_wordy(cells: Sequence[str]) -> bool:
    return bool(cells) and not {"number", "date"} & set(map(kind_of, cells))


def _is_index_row(grid: Grid, index: int, rows: range, body: Body) -> bool:
    cells = grid.cells(index)
    titles = list(takewhile(bool, cells))
    alone = len(titles) < len(cells) and not any(cells[len(titles) :]) and _is_wordy(titles)
    return alone and bool(rows) and (body.dated or body.lacks_label(cells) or len(rows) > 1)


def _is_names(grid: Grid, index: int, above: range, body: Body) -> bool:
    """Tell a row of names from the first row of data. The more the rows above settle, the more it takes."""
    cells = grid.cells(index)
    fits = body.fits(cells)
    if fits and body.dated:
        return False
    unlike = body.is_unlike(cells, grid.cells(index + 1))
    if not _tells_apart(grid, above, body):
        return not fits or body.lacks_label(cells) or unlike
    names = grid.cells(above[-1])
    if fits:
        signs = [len(set(body.values(cells))) > 1, body.is_far(cells), all(map(is_number, body.values(names)))]
        return unlike and sum(signs) >= 2
    faulty = len(names) == len(cells) and not has_fraction(names) and body.is_faulty_data(cells)
    return unlike or not faulty or _is_index_row(grid, index + 1, above, body)


def _has_values(grid: Grid, index: int, body: Body) -> bool:
    """Tell a row of names, however sparse, from a title, which stays in the first columns."""
    return grid.rows[index].count(CELL_SEPARATOR) >= body.width - 1 and any(body.values(grid.cells(index)))


def _completed(grid: Grid, found: range, body: Body) -> range:
    """Add neighbouring rows, such as a sparse one of merged cells, if that gives each column a name of its own."""
    rows = found
    while not _tells_apart(grid, rows, body):
        below = grid.cells(rows.stop)
        if rows.start and _has_values(grid, rows.start - 1, body):
            rows = range(rows.start - 1, rows.stop)
        elif grid.follows(rows.stop) and not body.fits(below) and any(body.values(below)):
            rows = range(rows.start, rows.stop + 1)
        else:
            return found
    return rows


def _detected(grid: Grid, body: Body) -> range:
    rows = range(0)
    for index in range(min(len(grid.rows) - 1, _SEEN_ROWS) or 1):
        if _is_index_row(grid, index, rows, body) and body.fits(grid.cells(index + 1)):
            break
        if not body.spans(grid.cells(index)) or RULE.fullmatch(grid.rows[index]):
            continue
        if not _is_names(grid, index, rows, body):
            break
        rows = range(rows.start if rows and rows.stop == index and grid.follows(index) else index, index + 1)
    if not rows or _tells_apart(grid, rows := _completed(grid, rows, body), body):
        return rows
    # Numbers that leave two columns with one name were data after all, unless words stand beside them.
    while rows and body.fits(cells := grid.cells(rows[-1])) and not body.lacks_label(cells):
        rows = rows[:-1]
    return rows


def _given(grid: Grid, line: int, body: Body) -> range:
    if line not in grid.lines:
        raise InputError(f"{grid.unit} {line} is blank or past the end. Correct --header-line.")
    index = grid.lines.index(line)
    found = _detected(grid, body)
    rows = range(index, index + 1)
    # The line may be one of several. Numbers under it are data if it names every column.
    sure = index in found and not body.fits(grid.cells(found[-1]))
    if sure and index < found[-1]:
        rows = range(index, found.stop)
    return found if index in found and not _tells_apart(grid, rows, body) else rows


def find_header(grid: Grid, body: Body, line: int | None = None) -> Header:
    """Find the header, or complete it from the line that the user gives, 0 meaning that there is none."""
    if line == 0:
        return Header(range(0), 0)
    rows = _detected(grid, body) if line is None else _given(grid, line, body)
    if not rows:
        return Header(rows, next((i for i in range(len(grid.rows)) if body.fits(grid.cells(i))), len(grid.rows)))
    start = rows.stop
    index_row = start if _is_index_row(grid, start, rows, body) else None
    if index_row is not None:
        start += 1
        # This is pandas' layout, in which a level with a single value is one merged cell.
        while line is None and grid.follows(rows.start) and _has_values(grid, rows.start - 1, body):
            rows = range(rows.start - 1, rows.stop)
    while body.dated and start < len(grid.rows) and not re.search(r"\d", grid.rows[start]):
        start += 1
    return Header(rows, start, index_row)


def _titles(levels: list[list[str]]) -> list[str]:
    """Take titles from the last level, and from those above it while they are alike or mere numbers."""
    # A row of units, the same for every column, names none of them.
    while len(levels) > 1 and len(units := levels[-1][1:]) > 1 and len(set(units)) == 1:
        levels = levels[:-1]
    named = [j for j, name in enumerate(zip(*levels, strict=True)) if any(name[1:] if j == 0 else name)]
    for top in reversed(range(len(levels))):
        titles = [" ".join(filter(None, name)) for name in zip(*levels[top:], strict=True)]
        distinct = len({titles[j] for j in named} - {""}) == len(named)
        if distinct and (top < len(levels) - 1 or not all(map(is_number, filter(None, titles[1:])))):
            break
    return titles


def read_header(grid: Grid, header: Header, body: Body) -> tuple[list[str], list[tuple[str, ...]], tuple[str, ...]]:
    """Return each column's title, its cell in every row of names, and the titles of those rows."""
    levels = _levels(grid, header.rows)
    if not levels:
        return [""] * body.width, [()] * body.width, ()
    levels[-1][0] = levels[-1][0].removeprefix("# ")
    # Between blanks, the sign that NumPy puts before a header is a cell of its own.
    if levels[-1][0] == "#" and len(levels[-1]) == body.width + 1:
        levels = [level[1:] for level in levels]
    first = [row[0] for row in body.sample]
    # R writes no name above its row names. Under any other first column, a name is missing elsewhere.
    if (
        len(levels[-1]) == body.width - 1 > 0
        and all(row[-1] for row in body.sample)
        and not has_fraction(first)
        and not re.search("date|time", levels[-1][0], re.IGNORECASE)
    ):
        levels = [["", *level] for level in levels]
    titles, names = _titles(levels), list(zip(*levels, strict=True))
    if header.index_row is None:
        return titles, names, names[0] if len(levels) > 1 and body.indexed else ("",) * len(levels)
    index = list(takewhile(bool, grid.cells(header.index_row)))[: len(titles)]
    corner = max(names[: len(index)], key=any)
    return [*index, *titles[len(index) :]], [*((title,) for title in index), *names[len(index) :]], corner
