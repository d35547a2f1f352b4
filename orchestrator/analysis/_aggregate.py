"""Computing a sweep's tables from its rows: in one pass however many are wanted, a few series at a time."""

import math
from collections import defaultdict, deque
from collections.abc import Collection, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orchestrator import store
from orchestrator.display import Table
from orchestrator.store import Connection, Sweep
from workers import Block, Floats, Series
from workers.system import usable_cpus

from ._correlations import dense_ranks
from ._gaps import Comparison
from ._kinds import KINDS, Axes
from ._statistics import CellGroup, Errors, Intervals, Rankings, Results, Score, Truths

# Each needs about 50 bytes for each simulation.
_THREADS = min(usable_cpus(), 4)
# Larger sweeps take the standard errors of rank statistics from their first units, scaled to the whole. The
# scrambles of a Sobol sweep are too few for that.
_RESAMPLED_ROWS = 250_000
_FEWEST_UNITS = 256


class _Axis(NamedTuple):
    """The labels that some cells have on an axis, in order, and each cell's index into them."""

    labels: list[Any]
    codes: NDArray[np.int64]


def _shows_of(series: str) -> set[str]:
    """Name the kinds of table in which a series appears."""
    return {"coverage"} if Series.of(series).is_interval else {"rank", "error"}


class Aggregator:
    """The tables of a sweep, or of the part of it that is a smaller design."""

    def __init__(self, connection: Connection, sweep: Sweep, part: Sequence[Block] | None = None) -> None:
        self._connection, self._sweep = connection, sweep
        blocks = part or [Block(range(sweep.n_cells), range(sweep.study["replicates"]), tuple(sweep.series))]
        self._names = list(blocks[0].series)
        wanted = np.zeros(sweep.n_cells, bool)
        for block in blocks:
            wanted[block.cells.start : block.cells.stop] = True
        self._cells = np.flatnonzero(wanted)
        replicates, reached = len(blocks[0].replicates), store.reach(connection, sweep)
        self._shape = min(int(self._cells[-1]) + 1, reached[0]), min(replicates, reached[1])
        self._corners = store.corners(connection, sweep) if sweep.study["corners"] else None
        self._whole = self._group(self._cells)
        self._simulations = len(self._cells) * replicates
        units = replicates if self._corners is None else int(self._corners[self._cells].max()) + 1
        self._resampled_units = max(_RESAMPLED_ROWS // (self._simulations // units), _FEWEST_UNITS)
        progress = store.progress(connection, sweep.name)
        self._pending = any(progress[name]["pending"] for name in self._names)
        self._failures = {
            name: np.bincount(store.failed_cells(connection, sweep, name, replicates), minlength=sweep.n_cells)
            for name in self._names
            if progress[name]["failed"]
        }
        self._axes: dict[str, _Axis] = {}
        self._groups: dict[Axes, dict[tuple[Any, ...], CellGroup]] = {}
        self._scores: dict[tuple[str, str], dict[CellGroup, Score]] = defaultdict(dict)
        # Where results are missing, every series stays in memory, to be compared with another on what both have.
        self._results: dict[str, dict[str, Results]] = {show: {} for show in KINDS}

    def _group(self, cells: NDArray[np.intp]) -> CellGroup:
        cells = cells[cells < self._shape[0]]
        return CellGroup(cells, None if self._corners is None else self._corners[cells])

    def _axis(self, name: str) -> _Axis:
        if name not in self._axes:
            labels, codes = store.grouping(self._connection, self._sweep, name)
            used = np.bincount(codes[self._cells]) > 0
            self._axes[name] = _Axis(
                [labels[code] for code in np.flatnonzero(used)], (np.cumsum(used) - 1)[codes[self._cells]]
            )
        return self._axes[name]

    def count_groups(self, axis: str) -> int:
        return len(self._axis(axis).labels)

    def _grouped(self, by: Axes) -> dict[tuple[Any, ...], CellGroup]:
        """Return the groups that have cells, by their labels. The last axis varies fastest."""
        if not by:
            return {(): self._whole}
        if by not in self._groups:
            axes = [self._axis(name) for name in by]
            codes = np.array([axis.codes for axis in axes])
            order = np.lexsort(codes[::-1])
            parts = np.split(order, np.flatnonzero(np.diff(codes[:, order]).any(axis=0)) + 1)
            self._groups[by] = {
                tuple(axis.labels[axis.codes[part[0]]] for axis in axes): (
                    self._whole if len(parts) == 1 else self._group(self._cells[part])
                )
                for part in parts
            }
        return self._groups[by]

    def tables(
        self, wanted: Collection[tuple[str, Axes]], reference: str | None = None
    ) -> dict[tuple[str, Axes], Table]:
        """Return tables by what they show and their axes, leaving out any that has no series.

        Gaps are from each group's leader, or from the series named as the `reference`.
        """
        groups: dict[str, set[CellGroup]] = defaultdict(set)
        for show, by in wanted:
            groups[show].update(self._grouped(by).values())
        done = self._score_all(groups)
        available = {show for name in self._names for show in _shows_of(name)}
        return {(show, by): self._table(show, by, reference, done) for show, by in wanted if show in available}

    def _score_all(self, groups: dict[str, set[CellGroup]]) -> int:
        """Score the series in the groups of each kind of table. Return how many results they have."""
        # Where results are pending, reading every series is the only way to count those of a part.
        names = [name for name in self._names if self._pending or _shows_of(name) & set(groups)]
        running: deque[Future[None]] = deque()
        truth, truth_ranks, done = np.empty(0), None, 0
        with ThreadPoolExecutor(_THREADS) as threads:
            for name, values, own in store.series_arrays(self._connection, self._sweep, names, self._shape):
                done += int(np.count_nonzero(self._whole.of(~np.isnan(values[0]))))
                if own is not truth and not np.array_equal(own.view(np.int64), truth.view(np.int64)):
                    truth = own
                    truth_ranks = Truths(dense_ranks(own), self._resampled_units) if "rank" in groups else None
                running.append(threads.submit(self._score, name, values, truth, truth_ranks, groups))
                if len(running) > _THREADS:
                    running.popleft().result()
            for future in running:
                future.result()
        return done

    @np.errstate(over="ignore", invalid="ignore")
    def _score(
        self, name: str, values: Floats, truth: Floats, truth_ranks: Truths | None, groups: dict[str, set[CellGroup]]
    ) -> None:
        results: Results
        for show in _shows_of(name) & set(groups):
            if show == "rank":
                assert truth_ranks is not None
                results = Rankings(dense_ranks(values[0]), truth_ranks)
            elif show == "error":
                results = Errors(values[0] - truth)
            else:
                lower, upper = values
                results = Intervals((lower <= truth) & (truth <= upper), upper - lower)
            if self._pending or self._failures:
                self._results[show][name] = results
            for group in groups[show]:
                self._scores[show, name][group] = results.score(group)

    def _failed(self, name: str, group: CellGroup) -> int:
        return int(self._failures[name][group.cells].sum()) if name in self._failures else 0

    def _notes(self, by: Axes, done: int) -> list[str]:
        """Say what a table leaves out, and which of the study's own parameters it hides."""
        sweep, planned = self._sweep.name, self._simulations * len(self._names)
        failed = sum(self._failed(name, self._whole) for name in self._names)
        notes = []
        if self._pending and (entered := done + failed) < planned:
            notes.append(f"Sweep {sweep!r} is unfinished: {entered:,} of {planned:,} results are in.")
        if failed:
            notes.append(f"{failed:,} results of {sweep!r} failed and are left out; see the failures view.")
        parameters = self._sweep.study.get("parameters") or ()
        if pooled := [name for name in parameters if name not in by and self.count_groups(name) > 1]:
            notes.append(
                f"The figures of {sweep!r} are pooled over the values of {' and '.join(pooled)}, "
                "which can hide the best estimator. Group the table by a parameter to see its values apart."
            )
        return notes

    @np.errstate(over="ignore", invalid="ignore")
    def _records(self, show: str, group: CellGroup, reference: str | None) -> list[dict[str, Any]]:
        """Return a group's rows, the best estimator first. Each lists under "best" the statistics that it leads in."""
        kind = KINDS[show]
        scores = {name: self._scores[show, name][group] for name in self._names if show in _shows_of(name)}
        comparison = Comparison(group, scores, self._results[show], self._sweep.study["interval_level"])
        best = {statistic: comparison.best(statistic) for statistic in kind.leaders}

        def place(name: str) -> tuple[float, int]:
            first = next(iter(kind.leaders))
            behind = comparison.shortfall(first, name, best[first][0]) if best[first] else math.nan
            return math.inf if math.isnan(behind) else behind, -scores[name].n

        records = []
        # Intervals trade coverage against width, so they keep the study's order.
        for name in scores if show == "coverage" else sorted(scores, key=place):
            record: dict[str, Any] = {
                kind.key: Series.of(name).listed,
                "n": scores[name].n,
                "failed": self._failed(name, group),
                "best": [statistic for statistic, names in best.items() if name in names],
            }
            for statistic, own in scores[name].statistics.items():
                gap, error = comparison.gap(statistic, name, reference or best[kind.leaders[statistic]][0])
                record |= {statistic: own.value, f"{statistic}_se": own.error}
                record |= {f"{statistic}_gap": gap, f"{statistic}_gap_se": error}
            records.append(record)
        return records

    def _table(self, show: str, by: Axes, reference: str | None, done: int) -> Table:
        header = KINDS[show].header()
        rows: list[list[Any]] = []
        best: dict[str, list[int]] = {statistic: [] for statistic in KINDS[show].leaders}
        for labels, group in self._grouped(by).items():
            for record in self._records(show, group, reference):
                for statistic in record["best"]:
                    best[statistic].append(len(rows))
                rows.append([*labels, *map(record.get, header)])
        axes = {name: self._axis(name).labels for name in by}
        return Table([*by, *header], rows, self._notes(by, done), axes, best)
