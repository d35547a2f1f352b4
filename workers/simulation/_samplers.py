"""Samplers: observed Sharpe ratios for the replicates of one cell."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .._model import Cell, Floats

SAMPLERS = ("exact", "literal")


class Draws(NamedTuple):
    """Replicates of one cell, per period.

    Attributes
    ----------
    sharpes, theta : (replicates, k) observed and true Sharpe ratios
    rho_hat : (replicates,) mean pairwise sample correlation; NaN unless asked for
    matrices : each replicate's (n, k) returns, read-only, if drawn and asked for
    """

    sharpes: Floats
    theta: Floats
    rho_hat: Floats
    matrices: Sequence[Floats] = ()


# Each replicate's stream, with the true Sharpe ratios already drawn from it.
Starts = Iterator[tuple[Generator, Floats]]


def _mean_correlation(length_squared: Floats, k: int) -> Floats:
    """Convert the squared length of the sum of k centred unit columns."""
    return (length_squared - k) / (k * (k - 1))


def _resultant(squares: Floats, cosines: Floats) -> Floats:
    """Return the squared length of a sum of k vectors of uniform direction, from k - 1 cosines.

    A sum of two such vectors is another, so they can be added in pairs, in log2(k) passes.
    """
    while squares.shape[1] > 1:
        half = squares.shape[1] // 2
        left, right = squares[:, :half], squares[:, half : 2 * half]
        merged = np.maximum(left + right + 2 * np.sqrt(left * right) * cosines[:, :half], 0.0)
        squares, cosines = np.concatenate([merged, squares[:, 2 * half :]], axis=1), cosines[:, half:]
    return squares[:, 0]


def exact(starts: Starts, count: int, cell: Cell, with_rho: bool) -> Draws:
    """Draw from the exact joint distribution under Gaussian equicorrelated returns, in O(k).

    A centred column splits into its projection on the common factor and a residual, which lies in the remaining
    dimensions and points in a uniform direction. With a = sqrt(rho), b = sqrt(1 - rho), standard normals F, E_j and
    G_j, W ~ chi2(n - 1) and V_j ~ chi2(n - 2):

        mean_j       = theta_j + (a F + b E_j) / sqrt(n)
        projection_j = a sqrt(W) + b G_j
        residual_j   = b^2 V_j, a sum of squares
        sharpe_j     = mean_j / sqrt((projection_j^2 + residual_j) / (n - 1))
    """
    k, n = cell.n_strategies, cell.n_days
    a, b = cell.rho**0.5, (1 - cell.rho) ** 0.5
    dimensions = n - 2 if a else n - 1
    theta, mean, residual, projection = np.empty((4, count, k))
    factor_mean, factor_length = np.empty((2, count, 1))
    cosines = np.empty((count, k - 1))
    for row, (rng, theta[row]) in enumerate(starts):
        rng.standard_normal(out=mean[row])
        rng.standard_gamma(dimensions / 2, out=residual[row])
        if a:
            rng.standard_normal(out=projection[row])
            factor_mean[row] = rng.standard_normal()
            factor_length[row] = rng.chisquare(n - 1) ** 0.5
        if with_rho:
            cosines[row] = 2 * rng.beta((dimensions - 1) / 2, (dimensions - 1) / 2, k - 1) - 1
    residual *= 2 * b * b
    squares = residual
    if a:
        mean = a * factor_mean + b * mean
        projection = a * factor_length + b * projection
        squares = residual + projection * projection
    length = np.sqrt(squares)
    sharpes = (theta + mean * n**-0.5) * (n - 1) ** 0.5 / length
    rho_hat = np.full(count, np.nan)
    if with_rho:
        shared = (projection / length).sum(axis=1) ** 2 if a else 0.0
        rho_hat = _mean_correlation(shared + _resultant(residual / squares, cosines), k)
    return Draws(sharpes, theta, rho_hat)


def literal(backtests: Iterator[tuple[Floats, Floats]], count: int, cell: Cell, with_rho: bool, keep: bool) -> Draws:
    """Measure an n x k matrix of returns for each replicate, as the paper does. Each comes with its true ratios."""
    k, n = cell.n_strategies, cell.n_days
    matrices: list[Floats] = []
    draws = Draws(np.empty((count, k)), np.empty((count, k)), np.full(count, np.nan), matrices)
    for row, (returns, draws.theta[row]) in enumerate(backtests):
        mean = returns.mean(axis=0)
        centred = np.subtract(returns, mean, out=None if keep else returns)
        length = np.sqrt(np.einsum("ij,ij->j", centred, centred))
        # A strategy that did not trade in this backtest shows nothing: no return, and a Sharpe ratio of 0.
        idle = length <= 1e-9 * n**0.5
        length[idle] = np.inf
        draws.sharpes[row] = mean * (n - 1) ** 0.5 / length
        if with_rho:
            total = np.einsum("ij,j->i", centred, 1 / length)
            draws.rho_hat[row] = _mean_correlation(np.square(total).sum() + idle.sum(), k)
        if keep:
            matrices.append(np.ascontiguousarray(returns))
            matrices[-1][:, idle] = 0.0
            matrices[-1].flags.writeable = False
    return draws
