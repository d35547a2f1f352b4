"""Statistics of one series, and of how series shaped (k, n) depend on each other."""

from dataclasses import dataclass

import numpy as np

from estimators import row_blocks
from postsharpe.preparing import BLOCK_CELLS, Panel, centred
from postsharpe.reading import Floats

# Estimated autocorrelations can sum to a variance below zero.
_LEAST_VARIANCE_RATIO = 0.1


def _unit_length(values: Floats) -> Floats:
    deviations = centred(values)[2]
    return deviations / np.linalg.norm(deviations, axis=1, keepdims=True)


def mean_correlation(panel: Panel) -> float:
    """Average all pairs in one O(nk) pass, from the length of the sum of the unit-length series.

    With gaps, a pair counts in proportion to its overlap, as does the correlation of its Sharpe ratios.
    """
    m, (k, n) = panel.moments, panel.values.shape
    weights, total = 1 / (m.sd * np.sqrt(m.count - 1)), np.zeros(n)
    for block in row_blocks(k, n, BLOCK_CELLS):
        deviations = panel.values[block] - m.mean[block, None]
        deviations[np.isnan(deviations)] = 0.0
        total += weights[block] @ deviations
    return max(-1.0, float(total @ total - k) / (k * (k - 1)))


@dataclass(frozen=True)
class Dependence:
    """How the series depend on each other and on their past.

    Attributes
    ----------
    with_winner : (k,) each series' correlation with the winner
    autocorrelation : the mean at lag one
    autocorrelation_error : its standard error if there is none. This comes from the periods' contributions,
        so it allows for correlated series and changing volatility.
    """

    with_winner: Floats
    autocorrelation: float
    autocorrelation_error: float


def dependence(values: Floats, best: int) -> Dependence:
    """Measure it in one O(nk) pass."""
    k, n = values.shape
    winner = _unit_length(values[best : best + 1])[0]
    with_winner, products = np.empty(k), np.zeros(n - 1)
    for block in row_blocks(k, n, BLOCK_CELLS):
        unit = _unit_length(values[block])
        with_winner[block] = unit @ winner
        products += np.einsum("ij,ij->j", unit[:, 1:], unit[:, :-1]) / k
    return Dependence(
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


def lo_factor(autocorrelations: Floats, periods_per_year: float) -> float:
    """What Lo's (2002) correction multiplies an annualised Sharpe ratio by, from the autocorrelations at lags 1 on.

    With q periods a year it is 1 / sqrt(1 + 2 sum_{k < q} (1 - k / q) rho_k).
    """
    lags = np.arange(1, len(autocorrelations) + 1)
    weights = np.maximum(1 - lags / periods_per_year, 0.0)
    return float(max(1 + 2 * weights @ autocorrelations, _LEAST_VARIANCE_RATIO) ** -0.5)
