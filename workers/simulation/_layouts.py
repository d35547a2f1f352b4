"""Layouts: the true annualised Sharpe ratios of k strategies.

A layout is `function(rng, n_strategies, ...)`. It receives `spread` or `level` if it has a parameter of that name,
and a built-in one may ask in the same way for the `history` that the backtests are drawn from.
"""

import inspect
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from .._model import Cell, Floats
from ..plugins._binding import KINDS, declared
from ._history import History


def gaussian(rng: Generator, n_strategies: int, spread: float) -> Floats:
    return spread * rng.standard_normal(n_strategies)


def uniform(rng: Generator, n_strategies: int, spread: float) -> Floats:
    return spread * 12**0.5 * (rng.random(n_strategies) - 0.5)


def bimodal(rng: Generator, n_strategies: int, spread: float) -> Floats:
    return np.copysign(spread, rng.random(n_strategies) - 0.5)


def all_good(rng: Generator, n_strategies: int, level: float) -> Floats:
    return np.full(n_strategies, level)


def one_good(rng: Generator, n_strategies: int, level: float) -> Floats:
    return np.where(np.arange(n_strategies) < 1, level, -level)


def two_good(rng: Generator, n_strategies: int, level: float) -> Floats:
    return np.where(np.arange(n_strategies) < 2, level, -level)


def no_skill(rng: Generator, n_strategies: int) -> Floats:
    return np.zeros(n_strategies)


def history(rng: Generator, n_strategies: int, history: History) -> Floats:
    return history.sharpes


def one_edge(rng: Generator, n_strategies: int, history: History) -> Floats:
    return rng.uniform(0.5, 2) * history.correlations(int(rng.integers(n_strategies)))


def scatter(rng: Generator, n_strategies: int, spread: float, history: History) -> Floats:
    return history.sharpes + gaussian(rng, n_strategies, spread)


LAYOUTS: dict[str, Callable[..., Floats]] = {
    layout.__name__: layout
    for layout in (gaussian, uniform, bimodal, all_good, one_good, two_good, no_skill, history, one_edge, scatter)
}
LAYOUT_AXES = KINDS["layouts"].offered
_PARAMETERS = {name: dict(inspect.signature(layout).parameters) for name, layout in LAYOUTS.items()}


def needs_history(layout: str) -> bool:
    return "history" in _PARAMETERS.get(layout, ())


def layout_axes(layout: str) -> dict[str, bool]:
    """Return which of `spread` and `level` a layout reads, and for each whether it has no default."""
    parameters = _PARAMETERS.get(layout) or declared(layout)
    return {axis: parameters[axis].default is inspect.Parameter.empty for axis in LAYOUT_AXES if axis in parameters}


def axis_values(cell: Cell) -> dict[str, float]:
    """Return those of `spread` and `level` that a cell has."""
    return {axis: value for axis in LAYOUT_AXES if (value := getattr(cell, axis)) is not None}


def layout_function(cell: Cell) -> Callable[[Generator, History | None], Floats]:
    """Return the function that draws one replicate's annualised true Sharpe ratios, (k,), under a built-in layout."""
    axes = {axis: value for axis, value in axis_values(cell).items() if axis in _PARAMETERS[cell.layout]}
    layout, k = partial(LAYOUTS[cell.layout], **axes), cell.n_strategies
    if needs_history(cell.layout):
        return lambda rng, past: layout(rng, k, history=past)
    return lambda rng, _: layout(rng, k)
