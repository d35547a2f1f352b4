"""The public entry points."""

import numpy as np
from numpy.typing import ArrayLike

from . import _empirical_bayes, _gmleb, _polyhedral, _shrinkage  # noqa: F401  (they register themselves)
from ._errors import InputError, suggest
from ._registry import ESTIMATORS
from ._sample import Floats, checked_sample

PAPER_METHODS = (
    "biased",
    "grand_mean",
    "james_stein",
    "gmleb",
    "sure",
    "empirical_bayes",
    "expected_max",
    "polyhedral_median",
    "polyhedral_mle",
)


def methods() -> tuple[str, ...]:
    """Return the names that `estimate` accepts, the paper's nine first."""
    return (*PAPER_METHODS, *sorted(set(ESTIMATORS) - set(PAPER_METHODS)))


def estimate(
    sharpes: ArrayLike, n_obs: ArrayLike, method: str = "james_stein", *, rho: ArrayLike = 0.0
) -> float | Floats:
    """Estimate the true Sharpe ratio of the strategy whose observed Sharpe ratio is the largest.

    Parameters
    ----------
    sharpes : (k,) or (batch, k)
        Per-period Sharpe ratios of every strategy tried, in any order.
    n_obs : scalar or (batch,)
        The number of returns behind each Sharpe ratio.
    method : str
        One of `methods()`.
    rho : scalar or (batch,)
        Mean pairwise correlation of the returns. Of the paper's nine, only `polyhedral_median` reads it.

    Returns
    -------
    float or (batch,)
        The per-period estimate. The polyhedral methods give minus infinity when the top two tie.

    Raises
    ------
    InputError
        For an unknown method, NaN, infinity, or fewer than two strategies.

    References
    ----------
    Steven E. Pav, "Post-Selection Estimation of Sharpe Ratios".
    """
    if method not in ESTIMATORS:
        raise InputError(f"Unknown method {method!r}. {suggest(str(method), methods())}")
    values = ESTIMATORS[method].function(checked_sample(sharpes, n_obs, rho))
    return float(values[0]) if np.ndim(sharpes) == 1 else np.array(values)
