"""The posterior of each strategy's error, when strategies with similar returns have similar skill.

In standard errors, the true Sharpe ratios are the sum of

- a level common to all, about which nothing is assumed;
- shared skill of size alpha, which is normal and correlated as the returns are;
- each strategy's own skill of size beta, which is independent and has a heavy tail;
- perhaps one edge. It belongs to an unknown strategy, and others share it as far as they are correlated with
  that one, or else it is that strategy's alone.

The two sizes lie on a grid. At each point of it the directions are independent and an edge is a rank-one update, so
everything has a closed form. Arrays are (sizes, m) or (sizes, k). The symbols are those of `FactorModel` and of
docs/joint.md.
"""

from typing import NamedTuple

import numpy as np

from estimators import row_blocks
from estimators.from_sharpes import Floats

from ._factor_model import FactorModel
from ._mixture import Mixture
from ._numerics import BLOCK_VALUES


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
# A pair of sizes with this share of the likeliest pair's mass is lost in rounding.
_NEGLIGIBLE = 1e-14

# Every pair of sizes, and its log prior.
_GRID = np.array(
    [*np.meshgrid(_SHARED.grid, _OWN.grid, indexing="ij"), np.add.outer(_SHARED.log_masses(), _OWN.log_masses())]
).reshape(3, -1)


class _Patterns(NamedTuple):
    """What an edge of height 1 at each of the k strategies adds to the ratios.

    Attributes
    ----------
    coordinates : (k, m) P, what it adds along each direction
    residuals : (k,) p, what it adds to its own strategy's residual
    """

    coordinates: Floats
    residuals: Floats


class _Evidence(NamedTuple):
    """A pattern at height H multiplies the likelihood by exp(score H - information H^2 / 2)."""

    score: Floats
    information: Floats


def _log_likelihood(values: Floats, precision: Floats, counts: Floats) -> Floats:
    """That of normal values, each counted in part."""
    misfit = values**2 * precision
    return (counts * (np.log(precision) - misfit) - (1 - counts) * np.maximum(misfit - _GROSS, 0.0)) / 2


class _Skill:
    """The model without an edge, at some pairs of sizes.

    Attributes
    ----------
    beta : (sizes, 1) the standard deviation of own skill
    precision : (sizes, m) pi_a = 1 / (d_a + alpha^2 d_a / q_a + beta^2), that of the ratios along each direction
    residual_precision : (sizes, k) pi_j = 1 / (psi_j + alpha^2 psi_j / v_j + beta^2 h_j), that of each residual
    log_mass : (sizes, 1) the posterior of the sizes, up to a constant
    error_mean : (sizes, k) E e_j = sum_a G_ja pi_a y_a + psi_j pi_j x_j
    error_variance : (sizes, k) Var e_j = modelled variance - sum_a G_ja^2 pi_a - psi_j^2 pi_j
    """

    def __init__(self, noise: FactorModel, sizes: slice) -> None:
        self.noise = noise
        alpha, self.beta, log_prior = _GRID[:, sizes, None]
        d, psi, h = noise.factor_variances, noise.residual_variances, noise.residual_dimensions
        # Skill is on one scale for all, so a strategy with more noise does not get more of it.
        self.precision = 1 / (d + alpha**2 * d / noise.member_variances + self.beta**2)
        self.residual_precision = 1 / (psi + alpha**2 * psi / noise.error_variances + self.beta**2 * h)
        fit = _log_likelihood(noise.coordinates, self.precision, d / (d + _FAINT)).sum(axis=1)
        fit += _log_likelihood(noise.residuals, self.residual_precision, h * psi / (psi + _FAINT * h)) @ noise.weights
        self.log_mass = log_prior + fit[:, None]
        self.error_mean, explained = self.evidence(_Patterns(noise.covariances, psi))
        self.error_variance = np.maximum(noise.modelled_variances - explained, 0.0)

    def evidence(self, patterns: _Patterns) -> _Evidence:
        """score = sum_a P_ja pi_a y_a + p_j pi_j x_j, and information = sum_a P_ja^2 pi_a + p_j^2 pi_j."""
        score = (self.noise.coordinates * self.precision) @ patterns.coordinates.T
        score += patterns.residuals * self.noise.residuals * self.residual_precision
        information = self.precision @ np.square(patterns.coordinates).T
        information += patterns.residuals**2 * self.residual_precision
        return _Evidence(score, information)

    def own_effect(self, patterns: _Patterns) -> tuple[Floats, Floats]:
        """How much of each pattern passes for its own strategy's error: sum_a G_ja pi_a P_ja, and psi_j pi_j p_j."""
        by_directions = self.precision @ (self.noise.covariances * patterns.coordinates).T
        return by_directions, self.noise.residual_variances * patterns.residuals * self.residual_precision


def _height(evidence: _Evidence, centre: float, spread: Floats | float) -> tuple[Floats, Floats, Floats]:
    """A pattern's log Bayes factor, and the posterior mean and mean square of H, when H ~ N(centre, spread^2)."""
    precision = evidence.information + spread**-2
    mean = (evidence.score + centre / spread**2) / precision
    log_factor = (mean**2 * precision - (centre / spread) ** 2 - np.log(precision * spread**2)) / 2
    return log_factor, mean, mean**2 + 1 / precision


def _squared_shift(skill: _Skill, patterns: _Patterns, squares: Floats) -> Floats:
    """Sum each error's squared shift through the directions, given the (sizes, k) masses times E H^2.

    It is G_j' M G_j, where M_ab sums squares_i pi_a P_ia pi_b P_ib over the sizes and the places i.
    """
    (k, m), totals = patterns.coordinates.shape, squares.sum(axis=1)
    matter = totals > _NEGLIGIBLE * totals.max()
    squares, precision, columns = squares[matter], skill.precision[matter], patterns.coordinates.T.copy()
    moment = np.zeros((m, m))
    for sizes in row_blocks(len(squares), k * m, BLOCK_VALUES):
        products = (squares[sizes, None] * columns).reshape(len(squares[sizes]) * m, k) @ patterns.coordinates
        products = products.reshape(len(squares[sizes]), m, m)
        moment += np.einsum("sab,sa,sb->ab", products, precision[sizes], precision[sizes])
    covariances = skill.noise.covariances
    return (covariances @ moment * covariances).sum(axis=1)


def _with_edge(skill: _Skill, patterns: _Patterns, kinds: tuple[_Edge, ...]) -> tuple[float, Floats]:
    """Sum over the sizes, the kinds of edge and its k places.

    An edge of height H at strategy i lowers E e_j by H (sum_a G_ja pi_a P_ia + [i = j] psi_j pi_j p_j).
    Returns a log scale, and on that scale the (3, k) mass and first and second moments of each error.
    """
    noise, evidence = skill.noise, skill.evidence(patterns)
    masses, heights, squares = np.stack([_height(evidence, kind.centre, kind.spread) for kind in kinds], axis=1)
    masses += skill.log_mass + np.log(np.outer([kind.odds for kind in kinds], noise.shares))[:, None]
    scale = masses.max()
    masses = np.exp(np.maximum(masses - scale, -100.0))
    # At each pair of sizes and each place: the mass, and E H and E H^2 times the mass.
    mass, height, square = masses.sum(axis=0), (masses * heights).sum(axis=0), (masses * squares).sum(axis=0)
    total = mass.sum(axis=1, keepdims=True)

    # Near-duplicates have one residual between them, so an edge at any of them counts for each.
    copies = 1 / np.maximum(noise.weights, mass / total)
    by_directions, by_residual = skill.own_effect(patterns)
    shift = (height @ patterns.coordinates * skill.precision) @ noise.covariances.T + copies * height * by_residual
    first = total * skill.error_mean - shift
    second = total * (skill.error_mean**2 + skill.error_variance) - 2 * skill.error_mean * shift
    second += copies * square * by_residual * (by_residual + 2 * by_directions)
    squared_shift = _squared_shift(skill, patterns, square)
    totals = np.full(len(noise.weights), total.sum())
    return scale, np.array([totals, first.sum(axis=0), second.sum(axis=0) + squared_shift])


def _summed(log_mass: Floats, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Sum normal errors over the sizes, in the form of `_with_edge`."""
    scale = log_mass.max(axis=0)
    mass = np.broadcast_to(np.exp(log_mass - scale), mean.shape)
    return scale, np.array([mass, mass * mean, mass * (mean**2 + variance)]).sum(axis=1)


def _with_tail(skill: _Skill, lone: _Patterns) -> tuple[Floats, Floats]:
    """Give each strategy in turn the heavy tail of its own skill, while the others keep the normal core."""
    log_factor, height, square = _height(skill.evidence(lone), 0.0, _TAIL_SIZE * skill.beta)
    effect = np.add(*skill.own_effect(lone))
    log_mass = skill.log_mass + np.log(_TAIL_ODDS) + log_factor
    mean = skill.error_mean - effect * height
    return _summed(log_mass, mean, skill.error_variance + effect**2 * (square - height**2))


def related_errors(noise: FactorModel) -> Mixture:
    """The posterior of each strategy's observed Sharpe ratio minus its true one."""
    # An edge of height 1 raises its own strategy by 1. A shared one raises strategy i by Cov(e_i, e_j) / v_j.
    k, v = len(noise.weights), noise.error_variances
    shared = _Patterns(noise.covariances / v[:, None], noise.residual_variances / v)
    length = np.square(noise.slopes).sum(axis=1) + noise.residual_dimensions
    lone = _Patterns(noise.slopes / length[:, None], noise.residual_dimensions / length)
    parts: list[tuple[Floats | float, Floats]] = []
    for sizes in row_blocks(_GRID.shape[1], k, BLOCK_VALUES, least=8):
        skill = _Skill(noise, sizes)
        parts += [
            _summed(skill.log_mass, skill.error_mean, skill.error_variance),
            _with_tail(skill, lone),
            _with_edge(skill, shared, _SHARED_EDGES),
            _with_edge(skill, lone, _LONE_EDGES),
        ]
    # Bring all to one scale, and match a normal part to each of the four cases.
    scales = np.array(np.broadcast_arrays(*(scale for scale, _ in parts)))
    sums = np.stack([sums for _, sums in parts], axis=1) * np.exp(scales - scales.max(axis=0))
    errors = Mixture.from_sums(*sums.reshape(3, -1, 4, k).sum(axis=1))
    return errors._replace(variances=errors.variances * v / noise.modelled_variances)
