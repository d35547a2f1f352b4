"""A table to a panel, by its layout: in order of time, with each period and each name once."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from estimators import InputError
from postsharpe.reading import (
    Cells,
    Column,
    Flags,
    Floats,
    Integers,
    Notes,
    Stamps,
    check_cells,
    counted,
    holds_numbers,
    listed,
    quoted,
    read_numbers,
    tidy,
)

from .._labels import Level, Parameters, StrategyLabels, across_header, down_side
from .._options import Settings
from .._origins import Origin, find_origins
from .._panel import Panel
from .._reading import COUNTER, DATE, EXCLUDED, KEY, LABEL, PARAMETER, VALUES_OF_SERIES, Layout, Role
from .._vocabulary import NAME_TITLE, asked_kinds, preferred
from ._fact_sheet import from_fact_sheet
from ._footers import drop_summary_rows
from ._periods import as_floats, period_label, read_periods


@dataclass(frozen=True)
class Shape:
    """A table's series, found but not yet read.

    Attributes
    ----------
    values : the columns to read
    labels : the names of all its series, or in long form of their owners
    owners : in long form, each row's position among those
    """

    table: Cells
    layout: Layout
    values: list[Column]
    labels: StrategyLabels
    owners: Integers | None = None

    @property
    def chosen(self) -> Flags:
        unwanted = set(self.layout.not_chosen)
        return np.array([name not in unwanted for name in self.labels.names], dtype=bool)


def key_values(column: Column) -> tuple[list[str], Integers]:
    """Return a key column's different values, whatever their spacing, and each row's position among them."""
    spelled, codes = column.distinct()
    spelled = [" ".join(tidy(text).split()) for text in spelled]
    positions = {text: j for j, text in enumerate(dict.fromkeys(spelled))}
    return list(positions), np.array([positions[text] for text in spelled])[codes]


def _keyed(table: Cells, layout: Layout) -> tuple[StrategyLabels, Integers]:
    """Name the series of a long table by its keys, and by any words that describe them."""
    keys, values = layout.having(table, KEY), {c: key_values(c) for c in layout.having(table, KEY, PARAMETER)}
    owners = np.zeros(len(table), dtype=np.int64)
    for key in keys:
        texts, codes = values[key]
        if "" in texts and (len(keys) == 1 or NAME_TITLE.fullmatch(key.title)):
            place = table.place(int(np.argmax(codes == texts.index(""))), key)
            raise InputError(f"{place}: the strategy's name is missing. Fill it in on every row.")
        _, first, owners = np.unique(owners * len(texts) + codes, return_index=True, return_inverse=True)
    levels = {c: Level(c.title, [texts[code] for code in codes[first]]) for c, (texts, codes) in values.items()}
    naming = [
        level for c, level in levels.items() if c in keys or NAME_TITLE.fullmatch(c.title) or not holds_numbers(c)
    ]
    return StrategyLabels(StrategyLabels.of(naming).plain, list(levels.values())), owners


def tidied(table: Cells, layout: Layout, notes: Notes) -> Cells:
    """Return the rows that hold data, with those of a fact sheet dated."""
    if layout.shape == "fact sheet" and not (table := from_fact_sheet(table, notes)[0]).columns:
        raise InputError("a fact sheet has years along one edge, and every month or quarter along the other.")
    table = drop_summary_rows(table, notes, are_strategies=True)
    if layout.shape == "across":
        return table
    excluded = layout.having(table, EXCLUDED)
    kept = drop_summary_rows(table.without_columns(excluded), notes)
    return table.without_rows(np.flatnonzero(~np.isin(table.lines, kept.lines)))


def shape_of(table: Cells, layout: Layout) -> Shape:
    """Find the series of a table that is `tidied`."""
    values, keys = layout.having(table, None, VALUES_OF_SERIES), layout.having(table, KEY)
    if not values or not len(table):
        raise InputError("no column of values is left. Give one column of returns for each strategy.")
    if layout.shape == "across":
        return Shape(table, layout, values, down_side(table, keys, values[0].position))
    if keys:
        return Shape(table, layout, values, *_keyed(table, layout))
    return Shape(table, layout, values, across_header(table, values))


def _from_long(shape: Shape, stamps: Stamps | None, cells: Floats, kind: str | None, notes: Notes) -> Panel:
    """Spread (columns, rows) cells into one series for each chosen owner and column, which the caller names."""
    assert shape.owners is not None
    table, owners, chosen = shape.table, shape.owners, shape.chosen
    names, counters = shape.labels.where(chosen).names, shape.layout.having(table, COUNTER)
    periods: np.ndarray | None = as_floats(counters[0]) if stamps is None and counters else stamps
    if periods is None or (stamps is None and len(np.unique(periods)) == len(table)):
        if len(set(np.bincount(owners))) > 1:
            raise InputError("strategies have unequal numbers of rows and no dates to align them. Add dates.")
        periods = np.argsort(np.argsort(owners, kind="stable")) % (len(table) // len(chosen))
    used = slice(None) if chosen.all() else chosen[owners]
    owners, cells, lines = (np.cumsum(chosen) - 1)[owners[used]], cells[:, used], table.lines[used]
    distinct, first, rows = np.unique(periods[used], return_index=True, return_inverse=True)
    check_cells(len(distinct), len(names) * len(cells))
    values = np.full((len(names), len(cells), len(distinct)), np.nan)
    values[owners, :, rows] = cells.T
    written = values[owners, :, rows].T
    titles = [column.title for column in shape.values]
    checked = np.isin(titles, preferred(titles, asked_kinds(kind)) or titles)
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
    stamps = None if stamps is None else stamps[used][first]
    return Panel([], values.reshape(-1, len(distinct)), np.empty(0, dtype=bool), stamps, lines[first], table.unit)


def _with_fields(panel: Panel, origins: list[Origin], parameters: Parameters) -> Panel:
    """Name each series by its owner and its field."""
    names = [f"{origin.owner} {origin.field}".strip() for origin in origins]
    parameters = parameters | {
        n: parameters[o.owner] for n, o in zip(names, origins, strict=True) if o.owner in parameters
    }
    return replace(
        panel, names=names, parameters=parameters, origins=dict(zip(names, origins, strict=True)), fielded=True
    )


def _from_across(shape: Shape, cells: Floats, percent: Flags, notes: Notes) -> Panel:
    chosen, positions = shape.chosen, np.array([column.position for column in shape.values])
    header = Cells([Column.of(DATE, list(map(period_label, shape.values)))], positions, "column")
    dated = replace(shape.layout, columns={DATE: Role(DATE)} if shape.layout.dated_header else {})
    stamps, known = read_periods(header, dated, notes), np.full(chosen.sum(), percent.any())
    return Panel(
        shape.labels.where(chosen).names, np.ascontiguousarray(cells.T[chosen]), known, stamps, positions, "column"
    )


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
                "include the column that tells them apart. If one is a mistake, correct it. If each row is a strategy "
                "with its Sharpe ratio, give the file as --annual-sharpes, with --n-obs."
            )
    if repeated.any():
        dates = listed(map(panel.when, np.flatnonzero(repeated).tolist()))
        notes.warn(f"Dropped {counted(int(repeated.sum()), 'row')} with a duplicate date and values: {dates}.")
    return panel.periods(~repeated)


def _check_distinct_names(panel: Panel, shape: Shape, columns: list[Column]) -> None:
    """Two series of one name must be copies, which count once."""
    for name in [name for name, count in Counter(panel.names).items() if count > 1]:
        first, *others = (j for j, other in enumerate(panel.names) if other == name)
        for j in others:
            if np.array_equal(panel.values[first], panel.values[j], equal_nan=True):
                continue
            if shape.layout.shape == "across" or shape.owners is not None:
                raise InputError(
                    f"duplicate name {quoted(name)}, on rows with different values. Include the column that tells "
                    "them apart, such as a parameter."
                )
            raise InputError(
                f"duplicate name {quoted(name)}, on columns {columns[first].position} and "
                f"{columns[j].position}, with different values. If another row tells them apart, put it "
                "directly above or below these names, and give the first of the two as --header-line. Otherwise "
                "give each strategy a name of its own."
            )


def unfold(shape: Shape, settings: Settings, notes: Notes) -> Panel:
    """Read every series that was chosen, whether or not it is a strategy."""
    table, layout, labels = shape.table, shape.layout, shape.labels.where(shape.chosen)
    if not len(labels):
        raise InputError("no strategy is left. Check --only and --exclude.")
    wide = layout.shape != "across" and shape.owners is None
    columns = list(compress(shape.values, shape.chosen)) if wide else shape.values
    stamps = read_periods(table, layout, notes)
    values, percent = read_numbers(table, columns, layout.decimal, notes)
    if wide:
        panel = Panel(labels.names, values, percent, stamps, table.lines, table.unit)
        if settings.gaps == "zero" and table.hollow and not layout.having(table, DATE, COUNTER, LABEL):
            panel = _with_hollow_rows(panel, table.hollow)
    elif shape.owners is None:
        panel = _from_across(shape, values, percent, notes)
    else:
        panel = _from_long(shape, stamps, values, settings.values, notes)
        panel = replace(panel, names=labels.names, percent=np.tile(percent, len(labels)))
    if shape.owners is not None and len(columns) > 1:
        origins = [Origin(owner, column.name) for owner in labels.names for column in columns]
        panel = _with_fields(panel, origins, labels.parameters)
    else:
        _check_distinct_names(panel, shape, columns)
        by_name, parameters = find_origins(shape.labels)
        panel = replace(panel, parameters=parameters | labels.parameters, origins=by_name)
    return _in_time_order(panel, notes)


def join(panels: Mapping[str, Panel]) -> Panel:
    """Align tables on their dates or, if none has dates, by position. Their columns are the fields of each."""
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
    percent = np.concatenate([panel.percent for panel in panels.values()])
    joined = Panel(names, values, percent, stamps, np.arange(1, size + 1), "row")
    labels = StrategyLabels(names)
    if max(counts) == 1:
        origins, parameters = find_origins(labels)
        return replace(joined, parameters=parameters | labels.parameters, origins=origins)
    fields = [Origin(owner, name) for owner, panel in panels.items() for name in panel.names]
    return _with_fields(joined, fields, labels.parameters)
