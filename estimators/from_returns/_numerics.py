"""Small helpers that every step shares."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from estimators.from_sharpes import Floats

# The noise is cross-validated on this many runs of columns.
FOLDS = 3
# A variance below this, in squared standard errors, is rounding.
NOTHING = 1e-9
# Temporary arrays of this many values stay in the processor's cache.
BLOCK_VALUES = 1 << 15
# So many of the fixed normal numbers are drawn only once: enough for ten years of days.
_KEPT_NORMALS = 1 << 17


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


@cache
def _first_normals() -> Floats:
    values = np.random.default_rng(0).standard_normal(_KEPT_NORMALS)
    values.flags.writeable = False
    return values


def fixed_normals(n: int, width: int) -> Floats:
    """The same (n, width) normal numbers on every call. A row goes with a period, so column order cannot matter."""
    if n * width <= _KEPT_NORMALS:
        return _first_normals()[: n * width].reshape(n, width)
    return np.random.default_rng(0).standard_normal((n, width))
