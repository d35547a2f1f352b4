"""Returns beyond a benchmark: r = alpha + beta b + e, by least squares. Series are (k, n), with NaN for gaps."""

from dataclasses import dataclass

import numpy as np

from estimators import row_blocks
from estimators.from_sharpes import Floats

# A residual under this share of the strategy's volatility is rounding: the strategy is the benchmark.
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


def _on_own_rows(benchmark: Floats, series: Floats) -> Floats:
    return np.where(np.isnan(series), np.nan, benchmark)


@dataclass(frozen=True)
class Hedge:
    """Each strategy's regression on the benchmark, over its own rows.

    Attributes
    ----------
    residuals : (k, n) r - beta b, which keeps alpha. Its Sharpe ratio is the appraisal ratio
    beta, correlation : (k,)
    benchmark : (n,)
    """

    residuals: Floats
    beta: Floats
    correlation: Floats
    benchmark: Floats

    @property
    def is_benchmark(self) -> np.ndarray:
        """Flag the strategies of which nothing is left but rounding, or a fixed fee."""
        return 1 - self.correlation**2 < _ROUNDING**2

    @property
    def noise_factor(self) -> float:
        """What estimating beta adds to a Sharpe ratio's standard error: sqrt((n - 1) / (n - 2) (1 + SR_b^2))."""
        n, sharpe = len(self.benchmark), self.benchmark.mean() / self.benchmark.std(ddof=1)
        return float(np.sqrt((n - 1) / (n - 2) * (1 + sharpe**2)))

    def for_testing(self) -> Floats:
        """Return (k, n) series whose t statistics test alpha, for a test that knows nothing of the regression.

            u_t = alpha / sqrt(slow) + e_t (1 - mean(b) (b_t - mean(b)) / var(b)) sqrt((n - 1) / (n - 2))

        The second term is each period's influence on alpha, and gives White's (1980) standard error. A strategy that
        is in and out of the market needs it, since its residuals are largest when the benchmark moves most.
        Held for weeks, its positions also pick up the market's slow swings in mean and volatility. `slow` is the
        variance which those add, from `_slow_variance`. One strategy's is noisy, so it is the strategies' average,
        raised halfway to the strategy's own if that is higher, and at least 1.
        """
        tested, alphas = np.empty_like(self.residuals), np.empty((len(self.residuals), 1))
        slow = np.empty(len(tested))
        for rows in row_blocks(len(tested), len(self.benchmark), _BLOCK):
            gaps = np.isnan(self.residuals[rows])
            counts = (~gaps).sum(axis=1, keepdims=True)
            alphas[rows], errors = _centred(self.residuals[rows])
            level, moves = _centred(_on_own_rows(self.benchmark, self.residuals[rows]))
            variance = _dots(moves, moves)[:, None] / counts + _TINY
            influence = errors * (1 - level * moves / variance) * np.sqrt((counts - 1) / np.maximum(counts - 2, 1))
            slow[rows] = _slow_variance(influence, counts[:, 0])
            tested[rows] = np.where(gaps, np.nan, influence)
        shared = slow.mean()
        slow = np.maximum((slow + shared) / 2, max(shared, 1.0))
        tested += alphas / np.sqrt(slow)[:, None]
        return tested


def _slow_variance(deviations: Floats, counts: Floats) -> Floats:
    """Each row's long-run variance, over what its lag-one autocorrelation `a` accounts for.

    mean_i (sum_t x_t sqrt(2) cos(pi i (t + 1/2) / n))^2 / sum_t x_t^2,  over  (1 + a) / (1 - a)
    """
    n, squares = deviations.shape[1], _dots(deviations, deviations) + _TINY
    cosines = np.sqrt(2) * np.cos(np.pi * np.outer(np.arange(n) + 0.5, np.arange(1, _SLOW_COSINES + 1)) / n)
    long_run = np.square(deviations @ cosines).mean(axis=1) / squares
    lag_one = np.clip(_dots(deviations[:, 1:], deviations[:, :-1]) / squares + 1 / counts, -0.9, 0.97)
    return long_run * (1 - lag_one) / (1 + lag_one)


def hedge(series: Floats, benchmark: Floats) -> Hedge:
    """Regress every strategy on a benchmark that has no gaps. Both are in excess of the risk-free rate."""
    residuals, (beta, correlation) = np.empty_like(series), np.empty((2, len(series)))
    for rows in row_blocks(len(series), len(benchmark), _BLOCK):
        own, moves = _centred(series[rows])[1], _centred(_on_own_rows(benchmark, series[rows]))[1]
        products, squares = _dots(own, moves), _dots(moves, moves)
        beta[rows] = products / (squares + _TINY)
        correlation[rows] = products / (np.sqrt(squares) * np.sqrt(_dots(own, own)) + _TINY)
        residuals[rows] = series[rows] - beta[rows, None] * benchmark
    return Hedge(residuals, beta, np.clip(correlation, -1.0, 1.0), benchmark)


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
