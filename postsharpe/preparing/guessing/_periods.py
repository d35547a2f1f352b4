"""The columns that say which period a row is: dates, times, counters and indexes."""

import re
from dataclasses import dataclass

import numpy as np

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
    mostly_whole,
    quoted,
    time_of_day,
)

from .. import _thresholds as limit
from .._labels import matching
from .._options import ReturnsOptions
from .._reading import COUNTER, DATE, LABEL, TIME, Layout, Role, handles
from .._vocabulary import DATE_TITLE, INDEX_TITLE
from ..converting import as_floats, numbered_months, read_periods

_DATE = re.compile("date|datum|fecha", re.IGNORECASE)
# A title of dates is believed. One of these also names strategies and parameters, as in `ma_200_day`.
_UNIT_TITLE = re.compile(r"(.*[ _])?(day|week|month|year|period)s?", re.IGNORECASE)
_COUNTER_TITLE = re.compile(
    r"index|idx|level_\d|row|obs|no\.?|nr\.?|#|t|step|bar|quarter|weekday|day|week|month|year|period", re.IGNORECASE
)


@dataclass(frozen=True)
class Periods:
    """The columns that label rows, and what they give: each row's date, or else its count.

    Those in `spare` are numbers that gave no dates, so in long form they may be parameters.
    """

    roles: dict[Column, Role]
    spare: list[Column]
    stamps: Stamps | None
    labels: np.ndarray | None


def _is_ordered(x: Floats) -> bool:
    """Tell whether values run one way, or repeat such a run as the long form does."""
    _, first = np.unique(x, return_index=True)
    steps = np.diff(first)
    return len(first) > 2 and bool((steps > 0).all() or (steps < 0).all())


def wanders(x: Floats) -> bool:
    """Tell a curve, which goes up and down by small steps, from labels, which run one way or are shuffled."""
    steps = np.diff(x[:10_000])
    steps = steps[steps != 0]
    both_ways = len(steps) > limit.FEW_ROWS / 2 and limit.BOTH_WAYS < np.mean(steps > 0) < 1 - limit.BOTH_WAYS
    return both_ways and bool(np.median(np.abs(steps)) < limit.SMALL_STEP * x.std())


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
    mostly = sum(bool(compact.fullmatch(text)) for text in sample) > limit.USUALLY * len(sample)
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


def _numeric_labels(columns: list[Column], find_dates: bool) -> dict[Column, Role]:
    """Find, among columns of numbers, those that hold dates or count rows."""
    found: dict[Column, Floats] = {}
    calendars: list[tuple[Stamps, str, Column]] = []
    counters, last = [], -1
    for column in columns:
        leads, numbers = column is columns[0] or last == column.position - 1, numbered_months(column)
        if not ((leads and find_dates) or _is_titled(column) or is_whole(numbers.text(-1))):
            continue
        if (x := as_floats(column)) is None or (wanders(x) and not _DATE.fullmatch(column.title)):
            continue
        if dates := _as_dates(column, x, leads, find_dates):
            calendars.append((*dates, column))
        elif _counts_rows(column, x):
            counters.append(column)
        else:
            continue
        found[column], last = x, column.position
    roles = dict.fromkeys(found, Role(LABEL)) | dict.fromkeys(counters[-1:], Role(COUNTER))
    parts = {column.title.lower(): column for column in found if column.title.lower() in {"year", "month", "day"}}
    if find_dates and {"year", "month"} <= set(parts) and all(how == "years" for _, how, _ in calendars):
        years, months = found[parts["year"]], found[parts["month"]]
        if from_parts(years, months, found[parts["day"]] if "day" in parts else np.ones_like(years)) is not None:
            return roles | dict.fromkeys(parts.values(), Role(DATE))
    if find_dates and calendars:
        stamps, how, column = max(calendars, key=lambda calendar: len(np.unique(calendar[0])))
        # Years that repeat down a wide table label groups of rows.
        measured = sum(not mostly_whole(other) for other in columns[:20])
        if not (how == "years" and len(np.unique(stamps)) < len(stamps) / 1.5 and measured > 1):
            roles[column] = Role(DATE, how)
    return roles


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


def find_periods(table: Cells, options: ReturnsOptions, notes: Notes) -> Periods:
    """Find and read the columns that label rows."""
    # A wildcard is meant for strategies, and spares the dates.
    exact = [name for name in options.keep if not set(name) & set("*?")]
    kept = matching([column.name for column in table.columns], exact)
    numeric, dated, times = [], [], []
    for column in table.columns:
        if column.cells.null_count == len(table) or column.name in kept:
            continue
        if holds_numbers(numbered_months(column)):
            numeric.append(column)
        elif holds_dates(column):
            dated.append(column)
        elif all(time_of_day(text) is not None for text in column.sample()):
            times.append(column)
    roles = _numeric_labels(numeric, not dated)
    spare = [column for column, role in roles.items() if role.name != DATE]
    roles |= dict.fromkeys([*dated, *times], Role(LABEL)) | dict.fromkeys(times[:1], Role(TIME))
    if dated:
        roles[_main_dates(dated, numeric, notes)] = Role(DATE)
    known, rest = handles(table), table.without_columns(roles).columns
    layout = Layout(date_order=options.date_order, columns={known[column]: role for column, role in roles.items()})
    if (stamps := read_periods(table, layout, Notes())) is None:
        for column in rest:
            if column.name not in kept and (column is rest[0] or _is_titled(column)):
                _refuse_unread_dates(table, column)
    index, counters = _index_columns(rest, kept), layout.having(table, COUNTER)
    labels = as_floats(counters[0]) if stamps is None and counters else stamps
    return Periods(roles | dict.fromkeys(index, Role(LABEL)), [*spare, *index], stamps, labels)
