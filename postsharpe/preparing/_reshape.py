"""Tables of known shape to one panel: in order of time, with each period and each name once."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from estimators import InputError
from postsharpe.reading import (
    Column,
    Flags,
    Floats,
    Integers,
    Notes,
    check_cells,
    counted,
    listed,
    quoted,
    read_numbers,
)

from ._fields import Origin, find_origins
from ._labels import Parameters, StrategyLabels
from ._panel import Panel
from ._returns_options import ReturnsOptions
from ._shape import Shape
from ._splits import refuse_parts_of_samples
from ._vocabulary import FLOWS, asked_kinds, companion_in, is_style, preferred


def _read_columns(shape: Shape, options: ReturnsOptions, notes: Notes) -> tuple[list[Column], Floats, Flags]:
    """Read the values. A bad cell stops that, unless its column is titled as something beside the strategies."""
    try:
        return shape.values, *read_numbers(shape.table, shape.values, options.decimal, notes)
    except InputError:
        if shape.form == "across":
            raise
    titled = preferred((column.title for column in shape.values), asked_kinds(options.values))
    columns = []
    for column in shape.values:
        try:
            beside = companion_in(column.title) and not is_style(column.title)
            if column.title not in titled and (titled or beside) and companion_in(column.title) not in FLOWS:
                read_numbers(shape.table, [column], options.decimal or "point", Notes())
            columns.append(column)
        except InputError:
            notes.left_out([column.name], "field", "not titled as a record, and some cells are no numbers.")
    return columns or shape.values, *read_numbers(shape.table, columns or shape.values, options.decimal, notes)


def _from_long(shape: Shape, owners: Integers, cells: Floats, options: ReturnsOptions, notes: Notes) -> Panel:
    """Spread (columns, rows) cells into one series for each owner and column, which the caller names."""
    table, names, periods = shape.table, shape.labels.names, shape.periods.labels
    if periods is None or (shape.periods.stamps is None and len(np.unique(periods)) == len(table)):
        if len(set(np.bincount(owners))) > 1:
            raise InputError("strategies have unequal numbers of rows and no dates to align them. Add dates.")
        periods = np.argsort(np.argsort(owners, kind="stable")) % (len(table) // len(shape.chosen))
    used = slice(None) if shape.chosen.all() else shape.chosen[owners]
    owners, cells, lines = (np.cumsum(shape.chosen) - 1)[owners[used]], cells[:, used], table.lines[used]
    distinct, first, rows = np.unique(periods[used], return_index=True, return_inverse=True)
    check_cells(len(distinct), len(names) * len(cells))
    values = np.full((len(names), len(cells), len(distinct)), np.nan)
    values[owners, :, rows] = cells.T
    written = values[owners, :, rows].T
    titles = [column.title for column in shape.values]
    checked = np.isin(titles, preferred(titles, asked_kinds(options.values)) or titles)
    clash = ((written != cells) & ~(np.isnan(written) & np.isnan(cells)))[checked].any(axis=0)
    if clash.any():
        row = int(clash.argmax())
        same = lines[(owners == owners[row]) & (rows == rows[row])]
        raise InputError(
            f"{table.unit}s {listed(same)} give {quoted(names[owners[row]])} different values for one date. If they "
            "belong to different strategies or times of day, include the column that tells them apart. If one is a "
            "mistake, correct it."
        )
    main = int(checked.argmax())
    if repeats := int(np.isfinite(cells[main]).sum() - np.isfinite(values[:, main]).sum()):
        notes.warn(f"Dropped {counted(repeats, 'row')} with a duplicate date, strategy and value.")
    stamps = None if shape.periods.stamps is None else shape.periods.stamps[used][first]
    return Panel([], values.reshape(-1, len(distinct)), np.empty(0, dtype=bool), stamps, lines[first], table.unit)


def _with_fields(panel: Panel, origins: list[Origin], parameters: Parameters, fielded: bool) -> Panel:
    """Name each series by its owner and its field."""
    names = [f"{origin.owner} {origin.field}".strip() for origin in origins]
    parameters = parameters | {
        n: parameters[o.owner] for n, o in zip(names, origins, strict=True) if o.owner in parameters
    }
    known = dict(zip(names, origins, strict=True)) if fielded else {}
    return replace(panel, names=names, parameters=parameters, origins=known, fielded=fielded)


def _from_across(shape: Shape, cells: Floats, percent: Flags) -> Panel:
    names, positions = shape.labels.names, np.array([column.position for column in shape.values])
    known = np.full(len(names), percent.any())
    return Panel(names, np.ascontiguousarray(cells.T[shape.chosen]), known, shape.periods.stamps, positions, "column")


def _with_hollow_rows(panel: Panel, hollow: tuple[int, ...]) -> Panel:
    """Put back the rows in which every cell is empty, which without dates leave no other trace."""
    lines = np.union1d(panel.lines, np.array(hollow, dtype=np.int64))
    values = np.full((len(panel.names), len(lines)), np.nan)
    values[:, np.searchsorted(lines, panel.lines)] = panel.values
    return replace(panel, values=values, lines=lines)


def _in_time_order(panel: Panel, notes: Notes) -> Panel:
    if panel.stamps is None:
        return panel
    if (panel.stamps[1:] < panel.stamps[:-1]).any():
        notes.assume(f"{'Columns' if panel.unit == 'column' else 'Rows'} were sorted by date, oldest first.")
    order = np.argsort(panel.stamps, kind="stable")
    stamps, panel = panel.stamps[order], panel.periods(order)
    repeated = np.concatenate([[False], stamps[1:] == stamps[:-1]])
    for row in np.flatnonzero(repeated).tolist():
        if not np.array_equal(panel.values[:, row - 1], panel.values[:, row], equal_nan=True):
            raise InputError(
                f"duplicate date {panel.when(row)}, on {panel.unit}s {panel.lines[row - 1]} and "
                f"{panel.lines[row]}, with different values. If they belong to different strategies or times of day, "
                "include the column that tells them apart. If one is a mistake, correct it."
            )
    if repeated.any():
        dates = listed(map(panel.when, np.flatnonzero(repeated).tolist()))
        notes.warn(f"Dropped {counted(int(repeated.sum()), 'row')} with a duplicate date and values: {dates}.")
    return panel.periods(~repeated)


def _check_distinct_names(panel: Panel, shape: Shape) -> None:
    """Two series of one name must be copies, which the cleaning drops."""
    for name in [name for name, count in Counter(panel.names).items() if count > 1]:
        first, *others = (j for j, other in enumerate(panel.names) if other == name)
        for j in others:
            if np.array_equal(panel.values[first], panel.values[j], equal_nan=True):
                continue
            if shape.form != "wide":
                raise InputError(
                    f"duplicate name {quoted(name)}, on rows with different values. Include the column that tells "
                    "them apart, such as a parameter."
                )
            raise InputError(
                f"duplicate name {quoted(name)}, on columns {shape.values[first].position} and "
                f"{shape.values[j].position}, with different values. If another row tells them apart, put it "
                "directly above or below these names, and give the first of the two as --header-line. Otherwise "
                "give each strategy a name of its own."
            )


def unfold(shape: Shape, options: ReturnsOptions, notes: Notes) -> Panel:
    """Read every series that was asked for, whether or not it is a strategy."""
    table, labels = shape.table, shape.labels
    if not len(labels):
        raise InputError("no strategy is left. Check --only and --exclude.")
    columns, values, percent = _read_columns(shape, options, notes)
    if shape.form == "wide" and len(columns) < len(shape.values):
        labels = labels.where(np.array([column in columns for column in shape.values]))
    shape = replace(shape, values=columns, labels=labels)
    if shape.owners is not None:
        panel = _from_long(shape, shape.owners, values, options, notes)
        panel = replace(panel, names=labels.names, percent=np.tile(percent, len(labels)))
    elif shape.form == "across":
        panel = _from_across(shape, values, percent)
    else:
        panel = Panel(labels.names, values, percent, shape.periods.stamps, table.lines, table.unit)
        if options.gaps == "zero" and not shape.periods.columns and table.hollow:
            panel = _with_hollow_rows(panel, table.hollow)
    if shape.form == "long" and len(columns) > 1:
        origins = [Origin(owner, column.name) for owner in labels.names for column in columns]
        panel = _with_fields(panel, origins, labels.parameters, not shape.crossed)
    else:
        _check_distinct_names(panel, shape)
        by_name, parameters = find_origins(labels.whole or labels)
        panel = replace(panel, parameters=parameters | labels.parameters, origins=by_name)
    refuse_parts_of_samples(labels, options, has_gaps=lambda: bool(np.isnan(panel.values).any()))
    return _in_time_order(panel, notes)


def merge_notes(parts: Mapping[str, Notes], notes: Notes) -> None:
    """Say once what holds of every table, and name the tables of which the rest holds."""
    for own in parts.values():
        notes.left_out_columns += own.left_out_columns
    for kind, say in (("assumptions", notes.assume), ("warnings", notes.warn)):
        owners = defaultdict(list)
        for name, own in parts.items():
            for sentence in dict.fromkeys(getattr(own, kind)):
                owners[sentence].append(name)
        for sentence, names in owners.items():
            say(sentence if len(names) == len(parts) else f"{listed(map(quoted, names), 3)}: {sentence}")


def join(panels: Mapping[str, Panel], crossed: bool, notes: Notes) -> Panel:
    """Align tables on their dates or, if none has dates, by position.

    Their columns are the fields of each or, if `crossed`, strategies that were each tried on every table.
    """
    names, dated = list(panels), [panel.stamps for panel in panels.values() if panel.stamps is not None]
    if 0 < len(dated) < len(names):
        undated = listed(quoted(name) for name, panel in panels.items() if panel.stamps is None)
        raise InputError(f"{undated} cannot be aligned with the others without dates. Add dates, or use --exclude.")
    lengths = {len(panel.lines) for panel in panels.values()}
    if not dated and len(lengths) > 1:
        raise InputError(f"the tables have {min(lengths):,} to {max(lengths):,} rows and no dates to align them by.")
    stamps = np.unique(np.concatenate(dated)) if dated else None
    size = max(lengths) if stamps is None else len(stamps)
    counts = [len(panel.names) for panel in panels.values()]
    check_cells(size, sum(counts))
    values = np.full((sum(counts), size), np.nan)
    for j, (panel, stop) in enumerate(zip(panels.values(), np.cumsum(counts), strict=True)):
        periods = slice(None) if stamps is None else np.searchsorted(stamps, dated[j])
        values[stop - counts[j] : stop, periods] = panel.values
    if not crossed:
        notes.assume(f"Each of {counted(len(names), 'table')} holds one strategy, and gives it its name.")
    percent = np.concatenate([panel.percent for panel in panels.values()])
    joined = Panel(names, values, percent, stamps, np.arange(1, size + 1), "row")
    labels = StrategyLabels(names)
    if max(counts) == 1:
        origins, parameters = find_origins(labels)
        return replace(joined, parameters=parameters | labels.parameters, origins=origins)
    fields = [Origin(owner, name) for owner, panel in panels.items() for name in panel.names]
    return _with_fields(joined, fields, labels.parameters, fielded=not crossed)
