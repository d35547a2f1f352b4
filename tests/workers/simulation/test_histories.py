import numpy as np
import pytest

from tests.workers.computing import compute, values
from workers import FAMILIES, FAMILY_SIZE, Population
from workers.simulation import _families
from workers.simulation._families import family_history
from workers.simulation._history import History


def made_up(periods=600, k=5, persistence=0.0):
    rng = np.random.default_rng(1)
    shocks = rng.standard_normal((periods, k)) + rng.standard_normal((periods, 1))
    return _families._persistent(shocks, persistence) * np.linspace(0.01, 0.05, k) + np.linspace(-0.01, 0.01, k)


def study(layout, **more):
    return {"layouts": layout, "replicates": 4, "n_days": 30, "estimators": ["biased"]} | more


@pytest.mark.parametrize("periods_per_year", [12, 365])
def test_a_long_backtest_shows_its_truth_annualised_at_the_populations_frequency(periods_per_year):
    returns = made_up()
    own = returns.mean(axis=0) / returns.std(axis=0) * periods_per_year**0.5
    long = study(["history", "no_skill", "one_edge", "scatter"], spread=0.3, n_days=100_000, replicates=1)
    _, batch = compute(long, population=Population(returns, periods_per_year))
    assert batch.truth[:2] == pytest.approx([own.max(), 0])
    assert 0.5 <= batch.truth[2] <= 2
    assert 0 < abs(batch.truth[3] - own.max()) < 1
    assert values(batch, "biased") == pytest.approx(batch.truth, abs=4 * (periods_per_year / 100_000) ** 0.5)


def test_blocks_are_runs_of_rows_and_every_row_is_equally_likely():
    history = History(np.zeros(1), np.arange(27.0)[:, None])
    rows = history.resample(np.random.default_rng(0), 270_001)[:, 0].astype(int)
    assert len(rows) == 270_001
    assert (np.diff(rows[:-1].reshape(-1, 3)) % 27 == 1).all()
    assert (np.diff(rows)[2::3] % 27 == 1).mean() < 0.05
    assert np.bincount(rows) == pytest.approx(10_000, rel=0.04)


def test_blocks_keep_autocorrelation_and_single_rows_lose_it():
    def lag_one(returns):
        return np.corrcoef(returns[1:, 0], returns[:-1, 0])[0, 1]

    returns = made_up(8000, persistence=0.5)
    models = study("no_skill", returns=["resampled", "resampled(1)"], n_days=20_000, replicates=1)
    _, batch = compute(models, estimators=lag_one, population=Population(returns, 1))
    assert values(batch, "__main__:lag_one") == pytest.approx([lag_one(returns) * 19 / 20, 0], abs=0.025)


def test_an_edge_is_shared_as_far_as_strategies_are_correlated():
    returns = made_up()
    history, correlations = History.of(returns, 252), np.corrcoef(returns.T)
    assert history.correlations(3) == pytest.approx(correlations[3])
    assert history.mean_correlation == pytest.approx(correlations[np.triu_indices(5, 1)].mean())


def test_fewer_strategies_are_a_new_choice_each_time_with_their_own_truths():
    returns = made_up() + np.arange(5)
    own = np.sort(returns.mean(axis=0) / returns.std(axis=0))
    _, batch = compute(study("history", n_strategies=2, n_days=5000, replicates=40), population=Population(returns, 1))
    assert set(np.abs(batch.truth[:, None] - own).argmin(axis=1)) == {1, 2, 3, 4}
    assert values(batch, "biased") == pytest.approx(batch.truth, rel=0.05)


def test_a_strategy_that_never_trades_in_a_backtest_does_not_win_it():
    returns = made_up(k=12)
    returns[1:, 0] = 0.0
    returns[0, 0] = -0.01
    _, batch = compute(study("no_skill"), estimators="biased,adaptive,joint", population=Population(returns, 1))
    for name in ("biased", "adaptive", "joint"):
        assert (np.abs(values(batch, name)) < 1).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_is_a_grid_of_distinct_but_related_rules(name):
    noise = family_history(name, 0).noise
    correlations = np.corrcoef(noise.T)
    nearest = (correlations - np.eye(FAMILY_SIZE)).max(axis=1)
    assert nearest.max() < 0.9999
    assert np.median(nearest) > 0.7
    assert np.linalg.eigvalsh(correlations)[-10:].sum() > FAMILY_SIZE / 2
    assert (noise[1:] * noise[:-1]).mean() == pytest.approx(0.2 if name == "illiquid" else 0, abs=0.05)


@pytest.mark.slow
def test_no_rule_sees_the_return_that_it_trades():
    """The profit of a position that is fixed beforehand is linear in the day's return, and earlier days stand."""
    market = _families._market(np.random.default_rng(0))
    profits = []
    for shock in (-0.2, 0, 0.2):
        market[-1] = shock * np.linspace(-1, 2, 10)
        profits.append(np.array(list(_families.mixed(market))))
    down, flat, up = profits
    assert np.array_equal(down[:, :-1], up[:, :-1])
    assert (down + up) / 2 == pytest.approx(flat, abs=1e-12)
    assert (down != up).any()
