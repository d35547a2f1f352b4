"""The one place where a table's shape is decided, before any of its values are read.

The questions come in the order in which each answer limits the next:

1. Do the periods run across the header, or down a column?
2. If down, do they repeat? Then key columns tell the series apart (long form); otherwise the header does (wide).
3. Are the series strategies, or several fields of each, of which one competes?

Every answer but the plainest goes into the notes. A table of results, which has no periods at all, is refused.
"""

import re
from collections.abc import Callable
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
    counted,
    holds_dates,
    holds_numbers,
    is_number,
    listed,
    mostly_whole,
    parse_number,
    quoted,
)

from ._choosing import Choice
from ._fields import find_fields, is_companion, preferred, value_titles
from ._footers import drop_summary_rows
from ._keys import Keys, find_keys
from ._labels import PARAMETER_PREFIX, SHARPE_TITLE, StrategyLabels, across_header, down_side, is_trial_number
from ._orientation import periods_across
from ._periods import Periods, find_periods
from ._returns_options import ReturnsOptions
from ._vocabulary import NAME_TITLE


@dataclass(frozen=True)
class Shape:
    """How to read a table.

    Attributes
    ----------
    form : one column a series ("wide"), one row a series ("across"), or one row a value ("long")
    table : the cells, without footers and excluded columns
    periods : those of the rows or, across, of the columns in `values`
    values : the columns to read
    labels : the series that compete
    chosen : which of the table's series those are; wide, `values` holds no others
    owners : in long form, each row's series
    """

    form: Literal["wide", "across", "long"]
    table: Cells
    periods: Periods
    values: list[Column]
    labels: StrategyLabels
    chosen: Flags
    owners: Integers | None = None


def _names(columns: list[Column]) -> str:
    return listed(quoted(column.name) for column in columns)


def _numbers(texts: list[str]) -> Floats:
    """Read a sample roughly, for its signs and sizes."""
    x = np.array([parse_number(text, "point") or parse_number(text, "comma") for text in texts], dtype=float)
    return x[~np.isnan(x)]


def without_excluded(table: Cells, choice: Choice[ReturnsOptions], notes: Notes) -> Cells:
    """Remove the columns that --exclude names, and empty ones without a name."""
    labels = across_header(table, table.columns)
    choice.named("keep", labels)
    unwanted = list(compress(table.columns, choice.excluded(labels, notes)))
    unnamed = (column for column in table.columns if re.fullmatch(r"|Unnamed: \d+", column.title))
    return table.without_columns([*unwanted, *(column for column in unnamed if not column.sample())])


def _one_field(
    labels: StrategyLabels, wanted: Flags, sample: Callable[[int], Floats], choice: Choice[ReturnsOptions], notes: Notes
) -> tuple[StrategyLabels, Flags]:
    """Return the wanted series that compete. If they are fields, that is one for each strategy."""
    split = find_fields(labels, sample)
    if not split or not (found := split.choose(wanted, choice.options.values)):
        return labels.where(wanted), wanted
    field, chosen = found
    if (choice.named("keep", labels) & ~chosen).any():
        return labels.where(wanted), wanted
    notes.left_out(
        dict.fromkeys(compress(split.fields, wanted & ~chosen)),
        f"further fields beside {quoted(field)}, which is the one read. Choose another with --only, or count "
        "them as strategies with --keep.",
    )
    owners = split.owners.where(chosen)
    return (owners if all(owners.plain) else labels.where(chosen)), chosen


def _across(
    table: Cells, periods: Periods, values: list[Column], choice: Choice[ReturnsOptions], notes: Notes
) -> Shape:
    others = table.without_columns(values).columns
    side = [column for column in others if column.position < values[0].position or not holds_numbers(column)]
    notes.left_out((column.name for column in others if column not in side), "not a period, as the others are.")
    labels, some = down_side(table, side, values[0].position), values[:: max(1, len(values) // 15)]
    reason = f"Each row is read as a strategy, since the header runs from {quoted(values[0].name)} to "
    reason += quoted(values[-1].name)
    if periods.stamps is None:
        notes.warn(f"{reason} and {_names(side)} names the rows. If rows are periods, --exclude that column.")
    else:
        notes.assume(f"{reason}.")
    wanted = choice.select(labels, notes)
    labels, chosen = _one_field(labels, wanted, lambda j: _numbers([c.text(j) for c in some]), choice, notes)
    return Shape("across", table, periods, values, labels, chosen)


def _value_column(
    table: Cells, keys: Keys, numeric: list[Column], choice: Choice[ReturnsOptions], notes: Notes
) -> Column:
    numeric = list(compress(numeric, choice.wanted(across_header(table, numeric), notes)))
    titles = value_titles([column.title for column in numeric], choice.options.values)
    best = [column for column in numeric if column.title in titles] or numeric
    if len(best) != 1:
        raise InputError(
            f"{_names(keys.columns)} tells apart the rows of a period, so the table is in long form, and one column "
            f"must hold the returns; but {counted(len(best), 'column')} could ({_names(best)}). Choose one with --only."
        )
    notes.left_out(
        (column.name for column in numeric if column is not best[0] and len(set(column.sample())) > 1),
        f"the values are read from {quoted(best[0].name)}. Choose another column with --only.",
    )
    return best[0]


def _long(
    table: Cells, periods: Periods, keys: Keys, numeric: list[Column], choice: Choice[ReturnsOptions], notes: Notes
) -> Shape:
    wanted = choice.select(keys.labels, notes)
    column = _value_column(table, keys, [c for c in numeric if c not in keys.columns], choice.rest(), notes)
    notes.assume(
        f"The table is in long form: {_names(keys.columns)} name{'s' * (len(keys.columns) == 1)} the strategy and "
        f"{quoted(column.name)} holds its values."
    )

    def sample(j: int) -> Floats:
        return _numbers([column.text(row) for row in np.flatnonzero(keys.owners == j)[:30]])

    labels, chosen = _one_field(keys.labels, wanted, sample, choice, notes)
    return Shape("long", table, periods, [column], labels, chosen, keys.owners)


def _wide(
    table: Cells,
    periods: Periods,
    numeric: list[Column],
    words: list[Column],
    choice: Choice[ReturnsOptions],
    notes: Notes,
) -> Shape:
    if not numeric:
        example = f" Column {_names(words[-1:])} holds {listed(map(quoted, words[-1].sample()[:2]))}." if words else ""
        raise InputError(f"no column holds numbers.{example} Give one column of returns for each strategy.")
    if counters := [column for column in periods.spare if mostly_whole(column)]:
        notes.assume(f"Labels of rows, and so no strategies: {_names(counters)}.")
    notes.left_out(
        (column.name for column in periods.spare if column not in counters),
        "taken for an index. If it is a strategy, make it a named column.",
    )
    labels = across_header(table, numeric)
    wanted = choice.wanted(labels, notes)
    if (words := [column for column in words if not is_companion(column.title)]) and wanted.all():
        example = listed(map(quoted, words[0].sample()[:1]))
        notes.left_out((column.name for column in words), f"text such as {example}, not numbers.")
    labels, chosen = _one_field(labels, wanted, lambda j: _numbers(numeric[j].sample()), choice, notes)
    return Shape("wide", table, periods, list(compress(numeric, chosen)), labels, chosen)


def _find_keys(
    table: Cells, periods: Periods, numeric: list[Column], words: list[Column], values: str | None
) -> Keys | None:
    """Return the key columns if the table is in long form."""
    labels = periods.labels
    repeats = labels is not None and len(np.unique(labels)) < 0.9 * len(labels)
    if not repeats and (periods.stamps is not None or len(numeric) > 12):
        return None
    titles = (preferred if repeats else value_titles)([column.title for column in numeric], values)
    others = [column for column in numeric if column.title not in titles] if len(numeric) > 1 else []
    if repeats:
        return find_keys(table, labels, [*words, *others, *(periods.spare if periods.stamps is not None else ())])
    # With no periods to go by, only a single column of values beside its keys is long form.
    certain = any(title.lower() != "value" for title in titles)
    keys = find_keys(table, None, [*words, *(c for c in others if certain or NAME_TITLE.fullmatch(c.title))])
    if not keys or sum(column not in keys.columns for column in numeric) != 1:
        return None
    return keys if words or 3 * len(keys.labels) <= len(table) else None


def _refuse_results(table: Cells, choice: Choice[ReturnsOptions]) -> None:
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


def decide(table: Cells, choice: Choice[ReturnsOptions], notes: Notes) -> Shape:
    if not len(table) or not table.columns:
        raise InputError("it is empty. Give a table with one column of returns for each strategy.")
    table = without_excluded(drop_summary_rows(table, notes), choice, notes)
    if not len(table) or not table.columns:
        raise InputError("only totals, notes or excluded columns are left. Give one row of returns for each period.")
    if found := periods_across(table, choice.options, notes):
        return _across(table, *found, choice, notes)
    _refuse_results(table, choice)
    periods = find_periods(table, choice.options, notes)
    _refuse_heat_map(table, periods)
    numeric: list[Column] = []
    words: list[Column] = []
    for column in table.without_columns(periods.columns).columns:
        (numeric if holds_numbers(column) else words).append(column)
    if keys := _find_keys(table, periods, numeric, words, choice.options.values):
        return _long(table, periods, keys, numeric, choice, notes)
    return _wide(table, periods, numeric, words, choice, notes)
