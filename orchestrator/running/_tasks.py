"""Cutting the remaining blocks into tasks that each take about the same short time."""

from collections import deque
from collections.abc import Iterable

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


def guessed_seconds(plan: Plan, cells: CellRun) -> Floats:
    """Guess the time of one simulation of each cell."""
    per_strategy = 1e-7 + (0.0 if plan.study.sampler == "exact" else 1.5e-8 * cells.column("n_days"))
    costs: Floats = _LEAST_COST + per_strategy * cells.column("n_strategies")
    return costs


class TaskSplitter:
    """Hands out tasks, sized by a rough cost model that the times of finished tasks keep correcting."""

    def __init__(self, plan: Plan, blocks: Iterable[Block], budget: float = TARGET_SECONDS) -> None:
        self._plan = plan
        self._blocks = deque(blocks)
        # Little is known of the speed of a plug-in or of work on whole matrices, so they begin with single simulations.
        self._budget = 0.0 if plugins(plan.study) or plan.study.sampler != "exact" else budget
        self._least_target = TARGET_SECONDS
        self._costs: dict[Block, float] = {}

    def __bool__(self) -> bool:
        return bool(self._blocks)

    def next_task(self) -> Task:
        """Cut a task off the first remaining block: whole cells, or else part of one cell's replicates."""
        numbers, replicates, series = self._blocks.popleft()
        most = int(min(self._budget / _LEAST_COST, _MAX_SIMULATIONS)) // len(replicates)
        candidates = self._plan.cells(numbers[: max(1, most)])
        costs = guessed_seconds(self._plan, candidates).cumsum()
        cells = candidates.cut(range(max(1, int(np.searchsorted(costs * len(replicates), self._budget, "right")))))
        cost = float(costs[len(cells) - 1])
        taken = len(replicates)
        if len(cells) == 1:
            taken = max(1, round(min(self._budget / cost, _MAX_SIMULATIONS)))
        block = Block(numbers[: len(cells)], replicates[:taken], series)
        rest = [
            Block(numbers[len(cells) :], replicates, series),
            Block(block.cells, replicates[taken:], series),
        ]
        self._blocks.extendleft(part for part in rest if part.simulations)
        self._costs[block] = cost * len(block.replicates)
        return self._plan.task(block)

    def take_back(self, block: Block) -> None:
        """Hand a task's block out again next, in several parts."""
        del self._costs[block]
        field = "cells" if len(block.cells) > 1 else "replicates"
        numbers = getattr(block, field)
        size = -(-len(numbers) // _PARTS)
        parts = [block._replace(**{field: numbers[start : start + size]}) for start in range(0, len(numbers), size)]
        self._blocks.extendleft(reversed(parts))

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
