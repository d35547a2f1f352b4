"""Binning, and blocks of fixed shape: what lets a whole batch share one matrix product."""

from collections.abc import Callable

import numpy as np

from estimators import row_blocks

from ._sample import Floats

BLOCK_ROWS = 128
# Work on this many values at a time stays in the processor's cache.
_BLOCK_VALUES = 1 << 15


def linear_counts(position: Floats, n_nodes: int) -> Floats:
    """Share each value between the two nodes around it, keeping each row's count and mean.

    `position` is (batch, k) in node spacings, from 0 to n_nodes - 1, and is overwritten. Returns (batch, n_nodes).
    """
    batch = len(position)
    below = position.astype(np.intp)
    position -= below
    below += np.arange(batch)[:, None] * n_nodes
    index, fraction = below.ravel(), position.ravel()
    whole = np.bincount(index, minlength=batch * n_nodes).reshape(batch, n_nodes)
    moved = np.bincount(index, fraction, minlength=batch * n_nodes).reshape(batch, n_nodes)
    counts = (whole - moved).astype(np.float64, copy=False)
    counts[:, 1:] += moved[:, :-1]
    return counts


def by_rows(function: Callable[..., Floats], values: Floats, *others: Floats) -> Floats:
    """Apply a function that treats each row by itself to a few rows at a time, so that it works in the cache."""
    blocks = row_blocks(len(values), values.shape[1], _BLOCK_VALUES) or [slice(0)]
    return np.concatenate([function(values[rows], *(other[rows] for other in others)) for rows in blocks])


def in_blocks(function: Callable[..., Floats], *arrays: Floats) -> Floats:
    """Apply `function` to exactly BLOCK_ROWS rows at a time, filling the last block with repeats.

    BLAS picks its kernel, and so its rounding, by shape. With one shape, and other dimensions that are
    multiples of 8, a row's result does not depend on the batch around it. A block also stays in cache.
    """
    batch = len(arrays[0])
    if not batch:
        return np.empty(0)
    blocks = []
    for start in range(0, batch, BLOCK_ROWS):
        rows = np.minimum(np.arange(start, start + BLOCK_ROWS), batch - 1)
        blocks.append(function(*(array[rows] for array in arrays)))
    return np.concatenate(blocks)[:batch]
