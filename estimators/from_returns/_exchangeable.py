"""The posterior of each strategy's error under `adaptive`'s priors, for sets in which all pairs are alike.

When one correlation describes every pair, the returns cannot say whose skill resembles whose. What is left to
learn is the layout of the true ratios, and `adaptive` knows far more layouts than a normal with an edge.
"""

import numpy as np

from estimators import row_blocks
from estimators.from_sharpes import ATOMS, FADE_END, FADE_START, NODES, Floats, prior_tables

from ._duplicates import LEAST_WEIGHT
from ._factor_model import FactorModel
from ._mixture import Mixture
from ._numerics import BLOCK_VALUES, ramp

# The share falls from 1 to 0 over these ranges: of the variance of the noise's eigenvalues over their squared
# mean, and of the standard deviation of the strategies' log variances.
_UNEVEN_DIRECTIONS = (0.2, 0.8)
_UNEVEN_STRATEGIES = (0.15, 0.4)


def _own_variance(noise: FactorModel) -> float:
    """The variance of a typical strategy's noise, beyond the shock that is common to all."""
    return (noise.factor_variances.sum() + noise.weights @ noise.residual_variances) / max(noise.weights.sum() - 1, 0.5)


def exchangeable_share(noise: FactorModel) -> float:
    """How far the noise looks like that of equally correlated strategies, from 0 to 1."""
    distinct = noise.weights.sum()
    # The sum of the squared eigenvalues. A residual counts as h eigenvalues of size psi / h.
    squares = np.square(noise.factor_variances).sum()
    squares += noise.weights @ (noise.residual_variances**2 / noise.residual_dimensions)
    directions = squares / (max(distinct - 1, 0.5) * _own_variance(noise) ** 2) - 1
    logs = np.log(noise.error_variances)
    strategies = np.sqrt(noise.shares @ np.square(logs - noise.shares @ logs))
    even = (1 - ramp(directions, *_UNEVEN_DIRECTIONS)) * (1 - ramp(strategies, *_UNEVEN_STRATEGIES))
    return float(even * ramp(distinct, 1.5, 1.9))


def _priors(counts: Floats, log_likelihood: Floats) -> Floats:
    """The prior of a strategy at each node, as learnt from all the others: for the estimate, and for the interval.

    It is sum_g g W_g prod_i f_g(node i)^count_i / f_g(its own node), scaled to sum to 1: (2, nodes, atoms).
    """
    tables = prior_tables()
    scores = np.array([tables.for_estimate, tables.for_interval]) + counts @ log_likelihood
    scores -= scores.max(axis=1, keepdims=True)
    # A node's likelihood has a floor, so dividing by it cannot overflow.
    chances = np.exp(np.maximum(scores, -200.0))[:, None] * np.exp(-log_likelihood)
    chances /= chances.sum(axis=2, keepdims=True)
    return (chances.reshape(-1, len(tables.masses)) @ tables.masses).reshape(2, len(counts), -1)


def _error_sums(priors: Floats, x: Floats, variances: Floats) -> Floats:
    """Each x's posterior under each of its (kinds, k, atoms) priors, in two parts so as to keep the skew.

    Returns the parts' masses and the first and second moments of the error times those, (3, 2, kinds, k).
    """
    masses = priors * np.exp(np.maximum(np.square(x[:, None] - ATOMS) * (-0.5 / variances[:, None]), -100.0))
    # Moments of the true value t, and from them those of the error x - t.
    powers = ATOMS[:, None] ** np.arange(3)
    both = masses @ powers
    # The upper part's share ramps from 0 to 1 between one unit below the mean and one above.
    masses *= np.clip(ATOMS / 2 + (1 - both[..., 1:2] / both[..., :1]) / 2, 0.0, 1.0)
    upper = masses @ powers
    whole, first, second = np.moveaxis(np.array([both - upper, upper]) / both[..., :1], -1, 0)
    return np.array([whole, x * whole - first, x**2 * whole - 2 * x * first + second])


def exchangeable_errors(ratios: Floats, noise: FactorModel) -> tuple[Floats, Mixture]:
    """The expected value of each of the `ratios` minus its true value, and a posterior for intervals.

    As in `adaptive` and `posterior`, the second leaves more room for long upper tails than the first.
    """
    tables, own = prior_tables(), _own_variance(noise)
    heights = (ratios - ratios[noise.weights > LEAST_WEIGHT].max()) / np.sqrt(own)
    near = ramp(heights, -FADE_END, -FADE_START)
    weights = noise.weights * near
    x = np.clip(heights - weights @ heights / weights.sum(), NODES[0], NODES[-1])
    on_nodes = np.maximum(1 - np.abs(x[:, None] - NODES) / (NODES[1] - NODES[0]), 0.0)
    used = on_nodes.any(axis=0)
    on_nodes = on_nodes[:, used]
    counts, log_likelihood = weights @ on_nodes, tables.log_likelihood[used]
    priors = _priors(counts, log_likelihood)
    blocks = row_blocks(len(x), len(ATOMS), BLOCK_VALUES)
    sums = np.concatenate([_error_sums(on_nodes[b] @ priors, x[b], noise.error_variances[b]) for b in blocks], axis=-1)
    sums *= np.sqrt(own) ** np.arange(3).reshape(3, 1, 1, 1)
    expected, mixture = Mixture.from_sums(*sums[:, :, 0]).mean, Mixture.from_sums(*sums[:, :, 1])
    # The average error is unknown too, but for the part of it that is this strategy's own.
    common = np.maximum(noise.mean_error_variance - np.minimum(mixture.variance, own) / weights.sum(), 0.0)
    mixture = mixture._replace(variances=mixture.variances + common)
    trust = near * ramp(weights.sum(), 1.0, 2.0)
    return trust * expected, mixture.blended(noise.unexplained(), 1 - trust)
