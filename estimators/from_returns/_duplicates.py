"""Weights under which a group of near-duplicates counts as one strategy.

The distance between two strategies is one minus their correlation.
"""

import numpy as np

from estimators import row_blocks
from estimators.from_sharpes import Floats

from ._numerics import BLOCK_VALUES, fixed_normals, row_squares, times, to_unit_length

# A strategy that is to play no part keeps this weight, so that no sum of weights is 0.
LEAST_WEIGHT = 1e-12
# Series are compared through this many random sums, which give a distance to within a fifth of itself.
_SKETCH = 48
# Copies lie within the first distance. Neighbours lie within the second share of the mean distance.
_COPY, _NEIGHBOUR = 0.015, 0.08
_ROUNDING = 1e-4
# These only set the speed.
_TILE_ROWS, _TILE_COLUMNS, _BOUND_AXES, _FEWEST_TO_SWEEP = 128, 1024, 15, 500


def _closeness(correlations: Floats, reach: float) -> Floats:
    """Overwrite correlations with max(0, 1 - (distance / reach)^2)."""
    correlations -= 1
    correlations /= reach
    np.subtract(1, np.square(correlations, out=correlations), out=correlations)
    return np.maximum(correlations, 0, out=correlations)


def _around_by_all_pairs(weights: Floats, sketch: Floats, reach: float) -> Floats:
    around = np.empty(len(sketch))
    for block in row_blocks(len(sketch), len(sketch), BLOCK_VALUES, least=_TILE_ROWS):
        correlations = sketch[block] @ sketch.T
        near = correlations.max(axis=0) > 1 - reach
        around[block] = times(_closeness(correlations[:, near], reach), weights[near])
    return around


def _around_by_sweep(weights: Floats, sketch: Floats, reach: float) -> Floats:
    """The same sums, in a sweep along the rows' first principal axis, which meets each close pair once.

    Rows within `reach` lie within sqrt(2 reach) on any axis. Of those, most are ruled out by a cheap bound: a
    correlation is at most the product along the leading axes, plus the product of the lengths that are left.
    """
    centred = sketch - sketch.mean(axis=0)
    rotated = sketch @ np.linalg.eigh(centred.T @ centred)[1][:, ::-1]
    order = np.argsort(rotated[:, 0])
    rotated, sketch, weights = rotated[order], sketch[order], weights[order]
    left = np.sqrt(row_squares(rotated[:, _BOUND_AXES:]))
    bound = np.column_stack([rotated[:, :_BOUND_AXES], left]).astype(np.float32)
    ends = np.searchsorted(rotated[:, 0], rotated[:, 0] + np.sqrt(2 * reach), side="right")
    around = np.zeros(len(sketch))
    for block in row_blocks(len(sketch), 1, _TILE_ROWS):
        rows, end = sketch[block], ends[block][-1]
        around[block] += _closeness(rows @ rows.T, reach) @ weights[block]
        for start in range(block.stop, end, _TILE_COLUMNS):
            highest = (bound[block] @ bound[start : min(start + _TILE_COLUMNS, end)].T).max(axis=0)
            near = start + np.flatnonzero(highest > 1 - reach - _ROUNDING)
            if len(near):
                closeness = _closeness(rows @ sketch[near].T, reach)
                around[block] += closeness @ weights[near]
                around[near] += weights[block] @ closeness
    return around[np.argsort(order)]


def _shared_out(weights: Floats, sketch: Floats, reach: float) -> Floats:
    """Divide each weight by the weight around it, its own included: w_j / sum_i w_i closeness_ij."""
    # In single precision the order of a sum shows in the answer, so the sweep would change it.
    sweep = len(sketch) >= _FEWEST_TO_SWEEP and sketch.dtype == np.float64
    around = (_around_by_sweep if sweep else _around_by_all_pairs)(weights, sketch, reach)
    return weights / np.maximum(around, weights)


def distinctness(series: Floats) -> tuple[Floats, float]:
    """Return the share of one strategy that each row is, and how many independent series all the rows are worth
    when a statistic such as an autocorrelation is averaged over them.
    """
    sketch = times(series, fixed_normals(series.shape[1], _SKETCH)).astype(series.dtype)
    to_unit_length(sketch)
    # Copies are merged first. Otherwise fifty of one strategy would take the weight of its neighbours.
    weights = _shared_out(np.ones(len(sketch)), sketch, _COPY)
    mean_distance = max(1 - np.square(weights @ sketch / weights.sum()).sum(), 0.0)
    weights = _shared_out(weights, sketch, float(_NEIGHBOUR * mean_distance + _ROUNDING))
    mean_square_correlation = np.square((sketch.T * weights) @ sketch).sum() / weights.sum() ** 2
    return weights, 1 / max(mean_square_correlation, 1 / _SKETCH)
