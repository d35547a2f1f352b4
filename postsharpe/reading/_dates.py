"""Cells to dates. The order of day and month is settled for a whole column, never cell by cell."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimators import InputError

from ._cells import Cells, Column, Stamps, to_flags, to_floats
from ._notes import Notes, quoted
from ._numbers import tidy

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
_FILLER = re.compile(
    r"\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b|(?<=\d)(st|nd|rd|th)\b|\b(of|de|at)\b"
)
_TIME = re.compile(
    r"(?:^|t|\s)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\b\.?)?\s*(?:z|utc|gmt|[a-z]{1,3}t\b)?"
    r"\s*(?:([+-])(\d\d):?(\d\d)?)?"
)
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
DATE_REMEDY = (
    "Write dates like 2024-01-31 and delete rows that are not returns, or --exclude the column and give "
    "--periods-per-year."
)


class _Spelling(NamedTuple):
    """A cell's possible (year, month, day) under each order, its time of day, and its offset from UTC."""

    readings: dict[str, tuple[int, int, int]]
    seconds: float
    offset: int


def _split_time(text: str) -> tuple[str, float, int]:
    if not (match := _TIME.search(text)):
        return text, 0.0, 0
    hour, minute, second, half, sign, zone_hours, zone_minutes = match.groups("")
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    seconds = 3600 * hours + 60 * int(minute) + float(second.replace(",", ".") or 0)
    offset = (3600 * int(zone_hours or 0) + 60 * int(zone_minutes or 0)) * (-1 if sign == "-" else 1)
    return f"{text[: match.start()]} {text[match.end() :]}", seconds, offset


def time_of_day(text: str) -> float | None:
    """Return the seconds since midnight, if the cell is a time and nothing else."""
    rest, seconds, _ = _split_time(tidy(text).lower())
    return seconds if ":" in text and not rest.strip() else None


def _named_period(text: str) -> tuple[int, int, int] | None:
    """Read 2024Q1, Q1 2024, 2024M01, 2024-W05 or 20240131 as a first day."""
    if match := re.fullmatch(r"(?P<y>\d{4})\W?q(?P<q>[1-4])", text) or re.fullmatch(
        r"q(?P<q>[1-4])\W?(?P<y>\d{4})", text
    ):
        return int(match["y"]), 3 * int(match["q"]) - 2, 1
    if match := re.fullmatch(r"(\d{4})m(\d\d?)", text):
        return int(match[1]), int(match[2]), 1
    if match := re.fullmatch(r"([12]\d{3})-?w([0-5]\d)", text):
        monday = date.fromisocalendar(int(match[1]), 1, 1) + timedelta(weeks=int(match[2]) - 1)
        return monday.year, monday.month, monday.day
    if match := re.fullmatch(r"([12]\d{3})([01]\d)([0-3]\d)", text):
        return int(match[1]), int(match[2]), int(match[3])
    return None


def _readings(text: str) -> dict[str, tuple[int, int, int]]:
    if period := _named_period(text):
        return dict.fromkeys(_ORDER_NAMES, period)
    if not re.fullmatch(r"[a-z\d][a-z\d ,./'-]*", text) or re.fullmatch(r"\d+[.,]\d*|\d+ ?-|[\d,]+", text):
        return {}
    tokens = re.findall(r"\d+|[a-z]+", text)
    words = [token for token in tokens if token.isalpha()]
    if len(tokens) not in {2, 3} or len(words) > 1 or (words and words[0] not in _MONTHS):
        return {}
    readings = {}
    for order in _ORDER_NAMES:
        parts = dict(zip(order if len(tokens) == 3 else order.replace("d", ""), tokens, strict=True))
        year, month, day = parts["y"], parts["m"], parts.get("d", "1")
        if not (year + day).isdigit() or len(year) not in {2, 4} or max(len(day), len(month) * (not words)) > 2:
            continue
        if len(tokens) == 3 or words or len(year) == 4:
            readings[order] = (int(year), _MONTHS.get(month) or int(month), int(day))
    # A lone reading, such as 31 Jan 2024, holds whatever the order of the column's other dates.
    distinct = set(readings.values())
    return dict.fromkeys(_ORDER_NAMES, distinct.pop()) if len(distinct) == 1 else readings


def _unaccented(text: str) -> str:
    return "".join(char for char in unicodedata.normalize("NFD", text) if not unicodedata.combining(char))


def _spelling(text: str) -> _Spelling:
    text = re.sub(r"^\d{4}-\d\d-\d\d/(?=\d{4}-)", "", tidy(text).lower())  # pandas' weekly periods
    text, seconds, offset = _split_time(text)
    text = _FILLER.sub(" ", text)
    if not text.isascii():
        text = _unaccented(re.sub("[年月日년월일]", "-", text))
    return _Spelling(_readings(text.strip(" ,")), seconds, offset)


def month_number(text: str) -> int | None:
    return _MONTHS.get(_unaccented(text.lower().strip(". ")))


# The files of one folder ask about the same dates.
@lru_cache(maxsize=4096)
def is_date(text: str) -> bool:
    """Tell whether a cell is spelled as a date. A bare integer is one only as part of a column."""
    return len(text) < 80 and not tidy(text).isdigit() and bool(_spelling(text).readings)


def holds_dates(column: Column) -> bool:
    if not column.is_text:
        return bool(pa.types.is_timestamp(column.cells.type) or pa.types.is_date(column.cells.type))
    sample = column.sample()
    return 2 * sum(map(is_date, sample)) > len(sample)


def _centuries(years: set[int]) -> dict[int, int]:
    """Complete two-digit years so that they lie as close together as they can, and end by 2068."""
    short = sorted(year for year in years if year < 100)
    if not short:
        return {}
    last = short[int(np.argmax(np.diff([*short, short[0] + 100])))]
    century = 2000 if last <= 68 else 1900
    return {year: year + century - 100 * (year > last) for year in short}


def _in_order(spellings: Sequence[_Spelling], order: str) -> list[datetime]:
    """Read the cells in one order, as far as the first that is no date in it."""
    full = _centuries({cell.readings[order][0] for cell in spellings if order in cell.readings})
    stamps = []
    for cell in spellings:
        try:
            year, month, day = cell.readings[order]
            stamps.append(datetime(full.get(year, year), month, day) + timedelta(seconds=cell.seconds))
        except (KeyError, ValueError, OverflowError):
            break
    return stamps


def _is_regular(stamps: Sequence[datetime]) -> bool:
    steps = np.diff(sorted({stamp.toordinal() for stamp in stamps}))
    return len(steps) > 0 and bool(steps.max() <= max(12, 3 * np.median(steps)))


def _local_unless_folded(local: Stamps, universal: Stamps) -> Stamps:
    """Prefer the wall clock, which keeps each day's date, unless the end of summer time repeats an hour."""
    return universal if len(np.unique(universal)) > len(np.unique(local)) else local


def _from_text(table: Cells, column: Column, date_order: str | None, notes: Notes) -> Stamps:
    texts, codes = column.distinct()

    def cell(code: int) -> str:
        return f"{table.place(int(np.argmax(codes == code)), column)}: {quoted(texts[code])}"

    spellings = [_spelling(text) for text in texts]
    attempts = {order: _in_order(spellings, order) for order in ([date_order] if date_order else _ORDER_NAMES)}
    complete = {order: stamps for order, stamps in attempts.items() if len(stamps) == len(texts)}
    if not complete:
        failed = max(map(len, attempts.values()))
        raise InputError(f"{cell(failed)} is not a date, or not in the order of the others. {DATE_REMEDY}")
    regular = {order: stamps for order, stamps in complete.items() if _is_regular(stamps)}
    if not regular and all(re.fullmatch(r"\D+\d\d?|\d\d?\D+", text) for text in texts):
        raise InputError(f"{cell(0)} seems to be a day and a month without a year. {DATE_REMEDY}")
    (order, stamps), *rivals = (regular or complete).items()
    for rival, others in rivals:
        if others != stamps:
            code = next(i for i, stamp in enumerate(stamps) if stamp != others[i])
            raise InputError(
                f"{cell(code)} could be {stamps[code]:%d %B %Y} or {others[code]:%d %B %Y}, and no other "
                f"date settles it. Give --date-order {order} or --date-order {rival}."
            )
    if any(others != stamps for others in attempts.values()):
        notes.settled["date_order"] = order
        notes.assume(f"Dates are written {_ORDER_NAMES[order]} (--date-order).")
    local = np.array(stamps, dtype="datetime64[us]")
    offsets = np.array([spelling.offset for spelling in spellings], dtype="timedelta64[s]")
    return _local_unless_folded(local, local - offsets)[codes]


def _to_stamps(cells: pa.ChunkedArray) -> Stamps:
    microseconds = to_floats(cells.cast(pa.timestamp("us"), safe=False).cast(pa.int64()))
    return microseconds.astype(np.int64).astype("datetime64[us]")


def read_dates(table: Cells, column: Column, date_order: str | None, notes: Notes) -> Stamps:
    """Convert a column for which `holds_dates` is true."""
    cells = column.cells
    if column.is_text:
        try:
            cells = cells.cast(pa.timestamp("us"))
        except pa.ArrowInvalid:
            return _from_text(table, column, date_order, notes)
    if cells.null_count:
        row = int(to_flags(cells.is_null()).argmax())
        raise InputError(f"{table.place(row, column)}: the date is missing. Fill it in, or delete the row.")
    if getattr(cells.type, "tz", None):
        return _local_unless_folded(_to_stamps(pc.local_timestamp(cells)), _to_stamps(cells))
    return _to_stamps(cells)


def period_bounds(text: str, date_order: str | None) -> tuple[np.datetime64, np.datetime64] | None:
    """Return the start of the year, quarter, month, day or instant that a text names, and the start of the next."""
    text = re.sub(r"^(\d{4})(\d\d)$", r"\1-\2", text.strip())
    spelling = _spelling(f"{text}-01" if re.fullmatch(r"\d{4}", text) else text)
    starts = {
        stamp for order in ([date_order] if date_order else _ORDER_NAMES) for stamp in _in_order([spelling], order)
    }
    if len(starts) != 1:
        return None
    start, parts = np.datetime64(starts.pop(), "us"), len(re.findall(r"\d+|[a-z]+", text.lower()))
    if spelling.seconds:
        return start, start + 1
    months = 3 if "q" in text.lower() else 12 if len(text) == 4 else 1 if parts == 2 else 0
    return start, start.astype("datetime64[M]") + months if months else start.astype("datetime64[D]") + 1
