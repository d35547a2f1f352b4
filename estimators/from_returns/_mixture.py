"""Posteriors held as mixtures of a few normal distributions."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from estimators.from_sharpes import Floats

_BISECTIONS = 40
_TINY = 1e-300


class Mixture(NamedTuple):
    """One distribution for each strategy. Every array is (parts, k), or (parts,) for a single strategy."""

    shares: Floats
    means: Floats
    variances: Floats

    @classmethod
    def normal(cls, mean: Floats | float, variance: Floats | float) -> "Mixture":
        """A mixture of one part."""
        return cls(np.ones_like(mean)[None], np.asarray(mean)[None], np.asarray(variance)[None])

    @classmethod
    def from_sums(cls, masses: Floats, firsts: Floats, seconds: Floats) -> "Mixture":
        """Match each part to its mass, and to its first and second moments times that mass."""
        masses = masses + _TINY
        means = firsts / masses
        return cls(masses / masses.sum(axis=0), means, np.maximum(seconds / masses - means**2, 0.0))

    @property
    def mean(self) -> Floats:
        return (self.shares * self.means).sum(axis=0)

    @property
    def variance(self) -> Floats:
        return (self.shares * (self.variances + np.square(self.means - self.mean))).sum(axis=0)

    def of(self, j: int | np.ndarray) -> "Mixture":
        return Mixture(self.shares[:, j], self.means[:, j], self.variances[:, j])

    def blended(self, other: "Mixture", share: Floats | float) -> "Mixture":
        """Give `other` that share of the probability."""
        return Mixture(
            np.concatenate([(1 - share) * self.shares, share * other.shares]),
            np.concatenate([self.means, other.means]),
            np.concatenate([self.variances, other.variances]),
        )

    def flipped(self) -> "Mixture":
        return self._replace(means=-self.means)

    def below(self, x: Floats | float) -> Floats:
        return (self.shares * ndtr((x - self.means) / np.sqrt(self.variances))).sum(axis=0)

    def quantile(self, tail: float) -> Floats:
        """The value with that probability below it. It lies between the parts' own."""
        sds = np.sqrt(self.variances)
        own = self.means + ndtri(tail) * sds
        start, width = own.min(axis=0), np.ptp(own, axis=0)
        # For one strategy a step's cost is all overhead, so it tries many points at once.
        bits = 5 if own.ndim == 1 else 1
        steps = np.arange(1, 2**bits).reshape(-1, *[1] * own.ndim)
        for _ in range(_BISECTIONS // bits):
            width = width / 2**bits
            below = (self.shares * ndtr((start + width * steps - self.means) / sds)).sum(axis=1)
            start = start + width * (below < tail).sum(axis=0)
        return start
