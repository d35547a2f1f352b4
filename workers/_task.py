"""The task: a pure function from a batch of cells to columns."""

import time
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from estimators.from_sharpes import BLOCK_ROWS

from ._backtests import Piece, simulate
from ._model import Batch, Task
from ._scope import periods_per_year
from ._series import compute_series, row_function, series_reads, width
from .isolation import describe

# Sharpe ratios handled at once: few enough to stay in cache, and never so many as to strain memory.
_CACHED_VALUES = 1 << 15
_MOST_VALUES = 1 << 21
# Returns held at once, when a series needs the matrices.
_MOST_RETURNS = 1 << 22


def _chunks(task: Task, with_matrices: bool) -> Iterator[list[Piece]]:
    """Group the task's rows by k, so that each estimator takes many rows in one call."""
    by_k = defaultdict(list)
    for position, cell in enumerate(task.listed):
        by_k[cell.n_strategies].append(position)
    for k, positions in by_k.items():
        size = min(BLOCK_ROWS * max(1, _CACHED_VALUES // (k * BLOCK_ROWS)), max(1, _MOST_VALUES // k))
        if with_matrices:
            size = min(size, max(1, _MOST_RETURNS // (k * max(task.listed[at].n_days for at in positions))))
        chunk, room = [], size
        for position in positions:
            left = task.block.replicates
            while left:
                chunk.append(Piece(position, left[:room]))
                left, room = left[room:], room - len(left[:room])
                if not room:
                    yield chunk
                    chunk, room = [], size
        if chunk:
            yield chunk


def run_task(task: Task) -> Batch:
    """Simulate a block and run its series. The result does not depend on how a sweep is cut into blocks."""
    started = time.perf_counter()
    block = task.block
    batch = Batch(
        block,
        truth=np.empty(block.simulations),
        values={name: np.empty((block.simulations, width(name))) for name in block.series},
        errors={name: {} for name in block.series},
    )
    reads = {value for name in block.series for value in series_reads(name, task)}
    annualise = periods_per_year() ** 0.5
    for pieces in _chunks(task, "returns" in reads):
        backtests = simulate(task, pieces, with_rho="rho" in reads, with_matrices="returns" in reads)
        undrawn = {row: f"{plugin}: {describe(error)}" for row, (plugin, error) in backtests.failures.items()}
        first_rows = [p.position * len(block.replicates) + block.replicates.index(p.replicates[0]) for p in pieces]
        rows = np.concatenate(
            [first + np.arange(len(piece.replicates)) for first, piece in zip(first_rows, pieces, strict=True)]
        )
        # Adding zero clears the sign of the -0.0 that a spread of 0 gives.
        batch.truth[rows] = backtests.truth * annualise + 0.0
        for name in block.series:
            values, errors = compute_series(name, backtests)
            with np.errstate(over="ignore"):
                batch.values[name][rows] = values = values * annualise
            for index in np.flatnonzero(~np.isfinite(values).all(axis=1)).tolist():
                errors.setdefault(index, f"no finite value: {', '.join(map(str, values[index]))}")
            batch.errors[name].update({int(rows[i]): text for i, text in (errors | undrawn).items()})
    batch.seconds = time.perf_counter() - started
    return batch


def replay_task(task: Task) -> dict[str, Any]:
    """Redo a task of one result. Return its input and its values, or the exception raised, as `error`."""
    [name] = task.block.series
    with_matrices = "returns" in series_reads(name, task)
    backtests = simulate(task, [Piece(0, task.block.replicates)], with_rho=True, with_matrices=with_matrices)
    if backtests.failures:
        return {"error": backtests.failures[0][1]}
    annualise = periods_per_year() ** 0.5
    seen = {
        "sharpes_per_period": backtests.sharpes[0],
        "rho_hat": float(backtests.rho_hat[0]),
        "truth": float(backtests.truth[0] * annualise),
    }
    try:
        values = row_function(name, backtests)(0) * annualise
    except (Exception, SystemExit) as error:
        return seen | {"error": error}
    return seen | dict(zip(("estimate",) if len(values) == 1 else ("lower", "upper"), values.tolist(), strict=True))
