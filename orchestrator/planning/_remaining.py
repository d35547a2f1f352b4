"""The blocks of a sweep that remain to be done."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from workers import Block


def remaining(whole: Block, committed: Iterable[Block]) -> list[Block]:
    """Return a whole sweep minus what is committed, as blocks that do not overlap."""
    starting = defaultdict(list)
    edges = {0, whole.cells.stop}
    for block in committed:
        starting[block.cells.start].append(block)
        edges |= {block.cells.start, block.cells.stop}
    blocks: list[Block] = []
    covering: list[Block] = []
    growing: dict[tuple[range, tuple[str, ...]], int] = {}
    for start, stop in pairwise(sorted(edges)):
        covering = [block for block in covering if block.cells.stop > start] + starting[start]
        gaps = _gaps(whole, covering)
        # A gap that the previous cells had too stretches their block.
        growing = {gap: growing[gap] for gap in gaps if gap in growing}
        for gap in gaps:
            if gap in growing:
                first = blocks[growing[gap]].cells.start
                blocks[growing[gap]] = Block(range(first, stop), *gap)
            else:
                growing[gap] = len(blocks)
                blocks.append(Block(range(start, stop), *gap))
    return blocks


def _gaps(whole: Block, covering: list[Block]) -> list[tuple[range, tuple[str, ...]]]:
    """Return each run of replicates that the blocks over one cell leave out, with the series lacking it."""
    lacking = defaultdict(list)
    covering = sorted(covering, key=lambda block: block.replicates.start)
    end = range(whole.replicates.stop, whole.replicates.stop)
    for name in whole.series:
        reached = 0
        for done in [*(block.replicates for block in covering if name in block.series), end]:
            if done.start > reached:
                lacking[range(reached, done.start)].append(name)
            reached = max(reached, done.stop)
    return [(replicates, tuple(names)) for replicates, names in lacking.items()]
