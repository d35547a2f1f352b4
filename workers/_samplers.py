"""Samplers: observed Sharpe ratios for the replicates of one cell.

A replicate's stream gives the layout first, then the Sharpe ratios, and last, only if asked for, the mean
correlation. So the estimators chosen never change the draws.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ._layouts import true_sharpes
from ._model import ANNUALISE, Cell, Floats
from ._plugins import describe
from ._returns import draw_returns, parse_model
from ._streams import replicate_streams


class Draws(NamedTuple):
    """Replicates of one cell, per period.

    Attributes
    ----------
    sharpes, theta : (replicates, k) observed and true Sharpe ratios
    rho_hat : (replicates,) mean pairwise sample correlation; NaN unless asked for
    """

    sharpes: Floats
    theta: Floats
    rho_hat: Floats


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

    A centred column splits into its part `along` the common factor and the `rest`, which lies in the
    remaining dimensions and points in a uniform direction. See docs/methods.md.
    """
    k, n = cell.n_strategies, cell.n_days
    a, b = cell.rho**0.5, (1 - cell.rho) ** 0.5
    dimensions = n - 2 if a else n - 1
    theta, mean, rest, along = np.empty((4, count, k))
    factor_mean, factor_length = np.empty((2, count, 1))
    cosines = np.empty((count, k - 1))
    for row, (rng, theta[row]) in enumerate(starts):
        rng.standard_normal(out=mean[row])
        rng.standard_gamma(dimensions / 2, out=rest[row])
        if a:
            rng.standard_normal(out=along[row])
            factor_mean[row] = rng.standard_normal()
            factor_length[row] = rng.chisquare(n - 1) ** 0.5
        if with_rho:
            cosines[row] = 2 * rng.beta((dimensions - 1) / 2, (dimensions - 1) / 2, k - 1) - 1
    rest *= 2 * b * b
    squares = rest
    if a:
        mean = a * factor_mean + b * mean
        along = a * factor_length + b * along
        squares = rest + along * along
    length = np.sqrt(squares)
    sharpes = (theta + mean * n**-0.5) * (n - 1) ** 0.5 / length
    rho_hat = np.full(count, np.nan)
    if with_rho:
        shared = (along / length).sum(axis=1) ** 2 if a else 0.0
        rho_hat = _mean_correlation(shared + _resultant(rest / squares, cosines), k)
    return Draws(sharpes, theta, rho_hat)


def literal(starts: Starts, count: int, cell: Cell, with_rho: bool) -> Draws:
    """Draw an n x k matrix of returns for each replicate, as the paper does."""
    k, n = cell.n_strategies, cell.n_days
    model = parse_model(cell.returns)
    draws = Draws(np.empty((count, k)), np.empty((count, k)), np.full(count, np.nan))
    for row, (rng, theta) in enumerate(starts):
        returns, draws.theta[row] = draw_returns(rng, model, theta, n, cell.rho)
        mean = returns.mean(axis=0)
        returns -= mean
        length = np.sqrt(np.einsum("ij,ij->j", returns, returns))
        draws.sharpes[row] = mean * (n - 1) ** 0.5 / length
        if with_rho:
            total = np.einsum("ij,j->i", returns, 1 / length)
            draws.rho_hat[row] = _mean_correlation(np.square(total).sum(), k)
    return draws


SAMPLERS: dict[str, Callable[[Starts, int, Cell, bool], Draws]] = {"exact": exact, "literal": literal}


def draw(
    seed: int, cell: Cell, replicates: range, sampler: str = "exact", *, with_rho: bool = False
) -> tuple[Draws, dict[int, str]]:
    """Simulate replicates of a cell. Also return, by row, the error wherever a user's layout failed."""
    errors = {}

    def starts() -> Starts:
        for row, rng in enumerate(replicate_streams(seed, cell, replicates)):
            try:
                theta = true_sharpes(rng, cell) / ANNUALISE
            except (Exception, SystemExit) as error:
                errors[row] = f"layout {cell.layout}: {describe(error)}"
                theta = np.zeros(cell.n_strategies)
            yield rng, theta

    return SAMPLERS[sampler](starts(), len(replicates), cell, with_rho), errors
