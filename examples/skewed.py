"""A layout and an estimator for skewed.toml."""

import numpy as np
from numpy.typing import NDArray


def mostly_poor(rng: np.random.Generator, n_strategies: int, spread: float) -> NDArray[np.float64]:
    """Return annualised true Sharpe ratios: exponential, with mean 0 and standard deviation `spread`."""
    return spread * (rng.exponential(size=n_strategies) - 1)


def haircut(sharpes: NDArray[np.float64], n_obs: int) -> float:
    """Halve the best per-period Sharpe ratio, as the rule of thumb has it."""
    return float(sharpes.max() / 2)
