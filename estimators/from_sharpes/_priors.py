"""The priors that `adaptive` averages over: families of layouts, each at many scales.

A prior is a distribution of true Sharpe ratios with mean zero, in units of the cross-sectional noise, held
as masses on `ATOMS`. A layout maps a column of scales, (n, 1), and points of the unit cube, (5, n, 1), to
masses, (n, atoms), which need not sum to 1.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import gamma

from ._sample import Floats

ATOM_SPACING = 0.125
ATOMS = ATOM_SPACING * np.arange(-128.0, 160.0)
# The narrowest normal whose mean the atoms can hold wherever it falls.
SHARPEST = 0.07
# A value counts in full down to the first depth below the winner, and not at all past the second.
FADE_START, FADE_END = 9.0, 15.0

_EDGES = np.r_[ATOMS, ATOMS[-1] + ATOM_SPACING] - ATOM_SPACING / 2


def _between(u: Floats, low: float, high: float) -> Floats:
    """Map the unit interval to a range, evenly in the logarithm."""
    return low * (high / low) ** u


def _groups(*groups: tuple[Floats | float, Floats | float, Floats | float]) -> Floats:
    """Mix normal groups, each a (share, centre, spread), and move the mixture's mean to zero."""
    mean = sum(share * centre for share, centre, _ in groups)
    masses = np.zeros(1)
    for share, centre, spread in groups:
        sd = np.hypot(spread, SHARPEST)
        # The cap keeps exp away from its slow underflow path.
        masses = masses + share / sd * np.exp(-0.5 * np.minimum(((ATOMS + mean - centre) / sd) ** 2, 200.0))
    return masses


def _normal(sd: Floats, u: Floats) -> Floats:
    return _groups((1.0, 0.0, sd))


def _wide_normal(sd: Floats, u: Floats) -> Floats:
    """What the fade leaves of a normal whose winner is 2 to 5 standard deviations above its mean."""

    def faded(winner: Floats | float) -> Floats:
        depth = winner - ATOMS
        fade = np.clip((FADE_END - depth) / (FADE_END - FADE_START), 0.0, 1.0)
        return fade * np.exp(-0.5 * ((2 + 3 * u[0]) * np.hypot(1, sd) - depth) ** 2 / sd**2)

    masses = faded(0.0)
    return faded(-(masses @ ATOMS / masses.sum(axis=1))[:, None])


def _uniform(sd: Floats, u: Floats) -> Floats:
    return np.diff(np.clip(_EDGES / sd, -np.sqrt(3), np.sqrt(3)))


def _heavy(scale: Floats, u: Floats) -> Floats:
    """Student's t, with 2 to 8 degrees of freedom."""
    df = _between(u[0], 2, 8)
    return (1 + (ATOMS / scale) ** 2 / df) ** (-(df + 1) / 2)


def _weibull(edges: Floats, power: Floats) -> Floats:
    """A Weibull distribution's upper tail, at edges measured from its mean in standard deviations."""
    mean = gamma(1 + 1 / power)
    sd = np.sqrt(gamma(1 + 2 / power) - mean**2)
    return np.exp(-np.minimum(np.maximum(mean + sd * edges, 0.0) ** power, 100.0))


def _right_skewed(sd: Floats, u: Floats) -> Floats:
    return -np.diff(_weibull(_EDGES / sd, _between(u[0], 0.6, 2)))


def _left_skewed(sd: Floats, u: Floats) -> Floats:
    return np.diff(_weibull(-_EDGES / sd, _between(u[0], 0.7, 2.5)))


def _halves(distance: Floats, u: Floats) -> Floats:
    return _groups((0.5, distance, 0.0), (0.5, 0.0, 0.0))


def _two_groups(distance: Floats, u: Floats) -> Floats:
    share = 0.04 + 0.95 * u[0]
    return _groups((share, distance, 0.0), (1 - share, 0.0, 0.0))


def _few_good(distance: Floats, u: Floats) -> Floats:
    share = _between(u[0], 0.012, 0.035)
    return _groups((share, distance, 0.0), (1 - share, 0.0, 0.0))


def _good_outliers(distance: Floats, u: Floats) -> Floats:
    share = _between(u[0], 0.0003, 0.15)
    return _groups((share, distance, 0.4 * distance * u[1] ** 2), (1 - share, 0.0, 2 * u[2] ** 3))


def _bad_outliers(distance: Floats, u: Floats) -> Floats:
    share = _between(u[0], 0.002, 0.15)
    return _groups((share, -distance, 0.4 * distance * u[1]), (1 - share, 0.0, 2 * u[2] ** 2))


def _slab(sd: Floats, u: Floats) -> Floats:
    share = _between(u[0], 0.01, 0.4)
    return _groups((share, 0.0, sd), (1 - share, 0.0, 0.4 * sd * u[1] ** 2))


def _three_groups(distance: Floats, u: Floats) -> Floats:
    best = _between(u[0], 0.02, 0.8)
    middle = (1 - best) * (0.1 + 0.85 * u[1])
    spread = 0.25 * distance * u[3] ** 3
    return _groups(
        (best, distance, spread),
        (middle, distance * (0.2 + 0.6 * u[2]), spread),
        (1 - best - middle, 0.0, spread + 0.2 * distance * u[4] ** 2),
    )


class Family(NamedTuple):
    """A layout, and the prior on its scale.

    Attributes
    ----------
    layout : see the module's docstring
    members : how many priors stand for the family
    smallest, largest : the range of the scale
    log_weights : the log prior density at evenly spaced points of that range, linear between them
    """

    layout: Callable[[Floats, Floats], Floats]
    members: int
    smallest: float
    largest: float
    log_weights: tuple[float, ...]


# The weights are tuned by simulation: see docs/adaptive.md. The studies in benchmarks/shapes measure a change.
FAMILIES = (
    Family(_normal, 64, 0, 6, (6.6, 4.2, 4.9, 4.0, 2.8, 3.2, 4.2)),
    Family(_wide_normal, 128, 2, 12, (1.0, 0.8, 0.7, 0.7, 0.8, 0.9, 1.0)),
    Family(_uniform, 64, 0.1, 5, (3.1, 5.7, 4.9, 3.0, 2.5, 2.0, 2.0)),
    Family(_heavy, 128, 0.15, 4, (-1.1, -1.0, -0.3, -0.1, 0.0, -0.2, -0.2)),
    Family(_right_skewed, 160, 0.2, 6, (-0.3, -0.2, -1.4, -0.6, 0.1, 0.3, 0.3)),
    Family(_left_skewed, 128, 0.2, 5, (-0.2, -0.2, -0.1, 0.2, 0.7, 0.8, 0.8)),
    Family(_halves, 64, 0.2, 14, (2.8, 4.4, 5.7, 2.8, 2.4, 2.0, 1.8)),
    Family(_two_groups, 448, 1, 15, (0.3, 0.3, 0.9, 2.4, 1.8, 1.3, 1.2)),
    Family(_few_good, 128, 2, 15, (-1.4, -0.9, 4.1, 3.9, 5.0, 4.2, 2.5)),
    Family(_good_outliers, 320, 1.5, 15, (-1.6, -1.6, -1.5, -1.2, 1.4, 0.9, 0.4)),
    Family(_bad_outliers, 160, 2, 12, (-0.9, -0.9, -0.9, -0.9, -0.8, -0.7, -0.6)),
    Family(_slab, 128, 1, 7, (-2.0, -2.0, -1.8, -0.9, 0.8, 1.2, 0.8)),
    Family(_three_groups, 640, 2, 14, (2.0, 2.6, 0.2, -0.4, -0.9, -1.0, -1.0)),
)


def _even_points(n: int) -> Floats:
    """Spread n points evenly over the unit cube, (6, n, 1). The first coordinate ascends."""
    index = np.arange(n)
    steps = np.sqrt([5.0, 2.0, 3.0, 7.0, 13.0]) * [0.5, 1, 1, 1, 0.5]
    return np.vstack([(index + 0.5) / n, (0.5 + steps[:, None] * index) % 1])[:, :, None]


def priors() -> tuple[Floats, Floats, Floats]:
    """Build every family's members.

    Returns
    -------
    masses : (priors, atoms), each row summing to 1
    share : (priors,) the part of its family that a prior stands for
    log_weight : (priors,) its family's log weight at its scale
    """
    masses, shares, log_weights = [], [], []
    for family in FAMILIES:
        u = _even_points(family.members)
        # Scales are spaced evenly below the noise and in proportion above it, as data can tell them apart.
        low, high = np.arcsinh([family.smallest, family.largest])
        mass = family.layout(np.sinh(low + (high - low) * u[0]), u[1:])
        masses.append(mass / mass.sum(axis=1, keepdims=True))
        shares.append(np.full(family.members, 1 / family.members))
        knots = np.linspace(0, 1, len(family.log_weights))
        log_weights.append(np.interp(u[0].ravel(), knots, family.log_weights))
    return np.concatenate(masses), np.concatenate(shares), np.concatenate(log_weights)
