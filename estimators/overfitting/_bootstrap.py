"""The stationary bootstrap of Politis and Romano (1994), as a matrix of counts."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from estimators.from_sharpes import Floats

_LEAST_BLOCK = 2
# A long-run variance is never taken to be below this share of the short-run one.
_LEAST_LONG_RUN = 0.4


def choose_block(runs: Floats, periods: int) -> tuple[float, float]:
    """Choose the mean block length for centred series, (k, m), that are sums over `periods` periods in all.

    It is Politis and White's (2004) rule, applied to the strategies' mean autocorrelations. Also return the share
    of a sum's true variance that such resamples show: centring costs some, and so does every break between blocks.
    """
    m = runs.shape[1]
    lags = np.arange(1, m // 8 + 1)
    products = runs.T @ runs
    products /= max(products.trace(), 1e-30)
    # Centring lowers an autocorrelation by 1 / m. Its error follows from the spread of the terms that it sums.
    terms = [products.diagonal(lag) for lag in lags]
    correlations, errors = np.array([(term.sum() + 1 / m, term.std() * np.sqrt(m)) for term in terms]).T
    significant = lags[np.abs(correlations) > 2 * np.sqrt(np.log10(m)) * errors]
    # The window spans twice the last significant lag that comes within five lags of the one before.
    steps = np.diff(significant, prepend=0)
    last = significant[np.logical_and.accumulate(steps <= 5)].max(initial=0)
    tapered = correlations * np.clip(2 - lags / max(last, 0.5), 0.0, 1.0)
    long_run = max(1 + 2 * tapered.sum(), _LEAST_LONG_RUN)
    # Politis and White: b = (G / lambda)^(2/3) m^(1/3), with G = 2 sum_l l K_l r_l and lambda = 1 + 2 sum_l K_l r_l.
    best = ((2 * lags @ tapered / long_run) ** 2 * m) ** (1 / 3)
    block = float(np.clip(best, max(_LEAST_BLOCK * m / periods, 1.0), m / 8))
    # A resample keeps lag l unbroken with probability (1 - 1 / b)^l.
    kept = max(1 + 2 * tapered @ (1 - 1 / block) ** lags, _LEAST_LONG_RUN) / long_run
    return block, float(kept * (1 - (2 * block - 1) / m))


@lru_cache(maxsize=1)
def resampling_counts(resamples: int, m: int, block: float) -> NDArray[np.float32]:
    """Count how often each resample draws each of m rows, (resamples, m). The same call gives the same counts."""
    rng, position = np.random.default_rng(0), np.arange(m)
    starts = rng.integers(m, size=(resamples, m))
    opened = np.maximum.accumulate(np.where(rng.random((resamples, m)) < 1 / block, position, 0), axis=1)
    drawn = (np.take_along_axis(starts, opened, axis=1) + position - opened) % m
    drawn += m * np.arange(resamples)[:, None]
    return np.bincount(drawn.ravel(), minlength=resamples * m).reshape(resamples, m).astype(np.float32)
