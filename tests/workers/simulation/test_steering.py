import numpy as np
import pytest

from tests.workers.computing import compute, values
from workers.simulation._steering import OPTIMISERS, steered_search


@pytest.mark.parametrize("optimiser", OPTIMISERS)
def test_a_long_backtest_shows_each_trials_truth_and_the_optimiser_improves_on_it(optimiser):
    rng = np.random.default_rng(0)
    returns, truths = steered_search(rng, optimiser, rng.standard_normal((20_000, 4)), np.array([0.2, -0.1, 0, 0]), 70)
    assert returns.mean(axis=0) / returns.std(axis=0) == pytest.approx(truths, abs=4 / 20_000**0.5)
    # Holding the sign of the drift itself is ideal, and few weights at random come close.
    assert np.median(truths[-20:]) > 0.8 * np.sqrt(2 / np.pi * 0.05 / 1.05)


def test_in_a_study_steered_removes_the_luck_that_joint_keeps():
    study = {"returns": "genetic(20)", "layouts": "no_skill", "n_strategies": 100, "n_days": 500, "replicates": 12}
    _, batch = compute(study | {"sampler": "literal", "estimators": ["steered", "joint"], "intervals": ["steered"]})
    assert not batch.truth.any()
    assert 0 < values(batch, "steered").mean() < values(batch, "joint").mean() / 2
    assert (values(batch, "interval:steered")[:, 0] < 0).mean() > 0.7
