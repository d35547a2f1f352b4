"""Dealing a sweep out into shards of about equal work. The design alone decides it, so shards need not talk."""

from itertools import pairwise

import numpy as np

from orchestrator.planning import Plan
from workers import Block

from .._settings import Shard
from .._tasks import guessed_seconds

# A shard gets this many stripes of cells from all over the plan, which evens out what the cost model gets wrong.
_STRIPES = 16


def shard_blocks(plan: Plan, shard: Shard) -> list[Block]:
    """Return a shard's part of a plan: in each stripe of cells, the run of replicates that falls to it."""
    _, replicates, series = plan.whole
    costs = guessed_seconds(plan, plan.cells(plan.whole.cells)).cumsum()
    stripes = _STRIPES * shard.total
    edges = {0, *np.searchsorted(costs, costs[-1] * np.arange(1, stripes) / stripes, "right").tolist(), len(costs)}
    # Corners are alike by design, so where there are plenty a stripe goes whole, and a cell is set up only once.
    whole_stripes = (plan.study.corners or 1) >= stripes
    if plan.n_cells <= stripes:
        edges = set(range(plan.n_cells + 1))
    blocks = []
    for stripe, (start, stop) in enumerate(pairwise(sorted(edges))):
        turn = (shard.number - 1 - stripe) % shard.total
        if whole_stripes:
            run = replicates if turn == 0 else range(0)
        else:
            run = replicates[len(replicates) * turn // shard.total : len(replicates) * (turn + 1) // shard.total]
        blocks.append(Block(range(start, stop), run, series))
    return [block for block in blocks if block.simulations]
