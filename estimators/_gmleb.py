"""Jiang and Zhang's general maximum-likelihood empirical Bayes, stopped after 100 EM steps.

The definition puts the prior on an even grid over [min z, max z] and runs EM on every value. Here values
and prior sit on fixed nodes, measured as depth below the maximum, so all rows share one likelihood matrix
and an EM step is two matrix products. A prior node starts with the share of the row's range that it stands
for. Values deeper than the last node are dropped: they are too far away to move the prior near the winner.
"""

import numpy as np

from ._binning import in_blocks, linear_counts
from ._registry import register
from ._sample import Floats, Sample

_EM_STEPS = 100
_SPACING = 0.25
_DATA = _SPACING * np.arange(40)
# Closest near the winner, where EM can pile the prior into a peak 0.1 wide.
_PRIOR = np.cumsum(np.r_[0.0, np.full(3, 0.1), np.full(20, 0.2), np.linspace(0.25, 1.1, 8)])
_EDGES = np.r_[0.0, (_PRIOR[1:] + _PRIOR[:-1]) / 2, _PRIOR[-1] + 0.5]

# Linear binning adds variance spacing^2 / 6 to the values, so the likelihood allows for it.
_LIKELIHOOD = np.exp(-0.5 * np.subtract.outer(_PRIOR, _DATA) ** 2 / (1 + _SPACING**2 / 6))
_LIKELIHOOD_T = np.ascontiguousarray(_LIKELIHOOD.T)
_AT_WINNER = np.exp(-0.5 * _PRIOR**2)


def _posterior_depth(counts: Floats, weights: Floats) -> Floats:
    ratio, gain = np.empty_like(counts), np.empty_like(weights)
    for step in range(_EM_STEPS):
        np.dot(weights, _LIKELIHOOD, out=ratio)
        np.divide(counts, ratio, out=ratio)
        np.dot(ratio, _LIKELIHOOD_T, out=gain)
        weights *= gain
        if step % 4 == 3:
            # Dying weights would turn denormal, which slows arithmetic a hundredfold.
            np.putmask(weights, weights < 1e-150, 0.0)
    posterior = weights * _AT_WINNER
    return (posterior * _PRIOR).sum(axis=1) / posterior.sum(axis=1)


@register()
def gmleb(sample: Sample) -> Floats:
    """Model: true Sharpe ratios come from any one distribution, fitted by EM. The posterior mean."""
    position = (sample.top[:, None] - sample.x) / (_SPACING * sample.se[:, None])
    extent = np.maximum(position[:, :1] * _SPACING, 1e-9)
    counts = linear_counts(np.minimum(position, len(_DATA)), len(_DATA) + 1)[:, :-1]
    weights = np.diff(np.minimum(_EDGES, extent), axis=1)
    return sample.top - sample.se * in_blocks(_posterior_depth, counts, weights)
