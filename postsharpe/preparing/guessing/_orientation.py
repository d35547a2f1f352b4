"""Whether a table lies on its side, with a row for each strategy and the periods across the header."""

import re

import numpy as np

from estimators import InputError
from postsharpe.reading import Cells, Column, from_numbers, holds_dates, holds_numbers, is_date, quoted

from .. import _thresholds as limit
from .._options import ReturnsOptions
from .._vocabulary import NAME_TITLE
from ..converting import period_label

_PERIOD_WORD = r"t|d|m|w|day|week|month|quarter|year|period|bar|step|obs|row|trade"
_COUNTED = re.compile(rf"(?:(?:{_PERIOD_WORD}|v|x|column)[ _]?)?(\d+)(?:\.0+)?", re.IGNORECASE)
_PERIOD_LABEL = re.compile(rf"(?:{_PERIOD_WORD})[\W_]*\d+|.*(?<!\d)(?:19|20)\d\d(?!\d).*|[\d:. -]+", re.IGNORECASE)
_PERIOD_TITLE = re.compile(rf"{_PERIOD_WORD}|index|idx|n|unnamed.*|.*(date|time).*", re.IGNORECASE)
_NUMBERED_DATE = re.compile(r"\d{4,}(\.\d+)?")


def _dated(table: Cells) -> list[Column]:
    """Return the columns that are titled with dates, if most are."""
    sample = [period_label(column) for column in table.columns[:: max(1, len(table.columns) // 9)]]
    if 2 * sum(map(is_date, sample)) > len(sample):
        return [column for column in table.columns if is_date(period_label(column))]
    columns = [column for column in table.columns if _NUMBERED_DATE.fullmatch(period_label(column))]
    if not len(table.columns) / 2 < len(columns) < len(table.columns):
        return []
    x = np.array([float(period_label(column)) for column in columns])
    in_order = (np.diff(x) > 0).all() or (np.diff(x) < 0).all()
    return columns if in_order and from_numbers(x, named=False) else []


def _counted(table: Cells) -> list[Column]:
    """Return the columns whose titles count periods, if the labels down the side name strategies."""
    columns = [
        column for column in table.columns if _COUNTED.fullmatch(period_label(column) or "0") and holds_numbers(column)
    ]
    columns = [column for column in columns if column.title or not any(c.title for c in table.columns[-1:])]
    side = [column for column in table.without_columns(columns).columns if column.position < 10]
    if len(columns) < limit.FEWEST_COUNTED or not side or side[0].position > columns[0].position:
        return []
    numbers = [int(re.sub(r"\..*|\D", "", period_label(column)) or column.position) for column in columns]
    # Columns that are numbered in any other way than from the start may be a parameter's values.
    if set(np.diff(numbers)) != {1} or (columns[0].title and numbers[0] > 2):
        return []
    if not period_label(columns[0])[:1].isdigit() and len(columns) <= len(table):
        return []
    if any(map(holds_dates, side)) or len(set(zip(*(c.distinct()[1] for c in side), strict=True))) < len(table):
        return []
    words = [column for column in side if not holds_numbers(column)]
    if words:
        return [] if all(map(_PERIOD_LABEL.fullmatch, words[0].sample())) else columns
    settings = any(column.title and not _PERIOD_TITLE.fullmatch(column.title) for column in side)
    return columns if settings and len(columns) > len(table) else []


def _names_strategies(table: Cells, periods: list[Column], dated: bool) -> bool:
    """Tell whether what stands down the side says that the rows are strategies, and does not just count them."""
    side = [column for column in table.without_columns(periods).columns if column.position < periods[0].position]
    if any(NAME_TITLE.fullmatch(column.title) for column in side) or len(table) < limit.FEWEST_COUNTED:
        return True
    words = [column for column in side if not holds_numbers(column)]
    if not words:
        return any(column.title and not _PERIOD_TITLE.fullmatch(column.title) for column in side)
    stems = {re.sub(r"[\W_]*\d+$", "", text) for text in words[0].sample()}
    if len(stems) == 1:
        # Labels such as `fold_7` count something.
        stem = stems.pop()
        return bool(NAME_TITLE.fullmatch(stem)) or (dated and not re.fullmatch(_PERIOD_WORD, stem, re.IGNORECASE))
    return dated or len(periods) > len(table)


def periods_across(table: Cells, options: ReturnsOptions) -> tuple[list[Column], bool]:
    """Return the columns that are periods, if the header holds any, and whether their titles are dates."""
    first, asked = table.columns[0], options.rows == "strategies"
    # Dates in the first column settle it, even under strategies that are named by dates.
    dates_down = not asked and holds_dates(first) and len(first.cells.unique()) > len(table) / 2
    if options.rows == "periods" or options.plain or dates_down:
        return [], False
    columns = _dated(table)
    dated = len(columns) >= 3
    columns = columns if dated else _counted(table)
    if asked and not columns:
        labels = [first] if first.is_index or (not first.title and table.columns[-1].title) else []
        columns = [column for column in table.without_columns(labels).columns if holds_numbers(column)]
    if columns and not asked and not _names_strategies(table, columns, dated):
        raise InputError(
            f"the header runs from {quoted(columns[0].name)} to {quoted(columns[-1].name)} as periods do, but nothing "
            "says that the rows are strategies. Give --rows periods if each column is a strategy, or --rows "
            "strategies if each row is."
        )
    return columns, dated
