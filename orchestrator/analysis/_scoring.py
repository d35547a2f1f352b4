"""Scoring one sweep's series in their groups: in one pass however many tables are wanted, a few series at a time."""

import re
from collections import defaultdict, deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from orchestrator import store
from orchestrator.store import Axis, Expression, Rows, Sweep
from workers import Block, Floats, Series
from workers.system import usable_cpus

from ._correlations import dense_ranks
from ._gaps import Entry
from ._statistics import Errors, Group, Intervals, Loss, Measure, Rankings, Results, Truths

# Each needs about 50 bytes for each simulation.
_THREADS = min(usable_cpus(), 4)
# The plain tables of larger sweeps take the standard errors of rank statistics from their first units, scaled to the
# whole. The scrambles of a Sobol sweep are too few for that.
_RESAMPLED_ROWS = 250_000
_FEWEST_UNITS = 256

By = tuple[Axis, ...]
# A group's index into the labels of each axis.
Place = tuple[int, ...]


class Question(NamedTuple):
    """What is asked beyond a table's kind and groups. Series have their stored names; by default all are listed."""

    rows: Rows
    losses: Sequence[Expression] = ()
    series: Sequence[str] = ()
    reference: str | None = None


def shows_of(series: str) -> set[str]:
    """Name the kinds of table in which a series appears."""
    return {"coverage"} if Series.of(series).is_interval else {"rank", "error"}


def _same(one: Floats, other: Floats) -> bool:
    return one is other or np.array_equal(one.view(np.int64), other.view(np.int64))


class Scorer:
    """The scores of a sweep, or of the part of it that is a smaller design.

    `shape` counts the cells and replicates that are read. With `keeps_results`, every series stays in memory, to be
    compared with another on the simulations that both have.
    """

    def __init__(self, question: Question, sweep: Sweep, part: Sequence[Block] | None = None) -> None:
        self._question, self.sweep, connection = question, sweep, question.rows.connection
        blocks = part or [Block(range(sweep.n_cells), range(sweep.study["replicates"]), tuple(sweep.series))]
        self.listed = [name for name in question.series or blocks[0].series if name in sweep.series]
        hidden = [name for name in sweep.series if name == question.reference and name not in self.listed]
        self._names = self.listed + hidden
        wanted = np.zeros(sweep.n_cells, bool)
        for block in blocks:
            wanted[block.cells.start : block.cells.stop] = True
        self._cells = np.flatnonzero(wanted)
        replicates, reached = len(blocks[0].replicates), store.reach(connection, sweep)
        self.shape = min(int(self._cells[-1]) + 1, reached[0]), min(replicates, reached[1])
        self._units = store.cell_units(connection, sweep) if sweep.study["corners"] else None
        self._simulations = len(self._cells) * replicates
        units = replicates if self._units is None else int(self._units[self._cells].max()) + 1
        self._resampled_units = max(_RESAMPLED_ROWS // (self._simulations // units), _FEWEST_UNITS)
        progress = store.progress(connection, sweep.name)
        self._pending = any(progress[name]["pending"] for name in self._names)
        self._failures = {
            name: np.bincount(store.failed_cells(connection, sweep, name, replicates), minlength=sweep.n_cells)
            for name in self._names
            if progress[name]["failed"]
        }
        self.keeps_results = bool(self._pending or self._failures)
        self._done = 0
        self._cell_groups: dict[By, dict[Place, Group]] = {}
        self._entries: dict[tuple[str, By, str], dict[Place, Entry]] = defaultdict(dict)

    def _split(self, keys: Floats, by: By) -> Iterator[tuple[Place, np.ndarray]]:
        """Yield the indices that have each combination of the axes' keys. The first row of `keys` marks those kept."""
        kept = np.flatnonzero(~np.isnan(keys[0]))
        codes = np.zeros((len(by) + 1, len(kept)), np.min_scalar_type(max((len(axis.keys) for axis in by), default=0)))
        for axis, own, code in zip(by, keys[1:], codes[1:], strict=True):
            order = np.argsort(axis.keys)
            code[:] = order.take(np.searchsorted(np.take(axis.keys, order), own[kept]), mode="clip")
        order = np.lexsort(codes[::-1])
        for part in np.split(order, np.flatnonzero(np.diff(codes[:, order]).any(axis=0)) + 1) if len(kept) else ():
            yield tuple(codes[1:, part[0]].tolist()), kept[part]

    def _group_of_cells(self, cells: np.ndarray) -> Group:
        cells = cells[cells < self.shape[0]]
        return Group(cells, self.shape[1], None if self._units is None else self._units[cells])

    def _groups_of_cells(self, by: By, whole: Group) -> dict[Place, Group]:
        keys = store.cell_values(self._question.rows, self.sweep, ["0", *(axis.key for axis in by)])
        return {
            place: whole if len(some) == len(self._cells) else self._group_of_cells(self._cells[some])
            for place, some in self._split(keys[:, self._cells], by)
        }

    def _groups_of_results(self, keys: Floats, by: By, whole: Group) -> dict[Place, Group]:
        groups = {}
        for place, some in self._split(keys[:, whole.rows].reshape(len(keys), -1), by):
            cells, replicates = whole.rows[some // whole.width], some % whole.width
            units = replicates if self._units is None else self._units[cells]
            groups[place] = Group(cells * whole.width + replicates, 1, units)
        return groups

    def score(self, wanted: Collection[tuple[str, By]]) -> None:
        """Score the series for some tables, by what they show and their axes.

        Where the filter or an axis needs more than a cell's columns, each series has groups of its own. All the tables
        must then have the same axes.
        """
        rows, losses, _, _ = self._question
        groupings, shows = {by for _, by in wanted}, {show for show, _ in wanted}
        whole, columns = self._group_of_cells(self._cells), [loss.sql for loss in losses]
        of_cells = rows.of_cells and all(axis.value.of_cells for by in groupings for axis in by)
        if of_cells:
            self._cell_groups = {by: self._groups_of_cells(by, whole) for by in groupings}
        else:
            [by] = groupings
            columns += ["0", *(axis.key for axis in by)]
        resampled = None if rows.asks_more else self._resampled_units
        # Where results are pending, reading every series is the only way to count those of a part.
        names = [name for name in self._names if self._pending or shows_of(name) & shows]
        running: deque[Future[None]] = deque()
        groups, truth, truth_ranks, keys = self._cell_groups, np.empty(0), None, np.empty(0)
        with ThreadPoolExecutor(_THREADS) as threads:
            for name, values, own, asked in store.series_arrays(rows, self.sweep, names, self.shape, columns):
                self._done += int(np.count_nonzero(whole.of(~np.isnan(values[0]))))
                if not _same(own, truth):
                    truth, truth_ranks = own, Truths(dense_ranks(own), resampled) if "rank" in shows else None
                if not of_cells and not _same(asked[len(losses) :], keys):
                    keys = asked[len(losses) :]
                    groups = {by: self._groups_of_results(keys, by, whole)}
                tables = {(show, by): groups[by] for show, by in wanted if show in shows_of(name)}
                running.append(threads.submit(self._score, name, values, truth, truth_ranks, asked, tables))
                if len(running) > _THREADS:
                    running.popleft().result()
            for future in running:
                future.result()

    @np.errstate(over="ignore", invalid="ignore")
    def _score(
        self,
        name: str,
        values: Floats,
        truth: Floats,
        truth_ranks: Truths | None,
        asked: Floats,
        tables: Mapping[tuple[str, By], Mapping[Place, Group]],
    ) -> None:
        losses = [Loss(loss.name, own) for loss, own in zip(self._question.losses, asked, strict=False)]
        measure: Measure
        for show in {show for show, _ in tables}:
            if show == "rank":
                assert truth_ranks is not None
                measure = Rankings(dense_ranks(values[0]), truth_ranks)
            elif show == "error":
                measure = Errors(values[0] - truth)
            else:
                lower, upper = values
                measure = Intervals((lower <= truth) & (truth <= upper), upper - lower)
            results = Results(~np.isnan(values[0]), [*losses, measure])
            own = {by: groups for (shown, by), groups in tables.items() if shown == show}
            # An axis with one value has the group that the whole sweep has.
            scores = {group: results.score(group) for group in {g for groups in own.values() for g in groups.values()}}
            for by, groups in own.items():
                self._entries[show, by, name] = {
                    place: Entry(scores[group], (results, group) if self.keeps_results else None)
                    for place, group in groups.items()
                }

    def entries(self, show: str, by: By) -> dict[Place, dict[str, Entry]]:
        """Return each series' entry in each group that any has, leaving out a series that the filter drops whole."""
        own = {name: self._entries[show, by, name] for name in self._names if self._entries[show, by, name]}
        places = {place for entries in own.values() for place in entries}
        return {place: {name: entries.get(place) or Entry() for name, entries in own.items()} for place in places}

    def failed(self, name: str, by: By, place: Place) -> int | None:
        """Count a series' failures in a group. None if that depends on the results which they lack."""
        if name not in self._failures:
            return 0
        return int(self._failures[name][self._cell_groups[by][place].rows].sum()) if self._cell_groups else None

    def _varies(self, parameter: str) -> bool:
        rows = Rows(self._question.rows.connection, {self.sweep.name: self.sweep.study})
        values = store.cell_values(rows, self.sweep, [rows.parameters[parameter].sql])
        return bool(np.ptp(values[0, self._cells]))

    def notes(self, by: By) -> list[str]:
        """Say what a table leaves out, and which of the study's own parameters it hides."""
        sweep, planned = self.sweep.name, self._simulations * len(self._names)
        failed = sum(int(counts[self._cells].sum()) for counts in self._failures.values())
        notes = []
        if self._pending and (entered := self._done + failed) < planned:
            notes.append(f"Sweep {sweep!r} is unfinished: {entered:,} of {planned:,} results are in.")
        if failed:
            notes.append(f"{failed:,} results of {sweep!r} failed and are left out; see the failures view.")
        asked = [*(axis.value for axis in by), *self._question.rows.where]
        named = {word for expression in asked for word in re.findall(r"\w+", expression.sql)}
        parameters = [name for name in self.sweep.study.get("parameters") or () if name not in named]
        if pooled := list(filter(self._varies, parameters)):
            notes.append(
                f"The figures of {sweep!r} are pooled over the values of {' and '.join(pooled)}, "
                "which can hide the best estimator. Group the table by a parameter to see its values apart."
            )
        if (selection := self.sweep.study.get("selection")) in self.sweep.oracles:
            notes.append(f"The selection of {sweep!r}, {selection}, is an oracle: it sees the true Sharpe ratios.")
        return notes
