"""Samplers: observed Sharpe ratios for replicates of cells that have the same number of strategies."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .._model import Cell, Floats

SAMPLERS = ("exact", "literal")


class Draws(NamedTuple):
    """Replicates, per period.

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
# Each replicate's (n, k) returns, with their true Sharpe ratios.
Matrices = Iterator[tuple[Floats, Floats]]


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


def exact(starts: Starts, cells: Sequence[Cell], with_rho: bool) -> Draws:
    """Draw from the exact joint distribution under Gaussian equicorrelated returns, in O(k). Row i is of cell i.

    A centred column splits into its projection on the common factor and a residual, which lies in the remaining
    dimensions and points in a uniform direction. With a = sqrt(rho), b = sqrt(1 - rho), standard normals F, E_j and
    G_j, W ~ chi2(n - 1) and V_j ~ chi2(n - 2):

        mean_j       = theta_j + (a F + b E_j) / sqrt(n)
        projection_j = a sqrt(W) + b G_j
        residual_j   = b^2 V_j, a sum of squares
        sharpe_j     = mean_j / sqrt((projection_j^2 + residual_j) / (n - 1))
    """
    count, k = len(cells), cells[0].n_strategies
    correlated = any(cell.rho for cell in cells)
    theta, mean, residual = np.empty((3, count, k))
    # A row with no common factor keeps these at 0.
    projection = np.zeros((count, k if correlated else 0))
    factor_mean, factor_length = np.zeros((2, count, 1))
    cosines = np.empty((count, k - 1 if with_rho else 0))
    for row, ((rng, theta[row]), cell) in enumerate(zip(starts, cells, strict=True)):
        dimensions = cell.n_days - 2 if cell.rho else cell.n_days - 1
        rng.standard_normal(out=mean[row])
        rng.standard_gamma(dimensions / 2, out=residual[row])
        if cell.rho:
            rng.standard_normal(out=projection[row])
            factor_mean[row] = rng.standard_normal()
            factor_length[row] = rng.chisquare(cell.n_days - 1) ** 0.5
        if with_rho:
            cosines[row] = 2 * rng.beta((dimensions - 1) / 2, (dimensions - 1) / 2, k - 1) - 1
    # NumPy's powers can differ in the last bit from Python's, with which stored rows were computed.
    roots = [(cell.rho**0.5, (1 - cell.rho) ** 0.5, cell.n_days**-0.5, (cell.n_days - 1) ** 0.5) for cell in cells]
    a, b, standard_error, root_degrees = np.array(roots).T[:, :, None]
    residual *= 2 * b * b
    squares = residual
    if correlated:
        mean = a * factor_mean + b * mean
        projection = a * factor_length + b * projection
        squares = residual + projection * projection
    length = np.sqrt(squares)
    sharpes = (theta + mean * standard_error) * root_degrees / length
    rho_hat = np.full(count, np.nan)
    if with_rho:
        shared = (projection / length).sum(axis=1) ** 2 if correlated else 0.0
        rho_hat = _mean_correlation(shared + _resultant(residual / squares, cosines), k)
    return Draws(sharpes, theta, rho_hat)


def literal(backtests: Matrices, cells: Sequence[Cell], with_rho: bool, keep: bool) -> Draws:
    """Measure an n x k matrix of returns for each replicate, as the paper does."""
    count, k = len(cells), cells[0].n_strategies
    matrices: list[Floats] = []
    draws = Draws(np.empty((count, k)), np.empty((count, k)), np.full(count, np.nan), matrices)
    for row, (returns, draws.theta[row]) in enumerate(backtests):
        n, mean = len(returns), returns.mean(axis=0)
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
