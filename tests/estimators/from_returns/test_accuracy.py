"""`joint` beside `adaptive`, by the scoring of benchmarks/joint.py, on simulated markets."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from tests.support import load_benchmark

benchmark = load_benchmark("joint")


@pytest.fixture(scope="module")
def grids():
    """Trading rules on four correlated assets with fat tails."""
    shocks = np.random.default_rng(0).standard_t(5, (5000, 5))
    assets = pd.DataFrame(0.0003 + 0.007 * (shocks[:, 1:] + 0.7 * shocks[:, :1]))
    return [
        ("breakouts", benchmark.breakouts(assets.iloc[:, :1]), 252),
        ("momentum", benchmark.targeted_momentum(assets.iloc[:, :3]), 252),
        ("pairs", benchmark.pairs(assets), 252),
    ]


@pytest.mark.slow
def test_on_grids_of_rules_joint_beats_adaptive_and_holds_its_level(grids):
    rows = benchmark.backtests(grids, seed=0, draws=30)
    pooled = benchmark.scores(rows)
    assert pooled["Over adaptive's"] < 0.94
    assert 0.87 < pooled["Coverage"] < 0.94
    assert 0.87 < pooled["Coverage of any strategy"] < 0.94
    assert pooled["Width over posterior's"] < 1.1


@pytest.mark.slow
def test_one_real_edge_is_not_shrunk_away(grids):
    """Shrinking everything wins when there is no skill, and loses here. Coverage has a standard error of 0.015."""

    def one_edge(*given):
        return {"edge": benchmark.truths(*given)["one real edge"]}

    edge = benchmark.scores(benchmark.backtests(grids, seed=0, draws=100, kinds=one_edge))
    assert edge["Over adaptive's"] < 1.05
    assert edge["Coverage"] > 0.8


@pytest.mark.slow
def test_with_autocorrelation_the_lead_grows(grids):
    pooled = benchmark.scores(benchmark.backtests(grids, seed=0, draws=12, lag_one=0.2))
    assert pooled["Over adaptive's"] < 0.88
    assert pooled["Coverage"] > 0.86 > pooled["posterior's"]


@pytest.mark.slow
@pytest.mark.parametrize("good", [1, 20], ids=["one good", "half good"])
def test_with_equal_correlations_joint_matches_adaptive(good):
    rng, rows = np.random.default_rng(0), []
    for rho, level, _ in product((0, 0.6), (0.02, 0.05, 0.1), range(35)):
        true = np.where(np.arange(40) < good, level, -level)
        noise = (1 - rho) ** 0.5 * rng.standard_normal((400, 40)) + rho**0.5 * rng.standard_normal((400, 1))
        rows.append(benchmark.outcomes(true + noise, true, rng))
    pooled = benchmark.scores(pd.DataFrame(rows))
    assert pooled["Over adaptive's"] == pytest.approx(1, abs=0.03)
    assert pooled["Coverage"] >= pooled["posterior's"] - 0.01


def test_a_rule_earns_nothing_from_the_period_in_which_it_is_chosen():
    assets = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (5000, 1)))
    assert benchmark.earned(assets, [np.sign(assets)]).mean() < 0.0005
    assert benchmark.earned(assets, [np.sign(assets.shift(-1).fillna(0))]).mean() > 0.007
