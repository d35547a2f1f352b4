"""A fund's fact sheet, with years along one edge and months or quarters along the other, as a table of dated rows."""

import re
from dataclasses import replace

import numpy as np

from postsharpe.reading import Cells, Column, Notes, holds_numbers, is_missing, month_number

from .. import _thresholds as limit
from .._vocabulary import companion_in

_YEAR = re.compile(r"((?:19|20)\d\d)(?:\.0+)?\s*\**")
_QUARTER = re.compile(r"q([1-4])|([1-4])q", re.IGNORECASE)
_NUMBERED_MONTH = re.compile(r"m?(0?[1-9]|1[0-2])(?:\.0+)?", re.IGNORECASE)


def _year(text: str) -> int | None:
    match = _YEAR.fullmatch(text.strip())
    return int(match[1]) if match else None


def _last_months(texts: list[str], numbered: bool) -> dict[int, int]:
    """Return, by position, the month in which each part of a year ends, if the texts name every part once."""
    quarters = [_QUARTER.fullmatch(text) for text in texts]
    numbers = [_NUMBERED_MONTH.fullmatch(text) if numbered else None for text in texts]
    spellings = (
        ([month_number(text) for text in texts], 12),
        ([match and int(match[1]) for match in numbers], 12),
        ([match and 3 * int(match[1] or match[2]) for match in quarters], 4),
    )
    for months, parts in spellings:
        found = {j: month for j, month in enumerate(months) if month}
        if len(found) == len(set(found.values())) == parts:
            return found
    return {}


def _dated(table: Cells, cells: list[tuple[int, Column, int, int]], names: Column | None) -> Cells:
    """Make a row of each filled cell, given as its row, column, year and month."""
    cells = [cell for cell in cells if not is_missing(cell[1].text(cell[0]))]
    days = [np.datetime64(f"{year}-{month:02}") + 1 - np.timedelta64(1, "D") for _, _, year, month in cells]
    texts = {"date": list(map(str, days))}
    if names:
        texts["name"] = [names.text(row) for row, *_ in cells]
    texts["return"] = [column.text(row) for row, column, *_ in cells]
    columns = [replace(Column.of(*entry), position=j, header=entry[:1]) for j, entry in enumerate(texts.items(), 1)]
    return Cells(columns, table.lines[[row for row, *_ in cells]], table.unit, table.separator, ("",))


def _in_order(months: dict[int, int], year: int) -> list[tuple[int, int, int]]:
    """Return each part's position, year and month. A financial year is named for the year in which it ends."""
    last = list(months.values())[-1]
    rotated = np.sum(np.diff(list(months.values())) < 0) == 1
    return [(j, year - (rotated and month > last), month) for j, month in months.items()]


def _years_down(table: Cells, notes: Notes) -> tuple[Cells, bool] | None:
    titles = [column.header[-1] if column.header else "" for column in table.columns]
    months = _last_months(titles, numbered=True)
    others = [column for j, column in enumerate(table.columns) if j not in months]
    side = next((c for c in others[:3] if 2 * sum(map(bool, map(_year, c.sample()))) > len(c.sample())), None)
    if not months or side is None:
        return None
    others.remove(side)
    totalled = any(companion_in(column.title) == "summary" or column.title.lower() == "year" for column in others)
    titled = any("month" in title.lower() for title in (*table.levels, side.title))
    years = [_year(side.text(row)) for row in range(len(table))]
    dated = [year for year in years if year]
    words = [column for column in others if not holds_numbers(column)]
    names = words[0] if words and len(set(dated)) < len(dated) else None
    if len(set(dated)) < len(dated) and not names:
        return None
    notes.left_out(
        (c.name for c in others if holds_numbers(c) and c.title), "summary", "no part of a year.", warn=False
    )
    cells = []
    for row, label in enumerate(years):
        cells += [(row, table.columns[j], year, month) for j, year, month in _in_order(months, label)] if label else []
    return _dated(table, cells, names), bool(_last_months(titles, numbered=False) or totalled or titled)


def _years_across(table: Cells, notes: Notes) -> tuple[Cells, bool] | None:
    side, *columns = table.columns
    labels = [side.text(row) for row in range(len(table))] if len(table) < 20 else []
    months = _last_months(labels, numbered=side.title.lower() == "month")
    years = {column: year for column in columns if (year := _year(column.title))}
    if not months or 2 * len(years) <= len(columns):
        return None
    rest = [label for row, label in enumerate(labels) if row not in months]
    notes.left_out([*rest, *(c.name for c in columns if c not in years)], "summary", "no part of a year.", warn=False)
    cells = []
    for column, label in years.items():
        cells += [(row, column, year, month) for row, year, month in _in_order(months, label)]
    return _dated(table, cells, None), True


def from_fact_sheet(table: Cells, notes: Notes) -> tuple[Cells, bool]:
    """Return its dated rows, with no columns if it is none, and whether its titles say that the parts are a year's."""
    found = len(table.columns) <= limit.MOST_TITLES and (_years_down(table, notes) or _years_across(table, notes))
    return found or (replace(table, columns=[]), False)
