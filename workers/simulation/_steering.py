"""Searches that an optimiser steers, as models of returns. docs/steered.md describes them.

A trial goes long or short a market as a weighted sum of signals says. An optimiser tries weights, given the function
that backtests them and returns their Sharpe ratios.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from .._model import Floats

Backtest = Callable[[Floats], Floats]
_GENERATION, _PARENTS, _MUTATION = 20, 5, 0.25
_STEP = 0.35


def genetic(rng: Generator, backtest: Backtest, signals: int, trials: int) -> None:
    """Each generation takes every weight from one of the best trials so far, and changes some."""
    tried = rng.standard_normal((_GENERATION, signals))
    sharpes = backtest(tried)
    while len(tried) < trials:
        best = tried[np.argsort(-sharpes, kind="stable")[:_PARENTS]]
        young = np.take_along_axis(best, rng.integers(_PARENTS, size=(_GENERATION, signals)), axis=0)
        young += rng.standard_normal(young.shape) * np.where(rng.random(young.shape) < _MUTATION, 1.0, 0.1)
        tried, sharpes = np.vstack([tried, young]), np.r_[sharpes, backtest(young)]


def climbing(rng: Generator, backtest: Backtest, signals: int, trials: int) -> None:
    """Each trial is a random step from the best so far."""
    best, height = rng.standard_normal(signals), -np.inf
    for _ in range(trials):
        weights = best + _STEP * rng.standard_normal(signals)
        if (sharpe := backtest(weights[None])[0]) > height:
            best, height = weights * signals**0.5 / np.linalg.norm(weights), sharpe


OPTIMISERS = {optimiser.__name__: optimiser for optimiser in (genetic, climbing)}


def steered_search(rng: Generator, optimiser: str, signals: Floats, edges: Floats, k: int) -> tuple[Floats, Floats]:
    """Return the (n, k) returns of the trials in their order, and their (k,) true per-period Sharpe ratios.

    The market is unit noise plus the (n, m) `signals` times their `edges`. A trial's truth is its mean position times
    that drift, over the market's volatility.
    """
    drift = signals @ edges
    market, positions = drift + rng.standard_normal(len(drift)), list[Floats]()

    def backtest(weights: Floats) -> Floats:
        positions.append(np.sign(weights @ signals.T))
        # Every trial has the market's mean square, so the means rank them as their Sharpe ratios do.
        return positions[-1] @ market

    OPTIMISERS[optimiser](rng, backtest, len(edges), k)
    held = np.concatenate(positions)[:k]
    returns = held * market
    return returns.T, held @ drift / len(drift) / returns.std(axis=1)
