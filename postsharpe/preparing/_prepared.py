"""The whole way from a source to returns that are ready to assess."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

from estimators import InputError
from postsharpe.reading import (
    Cells,
    Notes,
    Source,
    blaming,
    is_path,
    listed,
    members,
    quoted,
    read_table,
    release_cells,
    source_name,
)

from ._choosing import Choice
from ._cleaning import clean
from ._labels import Parameters, StrategyLabels
from ._panel import Panel
from ._reshape import join, merge_notes, unfold
from ._returns_options import ReturnsOptions
from ._shape import decide
from ._validation import warn_of_log_names


@dataclass(frozen=True)
class Returns:
    """The excess returns of the strategies that compete.

    Attributes
    ----------
    panel : their names, dates and (k, n) values
    periods_per_year : what to annualise with
    parameters : by name, the parameters of each strategy that has any
    benchmark_like : the strategies that are named like a benchmark
    """

    panel: Panel
    periods_per_year: float
    parameters: Parameters = field(default_factory=dict)
    benchmark_like: list[str] = field(default_factory=list)


class _Reader:
    """Reads sources under one set of options. A table that was only looked at is kept for its turn."""

    def __init__(self, options: ReturnsOptions) -> None:
        self.options = options
        self._waiting: dict[str, tuple[Cells, Notes]] = {}

    def _table(self, source: Source, notes: Notes) -> Cells:
        if (name := source_name(source)) not in self._waiting:
            return read_table(source, self.options, notes)
        merge_notes({name: self._waiting[name][1]}, notes)
        return self._waiting.pop(name)[0]

    def _panel(self, source: Source, choice: Choice[ReturnsOptions], notes: Notes) -> Panel:
        return unfold(decide(self._table(source, notes), choice, notes), self.options, notes)

    @staticmethod
    def _chosen(tables: dict[str, Source], choice: Choice[ReturnsOptions], notes: Notes) -> list[str]:
        """Apply patterns to the tables' names, with or without their endings."""
        files = StrategyLabels([os.path.basename(source_name(source)) for source in tables.values()])
        wanted = choice.select(StrategyLabels(list(tables)), notes)
        if names := list(compress(tables, wanted & choice.rest().select(files, notes))):
            return names
        raise InputError("no file is left. Check --only and --exclude.")

    def _joined(self, tables: dict[str, Source], choice: Choice[ReturnsOptions], notes: Notes) -> Panel:
        parts = {name: Notes() for name in self._chosen(tables, choice, notes)}
        inner, panels = choice.rest(), {}
        for name, own in parts.items():
            with blaming(os.path.basename(source_name(tables[name])) if is_path(tables[name]) else name):
                panels[name] = panel = self._panel(tables[name], inner, own)
                if len(panel.names) > 1:
                    raise InputError(
                        f"it has several columns of numbers ({listed(map(quoted, panel.names))}), but the tables of "
                        "one sweep each hold one strategy. Name its column with --only, or --exclude the file. "
                        "Tables of many strategies are teams, which are ranked apart."
                    )
        merge_notes(parts, notes)
        return join(panels, notes)

    def are_teams(self, tables: dict[str, Source]) -> bool:
        """Tell files of many strategies from the files of one sweep, by the first of them."""
        choice, notes = Choice(self.options), Notes()
        source = tables[self._chosen(tables, choice, Notes())[0]]
        with blaming(name := source_name(source)):
            self._waiting[name] = read_table(source, self.options, notes), notes
            return len(decide(self._waiting[name][0], choice.rest(), Notes()).labels) > 1

    def returns(self, source: Source, shared: bool, notes: Notes) -> Returns:
        choice, tables = Choice(replace(self.options, shared=shared)), members(source, notes)
        if tables and len(tables) > 1:
            panel = self._joined(tables, choice, notes)
        else:
            panel = self._panel(tables.popitem()[1] if tables else source, choice, notes)
        release_cells()
        choice.check(notes)
        panel, periods = clean(panel, self.options, notes)
        warn_of_log_names([os.path.basename(source_name(source)), *panel.names], self.options, notes)
        return Returns(
            panel, periods, {name: panel.parameters[name] for name in panel.names if name in panel.parameters}
        )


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
        teams = list(sources) if reader.are_teams(members(sources, Notes()) or {}) else [sources]
    else:
        for source, tables in zip(sources, groups, strict=True):
            teams += tables.values() if tables and len(tables) > 1 and reader.are_teams(tables) else [source]
    for team in teams:
        name, notes = source_name(team), Notes()
        with blaming(name):
            returns = reader.returns(team, len(teams) > 1, notes)
        yield name, returns, notes
