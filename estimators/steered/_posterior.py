"""The posterior of a steered search's true Sharpe ratios, under a prior that does not care where it looked most.

In standard errors, the observed ratios are z = theta + e, and theta is an edge of size A, spread over the directions
that the search explored, plus an offset of height H: a level common to all, or one trial's own edge. Each case, a
size with a kind of offset, has a normal posterior. The symbols are those of docs/steered.md, which says how the
constants were tuned.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from estimators.from_returns import JointFit, Mixture, Posterior, fixed_normals, measure_errors, times
from estimators.from_sharpes import Floats
from estimators.unsaved import check_trials, checked_returns

_SIZES = np.array([0.0, 1.5, 3.0, 4.5, 6.5, 10.0, 20.0, 50.0])
_SIZE_MASSES = np.array([0.5, 0.13, 0.13, 0.11, 0.08, 0.035, 0.012, 0.003])
# Each normal prior on the level: its mass, mean and standard deviation. The second is for costs.
_LEVELS = np.array([[0.55, 0.0, 0.3], [0.25, -0.7, 0.7], [0.15, 0.0, 1.0], [0.05, 0.0, 3.0]])
# The same for an edge that one of the k trials has alone, whose mass is divided by k. Only the leaders are tried.
_LONE_EDGE, _LEADERS = (0.01, 0.0, 6.0), 3
# Variances that every trial has by itself: of its skill, and of noise that the correlations miss.
_OWN_SKILL, _OWN_NOISE = 0.03, 0.05
# A direction counts as explored once the variance along it is well above this.
_FAINT = 0.4
_WIDENING = 1.15
_MOST_DIRECTIONS, _RETURNS_A_DIRECTION = 200, 4
_ENOUGH_KEPT = 0.95
# With too few trials kept, the dimensions explored are 1 + N^0.4 exp(0.45 x), for a standard normal x on this grid.
_GROWTH, _DOUBT, _SCORES = 0.4, 0.45, np.linspace(-2.5, 2.5, 11)
_NEGLIGIBLE = 1e-9


def _directions(errors: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """Return the variances lambda, (m,), and eigenvectors U, (k, m), of the errors whose rows are given.

    With many trials, or few returns, they lie within the span of the leading directions and of the `offsets`.
    """
    k, n = errors.shape
    m = max(min(_MOST_DIRECTIONS, n // _RETURNS_A_DIRECTION), 1)
    if k <= m + len(offsets):
        basis = np.eye(k)
    else:
        periods = np.linalg.qr(times(errors.T, times(errors, fixed_normals(n, m))))[0]
        basis = np.linalg.qr(np.column_stack([times(errors, periods), offsets.T]))[0]
    factors = times(errors.T, basis)
    variances, rotation = np.linalg.eigh(factors.T @ factors)
    return np.maximum(variances, 0.0), basis @ rotation


def _mixture(log_masses: Floats, means: Floats, variances: Floats) -> Mixture:
    """Make one part of each case that matters, from its log mass and its (cases, k) posterior."""
    shares = softmax(log_masses)
    kept = shares > _NEGLIGIBLE
    return Mixture(np.broadcast_to(shares[kept, None], means[kept].shape), means[kept], _WIDENING**2 * variances[kept])


def _from_trials(z: Floats, errors: Floats, level: Floats) -> Mixture:
    """The posterior of theta, given the rows of the errors and what a level of 1 adds to each ratio."""
    k, leaders = len(z), np.argsort(-z, kind="stable")[:_LEADERS]
    offsets = np.vstack([level, leaders[:, None] == np.arange(k)])
    variances, vectors = _directions(errors, offsets)
    # K = A^2 lambda w / sum(w) + own skill,  w = (lambda / (lambda + faint))^3: (sizes, m)
    explored = (variances / (variances + _FAINT)) ** 3
    skill = np.outer(_SIZES**2, variances * explored / (explored.sum() + _NEGLIGIBLE)) + _OWN_SKILL
    precision = 1 / (skill + variances + _OWN_NOISE)
    gain, y, squares = skill * precision, z @ vectors, np.square(vectors)
    fit = np.log(_SIZE_MASSES) + (np.log(precision) - precision * y**2).sum(axis=1) / 2
    mean = (gain * y) @ vectors.T
    variance = (skill * (1 - gain)) @ squares.T + _OWN_SKILL * np.maximum(1 - squares.sum(axis=1), 0.0)

    priors = [(offsets[0], *prior) for prior in _LEVELS]
    priors += [(offset, _LONE_EDGE[0] / k, *_LONE_EDGE[1:]) for offset in offsets[1:]]
    cases = []
    for offset, mass, centre, spread in priors:
        # H | z ~ N(height, 1 / information). It moves theta by the part of the offset that the edge does not absorb.
        pattern = offset @ vectors
        information = precision @ pattern**2 + spread**-2
        height = (precision @ (pattern * y) + centre / spread**2) / information
        log_factor = (information * height**2 - (centre / spread) ** 2 - np.log(information * spread**2)) / 2
        moved = offset - (gain * pattern) @ vectors.T
        log_mass = fit + np.log(mass) + log_factor
        cases.append((log_mass, mean + height[:, None] * moved, variance + moved**2 / information[:, None]))
    return _mixture(*map(np.concatenate, zip(*cases, strict=True)))


def _from_the_best(z: Floats, trials: int) -> Mixture:
    """The posterior of theta from the best ratio alone, taken as the optimum over an unknown number d of dimensions.

    max z = H + R,  R ~ N(sqrt((1 + a) (d - 1/2)), (1 + a) / 2),  a = A^2 / d
    theta | H ~ N(H + g (z - H), g + own skill),  g = a / (1 + a)
    """
    grids = np.meshgrid(_SCORES, range(len(_SIZES)), range(len(_LEVELS)))
    score, size, level = (grid.reshape(-1, 1) for grid in grids)
    mass, centre, spread = _LEVELS.T[:, level]
    dimensions = 1 + trials**_GROWTH * np.exp(_DOUBT * score)
    skill = _SIZES[size] ** 2 / dimensions
    surprise, total = z.max() - centre - np.sqrt((1 + skill) * (dimensions - 0.5)), (1 + skill) / 2 + spread**2
    log_masses = np.log(mass * _SIZE_MASSES[size]) - (score**2 + surprise**2 / total + np.log(total)) / 2
    gain, level_share = skill / (1 + skill), spread**2 / total
    means = gain * z + (1 - gain) * (centre + level_share * surprise)
    variances = gain + _OWN_SKILL + (1 - gain) ** 2 * spread**2 * (1 - level_share)
    return _mixture(log_masses.ravel(), means, np.broadcast_to(variances, means.shape))


def shows_exploration(kept: int, trials: int) -> bool:
    """Whether enough trials were kept for their correlations to show how much the search explored."""
    return kept > 1 and kept >= _ENOUGH_KEPT * trials


def steered(returns: ArrayLike, trials: int | None = None) -> JointFit:
    """Fit the (n, k) returns of a steered search's trials, in any order, or those of the best k of its `trials`."""
    matrix = checked_returns(returns)
    k = matrix.shape[1]
    check_trials(trials := trials or k, k)
    errors = measure_errors(matrix)
    alone, relevance, unit = errors.alone, errors.relevance, errors.unit * errors.sizes
    if shows_exploration(k, trials):
        # A trial far below the best fades out of the model, and keeps its observed ratio.
        rows = np.multiply(errors.rows, (relevance / errors.sizes)[:, None], out=errors.rows)
        shares, means, variances = _from_trials(relevance * alone.sharpes / unit, rows, relevance / errors.sizes)
    else:
        relevance = np.ones(k)
        shares, means, variances = _from_the_best(alone.sharpes / unit, trials)
    means = unit * means + (1 - relevance) * alone.sharpes
    posterior = Mixture(shares, means, alone.noise**2 * (variances + (1 - relevance) ** 2))
    mean = np.minimum(posterior.mean, alone.sharpes.max())
    return replace(alone, mean=mean, distribution=posterior._replace(means=means + mean - posterior.mean))


def steered_sharpes(best: float, n_obs: int, trials: int) -> Posterior:
    """The winner's posterior from its per-period Sharpe ratio, for normal returns that are independent over time."""
    unit = float(np.sqrt((1 + best**2 / 2) / n_obs))
    shares, means, variances = _from_the_best(np.array([best / unit]), trials).of(0)
    mean = min(unit * float(shares @ means), best)
    posterior = Mixture(shares, mean + unit * (means - shares @ means), unit**2 * variances)
    return Posterior(best, n_obs, unit, mean, posterior)
