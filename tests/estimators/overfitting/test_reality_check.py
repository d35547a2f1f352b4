"""The p-value, the effective number of trials and the deflated Sharpe probability."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import norm

from estimators import InputError
from estimators.overfitting import cross_validate, deflated_sharpe_probability, reality_check


def related(rng, n, k=24):
    """Fat-tailed returns with no skill, in which neighbours are near-duplicates."""
    return np.cumsum(rng.standard_t(5, (n, k)), axis=1) + 2 * rng.standard_t(5, (n, 1))


def ragged(returns):
    return np.where(np.arange(len(returns))[:, None] < 2 * np.arange(returns.shape[1]), np.nan, returns)


@pytest.mark.slow
@pytest.mark.parametrize(
    "shape", [lambda x: x, lambda x: lfilter([1], [1, -0.3], x, axis=0), ragged], ids=["plain", "persistent", "ragged"]
)
def test_it_rejects_a_tenth_of_samples_with_no_skill(shape):
    rng = np.random.default_rng(0)
    p_values = np.array([reality_check(shape(related(rng, 100))).p_value for _ in range(600)])
    # Three standard errors on each side.
    assert 0.063 < np.mean(p_values <= 0.1) < 0.137


@pytest.mark.slow
def test_overlapping_returns_are_not_taken_for_skill():
    rng = np.random.default_rng(0)
    samples = (lfilter(np.ones(5), [1], related(rng, 250), axis=0) for _ in range(150))
    assert 0.02 < np.mean([reality_check(sample).p_value <= 0.1 for sample in samples]) < 0.17


@pytest.mark.slow
def test_faint_autocorrelation_that_lasts_is_found_by_pooling():
    rng = np.random.default_rng(0)
    # No lag is above 0.14, yet the variance of a sum is four times that of independent returns.
    samples = (lfilter([1, -0.8], [1, -0.9], rng.normal(size=(500, 60)), axis=0) for _ in range(80))
    assert np.mean([reality_check(sample).p_value <= 0.1 for sample in samples]) < 0.25


def test_independent_strategies_give_sidaks_p_value():
    returns = np.random.default_rng(0).normal(size=(5000, 20))
    returns -= returns.mean(axis=0)
    returns[:, 0] += 2.5 / 5000**0.5
    assert reality_check(returns).p_value == pytest.approx(1 - norm.cdf(2.5) ** 20, abs=0.035)


@pytest.mark.parametrize("others", ["losers", "seldom trading"])
def test_useless_strategies_do_not_hide_an_edge(others):
    rng = np.random.default_rng(0)
    returns = rng.normal(size=(1000, 300))
    edge = returns[:, 0] - returns[:, 0].mean() + (2.5 if others == "losers" else 4.5) / 1000**0.5
    returns = returns - 0.3 if others == "losers" else returns * (rng.random(returns.shape) < 0.004)
    assert reality_check(np.column_stack([edge, returns[:, returns.any(axis=0)]])).p_value < 0.02


def test_it_repeats_and_ignores_the_order_and_scale_of_columns():
    returns = related(np.random.default_rng(0), 300)
    first, other = reality_check(returns), reality_check(returns[:, ::-1] * np.geomspace(1e-200, 1e200, 24))
    assert np.array_equal(first.maxima, reality_check(returns).maxima)
    assert (other.p_value, other.effective_trials) == pytest.approx((first.p_value, first.effective_trials), rel=1e-4)


@pytest.mark.parametrize(("groups", "copies"), [(1, 40), (2, 1), (10, 20), (500, 1)])
def test_near_copies_count_as_one_trial(groups, copies):
    rng = np.random.default_rng(0)
    returns = np.repeat(rng.normal(size=(1000, groups)), copies, axis=1) + rng.normal(0, 0.01, (1000, groups * copies))
    trials = reality_check(returns).effective_trials
    assert trials == pytest.approx(groups, rel=0.15)
    assert 1 <= trials <= groups * copies


def test_a_short_history_does_not_hide_trials():
    """A hundred periods correlate independent strategies by chance. Uncorrected, 400 of them pass for about 300."""
    rng = np.random.default_rng(0)
    found = [reality_check(np.tile(rng.normal(size=(100, 400)), 2)).effective_trials for _ in range(3)]
    assert np.mean(found) == pytest.approx(400, rel=0.15)


def test_a_short_record_gives_the_reason():
    with pytest.raises(InputError, match="one strategy has only 14"):
        reality_check(ragged(related(np.random.default_rng(0), 60)))


def test_the_deflated_sharpe_papers_example():
    found = deflated_sharpe_probability(2.5 / 250**0.5, 1250, 100, (0.5 / 250) ** 0.5, -3, 10)
    assert found == pytest.approx(0.900397, abs=1e-6)


def test_one_trial_is_not_deflated():
    assert deflated_sharpe_probability(0.1, 101, 1.0, 0.05) == pytest.approx(norm.cdf(1 / 1.005**0.5))


def test_single_precision_gives_the_same_answers(monkeypatch):
    returns = ragged(related(np.random.default_rng(0), 300)) * np.geomspace(1e-200, 1e200, 24)

    def answers():
        luck = reality_check(returns)
        return luck.p_value, luck.effective_trials, cross_validate(returns).pbo

    expected = answers()
    monkeypatch.setattr("estimators._blocks._MOST_IN_DOUBLE", 0)
    assert cross_validate(returns).blocks.dtype == np.float32
    assert answers() == pytest.approx(expected, abs=2e-4)
