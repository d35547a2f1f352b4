"""Kendall's tau-b and Spearman's rho, exactly, in O(n log n).

The values are ranked once, and each group then sorts only whole numbers. That is several times quicker than SciPy,
which sorts the values four times for each group and takes a second to import.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from workers import Floats

Ranks = NDArray[np.int32]

MISSING = -1
_WORD = 64


def dense_ranks(values: Floats) -> Ranks:
    """Number the distinct values from 0, in an array of the same shape. NaN becomes MISSING."""
    flat = values.ravel()
    missing = np.isnan(flat)
    # NumPy's quick sorts do not take NaN.
    order = np.argsort(np.where(missing, np.inf, flat) if missing.any() else flat)
    ordered = flat[order]
    ranks = np.zeros(len(flat), np.int32)
    ranks[order[1:]] = np.cumsum(ordered[1:] != ordered[:-1], dtype=np.int32)
    ranks[missing] = MISSING
    return ranks.reshape(values.shape)


def _crossings(order: Ranks) -> int:
    """Count a permutation's inversions, plus a number that depends only on its length, a multiple of 64.

    From the highest bit down, values with the bit clear move in front, keeping their order. Values that agree in the
    higher bits are by then side by side, so each inversion is one crossing, at the first bit in which its two values
    differ. The other crossings are between such runs, and are the same for any permutation. `order` is overwritten.
    """
    total = 0
    moved = np.empty_like(order)
    for bit in reversed(range(_WORD.bit_length() - 1, (len(order) - 1).bit_length())):
        high = np.bitwise_and(order, 1 << bit, out=moved).astype(bool)
        front = np.flatnonzero(~high)
        total += int(front.sum())
        # Any mode but the default skips a copy, and this is the quickest.
        order.take(front, out=moved[: len(front)], mode="wrap")
        order.take(np.flatnonzero(high), out=moved[len(front) :], mode="wrap")
        order, moved = moved, order
    # What is left are runs of 64 values, in which one word can mark those seen so far.
    low = (order & (_WORD - 1)).astype(np.uint8).reshape(-1, _WORD)
    seen = np.uint64(1) << low
    np.cumsum(seen, axis=1, out=seen)
    seen >>= low
    return total + int(np.bitwise_count(seen).sum(dtype=np.int64))


@lru_cache(maxsize=256)
def _sorted_crossings(length: int) -> int:
    return _crossings(np.arange(length, dtype=np.int32))


def _inversions(order: Ranks) -> int:
    padded = np.concatenate([order, np.arange(len(order), len(order) + -len(order) % _WORD, dtype=np.int32)])
    return _crossings(padded) - _sorted_crossings(len(padded))


def _midranks(ordered: NDArray[np.integer]) -> tuple[Ranks, int]:
    """Return twice the centred midranks of sorted values, and the number of pairs that are not tied."""
    n = len(ordered)
    midranks = np.arange(1 - n, n, 2, dtype=np.int32)
    same = np.concatenate([[False], ordered[1:] == ordered[:-1], [False]])
    first, last = np.flatnonzero(same[1:] != same[:-1]).reshape(-1, 2).T
    sizes = last - first + 1
    midranks[same[1:] | same[:-1]] = np.repeat((first + last + 1 - n).astype(np.int32), sizes)
    return midranks, (n * (n - 1) - int(sizes @ (sizes - 1))) // 2


def _dot(a: Ranks, b: Ranks) -> float:
    return float(np.einsum("i,i", a, b, dtype=np.float64))


def correlations(x: Ranks, y: Ranks) -> tuple[float, float] | tuple[None, None]:
    """Return Kendall and Spearman of two lists of ranks, which are undefined if either is constant."""
    keys = y.astype("<i8")
    keys <<= 32
    keys |= x
    keys.sort()
    xy_pairs = _midranks(keys)[1]
    y_mid, y_pairs = _midranks(keys.view("<i4")[1::2])
    # With the rows in (y, x) order, a discordant pair is an inversion of the stable order by x.
    keys <<= 32
    keys |= np.arange(len(keys), dtype=np.int32)
    keys.sort()
    x_mid, x_pairs = _midranks(keys.view("<i4")[1::2])
    if not x_pairs or not y_pairs:
        return None, None
    order = keys.astype(np.int32)
    del keys
    spearman = _dot(x_mid, y_mid.take(order, mode="wrap")) / math.sqrt(_dot(x_mid, x_mid) * _dot(y_mid, y_mid))
    del x_mid, y_mid
    return (x_pairs + y_pairs - xy_pairs - 2 * _inversions(order)) / math.sqrt(float(x_pairs) * y_pairs), spearman
