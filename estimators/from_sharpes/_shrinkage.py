"""Estimators with a closed form."""

import numpy as np
from scipy.special import ndtri

from ._registry import register
from ._sample import Floats, Sample


@register(any_strategy=True)
def biased(sample: Sample) -> Floats:
    """No correction: the observed Sharpe ratio."""
    return sample.selected


@register(any_strategy=True)
def grand_mean(sample: Sample) -> Floats:
    """Model: every strategy has the same true Sharpe ratio, which their mean estimates."""
    return sample.mean


def _shrink(sample: Sample, noise: float | Floats) -> Floats:
    """Positive-part James-Stein, for z whose noise variance is `noise`."""
    squares = np.square(sample.z).sum(axis=1)
    kept = np.maximum(squares - (sample.k - 2) * noise, 0.0) / np.where(squares > 0, squares, 1.0)
    return sample.mean + kept * (sample.selected - sample.mean)


@register(any_strategy=True)
def james_stein(sample: Sample) -> Floats:
    """Model: true Sharpe ratios are normal about the grand mean, and returns are independent."""
    return _shrink(sample, 1.0)


@register(rho="estimated", any_strategy=True)
def james_stein_corr(sample: Sample) -> Floats:
    """James-Stein with noise (1 - rho) / n, the cross-sectional noise under any correlation matrix."""
    return _shrink(sample, 1.0 - sample.rho)


def expected_normal_max(k: float) -> float:
    """Approximate the mean of the largest of k standard normals, as Bailey et al. do."""
    return float(-(1 - np.euler_gamma) * ndtri(1 / k) - np.euler_gamma * ndtri(1 / (k * np.e)))


@register()
def expected_max(sample: Sample) -> Floats:
    """Model: every strategy is equally good, so the winner is too high by the expected maximum of noise."""
    return sample.top - sample.se * expected_normal_max(sample.k)


@register(any_strategy=True)
def sure(sample: Sample) -> Floats:
    """Soft-threshold the centred Sharpe ratio, at the value of abs(z) that minimises Stein's risk estimate."""
    # The squares fall and then rise, and the stable sort only has to merge those two runs.
    squares = np.sort(np.square(sample.z), axis=1, kind="stable")
    inside = np.arange(1.0, sample.k + 1)
    risk = np.cumsum(squares, axis=1) + (sample.k - inside) * squares - 2 * inside
    threshold = np.sqrt(squares[np.arange(len(squares)), risk.argmin(axis=1)])
    z = sample.selected_z
    return sample.mean + sample.se * np.sign(z) * np.maximum(np.abs(z) - threshold, 0.0)
