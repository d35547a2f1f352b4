"""Small helpers that every step shares."""

import numpy as np
from numpy.typing import ArrayLike

from estimators.from_sharpes import Floats

# The noise is cross-validated on this many runs of columns.
FOLDS = 3
# Temporary arrays of this many values stay in the processor's cache.
BLOCK_VALUES = 1 << 15


def times(large: Floats, small: Floats) -> Floats:
    """The product in the precision of `large`, which NumPy would otherwise copy, returned in double precision."""
    return (large @ small.astype(large.dtype, copy=False)).astype(np.float64, copy=False)


def row_squares(rows: Floats) -> Floats:
    """Each row's sum of squares, without a temporary copy."""
    return np.einsum("jt,jt->j", rows, rows)


def to_unit_length(rows: Floats) -> Floats:
    """Scale each row to length 1 in place, leaving a row of zeros alone. Return the lengths that they had."""
    lengths = np.sqrt(row_squares(rows))
    rows /= np.where(lengths > 0, lengths, 1.0)[:, None]
    return lengths


def ramp(x: ArrayLike, start: ArrayLike, end: ArrayLike) -> Floats:
    """Rise from 0 at `start` to 1 at `end`. It stands in for a threshold, which would make the answer jump."""
    return np.clip(np.subtract(x, start) / np.subtract(end, start), 0.0, 1.0)


def fixed_normals(n: int, width: int) -> Floats:
    """The same (n, width) normal numbers on every call. A row goes with a period, so column order cannot matter."""
    return np.random.default_rng(0).standard_normal((n, width))
