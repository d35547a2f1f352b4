"""The p-value among unsaved trials, the trials that explain a record away, and the test for a short list."""

import numpy as np
import pytest
from scipy.stats import t as student

from estimators.overfitting import reality_check
from estimators.unsaved import is_short_list, trials_to_explain, unsaved_p_value


def best(returns, kept):
    return returns[:, np.argsort(-returns.mean(axis=0) / returns.std(axis=0))[:kept]]


def test_it_starts_at_the_reality_check_and_rises_with_the_trials():
    returns = best(np.random.default_rng(0).normal(size=(500, 300)), 5)
    check = reality_check(returns)
    p_values = [unsaved_p_value(returns, trials, check) for trials in (5, 6, 50, 300, 10**4)]
    assert p_values[0] == check.p_value
    assert (np.diff(p_values) > 0).all()
    assert p_values[1] < 1.5 * p_values[0]
    assert p_values[3] < unsaved_p_value(returns, 300, check, j=4) <= 1


@pytest.mark.slow
@pytest.mark.parametrize("kept", [1, 10])
def test_the_best_of_skewed_returns_with_no_skill_is_seldom_significant(kept):
    """The skew is -1. Without Hall's transform a fifth of these are rejected."""
    rng = np.random.default_rng(0)
    tops = (best(4 - rng.gamma(4, size=(120, 100)), kept) for _ in range(300))
    assert 0.03 < np.mean([unsaved_p_value(top, 100, reality_check(top)) <= 0.1 for top in tops]) <= 0.15


def test_the_trials_that_explain_a_record_are_where_its_p_value_crosses():
    record = np.random.default_rng(0).normal(size=(1000, 1))
    record += 0.11 - record.mean()
    trials, check = trials_to_explain(record[:, 0], 0.05), reality_check(record)
    assert unsaved_p_value(record, trials - 1, check) <= 0.05 < unsaved_p_value(record, trials, check)


def test_a_bare_ratio_or_a_short_record_is_explained_by_sidaks_formula():
    expected = np.ceil(np.log(0.95) / student.logcdf(0.7 * 24**0.5, 23))
    symmetric = np.tile([-1.0, 1.0], 12)
    assert trials_to_explain(0.7, 0.05, n_obs=24) == expected
    assert trials_to_explain(symmetric + 0.7 * symmetric.std(ddof=1), 0.05) == expected
    assert [trials_to_explain(sharpe, 0.05, n_obs=1000) for sharpe in (-5, 0.01, 5)] == [1, 1, 10**9]


def test_a_top_ten_is_noticed_and_a_whole_search_is_not():
    rng = np.random.default_rng(0)
    assert np.mean([is_short_list(best(rng.normal(size=(250, 200)), 10)) for _ in range(100)]) > 0.8
    # The hardest whole search: all are equally good, and well above zero.
    for k in (10, 30):
        equals = (0.3 + rng.normal(size=(250, k)) + rng.normal(size=(250, 1)) for _ in range(400))
        assert np.mean([is_short_list(returns) for returns in equals]) < 0.1 + 0.03
    level = rng.normal(size=(250, 10))
    level -= level.mean(axis=0)
    assert [is_short_list(level + score / 250**0.5) for score in (1, 2)] == [False, True]
    assert not is_short_list(np.tile(rng.normal(0.3, 1, (250, 1)), 10))
