"""Methods from the polyhedral lemma: the winner is a normal truncated below at the runner-up.

Everything here is in standard errors. `gap` is the distance from the winner down to the truncation point,
and a `drop` is the distance from the winner down to its estimate.
"""

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtri

from ._registry import from_summary, register, register_interval
from ._sample import Floats, Sample

# A fixed count keeps each row independent of its batch; both solvers converge in fewer.
_NEWTON_STEPS = 9
# Past this gap the truncation changes nothing in double precision.
_NO_TRUNCATION = 100.0
# Across a smaller gap the hazard is as good as linear.
_NARROW = 1e-5


def _hazard(t: Floats) -> Floats:
    return np.sqrt(2 / np.pi) / erfcx(t / np.sqrt(2))


def quantile_drop(gap: Floats, tail: float) -> Floats:
    """Solve Q(drop) / Q(drop - gap) = tail, where Q is the normal upper tail. Infinite at a gap of 0."""
    g = np.clip(gap, 1e-150, _NO_TRUNCATION)
    # Both starts lie above the root, and the log ratio is concave, so Newton's method never overshoots.
    drop = np.where(g < -ndtri(tail / 2), -np.log(tail) / g + g / 2, -ndtri(tail / 2))
    # For a tail near 1 the root is where the log ratio flattens, and a step gains only a factor of e.
    for _ in range(_NEWTON_STEPS + max(0, int(-np.log(2 * (1 - tail))))):
        t = drop - g
        upper, lower = _hazard(drop), _hazard(t)
        far = t > 0
        # In the tail, two log_ndtr values near -t^2 / 2 would cancel.
        log_ratio = np.where(
            far,
            np.log(np.where(far, lower / upper, 1.0)) - g * (t + g / 2),
            log_ndtr(-drop) - log_ndtr(-t),
        )
        slope = upper - lower
        if (narrow := g < _NARROW).any():
            # The log ratio is minus the hazard's integral over the gap, and here both differences cancel.
            log_ratio = np.where(narrow, -g * (upper + lower) / 2, log_ratio)
            slope = np.where(narrow, g * upper * (upper - drop), slope)
        drop = drop + (log_ratio - np.log(tail)) / np.where(t > 1e3, g, slope)
    return np.where(gap > 0, drop, np.inf)


def _likelihood_drop(gap: Floats) -> Floats:
    """Solve drop = hazard(drop - gap), the truncated normal's likelihood equation."""
    g = np.clip(gap, 1e-2, _NO_TRUNCATION)
    t = np.maximum(1 / g - 2 * g, -g)
    for _ in range(_NEWTON_STEPS):
        hazard = _hazard(t)
        t = t - (hazard - t - g) / (hazard * (hazard - t) - 1)
    # Near a tie hazard(t) - t cancels, while its inverted series is exact to rounding.
    near = np.minimum(gap, g)
    with np.errstate(divide="ignore", over="ignore"):
        series = 1 / near - near + 2 * near**3 - 10 * near**5
    return np.where(gap < 1e-2, series, _hazard(t))


@register(rho="true")
@from_summary(lambda sample: (sample.top, sample.se, sample.gap, sample.rho))
def polyhedral_median(top: Floats, se: Floats, gap: Floats, rho: Floats) -> Floats:
    """The median-unbiased estimate given the winner, with equicorrelated returns."""
    return top - se * quantile_drop(gap / (1 - rho), 0.5)


@register()
@from_summary(lambda sample: (sample.top, sample.se, sample.gap))
def polyhedral_mle(top: Floats, se: Floats, gap: Floats) -> Floats:
    """The maximum-likelihood estimate given the winner, with independent returns."""
    return top - se * _likelihood_drop(gap)


@register_interval
def polyhedral(sample: Sample, level: float) -> tuple[Floats, Floats]:
    """The equal-tailed interval given the winner. An exact tie says nothing, and gives the whole line."""
    gap, tail = sample.gap / (1 - sample.rho), (1 - level) / 2
    lower = sample.top - sample.se * quantile_drop(gap, tail)
    upper = sample.top - sample.se * quantile_drop(gap, min(1 - tail, np.nextafter(1.0, 0.0)))
    return lower, np.where(gap > 0, np.maximum(lower, upper), np.inf)
