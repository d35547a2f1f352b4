"""The adaptive estimate and its interval: a posterior averaged over many priors.

Correlation splits the noise into a shock common to all strategies and each strategy's own part. A prior can
sit anywhere, so the data say nothing about the shock. The work is therefore done in units of the own noise,
and the shock only widens the interval.

Values far below the winner fade out. The rest are centred and counted on fixed nodes, so one matrix product
gives every row's likelihood under every prior. The `lead` is the winner's height above that centre, and a
`drop` is the distance from the winner down to its truth.
"""

from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri, ndtr, ndtri

from estimators import row_blocks

from ._binning import in_blocks
from ._priors import ATOM_SPACING, ATOMS, FADE_END, FADE_START, SHARPEST, priors
from ._registry import register, register_interval
from ._sample import Floats, Sample

_NODE_SPACING = 0.5
NODES = _NODE_SPACING * np.arange(-32.0, 32.0)
_LEAD_SPACING = 0.25
_LEADS = _LEAD_SPACING * np.arange(FADE_END / _LEAD_SPACING + 2)
# Every prior has this much flat density, so a value that none explains is taken at face value.
_STRAY = 1e-8
# A prior this far behind the best, in log probability, is lost in rounding.
_NEGLIGIBLE = -36.0
# Work on this many values at a time stays in the processor's cache.
_BLOCK_VALUES = 16384
# The tuned weights favour short upper tails. That lowers the squared error, but an interval must allow for
# long tails too, so it takes the weights to this power.
_INTERVAL_POWER = 0.25
# The interval reads this many atoms on each side of the winner: 7 units of noise.
_REACH = 56
_BISECTIONS = 10
# How rarely honest noise is mistaken for a cross-section that is too tight.
_FALSE_ALARM = 0.01


class _Tables(NamedTuple):
    """What does not depend on the data.

    Attributes
    ----------
    masses : (priors, atoms)
    for_estimate, for_interval : (priors,) log prior weights, allowing for a place fitted to the data
    log_likelihood : (nodes, priors) of one count
    log_density, drop, variance : (leads, priors) the winner's marginal, and the moments of its drop
    """

    masses: Floats
    for_estimate: Floats
    for_interval: Floats
    log_likelihood: Floats
    log_density: Floats
    drop: Floats
    variance: Floats


def _normal_density(t: Floats) -> Floats:
    return np.exp(-0.5 * np.minimum(t * t, 200.0)) / np.sqrt(2 * np.pi)


@cache
def prior_tables() -> _Tables:
    masses, share, log_weight = priors()
    masses += _STRAY * ATOM_SPACING
    # Integrating out a flat location leaves a factor in proportion to the standard error of the mean.
    base = np.log(share) + 0.5 * np.log1p(masses @ ATOMS**2)
    # A group of equals is held as a narrow normal. A large sample would notice, so the noise makes up for it.
    noise = np.sqrt(1 - SHARPEST**2)
    log_likelihood = np.log(_normal_density((NODES[:, None] - ATOMS) / noise) @ masses.T)
    # Linear binning reads the table along chords. This takes away their average error.
    log_likelihood[1:-1] -= np.diff(log_likelihood, 2, axis=0) / 12
    # E[drop^p | lead, g] = sum_t g(t) phi(lead - t) (lead - t)^p / sum_t g(t) phi(lead - t)
    drops = _LEADS[:, None] - ATOMS
    density, first, second = ((_normal_density(drops) * drops**power) @ masses.T for power in range(3))
    drop = first / density
    return _Tables(
        masses=masses,
        for_estimate=base + log_weight,
        for_interval=base + _INTERVAL_POWER * log_weight,
        log_likelihood=log_likelihood,
        log_density=np.log(density),
        drop=drop,
        variance=second / density - drop**2,
    )


def _count(x: Floats, unit: Floats) -> tuple[Floats, Floats]:
    """Fade, centre and bin ascending rows. Return the counts, (rows, nodes), and the lead, (rows,)."""
    # In node spacings above the depth at which values vanish.
    height = np.maximum((x - x[:, -1:]) / (_NODE_SPACING * unit[:, None]) + FADE_END / _NODE_SPACING, 0.0)
    weight = np.minimum(height * (_NODE_SPACING / (FADE_END - FADE_START)), 1.0)
    centre = (weight * height).sum(axis=1) / weight.sum(axis=1)
    height -= (centre + NODES[0] / _NODE_SPACING)[:, None]
    index = height.astype(np.intp)
    height -= index
    height *= weight
    size = len(x) * len(NODES)
    index += np.arange(0, size, len(NODES))[:, None]
    moved = np.bincount(index.ravel(), height.ravel(), size)
    counts = np.subtract(np.bincount(index.ravel(), weight.ravel(), size), moved, dtype=np.float64)
    counts[1:] += moved[:-1]
    return counts.reshape(-1, len(NODES)), np.maximum(FADE_END - _NODE_SPACING * centre, 0.0)


def _summarise(sample: Sample) -> tuple[Floats, Floats, Floats]:
    """Return the own noise's size, (batch,), the node counts, (batch, nodes), and the lead, (batch,)."""
    unit = sample.se * np.sqrt(1 - sample.rho)
    counts, lead = np.empty((len(unit), len(NODES))), np.empty(len(unit))
    for rows in row_blocks(len(sample.x), sample.x.shape[1], _BLOCK_VALUES):
        counts[rows], lead[rows] = _count(sample.x[rows], unit[rows])
    return unit, counts, lead


def _weights(counts: Floats, log_prior: Floats) -> Floats:
    """Each prior's posterior probability up to a constant, (rows, priors): W_g prod_i f_g(node i)^count_i."""
    scores = counts @ prior_tables().log_likelihood
    for rows in row_blocks(len(scores), scores.shape[1], _BLOCK_VALUES):
        score = scores[rows]
        score += log_prior
        score -= score.max(axis=1, keepdims=True)
        np.exp(score, out=score, where=score > _NEGLIGIBLE)
        np.maximum(score, 0.0, out=score)
    return scores


def _between_leads(lead: Floats) -> tuple[NDArray[np.intp], Floats]:
    """The table row at or below each lead, and the fraction of the way to the next."""
    position = lead / _LEAD_SPACING
    below = position.astype(np.intp)
    return below, position - below


def _average(table: Floats, weights: Floats, lead: Floats) -> Floats:
    """Average a (leads, priors) table over the priors, at each row's lead."""
    below, fraction = _between_leads(lead)
    # A loop of small products beats gathering the table's rows, which would leave the cache.
    low, high = np.array([table[i : i + 2] @ row for i, row in zip(below.tolist(), weights, strict=True)]).T
    return (low + fraction * (high - low)) / weights.sum(axis=1)


def _mean_drop(counts: Floats, lead: Floats) -> Floats:
    tables = prior_tables()
    return _average(tables.drop, _weights(counts, tables.for_estimate), lead)


@register(rho="estimated")
def adaptive(sample: Sample) -> Floats:
    """Model: true Sharpe ratios come from one of many layouts, at any scale and place. The posterior mean."""
    unit, counts, lead = _summarise(sample)
    return sample.top - unit * np.clip(in_blocks(_mean_drop, counts, lead), 0.0, lead)


def _quantile(masses: Floats, points: Floats, blur: Floats, tail: float) -> Floats:
    """The lower `tail` quantile of `masses` on `points`, each (rows, n), plus normal noise of size `blur`."""

    def cdf(t: Floats) -> Floats:
        return (masses * ndtr((t[:, None] - points) / blur[:, None])).sum(axis=1)

    start, width = points.min(axis=1) + blur * ndtri(tail), np.ptp(points, axis=1)
    for _ in range(_BISECTIONS):
        width = width / 2
        start = np.where(cdf(start + width) < tail, start + width, start)
    # A chord across the last bracket makes the result continuous in the data.
    low, high = cdf(start), cdf(start + width)
    return start + width * np.clip((tail - low) / np.maximum(high - low, 1e-300), 0.0, 1.0)


def _drop_posterior(counts: Floats, lead: Floats, shock: Floats) -> tuple[Floats, Floats, Floats]:
    """The drop's posterior, given the common shock's variance: masses on points, and a normal blur's size, (rows,)."""
    tables = prior_tables()
    weights = _weights(counts, tables.for_interval)
    below, fraction = _between_leads(lead)
    log_density = tables.log_density[below]
    log_density += fraction[:, None] * (tables.log_density[below + 1] - log_density)
    prior = (weights * np.exp(-log_density)) @ tables.masses

    nearest = np.rint((lead - ATOMS[0]) / ATOM_SPACING).astype(np.intp)
    index = nearest[:, None] + np.arange(-_REACH, _REACH + 1)
    drops = lead[:, None] - (ATOMS[0] + ATOM_SPACING * index)
    flat = _normal_density(drops)
    masses = flat * np.take_along_axis(prior, np.minimum(index, len(ATOMS) - 1), axis=1)

    # A winner with no rival in sight has nothing to learn from, and keeps the flat prior.
    seen = counts.sum(axis=1)
    trust = np.clip(seen - 1, 0.0, 1.0)
    masses *= (trust / masses.sum(axis=1))[:, None]
    masses += flat * ((1 - trust) / flat.sum(axis=1))[:, None]

    # The centre has variance 1 / seen, and by Tweedie's formula the drop follows it by 1 - Var(drop).
    centre = trust * np.maximum(1 - _average(tables.variance, weights, lead), 0.0) / seen
    # The least blur is what joins the atoms into a smooth distribution.
    return masses, drops, np.sqrt(np.maximum(shock + centre, SHARPEST**2))


def _drop_limits(counts: Floats, lead: Floats, shock: Floats, tail: float) -> Floats:
    """The drop's lower and upper posterior quantiles, (rows, 2)."""
    masses, drops, blur = _drop_posterior(counts, lead, shock)
    return np.column_stack([_quantile(masses, drops, blur, tail), -_quantile(masses, -drops, blur, tail)])


def _shock_variance(sample: Sample) -> Floats:
    """The common shock's variance over that of the own noise, (batch,).

    Values tighter than noise alone could make them, as near-duplicates are, share more than rho admits. The
    own noise that is plainly missing counts as common.
    """
    squares = np.square(sample.z).sum(axis=1) / (1 - sample.rho)
    missing = np.maximum(1 - squares / chdtri(sample.k - 1, 1 - _FALSE_ALARM), 0.0)
    return sample.rho / (1 - sample.rho) + missing


@register_interval
def posterior(sample: Sample, level: float) -> tuple[Floats, Floats]:
    """The equal-tailed credible interval over `adaptive`'s priors, their place and the common shock."""
    unit, counts, lead = _summarise(sample)
    tail = (1 - level) / 2
    drops = in_blocks(partial(_drop_limits, tail=tail), counts, lead, _shock_variance(sample))
    least, most = np.sort(drops.reshape(-1, 2), axis=1).T
    return sample.top - unit * most, sample.top - unit * least


def winner_posterior(sample: Sample) -> tuple[Floats, Floats, Floats]:
    """The distribution behind `posterior`, as normal parts: their shares, means and variances, each (batch, parts)."""
    unit, counts, lead = _summarise(sample)
    masses, drops, blur = _drop_posterior(counts, lead, _shock_variance(sample))
    variances = np.broadcast_to(np.square(unit * blur)[:, None], masses.shape)
    return masses, sample.top[:, None] - unit[:, None] * drops, variances
