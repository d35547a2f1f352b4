"""The task: a pure function from a block of cells and replicates to a batch of results."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from estimators import PostsharpeError
from estimators.from_sharpes import BLOCK_ROWS

from .._model import Batch, Indices, Task
from .._names import Series
from .._scope import current_scope, periods_per_year
from ..plugins._binding import KINDS
from ..plugins._caller import UnseededCallError, global_draws, plugin_warnings
from ..plugins._faults import describe
from ..plugins._global_generators import borrowing_global_generators
from ..plugins._process_settings import default_error_handling, restoring_settings
from ._backtests import Backtests, Piece, simulate
from ._selection import select, selection_caller
from ._series import Column, compute_series, compute_together, row_function, series_reads

T = TypeVar("T")

# Sharpe ratios handled at once: few enough to stay in cache, and never so many as to strain memory.
_CACHED_VALUES = 1 << 15
_MOST_VALUES = 1 << 21
# Returns held at once, when a series needs the matrices.
_MOST_RETURNS = 1 << 22
# Small chunks are drawn until they hold this many rows or Sharpe ratios, and then estimated together.
_GROUP_ROWS, _GROUP_VALUES = 1024, 1 << 19
_MOST_DIAGNOSTICS = 200


def _chunks(task: Task, with_matrices: bool) -> Iterator[list[Piece]]:
    """Group the task's rows by k, so that each estimator takes many rows in one call."""
    by_k = defaultdict(list)
    for position, cell in enumerate(task.listed):
        by_k[cell.n_strategies].append(position)
    for k, positions in by_k.items():
        size = min(BLOCK_ROWS * max(1, _CACHED_VALUES // (k * BLOCK_ROWS)), max(1, _MOST_VALUES // k))
        if with_matrices:
            size = min(size, max(1, _MOST_RETURNS // (k * max(task.listed[at].n_days for at in positions))))
        chunk, free_rows = [], size
        for position in positions:
            left = task.block.replicates
            while left:
                chunk.append(Piece(position, left[:free_rows]))
                left, free_rows = left[free_rows:], free_rows - len(left[:free_rows])
                if not free_rows:
                    yield chunk
                    chunk, free_rows = [], size
        if chunk:
            yield chunk


def _groups(task: Task, reads: set[str]) -> Iterator[list[Backtests]]:
    """Yield the drawn chunks, a few at a time. Matrices are large, so a chunk that holds them goes alone."""
    group, rows, values = [], 0, 0
    for pieces in _chunks(task, "returns" in reads):
        group.append(select(simulate(task, pieces, reads)))
        rows, values = rows + len(group[-1].sharpes), values + group[-1].sharpes.size
        if rows >= _GROUP_ROWS or values >= _GROUP_VALUES or "returns" in reads:
            yield group
            group, rows, values = [], 0, 0
    if group:
        yield group


def _reads(task: Task) -> set[str]:
    selection = selection_caller(task)
    return set(selection.reads if selection else ()).union(*(series_reads(name, task) for name in task.block.series))


def _rows_of(backtests: Backtests) -> Indices:
    """Return the places that some backtests have in their task's batch."""
    whole = backtests.task.block.replicates
    return np.array([at * len(whole) + whole.index(one) for at, some in backtests.pieces for one in some])


def _add_diagnostics(batch: Batch, name: str, row: int, diagnostics: Mapping[str, float]) -> None:
    columns = batch.diagnostics.setdefault(name, {})
    for key, value in diagnostics.items():
        if key not in columns:
            if len(columns) == _MOST_DIAGNOSTICS:
                raise PostsharpeError(
                    f"{name} gives over {_MOST_DIAGNOSTICS} diagnostics. Return a few, under the same names each time."
                )
            columns[key] = np.full(len(batch.truth), np.nan)
        columns[key][row] = value


def _add_column(batch: Batch, name: str, rows: Indices, column: Column) -> None:
    with np.errstate(over="ignore"):
        batch.values[name][rows] = values = column.values * periods_per_year() ** 0.5
    for index in np.flatnonzero(~np.isfinite(values).all(axis=1)).tolist():
        column.errors.setdefault(index, f"no finite value: {', '.join(map(str, values[index]))}")
    batch.errors[name].update({int(rows[index]): text for index, text in column.errors.items()})
    for index, diagnostics in column.diagnostics.items():
        _add_diagnostics(batch, name, rows[index], diagnostics)


def _add_group(batch: Batch, group: list[Backtests]) -> None:
    places = list(map(_rows_of, group))
    for name in batch.block.series:
        if column := compute_together(name, group):
            _add_column(batch, name, np.concatenate(places), column)
        else:
            for backtests, rows in zip(group, places, strict=True):
                _add_column(batch, name, rows, compute_series(name, backtests))
    for backtests, rows in zip(group, places, strict=True):
        # Adding zero clears the sign of the -0.0 that a spread of 0 gives.
        batch.truth[rows] = backtests.truth * periods_per_year() ** 0.5 + 0.0
        for row, (plugin, error) in backtests.failures.items():
            for errors in batch.errors.values():
                errors[int(rows[row])] = f"{plugin}: {describe(error)}"
        batch.seconds += sum(backtests.spared_seconds)
        for unread, seconds in backtests.reusable_seconds:
            batch.reusable_seconds[unread] = batch.reusable_seconds.get(unread, 0.0) + seconds


def _compute(task: Task) -> Batch:
    started = time.perf_counter()
    block, reads = task.block, _reads(task)
    batch = Batch(
        block,
        truth=np.empty(block.simulations),
        values={name: np.empty((block.simulations, Series.of(name).width)) for name in block.series},
        errors={name: {} for name in block.series},
    )
    for group in _groups(task, reads):
        _add_group(batch, group)
    batch.seconds += time.perf_counter() - started
    batch.warnings += plugin_warnings()
    batch.global_draws |= global_draws()
    return batch


def _replay(task: Task) -> dict[str, Any]:
    [name] = task.block.series
    backtests = select(simulate(task, [Piece(0, task.block.replicates)], {"rho", *_reads(task)}))
    annualise = periods_per_year() ** 0.5
    seen = {"sharpes_per_period": backtests.sharpes[0], "rho_hat": float(backtests.rho_hat[0])}
    if backtests.failures:
        plugin, failure = backtests.failures[0]
        return (seen if plugin.startswith("selection ") else {}) | {"error": failure}
    seen["truth"] = float(backtests.truth[0] * annualise)
    if task.selection:
        seen["selected"] = backtests.selected(0).tolist()
    with restoring_settings():
        value, error, diagnostics = row_function(name, backtests)(0)
    if diagnostics:
        seen["diagnostics"] = dict(diagnostics)
    if error is not None:
        return seen | {"error": error}
    keys = KINDS[Series.of(name).kind].result_keys
    return seen | dict(zip(keys, (np.ravel(value) * annualise).tolist(), strict=True))


def _isolated(function: Callable[[Task], T], task: Task) -> T:
    """Do a task, and begin again whenever a plug-in turns out to need one more global generator seeded."""
    with borrowing_global_generators(), default_error_handling():
        while True:
            with suppress(UnseededCallError):
                return function(task)


def run_task(task: Task) -> Batch:
    """Simulate a block and run its series. The result does not depend on how a sweep is cut into blocks."""
    return _isolated(_compute, task)


def replay_task(task: Task) -> dict[str, Any]:
    """Redo a task of one result. Return its input and its values, or the exception raised, as `error`."""
    current_scope().replaying = True
    return _isolated(_replay, task)
