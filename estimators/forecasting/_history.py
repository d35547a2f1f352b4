"""What a search's own history says: the winner by era, whether its edge faded, and how picking would have done."""

import math
from typing import NamedTuple

import numpy as np

from estimators import row_blocks
from estimators.from_sharpes import Floats

_ERAS = 3
_FEWEST_IN_ERA = 8
# The larger of two normal scores with correlation 1/2 exceeds this 5% of the time.
_FADE_SCORE = 1.916
# The first era only informs the first pick. The other two hold ten picks.
_STRETCHES = 15
# A stretch that never gains, at under this share of the record's volatility, is out of the market.
_IDLE = 0.05
_BLOCK = 250_000


class Era(NamedTuple):
    """A stretch of one record: the positions of its first and last return, their number and their Sharpe ratio."""

    first: int
    last: int
    n_obs: int
    sharpe: float


class Fade(NamedTuple):
    """A record cut in two, of which the later part is clearly the worse."""

    before: Era
    after: Era


def sharpe_ratio(returns: Floats, usual_sd: float) -> float:
    """Return the ratio of part of a record. A part with no position scores 0, though it may miss out on interest."""
    sd = float(returns.std(ddof=1))
    constant = sd <= 1e-9 * usual_sd
    idle = sd <= _IDLE * usual_sd and returns.max() <= 0
    return 0.0 if constant or idle else float(returns.mean()) / sd


def _era(series: Floats, positions: np.ndarray) -> Era:
    sharpe = sharpe_ratio(series[positions], float(np.nanstd(series)))
    return Era(int(positions[0]), int(positions[-1]), len(positions), sharpe)


def _thirds(series: Floats) -> list[np.ndarray]:
    positions = np.flatnonzero(~np.isnan(series))
    return np.array_split(positions, _ERAS) if len(positions) >= _ERAS * _FEWEST_IN_ERA else []


def eras(series: Floats) -> list[Era]:
    """Cut one record, with NaN for gaps, into thirds. One that is too short has none."""
    return [_era(series, positions) for positions in _thirds(series)]


def find_fade(series: Floats, noise: float) -> Fade | None:
    """Test whether an edge fell by over half, and by more than luck explains, after its first or second era.

        z = (SR_before - SR_after) / sqrt(noise (1 / (n_before - 2) + 1 / (n_after - 2)))

    `noise` is the variance of a Sharpe ratio times its number of returns. The pick needs no allowance: it went by
    the whole record's ratio, of which such a difference is independent.
    """
    parts, found, strongest = _thirds(series), None, _FADE_SCORE
    for cut in range(1, len(parts)):
        before, after = _era(series, np.concatenate(parts[:cut])), _era(series, np.concatenate(parts[cut:]))
        score = (before.sharpe - after.sharpe) / math.sqrt(noise * (1 / (before.n_obs - 2) + 1 / (after.n_obs - 2)))
        if score > strongest and before.sharpe > max(2 * after.sharpe, 0):
            found, strongest = Fade(before, after), score
    return found


def _so_far(series: Floats, edges: np.ndarray) -> tuple[Floats, Floats]:
    """Each strategy's Sharpe ratio and volatility up to each edge but the first, (k, edges - 1).

    The ratio is -inf for one that cannot be picked yet: it has not varied, or has under half of the longest record.
    """
    counts, sums, squares = np.empty((3, len(series), len(edges) - 1))
    for rows in row_blocks(len(series), series.shape[1], _BLOCK):
        present = ~np.isnan(series[rows])
        values = np.where(present, series[rows], 0.0)
        for total, terms in ((counts, present), (sums, values), (squares, np.square(values))):
            total[rows] = np.add.reduceat(terms, edges[:-1], axis=1, dtype=float).cumsum(axis=1)
    means = sums / np.maximum(counts, 1)
    variances = (squares - sums * means) / np.maximum(counts - 1, 1)
    sds = np.sqrt(np.maximum(variances, 0.0))
    ready = (sds > _IDLE * sds[:, -1:]) & (counts >= np.maximum(counts.max(axis=0) / 2, _FEWEST_IN_ERA))
    return np.divide(means, sds, out=np.full_like(sds, -np.inf), where=ready), sds


def walk_forward(series: Floats) -> Floats:
    """Hold the best of (k, n) strategies so far, picking anew ten times over the last two thirds of the history.

    Return the (n,) returns, NaN where nothing is held. Each pick is sized to unit volatility by its own past.
    """
    n = series.shape[1]
    earned = np.full(n, np.nan)
    if n < _ERAS * _FEWEST_IN_ERA:
        return earned
    edges = np.arange(_STRETCHES + 1) * n // _STRETCHES
    sharpes, sds = _so_far(series, edges)
    for stretch in range(_STRETCHES // _ERAS, _STRETCHES):
        best, held = int(sharpes[:, stretch - 1].argmax()), slice(edges[stretch], edges[stretch + 1])
        if np.isfinite(sharpes[best, stretch - 1]):
            earned[held] = series[best, held] / sds[best, stretch - 1]
    return earned
