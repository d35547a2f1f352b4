"""Lines of delimited text to rows of cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import chain

from estimators import InputError

from ._cells import CELL_SEPARATOR
from ._dates import is_date
from ._grid import Grid, joined, kind_of
from ._numbers import is_number

# In order of preference. A space stands for any run of blanks.
_SEPARATORS = "\t;|, "


def _split(line: str, separator: str, more: Iterator[str]) -> list[str]:
    """Split one record, taking further lines from `more` while a quote is open."""
    lines = (text + "\n" for text in chain([line.strip() if separator == " " else line], more))
    return next(csv.reader(lines, delimiter=separator, skipinitialspace=True), [])


def _find_separator(lines: Sequence[str]) -> str:
    """Choose the separator that leaves the largest share of numbers and dates; none for a single column."""
    head = [line[:2000] for line in lines[:400] if line.strip()]
    sample = head[len(head) // 3 :: max(1, len(head) // 20)]
    # A single column of decimal commas is not two columns of integers.
    if sum(map(is_number, sample)) > len(sample) / 2 and not any(
        re.search(r"\S,\S", line) and not is_number(line) for line in head
    ):
        return CELL_SEPARATOR

    def score(separator: str) -> float:
        rows = [_split(line, separator, iter(())) for line in sample]
        cells = [cell for row in rows for cell in row[:30]]
        if 2 * sum(len(row) > 1 for row in rows) < len(rows) or not cells:
            return 0.0
        share = sum(kind_of(cell) != "text" for cell in cells) / len(cells)
        # Blanks also occur inside names and dates, so they separate only where nothing else does.
        return (share + 0.01) * (0.3 if separator == " " else 1)

    best = max(_SEPARATORS, key=score)
    return best if score(best) else CELL_SEPARATOR


def _date_words(lines: Sequence[str]) -> slice | None:
    """Among blank-separated cells, find those that spell one date without quotes, as Jan 2010 does."""
    rows = [_split(line[:2000], " ", iter(())) for line in lines[:400] if line.strip()]
    sample = rows[len(rows) // 3 :: max(1, len(rows) // 20)]
    # A header with a name for every cell gives the parts columns of their own.
    if any(len(row) == len(sample[0]) and set(map(kind_of, row[:3])) == {"text"} for row in rows):
        return None
    counted = any(re.fullmatch(r"3[2-9]|[4-9]\d|\d{3}", row[0]) for row in sample)
    for words in (slice(start, start + size) for size in (3, 2) for start in range(counted, 2)):
        texts = [" ".join(row[words]) for row in sample if len(row) > words.stop]
        if 2 * sum(bool(re.search("[A-Za-z]", text)) and is_date(text) for text in texts) > len(sample):
            return words
    return None


def split_lines(lines: list[str]) -> Grid:
    """Split text into cells. Empties `lines` as it goes, so that a large file is not held twice."""
    first = next((line.lstrip() for line in lines if line.strip()), "")
    if re.match(r'[\[{]\s*([\[{"]|$)|<[?!]?[a-z]+[ >]\W*[a-z]+[>=]', first):
        raise InputError("this looks like JSON, XML or HTML. Save the table as CSV, TSV, xlsx or Parquet.")
    if lines and (hint := re.fullmatch(r'"?sep=([^"])"?\W*', lines[0])):
        separator, lines[0] = hint[1], ""
    else:
        separator = _find_separator(lines)
    grid, total = Grid("line", separator), len(lines)
    words = _date_words(lines) if separator == " " else None
    lines.reverse()
    remaining = (lines.pop() for _ in range(total))
    for line in remaining:
        number = total - len(lines)
        if separator == " " or ('"' in line and not line.startswith("#")):
            try:
                cells = _split(line, separator, remaining)
                if words and is_date(text := " ".join(cells[words])):
                    cells[words] = [text]
                row = joined(cells)
            except csv.Error:
                row = None
            if row is None or (not lines and total - number > 1):
                raise InputError(f"line {number} opens a quote that is never closed. Close it or remove it.")
            grid.add(number, row)
        else:
            grid.add(number, line.replace(CELL_SEPARATOR, " ").replace(separator, CELL_SEPARATOR))
    return grid
