"""A probe of NumPy's distributions. NumPy may change what any of them draws from a given state, in any release."""

from functools import cache
from typing import Any

import numpy as np

_DRAWS = 300
# Several sets of parameters where NumPy chooses its algorithm by them. `multivariate_normal` is left out: it draws
# standard normals, and the signs of its factorisation vary by processor.
_PARAMETERS: dict[str, list[tuple[Any, ...]]] = {
    "beta": [(0.001, 0.002), (0.4, 0.6), (2, 3)],
    "binomial": [(10, 0.3), (500, 0.4)],
    "chisquare": [(1,), (5,)],
    "choice": [(50,)],
    "dirichlet": [([0.05, 0.02, 0.03],), ([1, 2, 3],)],
    "exponential": [(2,)],
    "f": [(5, 9)],
    "gamma": [(0.4, 1), (3, 1)],
    "geometric": [(0.05,), (0.6,)],
    "gumbel": [(0, 1)],
    "hypergeometric": [(6, 9, 5), (600, 900, 200)],
    "integers": [(0, 100), (0, 2**40)],
    "laplace": [(0, 1)],
    "logistic": [(0, 1)],
    "lognormal": [(0, 1)],
    "logseries": [(0.7,)],
    "multinomial": [(40, [0.2, 0.3, 0.5])],
    "multivariate_hypergeometric": [([5, 20, 30], 12)],
    "negative_binomial": [(4, 0.3)],
    "noncentral_chisquare": [(0.5, 2), (3, 2)],
    "noncentral_f": [(5, 9, 2)],
    "normal": [(0, 1)],
    "pareto": [(3,)],
    "poisson": [(3,), (200,)],
    "power": [(2,)],
    "random": [()],
    "rayleigh": [(1,)],
    "standard_cauchy": [()],
    "standard_t": [(4,)],
    "triangular": [(0, 1, 3)],
    "uniform": [(0, 1)],
    "vonmises": [(0, 2)],
    "wald": [(1, 2)],
    "weibull": [(2,)],
    "zipf": [(1.1,), (3,)],
}


def _generator() -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(0))


def _digest(draws: list[Any]) -> str:
    """Sum the draws, bounded and weighted by their order, to fewer digits than a processor's rounding can reach."""
    values = np.arctan(np.concatenate(draws, axis=None, dtype=np.float64))
    return f"{np.sum(np.abs(values) * np.arange(len(values))):.8g}"


@cache
def distribution_digests() -> dict[str, str]:
    """Map the methods of `numpy.random.Generator` to a digest of what they draw here."""
    digests = {
        name: _digest([getattr(_generator(), name)(*parameters, size=_DRAWS) for parameters in cases])
        for name, cases in _PARAMETERS.items()
    }
    return digests | {
        "permutation": _digest([_generator().permutation(_DRAWS)]),
        "choice without replacement": _digest([_generator().choice(10 * _DRAWS, _DRAWS, replace=False)]),
    }
