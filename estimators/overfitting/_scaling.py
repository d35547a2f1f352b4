"""What both tests do first: check the returns, and put every strategy on one scale."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators import InputError, precision, row_blocks
from estimators.from_sharpes import Floats

# Two for each block of the cross-validation.
FEWEST_RETURNS = 32
# Temporary arrays of this many values stay in the processor's cache.
BLOCK_VALUES = 1 << 16


class SomeSeries(NamedTuple):
    """Some of the strategies, one a row.

    Attributes
    ----------
    rows : which they are
    values : their returns over the largest in size, so that squares neither overflow nor vanish; 0 in a gap
    present : where they have a return
    """

    rows: slice
    values: Floats
    present: NDArray[np.bool_]


def as_series(returns: ArrayLike) -> Floats:
    """Turn (n, k) returns into a (k, n) view, or say why they cannot be tested."""
    series = np.asarray(returns, dtype=np.float64).T
    blocks = row_blocks(len(series), series.shape[1], BLOCK_VALUES)
    fewest = min(int(tally(~np.isnan(series[rows])).min()) for rows in blocks)
    if fewest < FEWEST_RETURNS:
        who = "there are" if fewest == series.shape[1] else "one strategy has"
        raise InputError(f"the tests need at least {FEWEST_RETURNS} returns, and {who} only {fewest}")
    return series


def tally(flags: np.ndarray) -> np.ndarray:
    """Count along the last axis. Packing the bits first is several times faster than a sum."""
    return np.bitwise_count(np.packbits(flags, axis=-1)).sum(axis=-1, dtype=int)


def scaled(series: Floats) -> Iterator[SomeSeries]:
    """Go through the strategies a few at a time, so that the matrix is never copied whole."""
    for rows in row_blocks(len(series), series.shape[1], BLOCK_VALUES):
        given = np.ascontiguousarray(series[rows])
        largest = np.fmax.reduce(np.abs(given), axis=1, keepdims=True, initial=1e-300)
        values = (given * (1 / largest)).astype(precision(series.size), copy=False)
        gaps = np.isnan(values)
        values[gaps] = 0.0
        yield SomeSeries(rows, values, ~gaps)


def run_sums(values: np.ndarray, runs: int) -> np.ndarray:
    """Sum each row over `runs` consecutive stretches, whose lengths differ by at most one."""
    return np.add.reduceat(values, np.arange(runs) * values.shape[1] // runs, axis=1)
