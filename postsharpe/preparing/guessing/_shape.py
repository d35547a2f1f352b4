"""How a table is laid out: its shape, and which columns label its rows or are not read."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import compress

import numpy as np

from estimators import InputError
from postsharpe.reading import (
    Cells,
    Column,
    FileOptions,
    Flags,
    Notes,
    holds_numbers,
    listed,
    mostly_whole,
    quoted,
    read_numbers,
)

from .._choosing import Choice
from .._labels import across_header
from .._options import ACCOUNTS, ReturnsOptions
from .._panel import Panel
from .._reading import EXCLUDED, KEY, LABEL, PARAMETER, SUMMARY, TEXT, VALUES_OF_SERIES, Layout, Role, handles
from .._vocabulary import FLOWS, asked_kinds, companion_in, is_style, preferred
from ..converting import Shape, drop_summary_rows, from_fact_sheet, shape_of, tidied, unfold
from ._keys import find_keys
from ._orientation import periods_across
from ._periods import Periods, find_periods
from ._results import refuse_parts_of_samples, refuse_runs, refuse_sharpes

_Roles = dict[Column, Role]


def _names(columns: Iterable[Column]) -> str:
    return listed(quoted(column.name) for column in columns)


def _left_out(columns: list[Column], role: str, reason: str, notes: Notes, warn: bool = True) -> _Roles:
    notes.left_out((column.name for column in columns), role, f"{reason}.", warn)
    return dict.fromkeys(columns, Role(role, reason.partition(". ")[0]))


def without_excluded(table: Cells, choice: Choice, notes: Notes) -> Cells:
    """Remove the columns that --exclude names, and empty ones without a name."""
    labels = across_header(table, table.columns)
    choice.named("keep", labels)
    unwanted = list(compress(table.columns, choice.excluded(labels, notes)))
    unnamed = (column for column in table.columns if re.fullmatch(r"|Unnamed: \d+", column.title))
    return table.without_columns([*unwanted, *(column for column in unnamed if not column.sample())])


def _fact_sheet(table: Cells, options: ReturnsOptions, notes: Notes) -> Cells | None:
    if options.plain or options.rows not in {None, "years"}:
        return None
    dated, titled = from_fact_sheet(table, Notes())
    if not dated.columns and options.rows:
        raise InputError(f"--rows years needs years down the side and months across, not {_names(table.columns[-1:])}.")
    if not dated.columns:
        return None
    if not (titled or options.rows):
        raise InputError(
            "it has years down the side and 1 to 12 across. If those are the months of one record, give --rows years; "
            "if they are twelve strategies, --rows periods."
        )
    notes.assume("The table has years along one edge and their parts along the other, read as one record (--rows).")
    return dated


def _across(table: Cells, values: list[Column], sure: bool, notes: Notes) -> _Roles:
    others = table.without_columns(values).columns
    side = [column for column in others if column.position < values[0].position or not holds_numbers(column)]
    reason = (
        f"Each row is read as a strategy, since the header runs from {_names(values[:1])} to {_names(values[-1:])}."
    )
    if sure:
        notes.assume(reason)
    else:
        notes.warn(f"{reason} If rows are periods, give --rows periods.")
    totals = [column for column in others if column not in side]
    return dict.fromkeys(side, Role(KEY)) | _left_out(totals, SUMMARY, "not a period, as the others are", notes)


def _may_be_flows(columns: list[Column], options: ReturnsOptions) -> Flags:
    """Flag columns of deposits, without which a curve that --only names would be misread."""
    if options.values not in ACCOUNTS or not options.only:
        return np.zeros(len(columns), dtype=bool)
    return np.array([companion_in(c.title) in FLOWS and 2 * len(c.cells.unique()) < len(c.cells) for c in columns])


def _wide(
    periods: Periods, numeric: list[Column], words: list[Column], options: ReturnsOptions, notes: Notes
) -> _Roles:
    if not numeric:
        example = f" Column {_names(words[-1:])} holds {listed(map(quoted, words[-1].sample()[:2]))}." if words else ""
        raise InputError(f"no column holds numbers.{example} Give one column of returns for each strategy.")
    counters = [column for column in periods.spare if mostly_whole(column)]
    roles = _left_out(counters, LABEL, "it counts or labels the rows", notes, warn=False)
    indexes = [column for column in periods.spare if column not in counters]
    roles |= _left_out(indexes, LABEL, "taken for an index. If it is a strategy, make it a named column", notes)
    # Text under a title such as `position` is expected. Other text may be numbers that could not be read.
    for expected in (True, False):
        if texts := [column for column in words if expected == bool(companion_in(column.title) or options.only)]:
            reason = f"text such as {listed(map(quoted, texts[0].sample()[:1]))}, not numbers"
            roles |= _left_out(texts, TEXT, reason, notes, warn=not expected)
    return roles


def _down(table: Cells, whole: Cells, options: ReturnsOptions, notes: Notes) -> _Roles:
    """Give the columns their roles, in a table whose periods run down its side."""
    if not options.plain:
        refuse_sharpes(table, options)
    periods = find_periods(table, options, notes)
    rest = table.without_columns(periods.roles).columns
    numeric = [column for column in rest if holds_numbers(column)]
    words = table.without_columns([*periods.roles, *numeric]).columns
    if not options.plain:
        refuse_runs(table, whole, periods, options)
        if keys := find_keys(table, periods, numeric, words, options.values):
            values = {column: Role(VALUES_OF_SERIES) for column in numeric}
            return periods.roles | dict.fromkeys(words, Role(TEXT)) | values | keys
    return periods.roles | _wide(periods, numeric, words, options, notes)


def _chosen_fields(shape: Shape, choice: Choice, notes: Notes) -> Shape:
    """Apply --only to the columns of values of a long table."""
    titles, known = across_header(shape.table, shape.values), handles(shape.table)
    wanted = choice.wanted(titles, notes, _may_be_flows(shape.values, choice.options))
    excluded = {known[column]: Role(EXCLUDED, "as asked") for column in compress(shape.values, ~wanted)}
    keys, values = shape.layout.having(shape.table, KEY, PARAMETER), list(compress(shape.values, wanted))
    notes.assume(
        f"The table is in long form: {_names(keys)} name{'s' * (len(keys) == 1)} the strategy and "
        f"{_names(values)} hold{'s' * (len(values) == 1)} its values."
    )
    return replace(shape, values=values, layout=replace(shape.layout, columns={**shape.layout.columns, **excluded}))


def guess_shape(cells: Cells, choice: Choice, notes: Notes) -> Shape:
    """Propose a layout, and find the series that it gives."""
    options = choice.options
    if not len(cells) or not cells.columns:
        raise InputError("it is empty. Give a table with one column of returns for each strategy.")
    dated = _fact_sheet(cells, options, notes)
    whole = drop_summary_rows(dated or cells, Notes(), are_strategies=True)
    table = without_excluded(whole, choice, notes)
    if not len(table) or not table.columns:
        raise InputError("only totals, notes or excluded columns are left. Give one row of returns for each period.")
    known = handles(whole)
    columns = {known[column]: Role(EXCLUDED) for column in whole.without_columns(table.columns).columns}
    values, dated_header = periods_across(table, options)
    if values:
        roles, form = _across(table, values, dated_header or bool(options.rows), notes), "across"
    else:
        roles = _down(drop_summary_rows(table, Notes()), whole, options, notes)
        form = "fact sheet" if dated else "long" if Role(KEY) in roles.values() else "wide"
    by_position = {column.position: role for column, role in roles.items()}
    columns |= {handle: by_position[c.position] for c, handle in known.items() if c.position in by_position}
    layout = Layout(**FileOptions.among(vars(options)), shape=form, columns=columns, dated_header=dated_header)
    shape = shape_of(tidied(cells, layout, notes), layout)
    if values or shape.owners is not None:
        wanted = choice.select(shape.labels, notes)
        shape = shape if values else _chosen_fields(shape, choice.rest(), notes)
    else:
        wanted = choice.wanted(shape.labels, notes, _may_be_flows(shape.values, options))
    return replace(shape, layout=replace(shape.layout, not_chosen=tuple(compress(shape.labels.names, ~wanted))))


def _without_unreadable(shape: Shape, options: ReturnsOptions, notes: Notes) -> Shape:
    """Leave out columns with bad cells, if they are titled as something beside the strategies."""
    titled, unreadable = preferred((column.title for column in shape.values), asked_kinds(options.values)), []
    for column in shape.values if shape.layout.shape != "across" else ():
        beside = companion_in(column.title) and not is_style(column.title)
        try:
            if column.title not in titled and (titled or beside) and companion_in(column.title) not in FLOWS:
                read_numbers(shape.table, [column], options.decimal or "point", Notes())
        except InputError:
            unreadable.append(column)
    roles, known = (
        _left_out(unreadable, TEXT, "not titled as a record, and some cells are no numbers", notes),
        handles(shape.table),
    )
    layout = replace(shape.layout, columns={**shape.layout.columns, **{known[c]: role for c, role in roles.items()}})
    return shape_of(shape.table, layout) if len(unreadable) < len(shape.values) else shape


def unfolded(shape: Shape, options: ReturnsOptions, notes: Notes) -> tuple[Layout, Panel]:
    """Read the series of a proposed layout, which only their cells can confirm."""
    try:
        panel = unfold(shape, options, notes)
    except InputError:
        shape = _without_unreadable(shape, options, notes)
        panel = unfold(shape, options, notes)
    refuse_parts_of_samples(shape.labels.where(shape.chosen), options, lambda: bool(np.isnan(panel.values).any()))
    return replace(shape.layout, **notes.settled), panel
