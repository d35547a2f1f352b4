"""The probability of backtest overfitting, by combinatorially symmetric cross-validation.

Bailey, Borwein, Lopez de Prado and Zhu (2017), https://doi.org/10.21314/JCF.2016.322
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from estimators import InputError, precision, row_blocks
from estimators.from_sharpes import Floats

from ._scaling import BLOCK_VALUES, as_series, run_sums, scaled, tally

_BLOCKS = 16
# With gaps, a strategy takes part in a split if each half holds this share of its returns.
_LEAST_SHARE = 0.25


@dataclass(frozen=True)
class CrossValidation:
    """How the winner of one half of the history fares in the other half.

    Attributes
    ----------
    ranks : (splits,) its rank there from the bottom, over one more than the number of strategies
    blocks : (3, 16, k) each block's sum, sum of squares and count
    """

    ranks: Floats
    blocks: Floats

    @property
    def pbo(self) -> float:
        """The share of splits in which it is no better than the median strategy."""
        return float(np.mean(self.ranks <= 0.5))

    def paired_ranks(self, splits: int) -> Floats:
        """Every strategy's rank in one half and in the other, from 0 to 1, over about `splits` splits: (2, pairs)."""
        halves = _halves()[:, :: max(2 * _halves().shape[1] // splits, 1)]
        scores, absent = _scores(self.blocks, halves, ragged=True)
        up, down = (np.argsort(sign * scores, kind="stable").argsort() for sign in (1, -1))
        # Counting from both ends gives tied strategies the same rank.
        ranks = (up + scores.shape[2] - 1 - down) / 2 - absent[:, None]
        shares = (ranks / np.maximum(scores.shape[2] - absent - 1, 1)[:, None])[:, ranks[0] >= 0]
        return np.hstack([shares, shares[::-1]])


@cache
def _halves() -> Floats:
    """The 6,435 ways to take half of the blocks without the last, then their complements: (2, 6435, 16) of 0 and 1."""
    bits = np.arange(1 << (_BLOCKS - 1))[:, None] >> np.arange(_BLOCKS) & 1
    half = bits[bits.sum(axis=1) == _BLOCKS // 2]
    return np.array([half, 1 - half], dtype=np.float64)


def _block_sums(series: Floats) -> Floats:
    """Each block's sum, sum of squares and count, (3, 16, k)."""
    # Single precision moves PBO by a split or two at most.
    sums = np.empty((3, _BLOCKS, len(series)), dtype=precision(series.size))
    for rows, values, present in scaled(series):
        for total, terms in zip(sums, (values, np.square(values), present), strict=True):
            total[:, rows] = run_sums(terms, _BLOCKS).T
    # A strategy that is flat in a half then scores 0 there.
    sums[1] += 1e-30
    return sums


def _scores(blocks: Floats, halves: Floats, ragged: bool) -> tuple[Floats, np.ndarray]:
    """Score each strategy in both halves, (2, splits, k), and count those that sit a split out at minus infinity."""
    (sums, squares, counts), halves = blocks, halves.astype(blocks.dtype)
    # mean * |mean| / mean square orders strategies as the Sharpe ratio does, with no root and no cancellation.
    scores = halves @ sums
    scores *= np.abs(scores)
    scores /= halves @ squares
    if not ragged:
        return scores, np.zeros(halves.shape[1], dtype=int)
    present = halves @ counts
    scores /= np.maximum(present, 1.0)
    out = present.min(axis=0) < _LEAST_SHARE * present.sum(axis=0)
    np.copyto(scores, -np.inf, where=out)
    return scores, tally(out)


def cross_validate(returns: ArrayLike) -> CrossValidation:
    """Split (n, k) returns, with NaN for gaps, into two halves of 8 blocks in all 12,870 ways.

    Raises InputError, with the reason, if the returns are too few.
    """
    blocks = _block_sums(as_series(returns))
    k, ragged = blocks.shape[2], bool(np.ptp(blocks[2], axis=1).any())
    ranks = []
    for splits in row_blocks(_halves().shape[1], 2 * k, BLOCK_VALUES, least=16):
        scores, absent = _scores(blocks, _halves()[:, splits], ragged)
        others = scores[::-1]
        winners = np.take_along_axis(others, scores.argmax(axis=2)[..., None], axis=2)
        # Tied strategies share their ranks.
        rank = (tally(others < winners) + tally(others <= winners) + 1) / 2 - absent
        ranks.append((rank / (k - absent + 1))[:, k - absent > 1].ravel())
    if not sum(map(len, ranks)):
        raise InputError("no split of the history leaves two strategies with enough returns in both halves")
    return CrossValidation(np.concatenate(ranks), blocks)
