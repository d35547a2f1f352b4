"""Forecasts, eras and benchmarks, against closed forms and on generated returns."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from estimators.forecasting import Forecast, eras, find_fade, hedge, move_together, shrink, walk_forward
from estimators.from_returns import joint
from estimators.overfitting import reality_check

ROOT_YEAR = 252**0.5


def sharpe(x):
    return x.mean(axis=-1) / x.std(axis=-1, ddof=1)


def with_ratios(rng, ratios, n):
    """A record whose successive stretches of n days have exactly these annual Sharpe ratios."""
    return np.concatenate([stats.zscore(rng.standard_normal(n), ddof=1) + ratio / ROOT_YEAR for ratio in ratios])


def test_a_doubtful_edge_goes_and_a_clear_one_stays():
    assert [shrink(mean, 0.5) for mean in (0, 0.5, 1, -1, 3)] == pytest.approx([0, 0.1, 0.5, -0.5, 2.7])
    assert (shrink(0, 0), shrink(2, 0)) == (0, 2)


def test_range_chance_and_update_are_those_of_normal_theory():
    forecast, shown = Forecast(0.05, 0.03, 1.6), stats.norm(0.05, 0.05)
    assert forecast.limits(0.9, 1002) == pytest.approx(shown.interval(0.9))
    assert forecast.probability_profit(1002) == pytest.approx(shown.sf(0))
    assert forecast.percentile(0.02, 1002) == pytest.approx(shown.cdf(0.02))
    assert forecast.path_limits(0.9, 1000) == pytest.approx(1000 * np.array(shown.interval(0.9)))
    updated = forecast.updated(0.15, 1002)
    assert (updated.mean, updated.sd) == pytest.approx((0.086, 0.024))


@pytest.mark.parametrize("periods", [12, 252, 1000])
def test_the_drawdown_is_exceeded_as_often_as_said(periods):
    rng = np.random.default_rng(1)
    returns = 0.02 * (rng.normal(0.05, 0.03, (3000, 1)) + rng.standard_normal((3000, periods)))
    wealth = np.cumprod(1 + returns, axis=1)
    falls = (1 - wealth / np.maximum.accumulate(np.maximum(wealth, 1), axis=1)).max(axis=1)
    assert np.mean(falls > Forecast(0.05, 0.03, 1).drawdown(0.9, periods, 0.02)) == pytest.approx(0.1, abs=0.025)


@pytest.mark.slow
def test_the_forecast_is_calibrated_where_most_edges_do_not_last():
    """Every search has passing edges, as real markets do, and a fifth have one that lasts."""
    rng, rows = np.random.default_rng(2), []
    for _ in range(250):
        lasting = np.eye(12)[0] * (rng.random() < 0.2) * rng.exponential(1.2) / ROOT_YEAR
        passing = rng.normal(0, 0.4, 12) / ROOT_YEAR
        fit = joint(lasting + passing + rng.standard_normal((756, 12)))
        j = fit.sharpes.argmax()
        forecast = Forecast(shrink(fit.mean[j], fit.sd[j]), fit.sd[j], 754 * fit.noise[j] ** 2)
        # The next year's luck is known in closed form, so it need not be drawn.
        year = stats.norm(lasting[j], 250**-0.5)
        covers = np.diff(year.cdf(forecast.limits(0.9, 252)))[0]
        rows.append((forecast.mean, fit.mean[j], lasting[j], covers, forecast.probability_profit(252) - year.sf(0)))
    said, corrected, truth, covers, excess_chance = np.array(rows).T
    said, corrected, truth = ROOT_YEAR * said, ROOT_YEAR * corrected, ROOT_YEAR * truth
    assert 0.6 < np.polyfit(said, truth, 1)[0] < 1.5
    assert abs(np.mean(said - truth)) < 0.12
    assert np.mean((said - truth) ** 2) < np.mean((corrected - truth) ** 2) - 0.02
    assert 0.88 < covers.mean() < 0.93
    assert abs(excess_chance.mean()) < 0.05


def test_eras_are_thirds_of_the_rows_that_have_returns():
    record = np.r_[np.full(50, np.nan), with_ratios(np.random.default_rng(3), [2, -1, 0.5], 100)]
    found = eras(record)
    assert [(era.first, era.last, era.n_obs) for era in found] == [(50, 149, 100), (150, 249, 100), (250, 349, 100)]
    assert [ROOT_YEAR * era.sharpe for era in found] == pytest.approx([2, -1, 0.5])
    assert eras(record[:70]) == []


def test_an_era_out_of_the_market_scores_zero_though_it_loses_interest():
    rng = np.random.default_rng(4)
    record = np.r_[rng.normal(0, 0.01, 100), np.zeros(100), -rng.uniform(1e-4, 1.1e-4, 100)]
    assert [era.sharpe for era in eras(record)[1:]] == [0, 0]


@pytest.mark.parametrize(
    ("ratios", "cut"),
    [([2.36, 0.42, 0.49], 840), ([2, 2, 0], 1680), ([0.4, 0.5, 2.4], None), ([8, 5, 5], None), ([-0.1, -3, -3], None)],
)
def test_a_fade_is_a_clear_fall_by_over_half(ratios, cut):
    fade = find_fade(with_ratios(np.random.default_rng(5), ratios, 840), 1.0)
    assert (fade and fade.after.first) == cut


def test_a_steady_winner_seldom_seems_to_fade():
    rng = np.random.default_rng(6)
    searches = (rng.normal(0.03, 1, (10, 150)) for _ in range(1500))
    assert 0.03 < np.mean([find_fade(x[sharpe(x).argmax()], 1.0) is not None for x in searches]) < 0.065


def test_walking_forward_holds_the_best_so_far_at_its_past_volatility():
    rng = np.random.default_rng(7)
    series = rng.standard_normal((8, 300)) * rng.uniform(0.1, 10, (8, 1))
    expected = np.full(300, np.nan)
    for now in range(100, 300, 20):
        best = series[sharpe(series[:, :now]).argmax()]
        expected[now : now + 20] = best[now : now + 20] / best[:now].std(ddof=1)
    assert walk_forward(series) == pytest.approx(expected, nan_ok=True)


def test_walking_forward_waits_for_a_late_starters_record():
    series = np.random.default_rng(8).standard_normal((2, 300)) + np.array([[0], [50]])
    series[1, :90] = np.nan
    assert np.flatnonzero(walk_forward(series) > 10)[0] == 180


def test_a_hedge_is_least_squares_on_each_strategys_own_rows():
    rng = np.random.default_rng(9)
    market = rng.normal(0.3, 1, 60)
    series = 0.1 + np.array([[0.5], [-1.2]]) * market + rng.standard_normal((2, 60))
    series[1, :20] = np.nan
    found = hedge(series, market)
    for j, rows in enumerate([slice(None), slice(20, None)]):
        line = stats.linregress(market[rows], series[j, rows])
        own = found.beta[j, 0], found.correlation[j, 0], np.nanmean(found.residuals[j])
        assert own == pytest.approx((line.slope, line.rvalue, line.intercept))
    error = found.noise_factor * found.residuals[0].std(ddof=1) / 60**0.5
    assert error == pytest.approx(stats.linregress(market, series[0]).intercept_stderr, rel=0.005)


def test_several_benchmarks_give_the_multiple_regression_and_its_standard_errors():
    rng = np.random.default_rng(12)
    factors = rng.normal(0.3, 1, (3, 80)) + rng.standard_normal(80)
    series = rng.normal(size=(3, 3)) @ factors + factors[0] * rng.standard_normal((3, 80))
    series[1, :25] = np.nan
    found = hedge(series, factors)
    for j, rows in enumerate([slice(None), slice(25, None), slice(None)]):
        design = np.c_[np.ones(80), factors.T][rows]
        solver, n = np.linalg.inv(design.T @ design) @ design.T, len(design)
        errors = series[j, rows] - design @ solver @ series[j, rows]
        assert [np.nanmean(found.residuals[j]), *found.beta[j]] == pytest.approx(solver @ series[j, rows])
        assert found.unexplained[j] == pytest.approx(errors.var() / series[j, rows].var())
        whites = np.linalg.norm(solver[0] * errors) * (n / (n - 4)) ** 0.5
        assert np.nanstd(found.for_testing()[j], ddof=1) / n**0.5 == pytest.approx(whites)
    assert found.noise_factor / 79**0.5 == pytest.approx(np.linalg.norm(solver[0]) * (80 / 76) ** 0.5, rel=0.002)


def coin_flips(rng, k, n, held):
    return np.repeat(rng.random((k, n // held)) < 0.5, held, axis=1)


@pytest.mark.slow
def test_coin_flips_have_no_edge_over_a_market_with_slow_swings():
    rng, plain, ours = np.random.default_rng(10), [], []
    for _ in range(120):
        swings = lfilter([0.2], [1, -0.98], rng.standard_normal((2, 600)))
        market = 0.1 + 0.1 * swings[0] + np.exp(0.3 * swings[1]) * rng.standard_normal(600)
        fit = hedge(coin_flips(rng, 20, 600, 40) * market, market)
        plain.append(reality_check(fit.residuals.T).p_value)
        ours.append(reality_check(fit.for_testing().T).p_value)
    assert np.mean(np.array(ours) <= 0.1) <= 0.15 < np.mean(np.array(plain) <= 0.1)


def test_only_strategies_on_one_side_of_a_market_move_together():
    rng = np.random.default_rng(11)
    market, long = rng.standard_normal(600), coin_flips(rng, 20, 600, 5)
    mostly_agreeing = np.where(rng.random((20, 600)) < 0.85, 1, -1)
    assert move_together(long * market, 0.5)
    assert move_together(market + rng.standard_normal((20, 600)), 0.5)
    assert not move_together(mostly_agreeing * market, 0.49)
    assert not move_together(rng.standard_normal((20, 600)), 0.0)
