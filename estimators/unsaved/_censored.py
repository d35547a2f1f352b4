"""The posterior of the best m of N trials, when all that is known of the others is that they did worse.

In the winner's standard errors, trial i has the observed ratio

    z_i = theta_i + c + e_i        c ~ N(0, rho), luck that all share;  e_i ~ N(0, (1 - rho) r_i^2), its own luck
    theta_i = mu + u_i             mu ~ N(0, omega^2), the level;       u_i ~ N(0, (1 - rho) tau^2), its own skill

where r_i is its standard error. The winner's u may instead be a lone edge. A scenario fixes rho, tau, omega and the
kind of winner. Given one, the trials are independent about their centre L = mu + c, which is the only quantity
left to integrate. Arrays have the axes (counts of trials, kinds, tau, rho, omega), and then nodes or strategies.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from estimators.from_returns import Mixture
from estimators.from_sharpes import Floats

# The priors. docs/unsaved.md says on what they were tuned.
# rho is one of these shares of the kept trials' mean correlation, since the best few are more alike than the rest.
_RHO_SHARES = np.array([0.05, 0.3, 0.55, 0.8, 0.95])
_TAU, _TAU_MASSES = np.array([[0.0, 0.5, 1.0, 2.0, 4.0], [0.27, 0.35, 0.3, 0.07, 0.01]])
_OMEGA, _OMEGA_MASSES = np.array([[0.3, 1.0, 3.0, 10.0], [0.9, 0.07, 0.025, 0.005]])
# Each kind of lone edge: its odds against there being none, and its height's mean and standard deviation.
_EDGE_ODDS, _EDGE_MEAN, _EDGE_SD = np.array([[0.15, 0.01], [3.0, 0.0], [3.0, 10.0]])

_NEWTON_STEPS = 60
# The integral over L is a sum at mode + width * sinh(t). That follows both a sharp peak and a long tail.
_T, _T_STEP = np.linspace(-5.0, 5.0, 41, retstep=True)


class Kept(NamedTuple):
    """The kept trials, best first, in the winner's standard errors.

    Attributes
    ----------
    z, noise : (m,) the observed ratios, and their standard errors r
    novelty : (m,) w, the share of a new trial that each is, given those ranked above it
    with_winner : (m,) each one's correlation with the winner
    correlation : the mean over their pairs
    """

    z: Floats
    noise: Floats
    novelty: Floats
    with_winner: Floats
    correlation: float


def _axis(values: np.ndarray, position: int) -> np.ndarray:
    """Lay values along one of the five axes, with a last one to spare."""
    return values.reshape([-1 if axis == position else 1 for axis in range(6)])


def _integrate_centre(
    precision: Floats, peak: Floats, unseen: Floats, cutoff: float, spread: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the log of the integral of f, and the mean and variance of L under it, where

    log f(L) = -precision (L - peak)^2 / 2 + unseen log Phi((cutoff - L) / spread).
    """
    # The slope of log f is concave and falling, so Newton's method descends from `peak` and cannot overshoot.
    mode = peak
    for _ in range(_NEWTON_STEPS):
        x = (cutoff - mode) / spread
        mills = np.exp(-(x**2) / 2 - log_ndtr(x)) / np.sqrt(2 * np.pi)
        curvature = precision + unseen * np.clip(mills * (x + mills), 0.0, 1.0) / spread**2
        step = (precision * (mode - peak) + unseen * mills / spread) / curvature
        mode = mode - step
        if np.max(step**2 * curvature) < 1e-8:
            break
    width = curvature**-0.5
    offsets = width * np.sinh(_T)
    log_f = -precision * (mode + offsets - peak) ** 2 / 2 + unseen * log_ndtr((cutoff - mode - offsets) / spread)
    highest = log_f.max(axis=-1, keepdims=True)
    masses = np.exp(log_f - highest) * width * np.cosh(_T) * _T_STEP
    total, first, second = ((masses * offsets**power).sum(axis=-1, keepdims=True) for power in range(3))
    return highest + np.log(total), mode + first / total, second / total - (first / total) ** 2


class _Scenarios(NamedTuple):
    """Every scenario's posterior probability, and what it implies."""

    chance: Floats
    rho: Floats
    skill_variance: Floats
    edge_mean: Floats
    edge_variance: Floats
    centre_mean: Floats
    centre_variance: Floats


def _weigh_scenarios(kept: Kept, trials: Floats) -> _Scenarios:
    z, m, novelty = kept.z, len(kept.z), kept.novelty[1:]
    rho = _axis(_RHO_SHARES, 3) * max(kept.correlation, 0.0)
    skill_variance = (1 - rho) * _axis(_TAU, 2) ** 2
    # The first kind of winner is an ordinary trial, which any of the distinct trials could have been.
    ordinary = _axis(np.arange(1 + len(_EDGE_ODDS)), 1) == 0
    odds = np.where(ordinary, _axis(trials, 0) * kept.novelty.mean(), _axis(np.r_[0.0, _EDGE_ODDS], 1))
    edge_mean = _axis(np.r_[0.0, _EDGE_MEAN], 1)
    edge_variance = np.where(ordinary, skill_variance, _axis(np.r_[0.0, _EDGE_SD], 1) ** 2)

    # Three normal factors in L: its prior, the winner's density, and the others' densities to the powers w.
    prior_variance = _axis(_OMEGA, 4) ** 2 + rho
    winner, winner_variance = z[0] - edge_mean, edge_variance + 1 - rho
    variances = skill_variance + (1 - rho) * kept.noise[1:] ** 2
    sums = [((novelty / variances) @ z[1:] ** power)[..., None] for power in range(3)]
    precision = 1 / prior_variance + 1 / winner_variance + sums[0]
    peak = (winner / winner_variance + sums[1]) / precision
    misfit = winner**2 / winner_variance + sums[2] - precision * peak**2
    log_variances = np.log(prior_variance * winner_variance) + (np.log(variances) @ novelty)[..., None]

    unseen = (_axis(trials, 0) - m) * kept.novelty.mean()
    log_integral, *centre = _integrate_centre(precision, peak, unseen, z[-1], np.sqrt(skill_variance + 1 - rho))
    log_mass = np.log(odds * _axis(_TAU_MASSES, 2) * _axis(_OMEGA_MASSES, 4))
    log_mass = log_mass - (misfit + log_variances) / 2 + log_integral
    mass = np.exp(log_mass - log_mass.max(axis=(1, 2, 3, 4), keepdims=True))
    chance = mass / mass.sum(axis=(1, 2, 3, 4), keepdims=True)
    return _Scenarios(chance, rho, skill_variance, edge_mean, edge_variance, *centre)


def censored_posteriors(kept: Kept, trials: Floats) -> list[Mixture]:
    """The posterior of every kept trial's true ratio, for each of several counts of trials."""
    scenarios = _weigh_scenarios(kept, trials)
    rho, omega = scenarios.rho, _axis(_OMEGA, 4)
    # mu | L ~ N(b L, b rho), with b = omega^2 / (omega^2 + rho).
    level_share = omega**2 / (omega**2 + rho)
    # A trial shares the winner's edge as far as it shares the winner's returns.
    sharing = np.square(np.maximum(kept.with_winner, 0.0))
    skill_mean = sharing * scenarios.edge_mean
    skill_variance = scenarios.skill_variance + sharing * (scenarios.edge_variance - scenarios.skill_variance)
    # u | z, L ~ N(E u + g (z - L - E u), g Var e), with g = Var u / (Var u + Var e).
    luck_variance = (1 - rho) * kept.noise**2
    gain = skill_variance / (skill_variance + luck_variance)
    slope = level_share - gain
    intercept = skill_mean + gain * (kept.z - skill_mean)
    variance_given_centre = level_share * rho + gain * luck_variance

    posteriors = []
    for chance, centre, centre_variance in zip(
        scenarios.chance, scenarios.centre_mean, scenarios.centre_variance, strict=True
    ):
        mean = intercept + slope * centre
        square = mean**2 + variance_given_centre + slope**2 * centre_variance
        # One normal part stands for each kind of winner and each tau.
        moments = np.ones_like(mean), mean, square
        sums = ((chance * moment).sum(axis=(3, 4)).reshape(-1, len(kept.z)) for moment in moments)
        posteriors.append(Mixture.from_sums(*sums))
    return posteriors
