"""Each row's date, from the columns that a layout names."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimators import InputError
from postsharpe.reading import (
    DATE_REMEDY,
    Cells,
    Column,
    Floats,
    Notes,
    Stamps,
    from_numbers,
    from_parts,
    holds_numbers,
    listed,
    month_number,
    parse_number,
    quoted,
    read_dates,
    time_of_day,
    to_floats,
)

from .. import _thresholds as limit
from .._reading import DATE, TIME, Layout


def period_label(column: Column) -> str:
    # R puts an X before a name that begins with a digit.
    return re.sub(r"^X(?=\d{4})", "", column.header[-1]) if column.header else ""


def as_floats(column: Column) -> Floats | None:
    """Return the column's values if every cell is a plain number."""
    column = numbered_months(column)
    try:
        cells = pc.utf8_trim_whitespace(column.cells) if column.is_text else column.cells
        values = to_floats(cells)
    except pa.ArrowInvalid:
        values = np.array([parse_number(text or "", "point") for text in column.cells.to_pylist()], dtype=float)
    return values if (np.abs(values) < 1e50).all() else None


def numbered_months(column: Column) -> Column:
    """Turn a month column of names into one of numbers."""
    if column.title.lower() != "month" or not column.is_text:
        return column
    texts, codes = column.distinct()
    numbers = [month_number(text) for text in texts]
    return column if None in numbers else replace(column, cells=pa.chunked_array([np.array(numbers)[codes]]))


def _from_numbers(columns: list[Column], notes: Notes) -> Stamps:
    parts = {c.title.lower(): x for c in columns if (x := as_floats(c)) is not None}
    if len(parts) == len(columns) == 1 and (dates := from_numbers(next(iter(parts.values())), named=True)):
        notes.assume(f"Column {quoted(columns[0].name)} holds dates ({dates[1]}).")
        return dates[0]
    if {"year", "month"} <= set(parts):
        stamps = from_parts(parts["year"], parts["month"], parts.get("day", np.ones_like(parts["year"])))
        if stamps is not None:
            notes.assume("Dates are put together from the year and month columns.")
            return stamps
    raise InputError(f"not every row of {listed(quoted(column.name) for column in columns)} is a date. {DATE_REMEDY}")


def read_periods(table: Cells, layout: Layout, notes: Notes) -> Stamps | None:
    """Drop the time of day unless days are divided, so that two stamps on one date count as a repeat."""
    if not (columns := layout.having(table, DATE)):
        return None
    if len(columns) > 1 or holds_numbers(columns[0]):
        stamps = _from_numbers(columns, notes)
    else:
        stamps = read_dates(table, columns[0], layout.date_order, notes)
    for column in layout.having(table, TIME)[:1]:
        seconds = np.array([time_of_day(text or "") or 0 for text in column.cells.to_pylist()])
        stamps = stamps.astype("datetime64[D]") + np.rint(seconds * 1e6).astype("timedelta64[us]")
    distinct = np.unique(stamps)
    intraday = len(distinct) > limit.INTRADAY_ROWS * len(np.unique(distinct.astype("datetime64[D]")))
    return stamps if intraday else stamps.astype("datetime64[D]")
