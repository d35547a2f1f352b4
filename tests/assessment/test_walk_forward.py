"""The walk-forward benchmark must not see the future, and must score what it says."""

import numpy as np
import pandas as pd
import pytest

from tests.support import load_benchmark

benchmark = load_benchmark("walk_forward")


def market(days):
    returns = np.random.default_rng(0).normal(0, 0.01, (days, 3))
    return pd.DataFrame(returns, pd.bdate_range("2001-01-01", periods=days), ["a", "b", "c"])


def test_a_position_depends_on_no_later_return():
    assets = market(400)
    whole, earlier = benchmark.families(assets), benchmark.families(assets[:350])
    assert len(whole) == 7
    for family, rules in whole.items():
        pd.testing.assert_frame_equal(pd.concat(rules, axis=1)[:350], pd.concat(earlier[family], axis=1))


def test_a_signal_is_traded_at_the_next_close_and_pays_costs():
    assets = market(6)
    signal = pd.DataFrame({"b": [0, 1, 0, 0, 0, 0]}, assets.index)
    earned = benchmark.trade([signal], assets, cost=0.001).iloc[3:, 0]
    assert earned.tolist() == pytest.approx([assets.b.iloc[3] - 0.001, -0.001, 0])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_outcome_is_the_winners_next_year():
    year, past, future = next(benchmark.searches(market(1320), 0))
    after = future[(past.mean() / past.std()).idxmax()]
    assert past.index.year.max() + 1 == year
    assert set(future.index.year) == {year}
    assert benchmark.outcome(past, future)[0]["outcome"] == pytest.approx(after.mean() / after.std() * 252**0.5)


def test_scores():
    outcomes = np.array([-1.0, 0.5, 1.5, 3.0])
    estimates = {"forecast": outcomes / 2, "corrected": outcomes + 1, "zero": 0 * outcomes}
    cases = pd.concat(
        pd.DataFrame({"method": method, "estimate": x, "lower": x - 1.2, "upper": x + 1.2})
        for method, x in estimates.items()
    ).assign(outcome=np.tile(outcomes, 3), chance=0.5, year=np.tile([2000, 2003, 2006, 2009], 3))
    found = benchmark.scores(cases).set_index("method").loc["forecast"]
    names = ["slope", "bias", "mse_less_corrected", "mse_less_zero", "covers", "profit_said_less_seen"]
    assert found[names].tolist() == pytest.approx([2, -0.5, 3.125 / 4 - 1, -3.125 * 3 / 4, 0.75, -0.25])
