"""The probability of backtest overfitting, against a plain loop over its definition."""

from itertools import combinations

import numpy as np
import pytest

from estimators import InputError
from estimators.overfitting import cross_validate


def by_definition(returns):
    blocks = np.arange(len(returns)).reshape(16, -1)
    total, below = (~np.isnan(returns)).sum(axis=0), []
    for chosen in combinations(range(16), 8):
        rows = blocks[list(chosen)].ravel()
        halves = returns[rows], np.delete(returns, rows, axis=0)
        playing = np.all([(~np.isnan(half)).sum(axis=0) >= total / 4 for half in halves], axis=0)
        inside, outside = (
            np.nanmean(half[:, playing], axis=0) / np.nanstd(half[:, playing], axis=0) for half in halves
        )
        below.append(outside[inside.argmax()] <= np.median(outside))
    return np.mean(below)


def noise(n, k, seed=0):
    return np.random.default_rng(seed).normal(0.001, 0.01, (n, k))


@pytest.mark.slow
@pytest.mark.parametrize(("k", "late"), [(6, 0), (7, 30)])
def test_it_is_the_definition(k, late):
    returns = noise(80, k)
    returns[:late, :2] = np.nan
    assert cross_validate(returns).pbo == by_definition(returns)


def test_a_clear_edge_is_never_overfitted_and_a_forced_reversal_always():
    returns = noise(480, 20)
    assert cross_validate(returns - returns.mean(axis=0)).pbo == 1
    returns[:, 3] += 0.01
    found = cross_validate(returns)
    assert (found.pbo, len(found.ranks)) == (0, 12870)


def test_the_order_and_scale_of_columns_change_nothing():
    returns = noise(203, 9)
    assert cross_validate(returns[:, ::-1] * np.geomspace(1e-200, 1e200, 9)).pbo == cross_validate(returns).pbo


def test_strategies_that_are_flat_in_a_half_tie_there():
    returns = np.zeros((64, 2))
    returns[0] = 0.01, -0.01
    # The half with the trade picks the first, which then ties. The flat half picks it too, and there it leads.
    assert sorted(set(cross_validate(returns).ranks)) == [1.5 / 3, 2 / 3]


def test_paired_ranks_follow_a_lasting_order():
    inside, outside = cross_validate(noise(160, 5) + 0.02 * np.arange(5)).paired_ranks(100)
    assert set(inside) == {0, 0.25, 0.5, 0.75, 1}
    assert np.corrcoef(inside, outside)[0, 1] > 0.9


def test_too_little_history_gives_the_reason():
    with pytest.raises(InputError, match="at least 32 returns, and there are only 31"):
        cross_validate(noise(31, 4))
    apart = np.full((640, 2), np.nan)
    apart[:40, 0], apart[-40:, 1] = noise(40, 2).T
    with pytest.raises(InputError, match="no split"):
        cross_validate(apart)
