"""Estimators with a closed form."""

import numpy as np
from scipy.special import ndtri

from ._binning import by_rows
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


def _sure_threshold(z: Floats) -> Floats:
    """The t among abs(z) that minimises Stein's estimate of risk, sum min(z^2, t^2) - 2 #(abs(z) <= t)."""
    squares = np.square(z)
    squares.sort(axis=1)
    inside = np.arange(1.0, z.shape[1] + 1)
    risk = np.cumsum(squares, axis=1)
    risk += (z.shape[1] - inside) * squares
    risk -= 2 * inside
    return np.sqrt(squares[np.arange(len(squares)), risk.argmin(axis=1)])


@register(any_strategy=True)
def sure(sample: Sample) -> Floats:
    """Soft-threshold the centred Sharpe ratio, at the value of abs(z) that minimises Stein's risk estimate."""
    threshold = by_rows(_sure_threshold, sample.z)
    z = sample.selected_z
    return sample.mean + sample.se * np.sign(z) * np.maximum(np.abs(z) - threshold, 0.0)
