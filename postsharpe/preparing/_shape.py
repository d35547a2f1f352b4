"""The one place where a table's shape is decided, before any of its values are read.

The questions come in the order in which each answer limits the next:

1. Do the periods run across the header, or down a column?
2. If down, do they repeat? Then key columns tell the series apart (long form); otherwise the header does (wide).

What each series is, a strategy or something beside one, is left to `_roles`.
Every answer but the plainest goes into the notes. A table of results, which has no periods at all, is refused.
"""

import re
from dataclasses import dataclass
from itertools import compress
from typing import Literal

import numpy as np

from estimators import InputError
from postsharpe.reading import (
    Cells,
    Column,
    Flags,
    Floats,
    Integers,
    Notes,
    holds_dates,
    holds_numbers,
    is_number,
    listed,
    mostly_whole,
    parse_number,
    quoted,
)

from ._choosing import Choice
from ._fact_sheet import from_fact_sheet
from ._fields import ending_of
from ._footers import drop_summary_rows
from ._keys import Keys, find_keys
from ._labels import StrategyLabels, across_header, down_side, is_trial_number
from ._orientation import periods_across
from ._periods import Periods, find_periods
from ._vocabulary import (
    FLOWS,
    NAME_TITLE,
    PARAMETER_PREFIX,
    SHARPE_TITLE,
    asked_kinds,
    companion_in,
    is_style,
    kind_of_title,
    preferred,
)


@dataclass(frozen=True)
class Shape:
    """How to read a table.

    Attributes
    ----------
    form : one column a series ("wide"), one row a series ("across"), or one row a value ("long")
    table : the cells, without footers and excluded columns
    periods : those of the rows or, across, of the columns in `values`
    values : the columns to read
    labels : the series that were asked for
    chosen : which of the table's series those are; wide, `values` holds no others
    owners : in long form, each row's series
    crossed : in long form, whether each of `values` is a strategy for each series, and not a field of it
    """

    form: Literal["wide", "across", "long"]
    table: Cells
    periods: Periods
    values: list[Column]
    labels: StrategyLabels
    chosen: Flags
    owners: Integers | None = None
    crossed: bool = False


def _names(columns: list[Column]) -> str:
    return listed(quoted(column.name) for column in columns)


def _numbers(texts: list[str]) -> Floats:
    """Read a sample roughly, for its signs and sizes."""
    x = np.array([parse_number(text, "point") or parse_number(text, "comma") for text in texts], dtype=float)
    return x[~np.isnan(x)]


def without_excluded(table: Cells, choice: Choice, notes: Notes) -> Cells:
    """Remove the columns that --exclude names, and empty ones without a name."""
    labels = across_header(table, table.columns)
    choice.named("keep", labels)
    unwanted = list(compress(table.columns, choice.excluded(labels, notes)))
    unnamed = (column for column in table.columns if re.fullmatch(r"|Unnamed: \d+", column.title))
    return table.without_columns([*unwanted, *(column for column in unnamed if not column.sample())])


def _across(table: Cells, periods: Periods, values: list[Column], choice: Choice, notes: Notes) -> Shape:
    others = table.without_columns(values).columns
    side = [column for column in others if column.position < values[0].position or not holds_numbers(column)]
    notes.left_out(
        (column.name for column in others if column not in side), "summary", "not a period, as the others are."
    )
    labels = down_side(table, side, values[0].position)
    reason = f"Each row is read as a strategy, since the header runs from {quoted(values[0].name)} to "
    reason += quoted(values[-1].name)
    if periods.stamps is None and not choice.options.rows:
        notes.warn(f"{reason}. If rows are periods, give --rows periods.")
    else:
        notes.assume(f"{reason}.")
    wanted = choice.select(labels, notes)
    return Shape("across", table, periods, values, labels.where(wanted), wanted)


def _may_be_flows(columns: list[Column], choice: Choice) -> Flags:
    """Flag columns of deposits, without which a curve that --only names would be misread."""
    if choice.options.values not in {"prices", "cumulative-pnl"} or not choice.options.only:
        return np.zeros(len(columns), dtype=bool)
    return np.array([companion_in(c.title) in FLOWS and 2 * len(c.cells.unique()) < len(c.cells) for c in columns])


def _long(table: Cells, periods: Periods, keys: Keys, numeric: list[Column], choice: Choice, notes: Notes) -> Shape:
    wanted = choice.select(keys.labels, notes)
    columns, rest = [column for column in numeric if column not in keys.columns], choice.rest()
    if not columns:
        raise InputError(f"{_names(keys.columns)} tell apart the rows of a period, and no column of values is left.")
    titles = across_header(table, columns)
    crossed = rest.named("only", titles).sum() > 1
    columns = list(compress(columns, rest.wanted(titles, notes, _may_be_flows(columns, rest))))
    notes.assume(
        f"The table is in long form: {_names(keys.columns)} name{'s' * (len(keys.columns) == 1)} the strategy and "
        f"{_names(columns)} hold{'s' * (len(columns) == 1)} its values."
    )
    return Shape("long", table, periods, columns, keys.labels.where(wanted), wanted, keys.owners, bool(crossed))


def _wide(
    table: Cells,
    periods: Periods,
    numeric: list[Column],
    words: list[Column],
    choice: Choice,
    notes: Notes,
) -> Shape:
    if not numeric:
        example = f" Column {_names(words[-1:])} holds {listed(map(quoted, words[-1].sample()[:2]))}." if words else ""
        raise InputError(f"no column holds numbers.{example} Give one column of returns for each strategy.")
    counters = [column for column in periods.spare if mostly_whole(column)]
    notes.left_out((column.name for column in counters), "label", "it counts or labels the rows.", warn=False)
    notes.left_out(
        (column.name for column in periods.spare if column not in counters),
        "label",
        "taken for an index. If it is a strategy, make it a named column.",
    )
    labels = across_header(table, numeric)
    wanted = choice.wanted(labels, notes, _may_be_flows(numeric, choice))
    # Text under a title such as `position` is expected. Other text may be numbers that could not be read.
    for expected in (True, False):
        if texts := [column for column in words if expected == bool(companion_in(column.title) or not wanted.all())]:
            reason = f"text such as {listed(map(quoted, texts[0].sample()[:1]))}, not numbers."
            notes.left_out((column.name for column in texts), "text", reason, warn=not expected)
    return Shape("wide", table, periods, list(compress(numeric, wanted)), labels.where(wanted), wanted)


def _find_keys(
    table: Cells, periods: Periods, numeric: list[Column], words: list[Column], values: str | None
) -> Keys | None:
    """Return the key columns if the table is in long form."""
    labels = periods.labels
    repeated = 0 if labels is None else len(labels) - len(np.unique(labels))
    # Beside a long record, a short or a slow one repeats few dates.
    named = repeated >= 3 and any(1 < len(column.cells.unique()) <= 1 + repeated / 3 for column in words)
    repeats = named or repeated > 0.1 * len(table)
    if not repeats and (periods.stamps is not None or len(numeric) > 12):
        return None
    spellings = {column.title: column.title if repeats else ending_of(column.title) for column in numeric}
    best = preferred(spellings.values(), (*asked_kinds(values), *asked_kinds("prices"), "cumulative"))
    titles = [title for title, spelling in spellings.items() if spelling in best]
    others = [column for column in numeric if column.title not in titles] if len(numeric) > 1 else []
    if repeats:
        others = [column for column in others if companion_in(column.title) not in FLOWS]
        return find_keys(table, labels, [*words, *others, *(periods.spare if periods.stamps is not None else ())])
    # With no periods to go by, only a single column of values beside its keys is long form.
    certain = any(kind_of_title(spellings[title]) in asked_kinds(values) and not is_style(title) for title in titles)
    keys = find_keys(table, None, [*words, *(c for c in others if certain or NAME_TITLE.fullmatch(c.title))])
    if not keys or sum(column not in keys.columns for column in numeric) != 1:
        return None
    # A sparse strategy's few values would group the rows too, but unevenly.
    even = len(set(np.bincount(keys.owners))) == 1
    return keys if words or (even and 3 * len(keys.labels) <= len(table)) else None


def _refuse_results(table: Cells, choice: Choice) -> None:
    """Stop at a table that has results for each strategy, where returns were expected."""
    columns, side = table.columns[:200], table.columns[0]
    found = [c.name for c in columns if SHARPE_TITLE.fullmatch(c.title) and np.sum(abs(_numbers(c.sample())) > 0.2) > 2]
    if side.is_text and len(table) < 200 and len(side.cells.unique()) == len(table):
        found += filter(SHARPE_TITLE.fullmatch, side.distinct()[0])
    if found and any(holds_dates(column) and len(column.cells.unique()) > 12 for column in columns[:20]):
        found = []
    if any(PARAMETER_PREFIX.match(column.title) for column in columns) and any(map(is_trial_number, columns[:3])):
        found += [column.title for column in columns if column.title == "value"]
    if found and not choice.options.keep:
        raise InputError(
            f"{quoted(found[0])} seems to hold one Sharpe ratio for each strategy, not returns. Give the file as "
            "--annual-sharpes, with --n-obs. If they are returns, confirm with --keep."
        )


def _refuse_heat_map(table: Cells, periods: Periods) -> None:
    """Stop at a small table that has a parameter's values down its side, as well as across its top."""
    side, *inside = table.columns
    if periods.labels is not None or not 2 < len(table) < 30 or not inside or is_number(side.name):
        return
    x = _numbers([side.text(row) for row in range(len(table))])
    if len(x) == len(table) and (np.diff(x) > 0).all() and all(is_number(column.title) for column in inside):
        raise InputError(
            "it seems to be a grid with parameters down the side and across the top, not returns. If its cells are "
            "Sharpe ratios, give it as --annual-sharpes, with --n-obs. If they are returns, --exclude "
            f"{quoted(side.name)}."
        )


def decide(table: Cells, choice: Choice, notes: Notes) -> Shape:
    if not len(table) or not table.columns:
        raise InputError("it is empty. Give a table with one column of returns for each strategy.")
    table = from_fact_sheet(table, choice.options, notes)
    table = without_excluded(drop_summary_rows(table, notes, are_strategies=True), choice, notes)
    if not len(table) or not table.columns:
        raise InputError("only totals, notes or excluded columns are left. Give one row of returns for each period.")
    if found := periods_across(table, choice.options, notes):
        return _across(table, *found, choice, notes)
    _refuse_results(table, choice)
    table = drop_summary_rows(table, notes)
    periods = find_periods(table, choice.options, notes)
    _refuse_heat_map(table, periods)
    numeric: list[Column] = []
    words: list[Column] = []
    for column in table.without_columns(periods.columns).columns:
        (numeric if holds_numbers(column) else words).append(column)
    if keys := _find_keys(table, periods, numeric, words, choice.options.values):
        return _long(table, periods, keys, numeric, choice, notes)
    return _wide(table, periods, numeric, words, choice, notes)
