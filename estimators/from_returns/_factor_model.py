"""The noise in the Sharpe ratios, split into independent parts.

A strategy's error is the average error, plus its loadings on a few leading directions in which strategies differ
from that average, plus a rest of its own. The true ratios can sit at any level, so the data reveal the average
error only as far as it moves with those directions.
"""

from typing import NamedTuple

import numpy as np

from estimators.from_sharpes import Floats

from ._mixture import Mixture
from ._numerics import FOLDS, fixed_normals, row_squares, times

_MOST_DIRECTIONS = 48
_RETURNS_A_DIRECTION = 4
# A variance below this, in squared standard errors, is rounding.
_NOTHING = 1e-9


class Directions(NamedTuple):
    """The ratios and their noise along m directions, in typical standard errors.

    Attributes
    ----------
    weights, totals : (k,) how much each strategy counts, and the variance of its error
    values, variances : (m,) the ratios' coordinate along each direction, and the variance of its noise
    slopes : (k, m) the regression of each strategy's error, less the average, on that noise
    loadings : (k, m) the covariance of each strategy's error with it
    crowding : (m,) the mean noise variance of the strategies that make up the direction
    rest_values, rest_variances : (k,) what the directions leave of each strategy's ratio and noise
    rest_shares : (k,) how much of one dimension that rest is
    average, unseen : the variance of the average error, and of the part of it that no direction reveals
    """

    weights: Floats
    totals: Floats
    values: Floats
    variances: Floats
    slopes: Floats
    loadings: Floats
    crowding: Floats
    rest_values: Floats
    rest_variances: Floats
    rest_shares: Floats
    average: float
    unseen: float

    @property
    def shares(self) -> Floats:
        return self.weights / self.weights.sum()

    @property
    def modelled_totals(self) -> Floats:
        """What the parts add up to, which is near `totals`."""
        return np.square(self.loadings) @ (1 / self.variances) + self.rest_variances + self.unseen

    def unexplained(self) -> Mixture:
        """Each strategy's error when nothing is learnt from the others."""
        return Mixture.normal(np.zeros_like(self.totals), self.totals)


def _leading(folds: list[Floats], firsts: list[Floats], weights: Floats) -> Floats:
    """Near-leading eigenvectors of the weighted rows' covariance in some folds, by one step of subspace iteration.

    It starts from the folds' random sums, `firsts`. The vectors are the columns of the (k, m) result, largest first,
    and are 0 where the rows span fewer than m.
    """
    first = weights[:, None] * sum(firsts)
    basis = np.linalg.qr(np.concatenate([times(fold.T, first) for fold in folds]))[0]
    pieces = np.split(basis, np.cumsum([fold.shape[1] for fold in folds[:-1]]))
    sketch = np.sqrt(weights)[:, None] * sum(map(times, folds, pieces))
    squares, rotation = np.linalg.eigh(sketch.T @ sketch)
    scale = np.where(squares > _NOTHING, 1 / np.sqrt(np.maximum(squares, _NOTHING)), 0.0)
    return (sketch @ (rotation * scale))[:, ::-1]


def _descending(values: Floats) -> Floats:
    """The nearest descending sequence, by the min-max formula. Importing SciPy's would take longer than a fit."""
    sums, index = np.r_[0.0, np.cumsum(values)], np.arange(len(values))
    lengths = index + 1 - index[:, None]
    means = (sums[1:] - sums[:-1, None]) / np.maximum(lengths, 1)
    highest_from = np.maximum.accumulate(means[:, ::-1], axis=1)[:, ::-1]
    return np.where(lengths > 0, highest_from, np.inf).min(axis=0)


def _fitted_and_held_out(rows: Floats, weights: Floats, m: int) -> tuple[Floats, Floats]:
    """Return m leading directions, and the variance of columns along directions that were fitted without them.

    In the columns that chose it, a leading direction looks larger than it is.
    """
    folds = np.array_split(rows, FOLDS, axis=1)
    firsts = list(map(times, folds, np.array_split(fixed_normals(rows.shape[1], m), FOLDS)))
    variances = np.zeros(m)
    for i, held in enumerate(folds):
        vectors = _leading(folds[:i] + folds[i + 1 :], firsts[:i] + firsts[i + 1 :], weights)
        variances += np.square(times(held.T, np.sqrt(weights)[:, None] * vectors)).sum(axis=0)
    return _leading(folds, firsts, weights), _descending(variances)


def split_noise(ratios: Floats, errors: Floats, totals: Floats, weights: Floats) -> Directions:
    """Split the noise of the (k,) `ratios`, whose variances are `totals`.

    Row j of `errors`, (k, n), is overwritten. Its product with row i is the covariance of the two ratios' errors.
    """
    k, n = errors.shape
    shares = weights / totals / (weights / totals).sum()
    average = times(errors.T, shares)
    errors -= average.astype(errors.dtype)
    ratios = ratios - shares @ ratios

    m = max(min(k, n // _RETURNS_A_DIRECTION, _MOST_DIRECTIONS), 1)
    vectors, variances = _fitted_and_held_out(errors, weights, m)
    portfolios = np.sqrt(weights)[:, None] * vectors
    scores = times(errors.T, portfolios)
    # Within their span, turn the directions until their series are uncorrelated.
    raw, rotation = np.linalg.eigh(scores.T @ scores)
    kept = raw[::-1] > _NOTHING
    raw, rotation, variances = raw[::-1][kept], rotation[:, ::-1][:, kept], variances[kept] + _NOTHING
    vectors, scores, values = vectors @ rotation, scores @ rotation, (portfolios @ rotation).T @ ratios
    slopes = times(errors, scores) / raw

    own = row_squares(errors)
    left = np.maximum(own - np.square(slopes) @ raw, 0.0)
    # What the directions lose out of sample goes to the rest.
    rest = left * max(weights @ own - variances.sum(), weights @ left) / (weights @ left + _NOTHING)

    pull = average @ scores / raw
    unseen = max(average @ average - np.square(pull) @ raw, 0.0) * n / max(n - 1 - len(raw), 1)
    # Keep of each regression slope only what exceeds its own sampling error.
    pull *= np.maximum(1 - unseen / n / (np.square(pull) * raw + _NOTHING**2), 0.0)
    return Directions(
        weights=weights,
        totals=totals,
        values=values,
        variances=variances,
        slopes=slopes,
        loadings=(slopes + pull) * variances,
        crowding=totals @ np.square(vectors),
        rest_values=ratios - slopes @ values,
        rest_variances=rest + _NOTHING,
        rest_shares=np.clip(1 - np.square(vectors).sum(axis=1), _NOTHING, 1.0),
        average=float(average @ average),
        unseen=unseen * (1 + len(raw) / n),
    )
