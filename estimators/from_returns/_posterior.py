"""The posterior of each strategy's error, when strategies with similar returns have similar skill.

In standard errors, the true Sharpe ratios are the sum of

- a level common to all, about which nothing is assumed;
- shared skill, which is normal and correlated as the returns are;
- each strategy's own skill, which is independent and has a heavy tail;
- perhaps one edge. It belongs to an unknown strategy, and others share it as far as they are correlated with
  that one, or else it is that strategy's alone.

The sizes of the two kinds of skill lie on a grid. At each point of it the directions are independent and an edge is
a rank-one update, so everything has a closed form. Arrays are (sizes, m) or (sizes, k).
"""

from typing import NamedTuple

import numpy as np

from estimators.from_sharpes import Floats

from ._factor_model import Directions
from ._mixture import Mixture
from ._numerics import row_blocks


class _Size(NamedTuple):
    """The prior on a standard deviation: half-normal at the `usual` scale, plus `rare` times half-Cauchy."""

    grid: tuple[float, ...]
    usual: float
    rare: float

    def log_masses(self) -> Floats:
        x = np.array(self.grid)
        return np.log(np.gradient(x) * (np.exp(-0.5 * (x / self.usual) ** 2) / self.usual + self.rare / (1 + x**2)))


class _Edge(NamedTuple):
    """A kind of edge: its odds against there being none, and the normal prior on its height."""

    odds: float
    centre: float
    spread: float


# These are the tuned constants. docs/joint.md says on what.
_SHARED = _Size((0.1, 0.3, 0.55, 0.9, 1.5, 2.5, 5.0), usual=0.25, rare=0.05)
_OWN = _Size((0.05, 0.12, 0.22, 0.36, 0.6, 1.0, 1.8, 4.0), usual=0.12, rare=0.2)
_SHARED_EDGES = (_Edge(0.35, 2.2, 1.0), _Edge(0.03, 3.0, 3.0))
_LONE_EDGES = (_Edge(0.08, 0.0, 4.0),)
# The odds that a strategy's own skill has a further part, and how many times larger that part is.
_TAIL_ODDS, _TAIL_SIZE = 0.1, 3.0
# A direction whose noise has this variance counts half in judging the sizes. Near-duplicates make many below it.
_FAINT = 0.02
# A squared misfit beyond this counts in full, however faint the direction.
_GROSS = 9.0

# Every pair of sizes, and its log prior.
_GRID = np.array(
    [*np.meshgrid(_SHARED.grid, _OWN.grid, indexing="ij"), np.add.outer(_SHARED.log_masses(), _OWN.log_masses())]
).reshape(3, -1)


def _fit(values: Floats, precision: Floats, counts: Floats) -> Floats:
    """The log likelihood of normal values, each counted in part."""
    misfit = values**2 * precision
    return (counts * (np.log(precision) - misfit) - (1 - counts) * np.maximum(misfit - _GROSS, 0.0)) / 2


class _Skill:
    """The model without an edge, at some pairs of sizes.

    Attributes
    ----------
    own : (sizes, 1) the standard deviation of own skill
    precision, rest_precision : one over the variance of the ratios along each direction, and of each rest
    log_mass : (sizes, 1) the posterior of the sizes, up to a constant
    error, doubt : (sizes, k) the posterior mean and variance of each strategy's error
    """

    def __init__(self, noise: Directions, sizes: slice) -> None:
        self.noise = noise
        shared, self.own, log_prior = _GRID[:, sizes, None]
        along, rest, room = noise.variances, noise.rest_variances, noise.rest_shares
        # Skill is on one scale for all, so a strategy with more noise does not get more of it.
        self.precision = 1 / (along + shared**2 * along / noise.crowding + self.own**2)
        self.rest_precision = 1 / (rest + shared**2 * rest / noise.totals + self.own**2 * room)
        fit = _fit(noise.values, self.precision, along / (along + _FAINT)).sum(axis=1)
        fit += _fit(noise.rest_values, self.rest_precision, room * rest / (rest + _FAINT * room)) @ noise.weights
        self.log_mass = log_prior + fit[:, None]
        self.error, known = self.evidence(noise.loadings, rest)
        self.doubt = np.maximum(noise.modelled_totals - known, 0.0)

    def evidence(self, along: Floats, rest: Floats) -> tuple[Floats, Floats]:
        """The score and the information for k patterns in the ratios, each given along the directions and in the
        rest of its own strategy.
        """
        noise = self.noise
        score = (noise.values * self.precision) @ along.T + rest * noise.rest_values * self.rest_precision
        return score, self.precision @ np.square(along).T + rest**2 * self.rest_precision

    def own_effect(self, along: Floats, rest: Floats) -> tuple[Floats, Floats]:
        """How much of each pattern passes for its own strategy's error: through the directions, and the rest."""
        noise = self.noise
        return self.precision @ (noise.loadings * along).T, noise.rest_variances * rest * self.rest_precision


def _height(evidence: tuple[Floats, Floats], centre: float, spread: Floats | float) -> tuple[Floats, Floats, Floats]:
    """A pattern's log Bayes factor, and the posterior mean and mean square of its height, under a normal prior."""
    score, information = evidence
    precision = information + spread**-2
    mean = (score + centre / spread**2) / precision
    log_factor = (mean**2 * precision - (centre / spread) ** 2 - np.log(precision * spread**2)) / 2
    return log_factor, mean, mean**2 + 1 / precision


def _with_edge(skill: _Skill, along: Floats, rest: Floats, kinds: tuple[_Edge, ...]) -> tuple[float, Floats]:
    """Sum over the sizes, the kinds of edge and its k places.

    Returns a log scale, and on that scale the (3, k) mass and first and second moments of each error.
    """
    noise = skill.noise
    evidence = skill.evidence(along, rest)
    masses, heights, squares = np.stack([_height(evidence, *kind[1:]) for kind in kinds], axis=1)
    masses += skill.log_mass + np.log(np.outer([kind.odds for kind in kinds], noise.shares))[:, None]
    scale = masses.max()
    masses = np.exp(np.maximum(masses - scale, -100.0))
    mass, height, square = masses.sum(axis=0), (masses * heights).sum(axis=0), (masses * squares).sum(axis=0)
    whole = mass.sum(axis=1, keepdims=True)

    # Near-duplicates have one rest between them, so an edge at any of them counts for each.
    group = 1 / np.maximum(noise.weights, mass / whole)
    through, direct = skill.own_effect(along, rest)
    shift = (height @ along * skill.precision) @ noise.loadings.T + group * height * direct
    moment = sum((along.T * row) @ along * np.outer(p, p) for row, p in zip(square, skill.precision, strict=True))
    first = whole * skill.error - shift
    second = whole * (skill.error**2 + skill.doubt) - 2 * skill.error * shift
    second += group * square * direct * (direct + 2 * through)
    spread = (noise.loadings @ moment * noise.loadings).sum(axis=1)
    return scale, np.array([np.full(len(rest), whole.sum()), first.sum(axis=0), second.sum(axis=0) + spread])


def _summed(log_mass: Floats, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Sum normal errors over the sizes, in the form of `_with_edge`."""
    scale = log_mass.max(axis=0)
    mass = np.broadcast_to(np.exp(log_mass - scale), mean.shape)
    return scale, np.array([mass, mass * mean, mass * (mean**2 + variance)]).sum(axis=1)


def _with_tail(skill: _Skill, along: Floats, rest: Floats) -> tuple[Floats, Floats]:
    """Give each strategy in turn the heavy tail of its own skill, while the others keep the normal core."""
    log_factor, height, square = _height(skill.evidence(along, rest), 0.0, _TAIL_SIZE * skill.own)
    effect = np.add(*skill.own_effect(along, rest))
    log_mass = skill.log_mass + np.log(_TAIL_ODDS) + log_factor
    return _summed(log_mass, skill.error - effect * height, skill.doubt + effect**2 * (square - height**2))


def related_errors(noise: Directions) -> Mixture:
    """The posterior of each strategy's observed Sharpe ratio minus its true one."""
    # An edge of height 1 raises its own strategy by 1.
    shared = noise.loadings / noise.totals[:, None], noise.rest_variances / noise.totals
    length = np.square(noise.slopes).sum(axis=1) + noise.rest_shares
    lone = noise.slopes / length[:, None], noise.rest_shares / length
    parts: list[tuple[Floats | float, Floats]] = []
    for sizes in row_blocks(_GRID.shape[1], len(length), least=8):
        skill = _Skill(noise, sizes)
        parts += [
            _summed(skill.log_mass, skill.error, skill.doubt),
            _with_tail(skill, *lone),
            _with_edge(skill, *shared, _SHARED_EDGES),
            _with_edge(skill, *lone, _LONE_EDGES),
        ]
    scales = np.array(np.broadcast_arrays(*(scale for scale, _ in parts)))
    sums = np.stack([sums for _, sums in parts], axis=1) * np.exp(scales - scales.max(axis=0))
    errors = Mixture.from_sums(*sums.reshape(3, -1, 4, len(length)).sum(axis=1))
    return errors._replace(variances=errors.variances * noise.totals / noise.modelled_totals)
