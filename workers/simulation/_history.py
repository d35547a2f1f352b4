"""Histories of returns, from whose rows backtests are drawn."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from .._model import Floats


@dataclass(frozen=True)
class History:
    """Strategies' returns, split into their Sharpe ratios and their noise.

    Attributes
    ----------
    sharpes : (k,) annualised
    noise : (periods, k), with every column at mean 0 and variance 1 exactly
    """

    sharpes: Floats
    noise: Floats

    @classmethod
    def of(cls, returns: Floats, periods_per_year: float) -> "History":
        noise = np.array(returns, dtype=np.float64, order="C")
        mean = noise.mean(axis=0)
        noise -= mean
        deviation = np.sqrt(np.einsum("ij,ij->j", noise, noise) / len(noise))
        noise /= deviation
        return cls(mean / deviation * periods_per_year**0.5, noise)

    @cached_property
    def mean_correlation(self) -> float:
        k = len(self.sharpes)
        return min(float(np.square(self.noise.sum(axis=1)).mean() - k) / (k * (k - 1)), 1 - 1e-12)

    def correlations(self, strategy: int) -> Floats:
        """Return every strategy's correlation with one."""
        correlations: Floats = np.einsum("i,ij->j", self.noise[:, strategy], self.noise) / len(self.noise)
        return correlations

    def some(self, rng: Generator, n_strategies: int) -> "History":
        """Return this many of the strategies, chosen at random."""
        if n_strategies == len(self.sharpes):
            return self
        chosen = np.sort(rng.choice(len(self.sharpes), n_strategies, replace=False))
        return History(self.sharpes[chosen], self.noise.take(chosen, axis=1))

    def resample(self, rng: Generator, n: int, block: int = 0) -> Floats:
        """Draw n rows of noise in blocks of consecutive ones, by default as long as the cube root of the history.

        A block may run on from the last row to the first. Every row is then equally likely, and the noise has the
        history's mean and variance.
        """
        periods = len(self.noise)
        block = min(block or round(periods ** (1 / 3)), n)
        starts = rng.integers(periods, size=-(-n // block))
        return self.noise[(starts[:, None] + np.arange(block)).ravel()[:n] % periods]
