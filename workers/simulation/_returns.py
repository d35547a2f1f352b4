"""Models of returns for the literal sampler. Each gives noise of zero mean and unit variance."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from estimators import InputError, suggest

from .._model import Floats
from .._names import Series, is_plugin
from .._scope import current_scope, scoped
from ._families import FAMILIES, family_history
from ._history import History
from ._steering import OPTIMISERS, steered_search

RESAMPLED = "resampled"
_WITHIN_CLUSTER = 0.95

# name: (default parameter, test, what the parameter must be)
_PARAMETERS = {
    "student_t": (4.0, lambda value: 2 < value < np.inf, "degrees of freedom above 2"),
    "clustered": (10.0, lambda value: 1 <= value <= 1e6 and value % 1 == 0, "a whole cluster size from 1"),
    "autocorrelated": (0.2, lambda value: -1 < value < 1, "a lag-one autocorrelation between -1 and 1"),
    RESAMPLED: (10.0, lambda value: 1 <= value <= 1e6 and value % 1 == 0, "a whole block length from 1"),
    **dict.fromkeys(
        OPTIMISERS,
        (12.0, lambda value: 2 <= value <= 1000 and value % 1 == 0, "from 2 to 1,000 signals, a whole number"),
    ),
}


class Model(NamedTuple):
    """A model's name, and its parameter, which is 0 if it has none."""

    name: str
    parameter: float

    @property
    def has_history(self) -> bool:
        return self.name == RESAMPLED or self.name in FAMILIES


def parse_model(text: str) -> Model:
    """Read `name` or `name(parameter)`."""
    if text in {"gaussian", RESAMPLED, *FAMILIES} or is_plugin(text):
        return Model(text, 0.0)
    match = re.fullmatch(r"(\w+)(?:\((.*)\))?", text)
    if not match or match[1] not in _PARAMETERS:
        hint = suggest(text, ["gaussian", *_PARAMETERS, *FAMILIES])
        raise InputError(f"unknown model {text!r}. {hint} Name your own as module:function.")
    default, allowed, meaning = _PARAMETERS[match[1]]
    try:
        parameter = default if match[2] is None else float(match[2])
    except ValueError:
        parameter = np.nan
    if not allowed(parameter):
        raise InputError(f"{text!r} needs {meaning}, as in {match[1]}({default:g}).")
    return Model(match[1], parameter)


@scoped
def _population_history() -> History:
    population = current_scope().shared_data.population
    assert population, "the sweep's shared data was not set"
    return History.of(population.returns, population.periods_per_year)


def history_of(returns: str, seed: int) -> History | None:
    """Return the history that a model draws from, if it has one."""
    if returns in FAMILIES:
        return family_history(returns, seed)
    return _population_history() if Series.of(returns).function == RESAMPLED else None


def _correlate(noise: Floats, rho: float, shocks: Callable[[int], Floats]) -> None:
    if rho:
        noise *= np.sqrt(1 - rho)
        noise += np.sqrt(rho) * shocks(1)


def add_common_factor(noise: Floats, rho: float, rng: Generator) -> None:
    """Give (n, k) noise a Gaussian common factor with this share of the variance, in place."""
    _correlate(noise, rho, lambda columns: rng.standard_normal((len(noise), columns)))


def draw_returns(rng: Generator, model: Model, theta: Floats, n: int, rho: float) -> tuple[Floats, Floats]:
    """Return an (n, k) matrix of returns, and the (k,) true per-period Sharpe ratios of its columns.

    Those are `theta`, except that near-duplicates share the value of their cluster's first member, and that an
    optimiser's trials weigh signals whose own ratios are the first of `theta`.
    """
    k = len(theta)

    def shocks(columns: int) -> Floats:
        if model.name == "student_t":
            return rng.standard_t(model.parameter, (n, columns)) * np.sqrt(1 - 2 / model.parameter)
        return rng.standard_normal((n, columns))

    if model.name in OPTIMISERS:
        signals = shocks(int(model.parameter))
        _correlate(signals, rho, shocks)
        return steered_search(rng, model.name, signals, np.resize(theta, signals.shape[1]), k)
    noise = shocks(k)
    if model.name == "clustered":
        size = int(model.parameter)
        cluster = np.arange(k) // size
        noise *= np.sqrt(1 - _WITHIN_CLUSTER)
        noise += np.sqrt(_WITHIN_CLUSTER) * shocks(cluster[-1] + 1)[:, cluster]
        theta = theta[cluster * size]
    _correlate(noise, rho, shocks)
    if model.name == "autocorrelated":
        from scipy.signal import lfilter

        # The first day keeps its full variance, which makes the series stationary.
        noise[1:] *= np.sqrt(1 - model.parameter**2)
        noise = lfilter([1.0], [1.0, -model.parameter], noise, axis=0)
    noise += theta
    return noise, theta
