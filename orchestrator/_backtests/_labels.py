"""The parts of a table that label or summarise the data: footers, dates, row counters."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimators import InputError

from ._dates import DATE_REMEDY, from_numbers, from_parts, holds_dates, is_date, read_dates, time_of_day
from ._grid import kind_of
from ._notes import Notes, counted, listed, quoted
from ._numbers import holds_numbers, is_number, parse_number
from ._options import Options
from ._table import Column, Floats, Stamps, Table, to_flags, to_floats

_SUMMARY = (
    r"(?i)^\W*(grand |sub-? ?)?(totals?|sum|summe|gesamt|average|avg|mean|median|std|st\.? ?dev|"
    r"standard deviation|vol|volatility|variance|sharpe|min|max|minimum|maximum|count|cagr|ytd)\b"
)
_DATE_TITLE = re.compile(
    r"(.*[ _])?(date|datetime|time|timestamp|day|week|month|year|period|datum|fecha|dt|ts|yyyymm(dd)?)s?",
    re.IGNORECASE,
)
_INDEX_TITLE = re.compile(r"|unnamed: \d+(\.\d+)?|__index_level_\d+__|\.\.\.\d+", re.IGNORECASE)
_COUNTER_TITLE = re.compile(r"index|idx|level_\d|row|obs|no\.?|nr\.?|#|t|step|quarter|weekday", re.IGNORECASE)
_LONGEST_FOOTER = 30


def matching(names: list[str], patterns: Iterable[str]) -> set[str]:
    """Return the names that equal a pattern or, failing that, fit it as a wildcard in any case."""
    found: set[str] = set()
    for pattern in patterns:
        found |= (
            {pattern} if pattern in names else {n for n in names if fnmatchcase(n.lower(), pattern.lower())}
        )
    return found


def _is_whole(text: str) -> bool:
    return bool(re.fullmatch(r"\d+(\.0+)?", text))


def _mostly_whole(column: Column) -> bool:
    sample = column.sample()
    return 2 * sum(map(_is_whole, sample)) > len(sample)


def drop_summary_rows(table: Table, notes: Notes) -> Table:
    """Remove footers, and rows labelled as totals or averages wherever they stand."""
    leading = [column for column in table.columns[:20] if column.cells.null_count < len(table) / 2][:3]
    dated = next((column for column in leading if holds_dates(column)), None)
    if not leading or not (label := dated or leading[0]).is_text:
        return table
    numeric = not dated and holds_numbers(label)
    counts = numeric and _mostly_whole(label)
    unwanted: set[int] = set()
    if dated or numeric:
        marked = to_flags(pc.match_substring_regex(label.cells, _SUMMARY))
        unwanted.update(np.flatnonzero(marked).tolist())
    for row in range(len(table) - 1, max(0, len(table) - 1 - _LONGEST_FOOTER), -1):
        text = label.text(row)
        others = [column.text(row) for column in table.columns[:20] if column is not label]
        alone = not any(map(is_number, others))
        if dated or counts:
            # A mistyped date is an error to report, not a footer.
            footer = not (is_date(text) or is_number(text)) and (alone or not text[:1].isdigit())
        elif numeric:
            footer = alone and kind_of(text) in {"text", "date"}
        else:
            footer = (alone and not any(others)) or bool(
                re.match(_SUMMARY + r"\W*$", text) and row == len(table) - 1
            )
            footer = footer and label.cells.index(label.cells[row]).as_py() == row
        if not footer and row not in unwanted:
            break
        unwanted.add(row)
    if unwanted:
        shown = listed(f"{table.place(row)} {quoted(label.text(row))}" for row in sorted(unwanted))
        notes.warn(f"Skipped {counted(len(unwanted), 'row')} of totals or notes: {shown}.")
    return table.without_rows(unwanted)


@dataclass(frozen=True)
class Labels:
    """Each row's date and counter, if the table has them, and the columns that label rows."""

    stamps: Stamps | None
    counter: Floats | None
    columns: list[Column]

    @property
    def periods(self) -> np.ndarray | None:
        return self.counter if self.stamps is None else self.stamps


def _as_floats(column: Column) -> Floats | None:
    """Return the column's values if every cell is a plain number."""
    try:
        cells = pc.utf8_trim_whitespace(column.cells) if column.is_text else column.cells
        values = to_floats(cells)
    except pa.ArrowInvalid:
        values = np.array(
            [parse_number(text or "", "point") for text in column.cells.to_pylist()], dtype=float
        )
    return values if np.isfinite(values).all() else None


def _is_ordered(x: Floats) -> bool:
    """Tell whether values run one way, or repeat such a run as the long form does."""
    _, first = np.unique(x, return_index=True)
    steps = np.diff(first)
    return len(first) > 2 and bool((steps > 0).all() or (steps < 0).all())


def _calendar(parts: dict[str, Floats]) -> Stamps | None:
    if not {"year", "month"} <= set(parts):
        return None
    return from_parts(parts["year"], parts["month"], parts.get("day", np.ones_like(parts["year"])))


def _refuse_date(table: Table, column: Column, row: int) -> NoReturn:
    raise InputError(f"{table.place(row, column)}: {quoted(column.text(row))} is not a date. {DATE_REMEDY}")


def _as_dates(table: Table, column: Column, x: Floats, leads: bool) -> tuple[Stamps, str] | None:
    """Read numbers as dates if the header says so, or if they lead the table and are unmistakable."""
    named = bool(_DATE_TITLE.fullmatch(column.title))
    if not (named or leads):
        return None
    if dates := from_numbers(x, named):
        return dates if named or _is_ordered(x) or dates[1].startswith("YYYY") else None
    if np.median(x) > 1e5:
        distinct, rows = np.unique(x, return_index=True)
        faulty = [
            row for value, row in zip(distinct, rows, strict=True) if not from_numbers(value[None], False)
        ]
        if named or 0 < len(faulty) < 0.1 * len(distinct):
            _refuse_date(table, column, int(min(faulty, default=0)))
    return None


def _counts_rows(column: Column, x: Floats) -> bool:
    if (x % 1).any() or x.min() < 0 or x.max() == 0:
        return False
    titled = any(pattern.fullmatch(column.title) for pattern in (_DATE_TITLE, _COUNTER_TITLE, _INDEX_TITLE))
    return bool(titled and column.title) or (_is_ordered(x) and set(np.abs(np.diff(x))) == {1})


def _numeric_labels(table: Table, columns: list[Column], find_dates: bool, notes: Notes) -> Labels:
    """Find, among columns of numbers, those that hold dates or count rows."""
    found: list[Column] = []
    calendars: list[tuple[Stamps, str]] = []
    counter, parts = None, {}
    for column in columns:
        if not (_DATE_TITLE.fullmatch(column.title) or _is_whole(column.text(-1))):
            continue
        if (x := _as_floats(column)) is None:
            continue
        leads = column is columns[0] or (bool(found) and found[-1].position == column.position - 1)
        dates = _as_dates(table, column, x, leads)
        if not (dates or _counts_rows(column, x)):
            continue
        found.append(column)
        parts[column.title.lower()] = x
        # Years that repeat down a wide table label groups of rows.
        grouping = dates and dates[1] == "years" and len(np.unique(x)) < len(x) / 1.5 and len(columns) > 2
        if dates and find_dates and not grouping:
            calendars.append((dates[0], f"Column {quoted(column.name)} holds {dates[1]}."))
        else:
            counter = counter if dates else x
            notes.assume(f"Column {quoted(column.name)} labels the rows and is not a strategy.")
    if find_dates and (composed := _calendar(parts)) is not None:
        calendars.append((composed, "Dates are put together from the year and month columns."))
    if not calendars:
        return Labels(None, counter, found)
    stamps, how = max(calendars, key=lambda calendar: len(np.unique(calendar[0])))
    notes.assume(how)
    return Labels(stamps, counter, found)


def find_labels(table: Table, options: Options, notes: Notes) -> Labels:
    """Find and read the columns that say which period a row is."""
    kept = matching([column.name for column in table.columns], options.keep)
    numeric, dated, times = [], [], []
    for column in table.columns:
        if column.cells.null_count == len(table) or column.name in kept:
            continue
        if holds_numbers(column):
            numeric.append(column)
        elif holds_dates(column):
            dated.append(column)
        elif all(time_of_day(text) is not None for text in column.sample()):
            times.append(column)
    labels = _numeric_labels(table, numeric, not dated, notes)
    if dated:
        # Of several, such as the date of an export beside the date of each return, the one that varies most.
        column = max(dated, key=lambda column: (len(column.cells.unique()), bool(column.title)))
        labels = replace(labels, stamps=read_dates(table, column, options.date_order, notes))
        notes.left_out((other.name for other in dated if other is not column), "a further column of dates.")
    if times and labels.stamps is not None:
        seconds = np.array([time_of_day(text or "") or 0 for text in times[0].cells.to_pylist()])
        days = labels.stamps.astype("datetime64[D]")
        labels = replace(labels, stamps=days + np.rint(seconds * 1e6).astype("timedelta64[us]"))
    found = [*labels.columns, *dated, *times]
    rest = table.without_columns(found).columns
    for column in rest:
        if labels.stamps is None and re.fullmatch("date|datum|fecha", column.title, re.IGNORECASE):
            _refuse_date(
                table, column, next((i for i in range(len(table)) if not _is_whole(column.text(i))), 0)
            )
        unnamed = _INDEX_TITLE.fullmatch(column.title) and (
            column.title or (column.position == 1 and rest[-1].title)
        )
        if (
            (column.is_index or (unnamed and column is rest[0]))
            and column.name not in kept
            and holds_numbers(column)
        ):
            found.append(column)
            notes.assume(f"The index, {quoted(column.name)}, labels the rows and is not a strategy.")
    return replace(labels, columns=found)
