"""Weights under which a group of near-duplicates counts as one strategy.

The distance between two strategies is one minus their correlation.
"""

import numpy as np

from estimators import row_blocks
from estimators.from_sharpes import Floats

from ._numerics import BLOCK_VALUES, fixed_normals, times, to_unit_length

# A strategy that is to play no part keeps this weight, so that no sum of weights is 0.
LEAST_WEIGHT = 1e-12
# Series are compared through this many random sums, which give a distance to within a fifth of itself.
_SKETCH = 48
# Copies lie within the first distance. Neighbours lie within the second share of the mean distance.
_COPY, _NEIGHBOUR = 0.015, 0.08
_ROUNDING = 1e-4


def _shared_out(weights: Floats, sketch: Floats, reach: float) -> Floats:
    """Divide each weight by the weight within `reach` of it: w_j / sum_i w_i max(0, 1 - (distance_ij / reach)^2)."""
    around = np.empty(len(sketch))
    for block in row_blocks(len(sketch), len(sketch), BLOCK_VALUES, least=128):
        correlations = sketch[block] @ sketch.T
        near = correlations.max(axis=0) > 1 - reach
        around[block] = times(np.maximum(1 - np.square((1 - correlations[:, near]) / reach), 0), weights[near])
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
