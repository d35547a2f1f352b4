"""Estimators for dropping.toml, which ignore the strategies far below the best."""

import numpy as np
from numpy.typing import NDArray

from estimators import estimate


def near_best(
    sharpes: NDArray[np.float64], n_obs: int, method: str = "james_stein", delta: float | None = None
) -> dict[str, float]:
    """Apply a method to the strategies within `delta` standard errors of the best, and say how many those are.

    With no `delta`, the cut is Hansen's sqrt(2 log log n) standard errors of a difference between two strategies.
    """
    if delta is None:
        delta = np.sqrt(2) * np.sqrt(2 * np.log(np.log(n_obs)))
    kept = sharpes[sharpes >= sharpes.max() - delta / np.sqrt(n_obs)]
    # A winner with no rival left needs no correction.
    value = estimate(kept, n_obs, method) if len(kept) > 1 else sharpes.max()
    return {"estimate": float(value), "kept": len(kept)}
