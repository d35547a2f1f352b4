"""Layouts: the true annualised Sharpe ratios of k strategies.

A layout is `function(rng, n_strategies, ...)`. It receives `spread` or `level` if it has a parameter of
that name.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.random import Generator

from ._model import Cell, Floats
from ._plugins import load_plugin, parameters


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


LAYOUTS: dict[str, Callable[..., Floats]] = {
    layout.__name__: layout for layout in (gaussian, uniform, bimodal, all_good, one_good, two_good)
}


@cache
def _resolve(layout: str) -> tuple[Callable[..., Floats], tuple[str, ...]]:
    function = LAYOUTS.get(layout) or load_plugin(layout)
    return function, parameters(function, ("spread", "level"))


def layout_axes(layout: str) -> tuple[str, ...]:
    """Return which of `spread` and `level` a layout reads."""
    return _resolve(layout)[1]


def true_sharpes(rng: Generator, cell: Cell) -> Floats:
    """Draw one replicate's annualised true Sharpe ratios, (k,)."""
    function, axes = _resolve(cell.layout)
    values = function(rng, cell.n_strategies, **{axis: getattr(cell, axis) for axis in axes})
    if cell.layout in LAYOUTS:
        return values
    values = np.asarray(values, dtype=np.float64)
    if values.shape != (cell.n_strategies,) or not (np.abs(values) < 1e50).all():
        raise ValueError(f"expected {cell.n_strategies} finite numbers, got {values!r:.80}")
    return values


def forget_layouts() -> None:
    """Look plug-in layouts up again when they are next used."""
    _resolve.cache_clear()
