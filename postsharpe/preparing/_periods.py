"""The columns that say which period a row is: dates, times, counters and indexes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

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
    holds_dates,
    holds_numbers,
    is_whole,
    month_number,
    mostly_whole,
    parse_number,
    quoted,
    read_dates,
    time_of_day,
    to_floats,
)

from ._labels import matching
from ._returns_options import ReturnsOptions
from ._vocabulary import DATE_TITLE, INDEX_TITLE

_DATE = re.compile("date|datum|fecha", re.IGNORECASE)
# A title of dates is believed. One of these also names strategies and parameters, as in `ma_200_day`.
_UNIT_TITLE = re.compile(r"(.*[ _])?(day|week|month|year|period)s?", re.IGNORECASE)
_COUNTER_TITLE = re.compile(
    r"index|idx|level_\d|row|obs|no\.?|nr\.?|#|t|step|bar|quarter|weekday|day|week|month|year|period", re.IGNORECASE
)


@dataclass(frozen=True)
class Periods:
    """Each row's date and counter, if the table has them.

    `columns` are all that label rows. Those in `spare` gave no dates, so in long form they may be parameters.
    """

    stamps: Stamps | None
    counter: Floats | None = None
    columns: Sequence[Column] = ()
    spare: Sequence[Column] = ()

    @property
    def labels(self) -> np.ndarray | None:
        return self.counter if self.stamps is None else self.stamps


def _as_floats(column: Column) -> Floats | None:
    """Return the column's values if every cell is a plain number."""
    try:
        cells = pc.utf8_trim_whitespace(column.cells) if column.is_text else column.cells
        values = to_floats(cells)
    except pa.ArrowInvalid:
        values = np.array([parse_number(text or "", "point") for text in column.cells.to_pylist()], dtype=float)
    return values if (np.abs(values) < 1e50).all() else None


def _is_ordered(x: Floats) -> bool:
    """Tell whether values run one way, or repeat such a run as the long form does."""
    _, first = np.unique(x, return_index=True)
    steps = np.diff(first)
    return len(first) > 2 and bool((steps > 0).all() or (steps < 0).all())


def _wanders(x: Floats) -> bool:
    """Tell a curve, which goes up and down by small steps, from labels, which run one way or are shuffled."""
    steps = np.diff(x[:10_000])
    steps = steps[steps != 0]
    return len(steps) > 5 and 0.2 < np.mean(steps > 0) < 0.8 and bool(np.median(np.abs(steps)) < 0.6 * x.std())


def _calendar(parts: dict[str, Floats]) -> Stamps | None:
    if not {"year", "month"} <= set(parts):
        return None
    return from_parts(parts["year"], parts["month"], parts.get("day", np.ones_like(parts["year"])))


def _is_titled(column: Column) -> bool:
    return bool(DATE_TITLE.fullmatch(column.title) or _UNIT_TITLE.fullmatch(column.title))


def _as_dates(column: Column, x: Floats, leads: bool, wanted: bool) -> tuple[Stamps, str] | None:
    """Read numbers as dates if the header says so, or if they are unmistakable. A curve may rise throughout too."""
    ordered, whole = _is_ordered(x), not (x % 1).any()
    suggested = bool(_UNIT_TITLE.fullmatch(column.title)) and (whole or (wanted and leads))
    named = bool(DATE_TITLE.fullmatch(column.title)) and (whole or wanted or ordered)
    if not (dates := from_numbers(x, named or suggested)):
        return None
    spelled = dates[1].startswith("YYYY") or (dates[1] == "years" and column.title.lower() == "year")
    signs = [suggested or leads, spelled, ordered]
    return dates if named or sum(signs) >= 2 else None


def _refuse_unread_dates(table: Cells, column: Column) -> None:
    """Stop at a column of unreadable dates, as its title or most of its cells declare it to be."""
    compact = re.compile(r"(1[89]|20)\d\d(0[1-9]|1[0-2])(\d\d)?")
    sample = column.sample()
    mostly = sum(bool(compact.fullmatch(text)) for text in sample) > 0.7 * len(sample)
    if not (mostly or _DATE.fullmatch(column.title)):
        return
    texts, codes = column.distinct()
    valid = [bool(compact.fullmatch(text) and from_numbers(np.array([float(text)]), False)) for text in texts]
    row = int(np.argmin(np.array(valid)[codes]))
    raise InputError(f"{table.place(row, column)}: {quoted(column.text(row))} is not a date. {DATE_REMEDY}")


def _counts_rows(column: Column, x: Floats) -> bool:
    if (x % 1).any() or x.min() < 0 or x.max() == 0:
        return False
    if column.title and any(title.fullmatch(column.title) for title in (DATE_TITLE, _COUNTER_TITLE, INDEX_TITLE)):
        return bool(x.min() < 1e5)
    if _UNIT_TITLE.fullmatch(column.title) and x.max() <= 366:
        return True
    return _is_ordered(x) and set(np.abs(np.diff(x))) == {1}


def _numeric_labels(columns: list[Column], find_dates: bool, notes: Notes) -> Periods:
    """Find, among columns of numbers, those that hold dates or count rows."""
    found: list[Column] = []
    calendars: list[tuple[Stamps, str, Column]] = []
    counter, parts = None, {}
    for column in columns:
        leads = column is columns[0] or (bool(found) and found[-1].position == column.position - 1)
        if not ((leads and find_dates) or _is_titled(column) or is_whole(column.text(-1))):
            continue
        if (x := _as_floats(column)) is None or (_wanders(x) and not _DATE.fullmatch(column.title)):
            continue
        if dates := _as_dates(column, x, leads, find_dates):
            calendars.append((*dates, column))
        elif _counts_rows(column, x):
            counter = x
        else:
            continue
        found.append(column)
        parts[column.title.lower()] = x
    stamps, used = _calendar(parts) if find_dates else None, []
    if stamps is not None and all(how == "years" for _, how, _ in calendars):
        notes.assume("Dates are put together from the year and month columns.")
        used = [column for column in found if column.title.lower() in {"year", "month", "day"}]
    elif find_dates and calendars:
        stamps, how, column = max(calendars, key=lambda calendar: len(np.unique(calendar[0])))
        # Years that repeat down a wide table label groups of rows.
        measured = sum(not mostly_whole(other) for other in columns[:20])
        if how == "years" and len(np.unique(stamps)) < len(stamps) / 1.5 and measured > 1:
            stamps = None
        else:
            notes.assume(f"Column {quoted(column.name)} holds dates ({how}).")
            used = [column]
    return Periods(stamps, counter, found, [column for column in found if column not in used])


def _numbered_months(column: Column) -> Column:
    """Turn a month column of names into one of numbers."""
    if column.title.lower() != "month" or not column.is_text:
        return column
    texts, codes = column.distinct()
    numbers = [month_number(text) for text in texts]
    return column if None in numbers else replace(column, cells=pa.chunked_array([np.array(numbers)[codes]]))


def _main_dates(dated: list[Column], numeric: list[Column], notes: Notes) -> Column:
    """Of several columns of dates, such as an export's beside each return's, take the most varied."""
    sizes = {column.position: len(column.cells.unique()) for column in dated}
    main = max(dated, key=lambda column: (sizes[column.position], bool(column.title)))
    others = [column for column in dated if column is not main]
    for other in others:
        first, second = sorted((main.position, other.position))
        interleaved = any(first < c.position < second for c in numeric) and numeric[-1].position > second
        if interleaved and sizes[other.position] > 2 and not other.cells.equals(main.cells):
            raise InputError(
                f"columns {first} and {second} hold different dates, each beside its own values. Align the "
                "strategies on one column of dates, or --exclude the dates that do not apply."
            )
    notes.left_out((other.name for other in others), "label", "a further column of dates.")
    return main


def _index_columns(rest: list[Column], kept: set[str]) -> list[Column]:
    """Return the numbers of a DataFrame's index, or the unnamed first column that a saved one becomes."""

    def is_index(column: Column) -> bool:
        first = column is rest[0] and (column.title or (column.position == 1 and rest[-1].title))
        return column.is_index or bool(first and INDEX_TITLE.fullmatch(column.title))

    return [column for column in rest if is_index(column) and column.name not in kept and holds_numbers(column)]


def _by_day(stamps: Stamps) -> Stamps:
    """Drop the time of day unless days are divided, so that two stamps on one date count as a repeat."""
    distinct = np.unique(stamps)
    intraday = len(distinct) > 1.5 * len(np.unique(distinct.astype("datetime64[D]")))
    return stamps if intraday else stamps.astype("datetime64[D]")


def find_periods(table: Cells, options: ReturnsOptions, notes: Notes) -> Periods:
    """Find and read the columns that label rows."""
    # A wildcard is meant for strategies, and spares the dates.
    exact = [name for name in options.keep if not set(name) & set("*?")]
    kept = matching([column.name for column in table.columns], exact)
    numeric, dated, times = [], [], []
    for column in map(_numbered_months, table.columns):
        if column.cells.null_count == len(table) or column.name in kept:
            continue
        if holds_numbers(column):
            numeric.append(column)
        elif holds_dates(column):
            dated.append(column)
        elif all(time_of_day(text) is not None for text in column.sample()):
            times.append(column)
    labels = _numeric_labels(numeric, not dated, notes)
    stamps = (
        read_dates(table, _main_dates(dated, numeric, notes), options.date_order, notes) if dated else labels.stamps
    )
    if times and stamps is not None:
        seconds = np.array([time_of_day(text or "") or 0 for text in times[0].cells.to_pylist()])
        stamps = stamps.astype("datetime64[D]") + np.rint(seconds * 1e6).astype("timedelta64[us]")
    found = [*labels.columns, *dated, *times]
    rest = table.without_columns(found).columns
    if stamps is None:
        for column in rest:
            if column.name not in kept and (column is rest[0] or _is_titled(column)):
                _refuse_unread_dates(table, column)
    index = _index_columns(rest, kept)
    stamps = None if stamps is None else _by_day(stamps)
    return Periods(stamps, labels.counter, [*found, *index], [*labels.spare, *index])
