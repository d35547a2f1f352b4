"""The adaptive estimate and its posterior interval: normal priors, averaged over their scale."""

import numpy as np
from scipy.special import ndtri

from ._registry import register, register_interval
from ._sample import Floats, Sample

_NOISE_SHARE = 1 / (1 + np.geomspace(0.1, 1e3, 96) ** 2)


def _moments(sample: Sample) -> tuple[Floats, Floats]:
    squares = np.square(sample.z).sum(axis=1) / (1 - sample.rho)
    score = 0.5 * ((sample.k - 1) * np.log(_NOISE_SHARE) - squares[:, None] * _NOISE_SHARE)
    weight = np.exp(score - score.max(axis=1, keepdims=True))
    share = (weight * _NOISE_SHARE).sum(axis=1) / weight.sum(axis=1)
    variance = 1 - (1 - sample.rho) * share * (1 - 1 / sample.k)
    return sample.top - share * (sample.top - sample.mean), sample.se * np.sqrt(np.maximum(variance, 1e-6))


@register(rho="estimated")
def adaptive(sample: Sample) -> Floats:
    """The posterior mean."""
    return _moments(sample)[0]


@register_interval
def posterior(sample: Sample, level: float) -> tuple[Floats, Floats]:
    """The normal approximation to the posterior."""
    mean, sd = _moments(sample)
    half = -ndtri((1 - level) / 2) * sd
    return mean - half, mean + half
