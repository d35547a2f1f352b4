"""Cutting the remaining blocks into tasks that each take about the same short time.

The cells with the fewest replicates go first, so that an unfinished sweep is a fair sample of the whole.
"""

import heapq
from collections.abc import Iterable
from itertools import count

import numpy as np

from orchestrator.planning import Plan, plugins
from workers import Batch, Block, CellRun, Floats, Task

# Long enough to hide Ray's overhead, short enough that an interruption loses little.
TARGET_SECONDS = 0.3
_LONGEST_TARGET_SECONDS = 2.0
# Each task costs the driver about a millisecond, so on a large cluster tasks grow rather than come faster than this.
_MOST_TASKS_A_SECOND = 100
_LEAST_COST = 4e-5
_PARTS = 16
_MAX_SIMULATIONS = 50_000
# A cell gains at most this share of its replicates in one turn, so cells two turns apart are within a factor of 1.5.
_TURN_SHARE = 0.2
# Estimators take the simulations of one k as a batch. In a task with far more batches, most time is fixed cost.
_MOST_BATCHES = 12
_SAMPLED_CORNERS = 16


def guessed_seconds(plan: Plan, cells: CellRun) -> Floats:
    """Guess the time of one simulation of each cell."""
    per_strategy = 1e-7 + (0.0 if plan.study.sampler == "exact" else 1.5e-8 * cells.column("n_days"))
    costs: Floats = _LEAST_COST + per_strategy * cells.column("n_strategies")
    return costs


def _replicate_cost(plan: Plan) -> float:
    """Guess the time of one replicate of as many cells as a task should span: all, or those of a few values of k.

    Each random corner has its own k. So quick corners get all their replicates at once, which is a fair sample too.
    """
    corners = plan.study.corners or 1
    sampled = min(corners, _SAMPLED_CORNERS)
    corner_cost = float(guessed_seconds(plan, plan.cells(range(sampled * len(plan.grid)))).sum()) / sampled
    return corner_cost * min(corners, _MOST_BATCHES / len({cell.n_strategies for cell in plan.grid}))


class TaskSplitter:
    """Hands out tasks, sized by a rough cost model that the times of finished tasks keep correcting."""

    def __init__(self, plan: Plan, blocks: Iterable[Block], budget: float = TARGET_SECONDS) -> None:
        self._plan = plan
        self._blocks: list[tuple[int, int, int, Block]] = []
        self._ties = count()
        self._push(blocks)
        # Little is known of the speed of a plug-in or of work on whole matrices, so they begin with single simulations.
        self._budget = 0.0 if plugins(plan.study) or plan.study.sampler != "exact" else budget
        self._least_target = TARGET_SECONDS
        self._costs: dict[Block, float] = {}
        self._replicate_cost, self._turn_stop = _replicate_cost(plan), 0

    def __bool__(self) -> bool:
        return bool(self._blocks)

    def _push(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            if block.simulations:
                heapq.heappush(self._blocks, (block.replicates.start, block.cells.start, next(self._ties), block))

    def _pop(self) -> Block:
        """Take the block that is furthest behind, joined to the next cells if they lack the same."""
        block = heapq.heappop(self._blocks)[-1]
        while self._blocks and (other := self._blocks[0][-1])[1:] == block[1:]:
            if other.cells.start != block.cells.stop:
                break
            block = block._replace(cells=range(block.cells.start, heapq.heappop(self._blocks)[-1].cells.stop))
        return block

    def _turn(self, lacking: range) -> range:
        """Return those of some cells' replicates that are due. A turn ends alike for all, so that they join again."""
        least = max(1, int(self._budget / self._replicate_cost))
        width = max(least, int(_TURN_SHARE * lacking.start))
        if self._turn_stop < lacking.start + width / 2:
            self._turn_stop = lacking.start + width
        return lacking if lacking.stop < self._turn_stop + least else range(lacking.start, self._turn_stop)

    def next_task(self) -> Task:
        """Cut a task off the block that is furthest behind: a turn of some cells, or else part of one cell's turn."""
        numbers, lacking, series = self._pop()
        replicates = self._turn(lacking)
        most = round(min(self._budget / _LEAST_COST, _MAX_SIMULATIONS) / len(replicates))
        candidates = self._plan.cells(numbers[: max(1, most)])
        each = guessed_seconds(self._plan, candidates)
        costs = each.cumsum()
        nearest = int(np.searchsorted((costs - each / 2) * len(replicates), self._budget, "right"))
        cells = candidates.cut(range(max(1, nearest)))
        cost = float(costs[len(cells) - 1])
        taken = len(replicates)
        if len(cells) == 1:
            taken = max(1, round(min(self._budget / cost, _MAX_SIMULATIONS)))
        block = Block(numbers[: len(cells)], replicates[:taken], series)
        later = lacking[len(block.replicates) :]
        self._push([Block(numbers[len(cells) :], lacking, series), Block(block.cells, later, series)])
        self._costs[block] = cost * len(block.replicates)
        return self._plan.task(block)

    def take_back(self, block: Block) -> None:
        """Hand a task's block out again, in several parts."""
        del self._costs[block]
        field = "cells" if len(block.cells) > 1 else "replicates"
        numbers = getattr(block, field)
        size = -(-len(numbers) // _PARTS)
        self._push(block._replace(**{field: numbers[start : start + size]}) for start in range(0, len(numbers), size))

    def observe(self, batch: Batch, cpus: int = 1) -> None:
        """Move the budget towards what would have made this batch take the target time."""
        cost = self._costs.pop(batch.block)
        # Part of a task's time is fixed. On a slow node it can exceed the target, which no smaller task would meet.
        if batch.block.simulations == 1:
            self._least_target = max(TARGET_SECONDS, 4 * batch.seconds)
        target = min(max(self._least_target, cpus / _MOST_TASKS_A_SECOND), _LONGEST_TARGET_SECONDS)
        fitting = cost * target / max(batch.seconds, 1e-6)
        # A small task says little about a large one: it may only raise the budget, and by steps.
        if batch.seconds < target:
            self._budget = max(self._budget, min(fitting, 4 * cost))
        else:
            self._budget = (min(self._budget, cost) + fitting) / 2
