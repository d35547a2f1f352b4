"""Estimators for ensemble.toml. Each combines James-Stein, which suits a smooth spread, with GMLEB."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from estimators import estimate


def blend(sharpes: NDArray[np.float64], n_obs: int, weight: float) -> float:
    """Give GMLEB this weight, and James-Stein the rest."""
    return float(weight * estimate(sharpes, n_obs, "gmleb") + (1 - weight) * estimate(sharpes, n_obs, "james_stein"))


def route(sharpes: NDArray[np.float64], n_obs: int, alpha: float) -> dict[str, float]:
    """Use GMLEB if the best is too far ahead to be the largest of a normal sample like the others, at level `alpha`."""
    others = np.sort(sharpes)[:-1]
    lead = (sharpes.max() - others.mean()) / others.std(ddof=1)
    stands_out = 1 - ndtr(lead) ** len(sharpes) < alpha
    value = estimate(sharpes, n_obs, "gmleb" if stands_out else "james_stein")
    return {"estimate": float(value), "used_gmleb": stands_out}
