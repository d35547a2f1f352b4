"""Rows of text to columns of cells."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimators import InputError

from ._body import Body
from ._cells import CELL_SEPARATOR, Cells, Column, check_cells, text_cells
from ._grid import FILLED, RULE, Grid
from ._header import Header, find_header, read_header
from ._notes import Notes, counted, listed, quoted
from ._numbers import MISSING
from ._stacked import choose_table

_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?(?: N/A)?(?:\x1f|$))")
_NULLS = sorted({case(word) for word in MISSING for case in (str.lower, str.upper, str.title)} | {"NaN"})
_BLOCK = 64_000_000


def _even_rows(grid: Grid, body: Body, header: Header, width: int, notes: Notes) -> tuple[list[str], list[int]]:
    """Give every row of data the same number of cells, without comments or repeated headers."""
    rows, lines, short = [], [], []
    above = range(header.rows[0] if header.rows else max(0, header.start - 1), header.start)
    headings = [grid.rows[i] for i in above if header.rows or not body.fits(grid.cells(i))]
    for index in range(header.start, len(grid.rows)):
        row, line = grid.rows[index], grid.lines[index]
        if row in headings or (index == header.start and RULE.fullmatch(row)):
            continue
        if row[0] == "#" and _COMMENT.match(row) and not body.fits(grid.cells(index)):
            continue
        count = row.count(CELL_SEPARATOR) + 1
        if count != width:
            *kept, extra = (row + CELL_SEPARATOR * max(1, width + 1 - count)).split(CELL_SEPARATOR, width)
            surplus = bool(FILLED.search(extra))
            if (surplus or count < min(width, body.width)) and body.fits(grid.cells(index)):
                if surplus or grid.separator == " ":
                    raise InputError(
                        f"{grid.unit} {line} has {count} cells where the table has {width} columns. Look "
                        "for a stray or missing separator, a column without a name, or decimal commas "
                        "without quotes."
                    )
                short.append(line)
            row = CELL_SEPARATOR.join(kept)
        rows.append(row)
        lines.append(line)
    if short:
        notes.warn(
            f"{counted(len(short), grid.unit)} ended early ({listed(short)}), and the last columns were read "
            "as gaps there. Check that no separator is missing."
        )
    return rows, lines


def _split_columns(rows: Sequence[str], width: int) -> list[pa.ChunkedArray]:
    """Transpose the rows a block at a time, with null for the usual spellings of a gap."""
    step = max(1, _BLOCK * len(rows) // (1 + sum(map(len, rows))))
    nulls, chunks = text_cells(_NULLS), []
    for start in range(0, len(rows), step):
        cells = text_cells(rows[start : start + step])
        height = len(cells) // width
        order = np.arange(len(cells), dtype=np.int32).reshape(height, width).T.ravel()
        cells = cells.take(pa.Array.from_buffers(pa.int32(), len(order), [None, pa.py_buffer(order)]))
        valid = pc.invert(pc.is_in(cells, nulls)).buffers()[1]
        cells = pa.Array.from_buffers(pa.string(), len(cells), [valid, *cells.buffers()[1:]])
        chunks.append([cells.slice(j * height, height) for j in range(width)])
    return [pa.chunked_array(parts) for parts in zip(*chunks, strict=True)]


def from_grid(whole: Grid, header_line: int | None, notes: Notes) -> Cells:
    """Find the table and its header, unless the user has, and cut the rows under it into columns."""
    if not whole.rows:
        raise InputError("it is empty. Give a table with one column of returns for each strategy.")
    grid = choose_table(whole, header_line, notes)
    body = Body(grid)
    check_cells(len(grid.rows), body.width)
    header = find_header(grid, body, header_line)
    titles, names, levels = read_header(grid, header, body)
    rows, lines = _even_rows(grid, body, header, len(titles), notes)
    if not rows:
        raise InputError(
            f"found no rows of numbers; it begins with {quoted(grid.rows[0].replace(CELL_SEPARATOR, ' '))}. Give a "
            "table with one column of returns for each strategy."
        )
    places = [grid.lines[i] for i in header.rows]
    line = places[0] if places else 0
    if header_line is None and find_header(grid, body, line) == header:
        notes.settled["header_line"] = line
    if not places:
        notes.assume("There is no header, so columns are named by position (--header-line).")
    elif len(places) > 1:
        notes.assume(f"The header is {grid.unit}s {places[0]} to {places[-1]} (--header-line).")
    elif header_line is None and (places[0] > whole.lines[0] or body.fits(grid.cells(header.rows[0]))):
        notes.assume(f"The header is {grid.unit} {places[0]} (--header-line).")
    parts = zip(titles, names, _split_columns(rows, len(titles)), strict=True)
    columns = [Column(title, position, cells, header=name) for position, (title, name, cells) in enumerate(parts, 1)]
    top = grid.lines[header.start - 1] if header.start else 0
    hollow = tuple(line for line in grid.hollow if top < line and (line < lines[-1] or lines[-1] == whole.lines[-1]))
    return Cells(columns, np.array(lines), grid.unit, grid.separator, levels, hollow)
