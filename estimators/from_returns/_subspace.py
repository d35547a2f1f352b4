"""The leading directions of the noise, and their variances on data that did not choose them.

For errors X, (k, n), weights W and fixed normal numbers Omega, (n, m), one step of subspace iteration is

    Q = a basis of X' W X Omega        V = the left singular vectors of W^(1/2) X Q

It is taken four times: on all columns, and without each of the three folds.
"""

from contextlib import suppress

import numpy as np

from estimators.from_sharpes import Floats

from ._numerics import FOLDS, NOTHING, fixed_normals, times

# Working from X X' squares the condition number. Past this one, too few digits would be left.
_WORST_CONDITION = 1e5
_MOST_FOR_COVARIANCES = 300


def _left_vectors(image: Floats) -> Floats:
    """The left singular vectors of a (k, m) matrix, largest first, and 0 where its columns span fewer than m."""
    squares, rotation = np.linalg.eigh(image.T @ image)
    scale = np.where(squares > NOTHING, 1 / np.sqrt(np.maximum(squares, NOTHING)), 0.0)
    return (image @ (rotation * scale))[:, ::-1]


def _sketches(folds: list[Floats], m: int) -> list[Floats]:
    """Each fold's part of X Omega."""
    normals = fixed_normals(sum(fold.shape[1] for fold in folds), m)
    return list(map(times, folds, np.array_split(normals, FOLDS)))


def _from_columns(folds: list[Floats], weights: Floats, m: int) -> tuple[Floats, Floats]:
    """The step as it is defined, which holds no k by k matrix."""
    roots, sketches = np.sqrt(weights)[:, None], _sketches(folds, m)

    def step(chosen: list[int]) -> Floats:
        used = [folds[i] for i in chosen]
        start = weights[:, None] * sum(sketches[i] for i in chosen)
        basis = np.linalg.qr(np.concatenate([times(fold.T, start) for fold in used]))[0]
        pieces = np.split(basis, np.cumsum([fold.shape[1] for fold in used[:-1]]))
        return _left_vectors(roots * sum(map(times, used, pieces)))

    held_out = np.zeros(m)
    for i, held in enumerate(folds):
        vectors = step([other for other in range(FOLDS) if other != i])
        held_out += np.square(times(held.T, roots * vectors)).sum(axis=0)
    return step(list(range(FOLDS))), held_out


def _whitening(products: Floats) -> Floats:
    """For each matrix A'A in a stack, the T that makes A T orthonormal. Raises LinAlgError if A is ill-conditioned."""
    lower = np.linalg.cholesky(products)
    inverse = np.linalg.inv(lower)
    if (np.square(lower).sum(axis=(1, 2)) * np.square(inverse).max(axis=(1, 2))).max() > _WORST_CONDITION:
        raise np.linalg.LinAlgError
    return inverse.mT


def _from_covariances(folds: list[Floats], weights: Floats, m: int) -> tuple[Floats, Floats]:
    """The same from S = W^(1/2) X X' W^(1/2), which is faster for few strategies.

    With U a basis of W^(1/2) X Omega, W^(1/2) X Q = S U (U' S U)^(-1/2). If m = k, V is just the eigenvectors of S.
    """
    roots = np.sqrt(weights)[:, None]
    by_fold = np.array([fold @ fold.T for fold in folds])
    by_fold *= roots * roots.T
    # Row i sums the folds other than i, and the last row sums them all.
    chosen = 1 - np.eye(FOLDS + 1, FOLDS)
    covariances = np.tensordot(chosen, by_fold, axes=1)
    if m == len(weights):
        squares, vectors = np.linalg.eigh(covariances)
        vectors = (vectors * (squares > NOTHING)[:, None])[..., ::-1]
    else:
        starts = roots * np.tensordot(chosen, _sketches(folds, m), axes=1)
        bases = starts @ _whitening(starts.mT @ starts)
        images = covariances @ bases
        vectors = np.array([_left_vectors(image) for image in images @ _whitening(bases.mT @ images)])
    return vectors[-1], (by_fold @ vectors[:-1] * vectors[:-1]).sum(axis=(0, 1))


def _descending(values: Floats) -> Floats:
    """The nearest descending sequence, by the min-max formula. Importing SciPy's would take longer than a fit."""
    sums, index = np.r_[0.0, np.cumsum(values)], np.arange(len(values))
    lengths = index + 1 - index[:, None]
    means = (sums[1:] - sums[:-1, None]) / np.maximum(lengths, 1)
    highest_from = np.maximum.accumulate(means[:, ::-1], axis=1)[:, ::-1]
    return np.where(lengths > 0, highest_from, np.inf).min(axis=0)


def leading_directions(errors: Floats, weights: Floats, m: int) -> tuple[Floats, Floats]:
    """Return m leading directions, (k, m), and the variance of columns along directions fitted without them.

    In the columns that chose it, a leading direction looks larger than it is.
    """
    (k, n), folds = errors.shape, np.array_split(errors, FOLDS, axis=1)
    if k <= min(n, _MOST_FOR_COVARIANCES) and errors.dtype == np.float64:
        with suppress(np.linalg.LinAlgError):
            vectors, held_out = _from_covariances(folds, weights, m)
            return vectors, _descending(held_out)
    vectors, held_out = _from_columns(folds, weights, m)
    return vectors, _descending(held_out)
