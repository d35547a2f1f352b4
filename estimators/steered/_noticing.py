"""Telling a steered search by its trials, given in the order in which they were tried."""

import numpy as np

from estimators import row_blocks
from estimators.from_sharpes import Floats

# Either sign counts from this many standard errors. Weighting by closeness also rewards a random search whose rules
# crowd where luck was good, so the parents must pass the second without it.
_LEAST_SCORE, _LEAST_PLAIN_SCORE = 3.0, 2.0
# Ratios whose ranks follow their order this closely were sorted, and their order is lost.
_SORTED = 0.95
# In a grid, this share of the trials come as long after their parents as one of the few trials before them did.
_REGULAR, _FEW_BEFORE = 0.65, 4
# Autocorrelations that mark a grid: its strides repeat, and its ratios repeat or change smoothly about their trend.
_PERIODIC_STRIDES, _PERIODIC_RATIOS, _SMOOTH = 0.7, 0.35, 0.4
# A long search is judged by so many runs of so many consecutive trials.
_RUNS, _RUN = 8, 64


def _ranks(values: Floats) -> Floats:
    """Ranks with mean 0 and variance 1. Ties share theirs."""
    ordered = np.sort(values)
    ranks = np.searchsorted(ordered, values) + np.searchsorted(ordered, values, side="right") - len(values)
    return ranks / (ranks.std() or 1.0)


def _periodicity(values: Floats) -> float:
    """The highest autocorrelation of the changes in their ranks, at any lag from 2 to half their number."""
    changes = np.diff(_ranks(values))
    products = np.fft.irfft(np.abs(np.fft.rfft(changes, 2 * len(changes))) ** 2)
    return float(products[2 : len(values) // 2].max() / (products[0] or 1.0))


def is_sorted(results: Floats) -> bool:
    """Whether the trials were sorted by these results, up or down, or by something much like them."""
    places = np.arange(len(results), dtype=float)
    return bool(abs(np.mean(_ranks(results) * _ranks(places))) >= _SORTED)


def builds_on_the_best(sharpes: Floats, places: Floats) -> bool:
    """Whether new trials lie next to those that had done well, and not at the regular steps of a grid.

    A trial's parent is the nearest earlier one, by their (k, m) `places`. With u the share of earlier trials that the
    parent beats, which is uniform in a random search, and v the trial's rank by closeness to its parent,

        score = sum v (u - 1/2) / sqrt(sum v^2 / 12)
    """
    runs, order, squares = row_blocks(len(sharpes) - 1, 1, _RUN), np.arange(len(sharpes)), np.square(places).sum(axis=1)
    found = []
    for run in runs[:: -(-len(runs) // _RUNS)]:
        trials = order[1:][run]
        earlier = order < trials[:, None]
        distances = np.where(earlier, squares[trials, None] + squares - 2 * places[trials] @ places.T, np.inf)
        parents = distances.argmin(axis=1)
        beaten = (np.sign(sharpes[parents, None] - sharpes) * earlier).sum(axis=1) / (2 * trials)
        found.append([trials - parents, distances.min(axis=1), beaten])
    steps, distance, beaten = np.concatenate(found, axis=1)
    recent = np.lib.stride_tricks.sliding_window_view(steps, _FEW_BEFORE + 1)
    strides = np.square(np.diff(places[: _RUNS * _RUN], axis=0)).sum(axis=1)
    is_regular = (recent[:, :-1] == recent[:, -1:]).any(axis=1).mean() >= _REGULAR
    is_grid = is_regular or _periodicity(strides) >= _PERIODIC_STRIDES
    closeness = np.sqrt(3) - _ranks(distance)
    weighted, plain = (v @ beaten / np.sqrt(v @ v / 12) for v in (closeness, np.ones(len(beaten))))
    return bool(not is_grid and weighted > _LEAST_SCORE and plain > _LEAST_PLAIN_SCORE)


def climbs(sharpes: Floats) -> bool:
    """Whether the ratios' ranks rise with the log of the trials' numbers, and not in the pattern of a grid."""
    k, ranks, time = len(sharpes), _ranks(sharpes), np.log1p(np.arange(len(sharpes)))
    time = (time - time.mean()) / time.std()
    trend = ranks @ time / k
    rest = ranks - trend * time
    is_grid = _periodicity(sharpes) >= _PERIODIC_RATIOS or rest[1:] @ rest[:-1] >= _SMOOTH * (rest @ rest)
    return bool(not is_grid and trend * np.sqrt(k) > _LEAST_SCORE)
