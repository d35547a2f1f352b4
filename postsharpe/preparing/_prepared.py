"""The whole way from a source to returns that are ready to assess."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

from estimators import InputError
from postsharpe.reading import (
    Cells,
    Notes,
    Source,
    blaming,
    is_path,
    members,
    read_table,
    release_cells,
    source_name,
)

from ._choosing import Choice
from ._cleaning import Returns, clean
from ._evidence import RIVAL, STRATEGY, UNKNOWN
from ._labels import StrategyLabels
from ._panel import Panel
from ._reshape import join, merge_notes, unfold
from ._returns_options import ReturnsOptions
from ._roles import classify
from ._shape import decide
from ._validation import warn_of_log_names
from ._vocabulary import optimiser_of

# A table with more series than this holds many strategies, whatever they are called.
_MOST_FIELDS = 100
# More files than this are taken to be alike, and only the first is looked at.
_MOST_TEAMS = 20


def _same_file(first: Source, second: Source) -> bool:
    return all(is_path(path) and os.path.isfile(path) for path in (first, second)) and os.path.samefile(first, second)


class _Reader:
    """Reads sources under one set of options. A table that was only looked at is kept for its turn."""

    def __init__(self, options: ReturnsOptions) -> None:
        self.options = options
        self._optimiser: str | None = None
        self._waiting: dict[str, tuple[Cells, Notes]] = {}

    def _table(self, source: Source, notes: Notes) -> Cells:
        if (name := source_name(source)) not in self._waiting:
            return read_table(source, self.options, notes)
        merge_notes({name: self._waiting[name][1]}, notes)
        return self._waiting.pop(name)[0]

    def _panel(self, source: Source, choice: Choice, notes: Notes) -> Panel:
        table = self._table(source, notes)
        self._optimiser = optimiser_of([column.title for column in table.columns])
        return unfold(decide(table, choice, notes), self.options, notes)

    @staticmethod
    def _chosen(tables: dict[str, Source], choice: Choice, notes: Notes) -> list[str]:
        """Apply patterns to the tables' names, with or without their endings."""
        files = StrategyLabels([os.path.basename(source_name(source)) for source in tables.values()])
        wanted = choice.select(StrategyLabels(list(tables)), notes)
        if names := list(compress(tables, wanted & choice.rest().select(files, notes))):
            return names
        raise InputError("no file is left. Check --only and --exclude.")

    def _joined(self, tables: dict[str, Source], choice: Choice, notes: Notes) -> Panel:
        parts = {name: Notes() for name in self._chosen(tables, choice, notes)}
        inner, panels = choice.rest(), {}
        for name, own in parts.items():
            with blaming(os.path.basename(source_name(tables[name])) if is_path(tables[name]) else name):
                panels[name] = self._panel(tables[name], inner, own)
        merge_notes(parts, notes)
        return join(panels, len(inner.options.only) > 1, notes)

    def are_teams(self, tables: dict[str, Source]) -> bool:
        """Tell files of many strategies from the files of one sweep, by the first of them."""
        choice = Choice(self.options)
        return self._holds_many(tables[self._chosen(tables, choice, Notes())[0]], choice)

    def _holds_many(self, source: Source, choice: Choice) -> bool:
        notes = Notes()
        with blaming(name := source_name(source)):
            self._waiting[name] = read_table(source, self.options, notes), notes
            shape = decide(self._waiting[name][0], choice.rest(), Notes())
            if len(shape.labels) > _MOST_FIELDS or len(shape.labels) < 2:
                return len(shape.labels) > 1
            roles = classify(unfold(shape, self.options, Notes()), self.options)
        names = [role.name for role in roles]
        return (names.count(STRATEGY) + names.count(RIVAL) or names.count(UNKNOWN)) > 1

    def has_later_team(self, tables: dict[str, Source]) -> bool:
        """Under --trials one record can be a team, so a file of many strategies may come after it."""
        if getattr(self.options, "trials", None) is None or len(tables) > _MOST_TEAMS:
            return False
        choice = Choice(self.options)
        later = self._chosen(tables, choice, Notes())[1:]
        return any(self._holds_many(tables[name], choice) for name in later)

    def returns(self, source: Source, shared: bool, notes: Notes) -> Returns:
        choice, tables = Choice(replace(self.options, shared=shared)), members(source, notes)
        if tables and len(tables) > 1:
            tables = {
                name: table
                for name, table in tables.items()
                if not any(_same_file(table, b) for b in self.options.benchmark or ())
            }
            panel = self._joined(tables, choice, notes)
        else:
            panel = self._panel(tables.popitem()[1] if tables else source, choice, notes)
        release_cells()
        choice.check(notes)
        returns = clean(panel, self.options, notes)
        warn_of_log_names([os.path.basename(source_name(source)), *returns.panel.names], self.options, notes)
        notes.sum_up()
        return replace(returns, optimiser=self._optimiser)


def read_returns(source: Source, options: ReturnsOptions, notes: Notes) -> Returns:
    """Read one sweep: a table, or a collection of tables that each hold one strategy."""
    return _Reader(options).returns(source, options.shared, notes)


def read_teams(sources: Sequence[str], options: ReturnsOptions) -> Iterator[tuple[str, Returns, Notes]]:
    """Yield each team's name, returns and notes. Files of one strategy each, named together, are one team."""
    reader, groups = _Reader(options), list[Source]()
    for source in sources:
        with blaming(source_name(source)):
            groups.append(members(source, Notes()))
    teams: list[Source] = []
    if len(sources) > 1 and not any(groups):
        files = members(sources, Notes()) or {}
        teams = list(sources) if reader.are_teams(files) or reader.has_later_team(files) else [sources]
    else:
        for source, tables in zip(sources, groups, strict=True):
            teams += tables.values() if tables and len(tables) > 1 and reader.are_teams(tables) else [source]
    for team in teams:
        name, notes = source_name(team), Notes()
        with blaming(name):
            returns = reader.returns(team, len(teams) > 1, notes)
        yield name, returns, notes
