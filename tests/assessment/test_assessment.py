"""The figures, and the Python calls."""

import dataclasses
import json
import pickle
import tracemalloc
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import estimators
from estimators import InputError
from estimators.from_returns import joint
from estimators.overfitting import cross_validate, reality_check
from postsharpe import Assessment, assess, assess_sharpes, rank_teams


def test_figures_are_the_estimators_annualised(frame):
    result = assess(frame, level=0.8)
    sharpes = (frame.mean() / frame.std()).to_numpy()
    assert tuple(result.estimates) == (*estimators.methods(), "joint")
    for name in estimators.methods():
        expected = estimators.estimate(sharpes, 120, name, rho=result.rho)
        assert result.estimates[name] == pytest.approx(252**0.5 * expected)
    fit, best = joint(frame), sharpes.argmax()
    assert (result.recommended, result.interval_method, result.estimate) == (
        "joint",
        "joint",
        result.estimates["joint"],
    )
    expected = fit.estimate(best), *fit.interval(0.8, best), *fit.predictive(0.8, best, 252)
    found = result.estimate, result.lower, result.upper, *result.predictive
    assert found == pytest.approx(252**0.5 * np.array(expected))
    assert result.probability_positive == pytest.approx(fit.probability_positive()[best])


def test_deflated_sharpe_probability(frame):
    skewed = np.expm1(30 * frame) - 0.05
    sharpes = skewed.mean() / skewed.std()
    top, winner, normal = sharpes.max(), skewed[sharpes.idxmax()], NormalDist()
    z = (winner - winner.mean()) / winner.std(ddof=0)
    luck = (1 - 0.5772156649) * normal.inv_cdf(3 / 4) + 0.5772156649 * normal.inv_cdf(1 - 1 / (4 * np.e))
    error = np.sqrt((1 - (z**3).mean() * top + ((z**4).mean() - 1) / 4 * top**2) / 119)
    expected = normal.cdf((top - sharpes.std() * luck) / error)
    assert assess(skewed).deflated_sharpe_probability == pytest.approx(expected)
    monthly = assess(skewed.reset_index(drop=True), periods_per_year=12)
    assert monthly.deflated_sharpe_probability == pytest.approx(expected)


def test_the_tests_of_overfitting_are_reported(frame):
    result, luck = assess(frame), reality_check(frame)
    tests = result.to_dict()["overfitting"]
    assert (tests["pbo"], tests["p_value"], tests["unavailable"]) == (cross_validate(frame).pbo, luck.p_value, None)
    assert tests["effective_trials"] == pytest.approx(luck.effective_trials)
    assert tests["effective_trials"] < 4
    assert tests["deflated_sharpe_probability"] > result.deflated_sharpe_probability


def test_too_few_rows_give_a_reason_and_no_number(frame):
    result = assess(frame.head(31))
    assert {value for key, value in result.overfitting.items() if key != "unavailable"} == {None}
    assert "not available: the tests need at least 32 returns, and there are only 31" in repr(result)


def test_every_strategy_is_corrected(frame):
    result, fit = assess(frame), joint(frame)
    table = result.to_frame()
    assert list(table.index) == list((frame.mean() / frame.std()).sort_values(ascending=False).index)
    expected = 252**0.5 * np.array([fit.sharpes, fit.mean, *fit.interval(0.9)]).T
    assert table.loc[frame.columns, "observed":"upper"].to_numpy() == pytest.approx(expected)
    table.iloc[:, :4] = 0.0
    assert result.to_frame().estimate.iloc[0] == result.estimate


@pytest.mark.filterwarnings("ignore:.*look like prices")
def test_los_correction_is_shown_only_when_it_matters(frame):
    assert "Lo's" not in repr(assess(frame))
    daily = pd.DataFrame(np.random.default_rng(0).normal(0.0005, 0.01, (5004, 6)))
    result = assess(daily.rolling(5).sum().dropna(), periods_per_year=252, values="returns")
    assert result.observed_lo / result.observed == pytest.approx(5**-0.5, rel=0.15)
    assert f"{result.observed:.2f} annualised ({result.observed_lo:.2f} with Lo's correction)" in repr(result)


@pytest.mark.parametrize("periods", [1, 4, 12])
def test_los_correction_is_the_sharpe_ratio_of_whole_years(periods, read):
    returns = pd.DataFrame(0.01 + lfilter([1], [1, -0.7], np.random.default_rng(0).normal(0, 0.01, (12000, 2)), axis=0))
    result = read(returns.add_prefix("s"), periods_per_year=periods, values="returns", allow_implausible=True)
    yearly = returns[int(result.selected[1])].rolling(periods).sum()
    assert result.observed_lo == pytest.approx(yearly.mean() / yearly.std(), rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("level", [0.5, 0.8])
def test_the_chance_above_zero_agrees_with_the_posterior_interval(level):
    ratios = np.array([1.0, 0.5, 0.1, -0.4, 0.3])
    first = assess_sharpes(annual=ratios, n_obs=500, level=level)
    at_lower, at_upper = (assess_sharpes(annual=ratios - limit, n_obs=500) for limit in (first.lower, first.upper))
    assert at_lower.probability_positive == pytest.approx((1 + level) / 2, abs=1e-3)
    assert at_upper.probability_positive == pytest.approx((1 - level) / 2, abs=1e-3)


@pytest.mark.slow
def test_next_years_range_holds_next_year():
    rng, held = np.random.default_rng(0), []
    for _ in range(40):
        truth = rng.normal(0.3, 0.4, 20)
        observed = truth + rng.normal(0, 0.5, 20)
        worst, best = assess_sharpes(annual=observed, n_obs=1008, level=0.8).predictive
        centred = NormalDist(truth[observed.argmax()], 1)
        held.append(centred.cdf(best) - centred.cdf(worst))
    assert np.mean(held) == pytest.approx(0.8, abs=0.04)


def test_estimating_beta_widens_the_interval(read):
    rng = np.random.default_rng(0)
    market = rng.normal(0.03, 0.03, 60)
    own = 0.5 * market + rng.normal(0.005, 0.02, 60)
    options = {"periods_per_year": 12, "trials": 1, "units": "fraction"}
    hedged = read(pd.DataFrame({"own": own, "market": market}), benchmark="market", **options)
    known = read(pd.DataFrame({"own": own - np.polyfit(market, own, 1)[0] * market}), **options)
    factor = (59 / 58 * (1 + market.mean() ** 2 / market.var(ddof=1))) ** 0.5
    assert hedged.estimate == pytest.approx(known.estimate)
    assert (hedged.upper - hedged.lower) / (known.upper - known.lower) == pytest.approx(factor, rel=0.03)


def test_a_result_is_plain_data(frame):
    result = assess(frame)
    expected, copy = result.to_dict(), pickle.loads(pickle.dumps(result))
    assert copy == result == assess(frame) == Assessment(**dataclasses.asdict(result))
    assert json.loads(json.dumps(dataclasses.asdict(result)))["estimate"] == result.estimate
    frame.iloc[:] = 0.0
    assert copy.to_dict() == result.to_dict() == dataclasses.replace(result).to_dict() == expected


def test_a_result_can_be_built_from_the_first_releases_fields(frame):
    fields = dataclasses.asdict(assess(frame))
    built = Assessment(**{name: fields[name] for name in list(fields)[: list(fields).index("warnings") + 1]})
    assert built == pickle.loads(pickle.dumps(built))
    assert all("carry" in text for text in (repr(built), built._repr_html_(), built.to_html(), *built.to_frame().index))
    assert json.dumps(built.to_dict(), allow_nan=False)


def test_python_sees_keywords_and_the_json_flags(frame):
    with pytest.warns(UserWarning, match="`periods_per_year`"):
        result = assess(frame.reset_index(drop=True))
    assert "--" not in " ".join(result.warnings + result.assumptions)
    assert "--periods-per-year" in result.to_dict()["warnings"][0]
    assert "(--values)" in " ".join(result.to_dict()["assumptions"])


def test_progress_shows_for_a_large_sweep_unless_quiet(frame, capsys, monkeypatch):
    small = assess(frame)
    monkeypatch.setattr("postsharpe.assessment._conclude._SLOW_CELLS", frame.size)
    assert assess(frame, quiet=True) == small
    assert capsys.readouterr() == ("", "")
    assess(frame)
    assert "Testing 4 strategies for overfitting" in capsys.readouterr().err


@pytest.mark.slow
def test_many_strategies_need_no_square_matrix():
    wide = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (40, 3000)))
    tracemalloc.start()
    result = assess(wide, periods_per_year=12)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.n_strategies == 3000
    assert peak < 8 * 3000**2 / 2


def test_the_result_is_frozen_and_the_input_untouched(frame):
    frame.iloc[3, 0] = -999
    before = frame.copy()
    with pytest.warns(UserWarning, match="gaps"):
        result = assess(frame)
    pd.testing.assert_frame_equal(frame, before)
    assert "carry, the best of 4" in repr(result)
    assert "Dropped 1 of 120" in repr(result)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.estimate = 0


def test_sharpe_ratios_alone_agree_with_the_returns(frame):
    full, sharpes = assess(frame, method="adaptive"), frame.mean() / frame.std()
    for given in ({"per_period": sharpes}, {"annual": (sharpes * 252**0.5).to_dict()}):
        result = assess_sharpes(**given, n_obs=120, rho=full.rho)
        assert result.selected == "carry"
        assert result.estimates == pytest.approx({name: full.estimates[name] for name in estimators.methods()})
        for figure in ("estimate", "lower", "probability_positive", "predictive"):
            assert getattr(result, figure) == pytest.approx(getattr(full, figure))


def test_teams_are_ranked_by_the_estimate_not_the_backtest():
    noise = np.random.default_rng(0).normal(size=(500, 402))
    noise = (noise - noise.mean(axis=0)) / noise.std(axis=0, ddof=1)
    luck = [NormalDist(0, 500**-0.5).inv_cdf((i + 0.5) / 400) for i in range(400)]
    alice, bob = pd.DataFrame(noise[:, 2:] + luck), pd.DataFrame(noise[:, :2] + np.array([0.1, 0.09]))
    first, second = rank_teams({"Alice": alice, "Bob": bob}, periods_per_year=252)
    assert (first.source, second.source) == ("Bob", "Alice")
    assert first.observed < second.observed


@pytest.mark.parametrize(
    "options",
    [
        {"level": 90},
        {"periods_per_year": 0},
        {"periods_per_year": float("nan")},
        {"gaps": "fill"},
        {"method": "best"},
        {"interval": "adaptive"},
        {"top": -1},
        {"values": "price"},
        {"risk_free_annual": "low"},
        {"risk_free_annual": float("nan")},
        {"risk_free_annual": 0.01, "risk_free_column": "value"},
    ],
)
def test_bad_options(options, frame):
    with pytest.raises(InputError, match=f"`{next(iter(options))}`"):
        assess(frame, **options)


@pytest.mark.parametrize("returns", [None, [1, 2], pd.DataFrame(), pd.DataFrame({"a": [], "b": []})])
def test_no_table(returns):
    with pytest.raises(InputError, match=r"DataFrame or a path|empty"):
        assess(returns)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either"),
        ({"annual": [1.0]}, "single strategy"),
        ({"annual": [[1, 2], [3, 4]]}, "flat list"),
        ({"annual": [1, 2], "gaps": "own"}, "Leave out `gaps`"),
        ({"annual": [1, 2], "rho": 1}, "`rho` is 1"),
        ({"annual": [1, 2], "n_obs": 2.5}, "n_obs must be a whole"),
    ],
)
def test_bad_sharpe_ratios(arguments, message):
    with pytest.raises(InputError, match=message):
        assess_sharpes(**{"n_obs": 100} | arguments)
