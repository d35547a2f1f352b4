"""Cells to numbers: decimal marks, percent signs, and the spellings of a missing value."""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimators import InputError

from ._cells import Cells, Column, Flags, Floats, to_flags, to_floats
from ._notes import Notes, quoted

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "nat", "null", "none", "nil", "missing", "<na>", "\\n"}
    | {"-", "--", "---", ".", "?", "#n/a", "#na", "#n/a n/a", "#nv", "#div/0!", "#value!", "#num!", "#ref!"}
)
_SPELLINGS = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
    | {"\u2019": "'"}
)
_CURRENCY = re.compile(r"\s*[$€£¥₹]\s*")
_INFINITY = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)
_GRAMMARS = {
    name: re.compile(
        rf"(?P<sign>[+-]?) ?(?=[{mark}]?\d)(?P<whole>[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|\d*)"
        rf"(?:[{mark}](?P<part>\d*))?(?P<power>[eE][+-]?\d+)?",
        re.ASCII,
    )
    for name, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
_PLAIN = re.compile(r"-?[0-9]+([.,][0-9]+)?%?")
_OTHER = {"point": "comma", "comma": "point"}


def tidy(text: str) -> str:
    """Undo typography, and the wrappers with which spreadsheets mark a cell as text."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_SPELLINGS)
    text = text.strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.strip("'")


def is_missing(text: str) -> bool:
    return tidy(text).lower() in MISSING


def parse_number(text: str, decimal: str) -> float | None:
    """Return a cell's value, NaN if it is missing, or None if it is no number. A percent sign is ignored."""
    text = tidy(text)
    if text.lower() in MISSING:
        return math.nan
    if _INFINITY.fullmatch(text):
        return math.inf
    text = _CURRENCY.sub("", text.replace("%", "", 1)).strip()
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if not (match := _GRAMMARS[decimal].fullmatch(text)):
        return None
    whole = re.sub(r"\D", "", match["whole"])
    return float(f"{match['sign']}{whole}.{match['part'] or 0}{match['power'] or ''}")


def is_number(text: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    if _PLAIN.fullmatch(text):
        return True
    return not is_missing(text) and any(parse_number(text, mark) is not None for mark in _GRAMMARS)


def holds_numbers(column: Column) -> bool:
    """Tell a column of numbers, perhaps with a stray word in it, from a column of words."""
    if not column.is_text:
        return bool(pa.types.is_floating(column.cells.type) or pa.types.is_integer(column.cells.type))
    if len(column.cells) > 1 and is_number(column.text(0)) and is_number(column.text(-1)):
        return True
    filled = [text for text in column.sample() if not is_missing(text)]
    return 3 * sum(map(is_number, filled)) >= len(filled)


def is_whole(text: str) -> bool:
    return bool(re.fullmatch(r"\d+(\.0+)?", text))


def mostly_whole(column: Column) -> bool:
    sample = column.sample()
    return 2 * sum(map(is_whole, sample)) > len(sample)


def _decimal_mark(table: Cells, columns: Sequence[Column], notes: Notes) -> str:
    """Find the decimal mark from cells that only one mark can explain."""
    doubt = None
    for column in columns:
        if not column.is_text:
            continue
        votes = {"point": 0, "comma": 0}
        for row, text in enumerate(column.cells[:5000].to_pylist()):
            point, comma = (parse_number(text or "", mark) for mark in votes)
            if (point is None) != (comma is None):
                votes["point" if comma is None else "comma"] += 1
                if max(votes.values()) > 20:
                    break
            elif text and not doubt and point != comma and not is_missing(text):
                doubt = (row, column) if "," in text or table.separator == ";" else None
        if votes["comma"] > votes["point"]:
            notes.assume("The decimal mark is a comma.")
            return "comma"
        if votes["point"]:
            return "point"
    if doubt:
        row, column = doubt
        raise InputError(
            f"{table.place(row, column)}: the mark in {quoted(column.text(row))} could be a decimal mark or "
            "separate thousands, and no other cell settles it. Give --decimal point or --decimal comma."
        )
    return "point"


def _parse_plain(cells: pa.ChunkedArray, decimal: str) -> Floats | None:
    """Convert a whole column at once, or return None if some cell needs `parse_number`."""
    cells = pc.ascii_rtrim(cells, "% ")
    if decimal == "comma":
        if pc.any(pc.match_substring(cells, ".")).as_py():
            return None
        cells = pc.replace_substring(cells, ",", ".")
    try:
        return to_floats(pc.ascii_trim_whitespace(cells))
    except pa.ArrowInvalid:
        return None


def _parse_cells(table: Cells, column: Column, decimal: str, either: bool) -> Floats:
    texts = [text or "" for text in column.cells.to_pylist()]
    values = [parse_number(text, decimal) for text in texts]
    if None not in values:
        return np.array(values)
    others = [parse_number(text, _OTHER[decimal]) for text in texts]
    if either and None not in others:
        return np.array(others)
    row = values.index(None)
    problem = (
        "is not a number. Correct the cell, empty it to mark a gap, or --exclude the column."
        if others[row] is None
        else f"is not written with a decimal {decimal}. Use one mark throughout, and name it with --decimal."
    )
    raise InputError(f"{table.place(row, column)}: {quoted(texts[row])} {problem}")


def _read_text(table: Cells, column: Column, decimal: str, either: bool) -> tuple[Floats, bool]:
    if decimal == "point" and not column.text(-1).endswith("%"):
        with suppress(pa.ArrowInvalid):
            return to_floats(column.cells), False
    values = _parse_plain(column.cells, decimal)
    if values is None:
        values = _parse_cells(table, column, decimal, either)
    signed = to_flags(pc.match_substring_regex(column.cells, "[%\uff05]"))
    bare = ~signed & (np.abs(values) > 0)
    if signed.any() and bare.any():
        row = int(np.argmax(bare if bare.sum() < signed.sum() else signed))
        raise InputError(
            f"{table.place(row, column)}: {quoted(column.text(row))} is in a column where only some values "
            "have a percent sign. Write all of them with the sign, or none."
        )
    return (values / 100, True) if signed.any() else (values, False)


def read_numbers(
    table: Cells, columns: Sequence[Column], decimal: str | None, notes: Notes, finite: bool = True
) -> tuple[Floats, Flags]:
    """Convert columns to numbers, with NaN for gaps. Infinity is refused unless `finite` is false.

    Returns
    -------
    values : (len(columns), len(table))
    percent : (len(columns),) which columns had percent signs, and have been divided by 100
    """
    mark = decimal or _decimal_mark(table, columns, notes)
    values = np.empty((len(columns), len(table)))
    percent = np.zeros(len(columns), dtype=bool)
    one_mark = any(column.is_text for column in columns)
    for j, column in enumerate(columns):
        if column.is_text:
            try:
                values[j], percent[j] = _read_text(table, column, mark, either=False)
            except InputError:
                values[j], percent[j] = _read_text(table, column, mark, either=decimal is None)
                one_mark = False
        else:
            values[j] = to_floats(column.cells)
        # The bound keeps fourth powers finite.
        if finite and (wild := np.abs(values[j]) > 1e50).any():
            row = int(wild.argmax())
            raise InputError(
                f"{table.place(row, column)}: {quoted(column.text(row))} is infinite or absurdly large, as "
                "after a division by zero. Correct the cell, or empty it to mark a gap."
            )
    if one_mark:
        notes.settled["decimal"] = mark
    return values, percent
