"""Jiang and Zhang's general maximum-likelihood empirical Bayes, stopped after 100 EM steps.

The definition puts the prior on an even grid over [min z, max z] and runs EM on every value. Here values
and prior sit on fixed nodes, measured as depth below the maximum, so all rows share one likelihood matrix
and an EM step is two matrix products.

- A prior node starts with the share of the row's range that it stands for.
- An EM step sums a smooth function over the values, so each value can be replaced by interpolation weights
  on six nodes around it. A hundred steps magnify any error: sharing it between two nodes is not enough.
- Values deeper than the last node are dropped, being too far away to move the prior near the winner.
- For a strategy far below the winner, depth is measured from a ceiling above it, and higher values are dropped too.
"""

from functools import partial

import numpy as np

from ._binning import by_rows, in_blocks, linear_counts
from ._registry import from_summary, register
from ._sample import Floats, Sample

_EM_STEPS = 100
_ORDER = 6
# In standard errors above the strategy that is estimated.
_CEILING = 6.0
_BIN_WIDTH = 1 / 16
_BINS = _BIN_WIDTH * np.arange(192)
_DATA = 0.375 * np.arange(32)
# Closest near the winner, where EM can pile the prior into a peak 0.1 wide.
_PRIOR = np.cumsum(np.r_[0.0, 0.08, 0.12, 0.15, np.full(24, 0.2), np.linspace(0.25, 0.9, 12)])
_EDGES = np.r_[0.0, (_PRIOR[1:] + _PRIOR[:-1]) / 2, _PRIOR[-1] + 0.5]

# Linear binning adds variance width^2 / 6 to the values, so the likelihood allows for it.
_LIKELIHOOD = np.exp(-0.5 * np.subtract.outer(_PRIOR, _DATA) ** 2 / (1 + _BIN_WIDTH**2 / 6))
_LIKELIHOOD_T = np.ascontiguousarray(_LIKELIHOOD.T)


def _interpolation() -> Floats:
    """Return the Lagrange weights that move counts from the bins to the data nodes, (bins, nodes)."""
    first = np.clip(np.searchsorted(_DATA, _BINS) - _ORDER // 2, 0, len(_DATA) - _ORDER)
    near = first[:, None] + np.arange(_ORDER)
    matrix = np.zeros((len(_BINS), len(_DATA)))
    for j in range(_ORDER):
        own, others = _DATA[near[:, j : j + 1]], _DATA[np.delete(near, j, axis=1)]
        matrix[np.arange(len(_BINS)), near[:, j]] = ((_BINS[:, None] - others) / (own - others)).prod(axis=1)
    matrix[_DATA[-1] < _BINS] = 0.0
    return matrix


_TO_NODES = _interpolation()


def _binned(x: Floats, ceiling: Floats, se: Floats, drop_above: bool) -> Floats:
    """Count each row's values by their depth below its ceiling. The last bin takes those that are dropped."""
    position = ceiling[:, None] - x
    position *= 1 / (_BIN_WIDTH * se[:, None])
    if drop_above:
        position[position < 0] = np.inf
    return linear_counts(np.minimum(position, len(_BINS) - 1, out=position), len(_BINS))


def _posterior_depth(binned: Floats, weights: Floats, depth: Floats) -> Floats:
    counts = binned @ _TO_NODES
    ratio, gain = np.empty_like(counts), np.empty_like(weights)
    floor = np.where(weights > 0, 1e-150, 0.0)
    for _ in range(_EM_STEPS):
        np.dot(weights, _LIKELIHOOD, out=ratio)
        np.divide(counts, ratio, out=ratio)
        np.dot(ratio, _LIKELIHOOD_T, out=gain)
        weights *= gain
        # Interpolation can turn a dying weight negative, and denormal ones slow arithmetic a hundredfold.
        np.maximum(weights, floor, out=weights)
    posterior = weights * np.exp(-0.5 * (_PRIOR - depth[:, None]) ** 2)
    return (posterior * _PRIOR).sum(axis=1) / posterior.sum(axis=1)


def _summary(sample: Sample) -> tuple[Floats, ...]:
    ceiling = np.minimum(sample.top, sample.selected + _CEILING * sample.se)
    binned = by_rows(partial(_binned, drop_above=sample.picked is not None), sample.x, ceiling, sample.se)
    return binned, ceiling, sample.x[:, 0], sample.selected, sample.se


@register(any_strategy=True)
@from_summary(_summary)
def gmleb(binned: Floats, ceiling: Floats, lowest: Floats, selected: Floats, se: Floats) -> Floats:
    """Model: true Sharpe ratios come from any one distribution, fitted by EM. The posterior mean."""
    extent = np.maximum((ceiling - lowest) / se, 1e-9)[:, None]
    weights = np.diff(np.minimum(_EDGES, extent), axis=1)
    depth = (ceiling - selected) / se
    return ceiling - se * in_blocks(_posterior_depth, binned, weights, depth)
