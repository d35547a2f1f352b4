"""The answers for unsaved trials, by the scoring of benchmarks/unsaved.py, on rules that were not tuned on."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from estimators.unsaved import best_of
from tests.support import ROOT, load_benchmark

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(ROOT / "benchmarks")
    rules, benchmark = load_benchmark("joint"), load_benchmark("unsaved")

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def grids():
    shocks = np.random.default_rng(0).standard_t(5, (5000, 5))
    assets = pd.DataFrame(0.0003 + 0.007 * (shocks[:, 1:] + 0.7 * shocks[:, :1]))
    return [
        ("breakouts", rules.breakouts(assets.iloc[:, :2]), 252),
        ("momentum", rules.targeted_momentum(assets), 252),
        ("pairs", rules.pairs(assets), 252),
    ]


@pytest.mark.parametrize(("kept", "bare"), [(1, False), (10, False), (10, True)])
def test_the_best_few_do_as_well_as_adaptive_on_all(grids, kept, bare):
    score = partial(benchmark.best, kept=kept, bare=bare)
    pooled = benchmark.scores(rules.backtests(grids, seed=0, draws=10, score=score))
    assert abs(pooled["Bias"]) < 0.2
    assert pooled["Over the rival's"] < 1
    assert 0.85 < pooled["Coverage"] < 0.98


def test_the_interval_of_a_mix_holds_its_level(grids):
    rows = rules.backtests(grids, seed=0, draws=8, score=partial(benchmark.mix, kept=None, members=5))
    pooled = benchmark.scores(rows)
    assert abs(pooled["Bias"]) < 0.2
    assert 0.85 < pooled["Coverage"] < 0.96


@pytest.mark.parametrize("kept", [1, 10])
def test_a_lone_ratio_of_three_among_a_hundred_survives(kept):
    rng, found = np.random.default_rng(0), []
    for _ in range(30):
        returns = rng.normal(size=(1260, 100)) + np.eye(100)[0] * 3 / 252**0.5
        found.append(best_of(returns[:, benchmark.ranked(returns)[1][:kept]], 100).mean[0] * 252**0.5)
    assert np.mean(found) > 2.4
