"""Returns beyond m benchmarks: r = alpha + beta' b + e, by least squares. Series are (k, n), with NaN for gaps."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimators import row_blocks
from estimators.from_sharpes import Floats

# A residual under this share of the strategy's volatility is rounding: the strategy is a mix of the benchmarks.
_ROUNDING = 0.01
# Dependence that is too slow for the reality check's blocks is measured on this many of the slowest cosines.
_SLOW_COSINES = 8
_BIG_DAYS, _FEWEST_BIG_DAYS = 0.1, 6
_ONE_WAY, _LEAST_CORRELATION = 0.8, 0.2
_BLOCK = 250_000
_TINY = 1e-300


def _centred(series: Floats) -> tuple[Floats, Floats]:
    """Return each row's mean, (k, 1), and its deviations, which are 0 in a gap."""
    present = ~np.isnan(series)
    means = series.sum(axis=1, where=present, keepdims=True) / np.maximum(present.sum(axis=1, keepdims=True), 1)
    return means, np.where(present, series - means, 0.0)


def _dots(a: Floats, b: Floats) -> Floats:
    return np.einsum("jt,jt->j", a, b)


def _sharing_periods(series: Floats) -> Iterator[tuple[list[int], np.ndarray]]:
    """Yield blocks of strategies that have their returns in the same periods, each with a mask of those periods."""
    groups: dict[bytes, list[int]] = {}
    for j, row in enumerate(series):
        groups.setdefault(np.packbits(np.isnan(row)).tobytes(), []).append(j)
    for group in groups.values():
        for block in row_blocks(len(group), series.shape[1], _BLOCK):
            yield group[block], ~np.isnan(series[group[0]])


@dataclass(frozen=True)
class Hedge:
    """Each strategy's regression on the benchmarks, over its own rows. Their mean is mu, and their covariance V.

    Attributes
    ----------
    residuals : (k, n) r - beta' b, which keeps alpha. Its Sharpe ratio is the appraisal ratio
    beta, correlation : (k, m)
    unexplained : (k,) the share of each strategy's variance that is left, 1 - R^2
    benchmarks : (m, n)
    """

    residuals: Floats
    beta: Floats
    correlation: Floats
    unexplained: Floats
    benchmarks: Floats

    @property
    def is_benchmark(self) -> np.ndarray:
        """Flag the strategies of which nothing is left but rounding, or a fixed fee."""
        return self.unexplained < _ROUNDING**2

    @cached_property
    def noise_factor(self) -> float:
        """What estimating betas adds to a standard error: sqrt((n - 1) / (n - 1 - m) (1 + mu' V^-1 mu))."""
        (m, n), (level, moves) = self.benchmarks.shape, _centred(self.benchmarks)
        squared_sharpe = (n - 1) * np.square(np.linalg.pinv(moves) @ level).sum()
        return float(np.sqrt((n - 1) / (n - 1 - m) * (1 + squared_sharpe)))

    def for_testing(self) -> Floats:
        """Return (k, n) series whose t statistics test alpha, for a test that knows nothing of the regression.

            u_t = alpha / sqrt(slow) + e_t (1 - mu' V^-1 (b_t - mu)) sqrt((n - 1) / (n - 1 - m))

        The second term is each period's influence on alpha, and gives White's (1980) standard error. A strategy that
        is in and out of the market needs it, since its residuals are largest when the benchmark moves most.
        Held for weeks, its positions also pick up the market's slow swings in mean and volatility. `slow` is the
        variance which those add, from `_slow_variance`. One strategy's is noisy, so it is the strategies' average,
        raised halfway to the strategy's own if that is higher, and at least 1.
        """
        tested, (alphas, slow) = np.empty_like(self.residuals), np.empty((2, len(self.residuals), 1))
        for rows, periods in _sharing_periods(self.residuals):
            level, moves = _centred(self.benchmarks[:, periods])
            (m, n), weights = moves.shape, np.zeros(len(periods))
            weights[periods] = 1 - n * np.linalg.pinv(moves) @ level[:, 0]
            alphas[rows], errors = _centred(self.residuals[rows])
            influence = errors * weights * np.sqrt((n - 1) / max(n - 1 - m, 1))
            slow[rows, 0] = _slow_variance(influence, n)
            tested[rows] = np.where(periods, influence, np.nan)
        shared = slow.mean()
        tested += alphas / np.sqrt(np.maximum((slow + shared) / 2, max(shared, 1.0)))
        return tested


def _slow_variance(deviations: Floats, count: int) -> Floats:
    """Each row's long-run variance, over what its lag-one autocorrelation `a` accounts for.

    mean_i (sum_t x_t sqrt(2) cos(pi i (t + 1/2) / n))^2 / sum_t x_t^2,  over  (1 + a) / (1 - a)
    """
    n, squares = deviations.shape[1], _dots(deviations, deviations) + _TINY
    cosines = np.sqrt(2) * np.cos(np.pi * np.outer(np.arange(n) + 0.5, np.arange(1, _SLOW_COSINES + 1)) / n)
    long_run = np.square(deviations @ cosines).mean(axis=1) / squares
    lag_one = np.clip(_dots(deviations[:, 1:], deviations[:, :-1]) / squares + 1 / count, -0.9, 0.97)
    return long_run * (1 - lag_one) / (1 + lag_one)


def hedge(series: Floats, benchmarks: Floats) -> Hedge:
    """Regress every strategy on (m, n) benchmarks, or one of (n,), with no gaps. All are excess returns."""
    benchmarks, residuals, unexplained = np.atleast_2d(benchmarks), np.empty_like(series), np.empty(len(series))
    beta, correlation = np.empty((2, len(series), len(benchmarks)))
    for rows, periods in _sharing_periods(series):
        own, moves = _centred(series[rows][:, periods])[1], _centred(benchmarks[:, periods])[1]
        products, squares = own @ moves.T, _dots(own, own) + _TINY
        beta[rows] = own @ np.linalg.pinv(moves)
        correlation[rows] = products / (np.outer(np.sqrt(squares), np.sqrt(_dots(moves, moves))) + _TINY)
        unexplained[rows] = 1 - _dots(beta[rows], products) / squares
        residuals[rows] = series[rows] - beta[rows] @ benchmarks
    return Hedge(residuals, beta, np.clip(correlation, -1.0, 1.0), unexplained, benchmarks)


def move_together(series: Floats, mean_correlation: float) -> bool:
    """Tell whether the strategies look like holdings of one market: on its big days, most move the same way.

        one_way = sum_t |sum_j z_jt| / sum_t sum_j |z_jt|,  over the tenth of periods with the largest sum_j |z_jt|

    z is a return over its strategy's volatility. Rules that go both long and short can be as correlated, but some
    of them are on the other side of each big move.
    """
    k, n = series.shape
    if k < 2 or n * _BIG_DAYS < _FEWEST_BIG_DAYS / 2 or mean_correlation < _LEAST_CORRELATION:
        return False
    net, gross = np.zeros((2, n))
    for rows in row_blocks(k, n, _BLOCK):
        deviations = _centred(series[rows])[1]
        deviations /= np.sqrt(_dots(deviations, deviations))[:, None] + _TINY
        net += deviations.sum(axis=0)
        gross += np.abs(deviations).sum(axis=0)
    big = np.argsort(gross)[-max(round(n * _BIG_DAYS), _FEWEST_BIG_DAYS) :]
    return bool(np.abs(net[big]).sum() >= _ONE_WAY * gross[big].sum())
