"""Johnstone and Silverman's empirical Bayes threshold, with a Laplace slab and unit noise."""

import numpy as np
from scipy.special import erfcx, ndtr, ndtri

from ._binning import by_rows
from ._registry import from_summary, register
from ._sample import Floats

_RATE = 0.5
_MAX_STEPS = 60


def _side(z: Floats) -> Floats:
    """The slab's positive half: its marginal density at z over the spike's. Infinite past z = 38."""
    return _RATE / 2 * np.sqrt(np.pi / 2) * erfcx((_RATE - z) / np.sqrt(2))


_TABLE_STEP = 1 / 2048
_TABLE_Z = np.arange(0, 10, _TABLE_STEP)
_TABLE = 1 / (_side(_TABLE_Z) + _side(-_TABLE_Z))
_TABLE_SLOPES = np.diff(_TABLE, append=0.0)


def _spike_over_slab(z: Floats) -> Floats:
    """Interpolate the ratio of marginal densities: within 1e-7, at a fifth of the cost of two erfcx calls."""
    position = np.abs(z)
    position *= 1 / _TABLE_STEP
    below = np.minimum(position, len(_TABLE) - 1, out=position).astype(np.intp)
    position -= below
    position *= _TABLE_SLOPES.take(below)
    position += _TABLE.take(below)
    return position


def _slab_weight(z: Floats) -> Floats:
    """Maximise the marginal likelihood over weights whose threshold is at most sqrt(2 log k).

    With c = 1 / (slab / spike - 1) the score is sum 1 / (w + c). That times w is concave in w, so Newton's
    method on it descends from w = 1 to the root without overshooting.
    """
    universal = np.array(np.sqrt(2 * np.log(z.shape[1])))
    lowest = 1 / (1 + _side(universal) - _side(-universal))
    c = _spike_over_slab(z)
    with np.errstate(divide="ignore"):
        c /= 1 - c
    weight = np.where((1 / (c + lowest)).sum(axis=1) > 0, 1.0, lowest)
    rows = np.flatnonzero(weight == 1)
    for _ in range(_MAX_STEPS):
        if not rows.size:
            break
        w = weight[rows]
        terms = c[rows]
        terms += w[:, None]
        np.divide(1.0, terms, out=terms)
        score = np.minimum(terms.sum(axis=1), 0.0)
        step = w * score / (score - w * np.square(terms, out=terms).sum(axis=1))
        weight[rows] = w - step
        # Convergence is quadratic, so the error left after such a step is about its square.
        rows = rows[step > 1e-6 * w]
    return weight


@register(any_strategy=True)
@from_summary(lambda sample: (by_rows(_slab_weight, sample.z), sample.selected_z, sample.mean, sample.se))
def empirical_bayes(weight: Floats, selected_z: Floats, mean: Floats, se: Floats) -> Floats:
    """Model: a true Sharpe ratio equals the grand mean, or else is Laplace about it. The posterior median."""
    # The prior is symmetric, so a value below the mean is the mirror image of one above.
    sign, z = np.sign(selected_z), np.abs(selected_z)
    # Posterior mass at or below zero, over the mass above.
    against = (_side(-z) + (1 - weight) / weight) / _side(z)
    median = z - _RATE - ndtri(ndtr(z - _RATE) * (1 + np.minimum(against, 1.0)) / 2)
    return mean + se * sign * np.where(against < 1, median, 0.0)
