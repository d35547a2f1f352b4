"""What pending work will cost, from a short pilot that needs no Ray and stores nothing.

A few simulations are drawn from the work, simulation i with probability p_i, and timed. The whole then takes about
the mean of t_i / p_i (Hansen and Hurwitz, 1943). Half of p follows the guessed cost and half is even, so that neither
a few large cells nor a plug-in that is slow on every cell can be missed.

Timing repeats some simulations. With the repeats, a pilot computes at most half as many as are pending, or else one.
"""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orchestrator.planning import Design, Range
from orchestrator.provenance import computing
from workers import Batch, Block, Task

from .._tasks import guessed_seconds
from ._findings import Findings

_POINTS = 16
# A slow pilot stops after this long, once it has the fewest points that say anything.
_ENOUGH_SECONDS, _FEWEST_POINTS = 6.0, 4
# A task has a fixed cost, so a point's block grows by this factor until it takes this long.
_GROWTH, _POINT_SECONDS = 8, 0.015
# On a slow or busy machine the fixed cost is larger, so it must also take this many times as long as one simulation
# did, unless that is slow in itself.
_OVER_FIXED_COST, _SLOW_SECONDS = 4, 0.25
# Roughly, the bytes of a stored number, a simulation's keys, and an error.
_NUMBER_BYTES, _KEY_BYTES, _ERROR_BYTES = 8.2, 1.0, 12.0


class Cost(NamedTuple):
    """The seconds that one worker needs once, and for all of the work; and the bytes that the results take."""

    warming_up: float
    seconds: float
    size: float


def _points(design: Design, blocks: list[Block]) -> Iterator[tuple[Block, int, float]]:
    """Yield each point's largest block of like simulations, its cell, and 1 / p. Any first few are evenly spread."""
    plan = design.plan
    cells = np.concatenate([np.arange(block.cells.start, block.cells.stop) for block in blocks])
    owners = np.repeat(np.arange(len(blocks)), [len(block.cells) for block in blocks])
    replicates = np.array([len(block.replicates) for block in blocks])[owners]
    everything = plan.cells(plan.whole.cells)
    guesses, sizes = guessed_seconds(plan, everything)[cells], everything.column("n_strategies")
    chances = (guesses / (guesses @ replicates) + 1 / replicates.sum()) / 2
    # Cells of one cost are shuffled, since a layout or a parameter recurs among them at a fixed stride.
    order = np.lexsort((np.random.default_rng(0).random(len(cells)), guesses))
    reached = (chances * replicates)[order].cumsum()
    visits: Counter[int] = Counter()
    for point in range(_POINTS):
        reversed_bits = int(f"{point:0{_POINTS.bit_length() - 1}b}"[::-1], 2)
        at = order[np.searchsorted(reached, (reversed_bits + 0.5) / _POINTS * reached[-1])]
        block, cell = blocks[owners[at]], int(cells[at])
        like_cells = _like_cells(block, cell, sizes, plan.study.corners is not None)
        # A cell that comes up again starts at another replicate, so that one odd draw does not stand for them all.
        yield Block(like_cells, block.replicates[visits[at] % replicates[at] :], block.series), cell, 1 / chances[at]
        visits[at] += 1


def _like_cells(block: Block, cell: int, sizes: np.ndarray, drawn: bool) -> range:
    """Return the cell alone in a grid, and otherwise its neighbours of the same k too, which are batched with it."""
    start, stop = cell, cell + 1
    while drawn and start > block.cells.start and sizes[start - 1] == sizes[cell]:
        start -= 1
    while drawn and stop < block.cells.stop and sizes[stop] == sizes[cell]:
        stop += 1
    return range(start, stop)


def _part(block: Block, cell: int, simulations: int) -> Block:
    """Return a part of a block that holds this cell, and at most this many simulations."""
    replicates = block.replicates[:simulations]
    onwards = range(block.cells.start, min(cell + simulations // len(replicates), block.cells.stop))
    return block._replace(cells=onwards[-(simulations // len(replicates)) :], replicates=replicates)


def _timed(compute: Callable[[Task], Batch], task: Task) -> tuple[Batch, float]:
    started = time.perf_counter()
    return compute(task), time.perf_counter() - started


def _bytes(batch: Batch) -> float:
    numbers = batch.truth.size + sum(values.size for values in batch.values.values())
    numbers += sum(np.isfinite(values).sum() for named in batch.diagnostics.values() for values in named.values())
    return _NUMBER_BYTES * numbers + _KEY_BYTES * batch.truth.size + _ERROR_BYTES * sum(map(len, batch.errors.values()))


def _spared(batch: Batch, design: Design, workers: int) -> float:
    """Return the seconds of a batch that a real run saves, on average, by reusing results.

    A result that V cells share is computed once by each of the W workers that meets it: W (1 - (1 - 1/W)^V) times.
    """
    spared = 0.0
    for ignored, seconds in batch.reusable_seconds.items():
        axes = [design.study.parameters[name] for name in ignored]
        alike = math.prod(len(axis) for axis in axes if not isinstance(axis, Range))
        spared += seconds * (1 - workers * (1 - (1 - 1 / workers) ** alike) / alike)
    return spared


class _Stopwatch:
    """Times parts of the pending blocks, until it has computed half as many simulations as they hold."""

    def __init__(self, design: Design, blocks: list[Block], compute: Callable[[Task], Batch]) -> None:
        self._design, self._compute = design, compute
        pending: Counter[tuple[str, ...]] = Counter()
        for block in blocks:
            pending[block.series] += block.simulations
        # By their series, the simulations that may yet be computed, and the most that one point may take.
        self.allowed = {series: max(1, count // 2) for series, count in pending.items()}
        self._share = {series: count // _POINTS for series, count in self.allowed.items()}
        self._warm: set[object] = set()
        self.warming_up, self.findings = 0.0, Findings()

    def _time(self, block: Block) -> tuple[Batch, float]:
        self.allowed[block.series] -= block.simulations
        task = replace(self._design.plan.task(block), reuse=False)
        batch, took = _timed(self._compute, task)
        self.findings.add(task, batch)
        return batch, took

    def measure(self, largest: Block, cell: int) -> tuple[Batch, float]:
        """Return a batch of simulations like this cell's, and its seconds."""
        series, smallest = largest.series, _part(largest, cell, 1)
        floor = max(0, self.allowed[series] - self._share[series])
        batch, took = self._time(smallest)
        # The first use of a series or a model loads its code, or simulates a market.
        used = series, self._design.plan.task(smallest).listed[0].returns
        if used not in self._warm and self.allowed[series]:
            self._warm.add(used)
            batch, again = self._time(smallest)
            self.warming_up, took = self.warming_up + max(took - again, 0.0), again
        long_enough = min(max(_POINT_SECONDS, _OVER_FIXED_COST * took), _SLOW_SECONDS)
        while took < long_enough:
            size = min(_GROWTH * batch.block.simulations, max(1, self.allowed[series] - floor))
            if (larger := _part(largest, cell, size)).simulations <= batch.block.simulations:
                break
            batch, took = self._time(larger)
        return batch, took


def pilot(design: Design, blocks: list[Block], timeout: float | None, workers: int) -> Cost:
    """Estimate the cost of computing these blocks, and warn of what goes wrong on the way."""
    seconds, sizes, measured, started = [], [], {}, time.monotonic()
    with computing(design, [name for block in blocks for name in block.series], timeout) as compute:
        watch = _Stopwatch(design, blocks, compute)
        for largest, cell, weight in _points(design, blocks):
            if (largest, cell) not in measured:
                if not watch.allowed[largest.series]:
                    continue
                measured[largest, cell] = watch.measure(largest, cell)
            batch, took = measured[largest, cell]
            seconds.append(weight * (took - _spared(batch, design, workers)) / batch.block.simulations)
            sizes.append(weight * _bytes(batch) / batch.block.simulations)
            # After a call that hangs, the estimate means little, and more points would only cost more waits.
            enough = watch.findings.unfinished or len(seconds) >= _FEWEST_POINTS
            if enough and time.monotonic() - started - watch.warming_up > _ENOUGH_SECONDS:
                break
    watch.findings.tell()
    return Cost(watch.warming_up, float(np.mean(seconds)), float(np.mean(sizes)))
