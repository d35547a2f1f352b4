"""A source's tables, each under a layout that is given or guessed, as one panel."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from itertools import compress, islice

import numpy as np

from estimators import InputError
from postsharpe.reading import (
    Cells,
    Notes,
    Source,
    blaming,
    counted,
    is_path,
    listed,
    members,
    named_tables,
    quoted,
    read_table,
    source_name,
    tables_below,
)

from . import _thresholds as limit
from ._choosing import Choice
from ._labels import StrategyLabels, matching
from ._options import ReturnsOptions
from ._panel import Panel
from ._reading import DATE, EXCLUDED, KEY, STRATEGY, SUMMARY, UNKNOWN, VALUES_OF_SERIES, Layout, Reading, Role, handles
from ._vocabulary import is_benchmark, is_style, kind_of_title, optimiser_of
from .converting import Shape, join, shape_of, tidied, unfold
from .guessing import RIVAL, TableOfResults, classify, guess_shape, unfolded

_Tables = dict[str, Source]


def refuse_unknown(names: list[str]) -> None:
    if names:
        raise InputError(
            f"the reading does not know {listed(map(quoted, names))}. Add each to its strategies, or give it another "
            'role there, such as "excluded". `postsharpe inspect` writes a new reading.'
        )


def refuse_missing(names: list[str]) -> None:
    if names:
        raise InputError(
            f"the reading names {listed(map(quoted, names))}, which the input lacks. Restore that, or take it out of "
            "the reading. `postsharpe inspect` writes a new one."
        )


def _same_file(first: Source, second: Source) -> bool:
    return all(is_path(path) and os.path.isfile(path) for path in (first, second)) and os.path.samefile(first, second)


def _file_name(name: str, source: Source) -> str:
    return os.path.basename(source_name(source)) if is_path(source) else name


def _follow(cells: Cells, layout: Layout, reading: Reading, notes: Notes) -> Shape:
    """Find a table's series by a given layout, and stop at a column that it does not know."""
    table = tidied(cells, layout, notes)
    known = handles(table)
    labelling = [name for name, role in layout.columns.items() if role.name in {DATE, KEY}]
    refuse_missing([name for name in labelling if name not in known.values()])
    if layout.shape == "long" and not layout.having(table, KEY):
        raise InputError('the reading says that the table is long, so it must give a column the role "key".')
    shape = shape_of(table, layout)
    if reading.collection or shape.owners is not None:
        refuse_unknown([known[column] for column in layout.having(table, None) if layout.shape != "across"])
    else:
        names = shape.labels.where(shape.chosen).names
        refuse_unknown([name for name in names if reading.role_of(name) is None])
    for role in (EXCLUDED, SUMMARY):
        notes.left_out((c.name for c in layout.having(table, role)), role, "as the reading says.", warn=False)
    notes.left_out(layout.not_chosen, EXCLUDED, "as the reading says.", warn=False)
    return shape


def _outline(layout: Layout) -> str:
    """Describe a layout but for its columns of values, in which the tables of one sweep may differ."""
    return repr(
        replace(layout, columns={n: role for n, role in layout.columns.items() if role.name != VALUES_OF_SERIES})
    )


class Sources:
    """Reads sources under one set of options. A table that was only looked at is kept for its turn."""

    def __init__(self, options: ReturnsOptions, given: Reading | None) -> None:
        self.options, self.given = options, given
        self.optimiser: str | None = None
        self._waiting: dict[str, tuple[Cells, Notes]] = {}

    def _shape(self, name: str, source: Source, choice: Choice, notes: Notes, looking: bool = False) -> Shape:
        layout = self.given and self.given.tables.get(name, self.given.layout)
        if layout and layout.shape in {SUMMARY, EXCLUDED}:
            raise TableOfResults("the reading leaves it out. Give it a shape there.")
        cells, own = self._waiting.pop(source_name(source), None) or (None, Notes())
        cells = read_table(source, layout or self.options, own) if cells is None else cells
        if looking and is_path(source):
            self._waiting[source_name(source)] = cells, own
        notes.include({name: own})
        notes.settled |= own.settled
        self.optimiser = optimiser_of([column.title for column in cells.columns])
        return _follow(cells, layout, self.given, notes) if self.given and layout else guess_shape(cells, choice, notes)

    def _panel(self, shape: Shape, notes: Notes) -> tuple[Layout, Panel]:
        if self.given:
            return shape.layout, unfold(shape, self.options, notes)
        return unfolded(shape, self.options, notes)

    def _member(self, name: str, tables: _Tables, choice: Choice, notes: Notes, looking: bool = False) -> Shape | None:
        """Find the series of one of several tables, unless it sums up the others: by its titles, or by naming them."""
        with blaming(_file_name(name, tables[name])):
            try:
                shape = self._shape(name, tables[name], choice, notes, looking)
            except TableOfResults:
                return None
        side = shape.table.columns[0]
        lists = not self.given and side.is_text and len(side.cells) <= 2 * len(tables) and len(tables) > 2
        return None if lists and 2 * len(tables.keys() & set(side.distinct()[0])) >= len(tables) else shape

    def _looks(self, tables: _Tables) -> Iterator[Shape | None]:
        choice = Choice(self.options)
        return (
            self._member(name, tables, choice.rest(), Notes(), True) for name in self._chosen(tables, choice, Notes())
        )

    def members(self, source: Source, notes: Notes) -> _Tables | None:
        """Return a collection's tables. A folder that itself holds only summaries has its runs in folders below."""
        if not (tables := members(source, notes)):
            return None
        if is_path(source) and os.path.isdir(os.path.expanduser(source)) and len(tables) < limit.FEW_ROWS:
            below = [path for path in tables_below(os.fspath(source)) if path not in tables.values()]
            every, choice = tables | (named_tables(below) if len(below) > 1 else {}), Choice(self.options)
            if every != tables and not any(self._member(name, every, choice, Notes(), True) for name in tables):
                tables = every
        benchmarks = self.options.benchmark or () if len(tables) > 1 else ()
        return {name: table for name, table in tables.items() if not any(_same_file(table, b) for b in benchmarks)}

    @staticmethod
    def _chosen(tables: _Tables, choice: Choice, notes: Notes) -> list[str]:
        """Apply patterns to the tables' names, with or without their endings."""
        files = StrategyLabels([os.path.basename(source_name(source)) for source in tables.values()])
        wanted = choice.select(StrategyLabels(list(tables)), notes)
        if names := list(compress(tables, wanted & choice.rest().select(files, notes))):
            return names
        raise InputError("no file is left. Check --only and --exclude.")

    def _records(self, shape: Shape) -> Panel:
        panel = unfolded(shape, self.options, Notes())[1]
        roles = np.array([role.name for role in classify(panel, self.options)[0]])
        records = np.isin(roles, [STRATEGY, RIVAL])
        return panel.without(~records if records.any() else roles != UNKNOWN)

    def are_teams(self, tables: _Tables, any_of_them: bool = False) -> bool:
        """Tell files of many strategies from the files of one sweep, by the first of them.

        Runs have the same titles, and beside one record only its other measures or what is no run's own.
        """
        if self.given:
            return not self.given.collection
        shapes = filter(None, self._looks(tables))
        for shape in islice(shapes, limit.MOST_TEAMS if any_of_them else 1):
            if (count := shape.chosen.sum()) > limit.MOST_FIELDS:
                return True
            if count < 2 or len((first := self._records(shape)).names) < 2:
                continue
            other = next(shapes, None)
            if self.options.plain or not other or other.labels.names != shape.labels.names:
                return True
            second = unfolded(other, self.options, Notes())[1]
            pairs = (
                (name, x, second.values[second.positions[name]])
                for name, x in zip(first.names, first.values, strict=True)
            )
            own = [name for name, x, y in pairs if not is_benchmark(name) and not np.array_equal(x, y, equal_nan=True)]
            return len(own) != 1 and not (own and all(kind_of_title(name) and not is_style(name) for name in own))
        return False

    def _joined(self, tables: _Tables, choice: Choice, notes: Notes) -> tuple[Reading, Panel]:
        parts = {name: Notes() for name in self._chosen(tables, choice, notes)}
        inner, panels, layouts = choice.rest(), {}, dict.fromkeys(tables, Layout(shape=EXCLUDED))
        for name, own in list(parts.items()):
            if shape := self._member(name, tables, inner, own):
                with blaming(_file_name(name, tables[name])):
                    layout, panels[name] = self._panel(shape, own)
                values = [] if layout.shape == "across" else layout.having(shape.table, None)
                roles = {handle: Role(VALUES_OF_SERIES) for c, handle in handles(shape.table).items() if c in values}
                layouts[name] = replace(layout, columns={**layout.columns, **roles})
            else:
                layouts[name] = Layout(shape=SUMMARY)
                reason = "it sums up runs, and holds no returns."
                notes.left_out([_file_name(name, tables[name])], SUMMARY, reason, warn=not self.given)
                del parts[name]
        if not panels:
            raise InputError(
                f"no table holds returns: {listed(_file_name(*entry) for entry in tables.items())} each sum up runs. "
                "Give one that has their Sharpe ratios as --annual-sharpes, with --n-obs."
            )
        notes.include(parts)
        outlines = {name: _outline(layouts[name]) for name in panels}
        usual = Counter(outlines.values()).most_common(1)[0][0]
        alike = [layouts.pop(name) for name in panels if outlines[name] == usual]
        layout = replace(alike[0], columns={name: role for each in alike for name, role in each.columns.items()})
        if len(inner.options.only) < 2:
            notes.assume(f"Each of {counted(len(panels), 'table')} holds one strategy, and gives it its name.")
        return replace(Reading.of(self.options), layout=layout, collection=True, tables=layouts), join(panels)

    def panel(self, source: Source, choice: Choice, notes: Notes) -> tuple[Reading, Panel]:
        """Return all the series of one sweep, and a reading that has only its layouts."""
        tables = self.members(source, notes)
        if tables and len(tables) > 1:
            reading, panel = self._joined(tables, choice, notes)
        else:
            name, table = tables.popitem() if tables else ("", source)
            with blaming(_file_name(name, table)) if tables is not None else nullcontext():
                layout, panel = self._panel(self._shape(name, table, choice, notes), notes)
            reading = replace(Reading.of(self.options), layout=layout)
        # Columns that were each asked for are strategies that were tried on every owner, and no fields.
        fields = list(dict.fromkeys(origin.field for origin in panel.origins.values())) if panel.fielded else []
        crossed = self.options.plain or len(matching(fields, self.options.only)) > 1
        return reading, replace(panel, origins={}, fielded=False) if crossed else panel
