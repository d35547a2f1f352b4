"""Moments of series shaped (k, n), with NaN for gaps. Nothing here forms a k x k matrix."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from estimators._shrinkage import expected_normal_max

from ._table import Floats

_BLOCK_CELLS = 250_000


def blocks(values: Floats) -> Iterator[slice]:
    """Cut the series into groups whose temporaries stay small."""
    step = max(1, _BLOCK_CELLS // max(1, values.shape[1]))
    return (slice(start, start + step) for start in range(0, len(values), step))


def _centred(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Return counts, means, and deviations in which a gap adds nothing to any sum."""
    present = ~np.isnan(values)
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


def moments(values: Floats) -> Moments:
    fields = np.zeros((8, len(values)))
    for block in blocks(values):
        x = values[block]
        count, mean, deviations = _centred(x)
        variance = np.einsum("ij,ij->i", deviations, deviations) / np.maximum(count - 1, 1)
        steps = np.square(np.diff(x, axis=1))
        paired = ~np.isnan(steps)
        scale = 2 * variance * paired.sum(axis=1)
        ratio = np.divide(steps.sum(axis=1, where=paired), scale, out=np.ones_like(scale), where=scale > 0)
        low, high = np.fmin.reduce(x, axis=1, initial=np.inf), np.fmax.reduce(x, axis=1, initial=-np.inf)
        shares = [side.sum(axis=1) / np.maximum(count, 1) for side in (x > 0, x < 0)]
        fields[:, block] = [count, mean, np.sqrt(variance), 1 - ratio, low, high, *shares]
    return Moments(*fields)


def _unit_length(values: Floats) -> Floats:
    deviations = _centred(values)[2]
    return deviations / np.linalg.norm(deviations, axis=1, keepdims=True)


@dataclass(frozen=True)
class Dependence:
    """How the series depend on each other and on their past.

    Attributes
    ----------
    rho : the mean pairwise correlation
    with_winner : (k,) each series' correlation with the winner
    autocorrelation : the mean at lag one
    autocorrelation_error : its standard error if there is none. This comes from the periods' contributions,
        so it allows for correlated series and changing volatility.
    """

    rho: float
    with_winner: Floats
    autocorrelation: float
    autocorrelation_error: float


def dependence(values: Floats, best: int) -> Dependence:
    """Measure it in one O(nk) pass. `rho` follows from the length of the sum of the unit-length series.

    With gaps, a pair counts in proportion to its overlap, as does the correlation of its Sharpe ratios.
    """
    k, n = values.shape
    winner = _unit_length(values[best : best + 1])[0]
    total, with_winner, products = np.zeros(n), np.empty(k), np.zeros(n - 1)
    for block in blocks(values):
        unit = _unit_length(values[block])
        total += unit.sum(axis=0)
        with_winner[block] = unit @ winner
        products += np.einsum("ij,ij->j", unit[:, 1:], unit[:, :-1]) / k
    return Dependence(
        rho=max(-1.0, float(total @ total - k) / (k * (k - 1))),
        with_winner=with_winner,
        # Centring lowers a sample autocorrelation by 1/n.
        autocorrelation=float(products.sum() + 1 / n),
        autocorrelation_error=float(np.linalg.norm(products)),
    )


def shape(series: Floats) -> tuple[float, float]:
    """Return one series' skewness and kurtosis, which is 3 for a normal distribution."""
    x = series[~np.isnan(series)]
    z = (x - x.mean()) / x.std()
    return float(np.mean(z**3)), float(np.mean(z**4))


def deflated_sharpe_probability(sharpes: Floats, n_obs: int, skewness: float, kurtosis: float) -> float:
    """Bailey and Lopez de Prado's deflated Sharpe ratio, from per-period Sharpe ratios.

    It is the probabilistic Sharpe ratio of the winner against the maximum expected of as many
    independent trials with no skill and the observed spread of Sharpe ratios.
    """
    top = float(sharpes.max())
    hurdle = float(sharpes.std(ddof=1)) * expected_normal_max(len(sharpes))
    # The variance is never negative, but a two-valued series can bring it to zero.
    variance = max(1 - skewness * top + (kurtosis - 1) / 4 * top**2, 1e-12)
    return float(ndtr((top - hurdle) * math.sqrt((n_obs - 1) / variance)))
