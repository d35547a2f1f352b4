"""The number of trials, and the Sharpe ratio deflated for it."""

import math

import numpy as np
from scipy.special import log_ndtr, ndtr

from estimators.from_sharpes import expected_normal_max


def effective_trials(expected_maximum: float, k: int) -> float:
    """Find the number of independent standard normals, from 1 to k, whose largest has this mean.

    The largest of N has the density N Phi(x)^(N - 1) phi(x), for any real N from 1 up.
    """
    trials, (x, step) = np.geomspace(1, k, 200), np.linspace(-8, 8, 161, retstep=True)
    densities = trials[:, None] * np.exp((trials[:, None] - 1) * log_ndtr(x) - x**2 / 2) / math.sqrt(2 * math.pi)
    return float(np.interp(expected_maximum, step * densities @ x, trials))


def deflated_sharpe_probability(
    sharpe: float, n_obs: int, trials: float, spread: float, skewness: float = 0.0, kurtosis: float = 3.0
) -> float:
    """Bailey and Lopez de Prado's (2014) deflated Sharpe ratio, from per-period figures.

    It is the confidence that the true Sharpe ratio exceeds the maximum expected of `trials` independent
    strategies with no skill, whose Sharpe ratios have the standard deviation `spread`.
    """
    # Their approximation of that maximum turns negative below 1.3 trials.
    hurdle = spread * max(expected_normal_max(trials), 0.0)
    # The variance is never negative, but a two-valued series can bring it to zero.
    variance = max(1 - skewness * sharpe + (kurtosis - 1) / 4 * sharpe**2, 1e-12)
    return float(ndtr((sharpe - hurdle) * math.sqrt((n_obs - 1) / variance)))
