"""Dealing a sweep out into shards of about equal work. The design alone decides it, so shards need not talk.

A shard must be the same in every release, since it may be run again after an upgrade.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orchestrator.planning import Plan
from workers import Block

from .._settings import Shard

# The cells are cut into this many stripes for each shard, which evens out what the cost model gets wrong.
_STRIPES = 16
# The seconds that a simulation takes: in any case, for each strategy, and for each return of a matrix.
_FIXED_COST, _STRATEGY_COST, _RETURN_COST = 4e-5, 1e-7, 1.5e-8


class Dealing:
    """A sweep's cells cut into stripes, and each stripe's replicates into turns, which the shards take in rotation."""

    def __init__(
        self, total: int, sampler: str, corners: int | None, whole: Block, days: NDArray[Any], strategies: NDArray[Any]
    ) -> None:
        per_strategy = _STRATEGY_COST + (0.0 if sampler == "exact" else _RETURN_COST * days)
        costs = (_FIXED_COST + per_strategy * strategies).cumsum()
        stripes, replicates = _STRIPES * total, len(whole.replicates)
        inner = np.searchsorted(costs, costs[-1] * np.arange(1, stripes) / stripes, "right").tolist()
        self._edges = sorted({0, *(range(len(costs)) if len(costs) <= stripes else inner), len(costs)})
        # Corners are alike by design, so where there are plenty a stripe goes whole, and a cell is set up only once.
        turns = 1 if (corners or 1) >= stripes else total
        self._turns = [min(replicates * turn // turns, replicates) for turn in range(total + 1)]
        self._total, self._series = total, whole.series

    def blocks(self, number: int) -> list[Block]:
        """Return a shard's part: in each stripe of cells, the run of replicates that falls to it."""
        blocks = []
        for stripe, cells in enumerate(pairwise(self._edges)):
            turn = (number - 1 - stripe) % self._total
            blocks.append(Block(range(*cells), range(*self._turns[turn : turn + 2]), self._series))
        return [block for block in blocks if block.simulations]

    def shards_with(self, blocks: Iterable[Block]) -> list[int]:
        """Return the numbers of the shards that have any of these simulations."""
        having = np.zeros(self._total, bool)
        for cells, replicates, _ in blocks:
            turns = np.unique(np.searchsorted(self._turns, replicates, "right") - 1)
            for stripe in range(bisect_right(self._edges, cells.start) - 1, bisect_left(self._edges, cells.stop)):
                having[(turns + stripe) % self._total] = True
        return (np.flatnonzero(having) + 1).tolist()


def shard_blocks(plan: Plan, shard: Shard) -> list[Block]:
    sizes = map(plan.cells(plan.whole.cells).column, ("n_days", "n_strategies"))
    return Dealing(shard.total, plan.study.sampler, plan.study.corners, plan.whole, *sizes).blocks(shard.number)
