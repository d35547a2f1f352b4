"""Moments of series shaped (k, n), with NaN for gaps. Nothing here forms a k x k matrix."""

from dataclasses import dataclass

import numpy as np

from estimators import row_blocks
from postsharpe.reading import Flags, Floats

BLOCK_CELLS = 250_000


def centred(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Return counts, means, and deviations in which a gap adds nothing to any sum."""
    present = ~np.isnan(values)
    if present.size and present.all():
        mean = values.mean(axis=1)
        return np.full(len(values), values.shape[1]), mean, values - mean[:, None]
    count = present.sum(axis=1)
    mean = values.sum(axis=1, where=present) / np.maximum(count, 1)
    return count, mean, np.where(present, values - mean[:, None], 0.0)


@dataclass(frozen=True)
class Moments:
    """Each series' summary over the periods it has, all shaped (k,).

    `persistence` is one minus half of von Neumann's ratio: close to the lag-one autocorrelation, but
    nearer to 1 for a short trending series. `positive` and `negative` are shares of the observations.
    """

    count: Floats
    mean: Floats
    sd: Floats
    persistence: Floats
    low: Floats
    high: Floats
    positive: Floats
    negative: Floats

    @property
    def sharpes(self) -> Floats:
        return self.mean / self.sd

    @property
    def size(self) -> Floats:
        """The root mean square of the values that are not zero, so that a series is no smaller for being idle."""
        return np.sqrt((self.sd**2 + self.mean**2) / np.maximum(self.active, 1e-12))

    @property
    def constant(self) -> Flags:
        # Rounding error is relative, or absolute where the value should be zero.
        return (self.count >= 2) & ((self.sd <= 1e-6 * np.abs(self.mean)) | (self.sd < 1e-13))

    @property
    def one_sign(self) -> Flags:
        return self.positive * self.negative == 0

    @property
    def active(self) -> Floats:
        """The share of the values that are not zero."""
        return self.positive + self.negative

    @property
    def returning(self) -> Floats:
        """About how often a series comes back to its mean. A curve wanders, and does so seldom however long it is."""
        return self.count * (1 - self.persistence)


def moments(values: Floats) -> Moments:
    fields = np.zeros((8, len(values)))
    for block in row_blocks(len(values), values.shape[1], BLOCK_CELLS):
        x = values[block]
        count, mean, deviations = centred(x)
        variance = np.einsum("ij,ij->i", deviations, deviations) / np.maximum(count - 1, 1)
        steps = np.square(np.diff(x, axis=1))
        paired = ~np.isnan(steps)
        # A weekly series in a daily table has no two values side by side.
        for j in np.flatnonzero((count > 1) & ~paired.any(axis=1)):
            steps[j, : count[j] - 1], paired[j, : count[j] - 1] = np.diff(x[j, ~np.isnan(x[j])]) ** 2, True
        scale = 2 * variance * paired.sum(axis=1)
        ratio = np.divide(steps.sum(axis=1, where=paired), scale, out=np.ones_like(scale), where=scale > 0)
        low, high = np.fmin.reduce(x, axis=1, initial=np.inf), np.fmax.reduce(x, axis=1, initial=-np.inf)
        shares = [side.sum(axis=1) / np.maximum(count, 1) for side in (x > 0, x < 0)]
        fields[:, block] = [count, mean, np.sqrt(variance), 1 - ratio, low, high, *shares]
    return Moments(*fields)


def correlation(pair: Floats) -> float:
    pair = pair[:, np.isfinite(pair).all(axis=0)]
    if pair.shape[1] < 3 or not pair.std(axis=1).all():
        return 0.0
    first, second = pair - pair.mean(axis=1, keepdims=True)
    return float(first @ second / np.sqrt((first @ first) * (second @ second)))
