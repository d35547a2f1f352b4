"""With a benchmark, every figure is of the return beyond its beta."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from orchestrator.display import Format
from postsharpe import InputError, assess
from postsharpe.assessment import present

DAYS = pd.bdate_range("2018-01-01", "2021-12-31")
RNG = np.random.default_rng(0)
MARKET = pd.Series(0.001 + 0.01 * stats.zscore(RNG.standard_normal(len(DAYS))), DAYS, name="index")
NOISE = pd.DataFrame(0.006 * stats.zscore(RNG.standard_normal((len(DAYS), 4))), DAYS, ["a", "b", "geared", "skilled"])
FRAME = NOISE + np.outer(MARKET, [0.8, 1, 4, 1.5]) + [0, 0, 0.0001, 0.0005]


def regression(strategy, market, periods=252):
    """The appraisal ratio, and the JSON's `benchmark` but for its name."""
    line = stats.linregress(market, strategy)
    sharpes = [x.mean() / x.std() * periods**0.5 for x in (strategy - line.slope * market, market)]
    return pytest.approx([sharpes[0], line.slope, line.rvalue, sharpes[1]])


def found(result):
    return [result.observed, *(result.benchmark[key] for key in ("beta", "correlation", "sharpe"))]


def test_the_pick_and_every_figure_are_of_what_is_left():
    result = assess(FRAME.assign(mkt=MARKET), benchmark="mkt")
    assert (result.selected, result.n_strategies, result.benchmark["name"]) == ("skilled", 4, "mkt")
    assert found(result) == regression(FRAME.skilled, MARKET)
    by_hand = assess(FRAME.apply(lambda x: x - stats.linregress(MARKET, x).slope * MARKET))
    assert (result.estimate, result.upper) == pytest.approx((by_hand.estimate, by_hand.upper), abs=0.02)
    assert result.forecast == pytest.approx(by_hand.forecast, abs=0.02)
    assert result.to_dict()["eras"] == [pytest.approx(era) for era in by_hand.to_dict()["eras"]]
    assert "beyond" in result.summary().split("\n\n")[0]


@pytest.mark.parametrize("form", ["array", "series", "reversed", "prices", "percent"])
def test_every_form_of_a_benchmark_gives_one_answer(form, tmp_path):
    longer = pd.concat([pd.Series(0.02, pd.bdate_range(end="2017-12-29", periods=9), name="index"), MARKET])
    given, options = {"array": MARKET.to_numpy(), "series": longer}.get(form, tmp_path / "market.csv"), {}
    if form in {"reversed", "prices", "percent"}:
        written = {"reversed": longer[::-1], "prices": 100 * (1 + longer).cumprod(), "percent": 100 * longer}[form]
        written.rename_axis("date").to_csv(given)
        options = {"benchmark_units": "percent"} if form == "percent" else {}
    assert found(assess(FRAME, benchmark=given, **options)) == regression(FRAME.skilled, MARKET)


def test_a_daily_benchmark_serves_monthly_strategies():
    months, market = ((1 + x).resample("ME").prod() - 1 for x in (FRAME, MARKET))
    result = assess(months, benchmark=MARKET, selected="skilled")
    assert found(result) == regression(months.skilled, market, 12)


def test_the_risk_free_rate_comes_off_both_sides():
    rate = pd.Series(np.linspace(0, 3e-4, len(DAYS)), DAYS)
    result = assess(FRAME.add(rate, axis=0).assign(rf=rate), benchmark=MARKET + rate, risk_free_column="rf")
    assert found(result) == regression(FRAME.skilled, MARKET)


def test_rows_without_the_benchmark_are_dropped_aloud_and_most_of_them_is_a_stop():
    with pytest.warns(UserWarning, match="Dropped 30 of 1,045 rows"):
        assert found(assess(FRAME, benchmark=MARKET[30:])) == regression(FRAME.skilled[30:], MARKET[30:])
    with pytest.raises(InputError, match="covers only 300 of the strategies' 1,045 periods"):
        assess(FRAME, benchmark=MARKET[:300])


def test_a_benchmark_that_moves_only_after_the_backtest_is_refused():
    with pytest.raises(InputError, match="a beta needs"):
        assess(FRAME, benchmark=MARKET.where(DAYS.year == 2021, 0), live_from="2021")


@pytest.mark.parametrize(("shift", "side"), [(1, "after"), (-1, "before")])
def test_dates_that_are_a_period_off_are_refused(shift, side):
    with pytest.raises(InputError, match=f"one period off.* with the period {side}"):
        assess(FRAME, benchmark=MARKET.shift(shift, fill_value=0))
    assert (
        abs(assess(FRAME, benchmark=MARKET.shift(shift, fill_value=0), allow_implausible=True).benchmark["beta"]) < 0.3
    )


def test_a_copy_of_the_benchmark_leaves_no_rounding_to_win():
    copies = pd.DataFrame({"rounded": MARKET.round(4), "doubled": 2 * MARKET + 1e-4})
    with pytest.warns(UserWarning, match="'rounded'.*'doubled'.*nothing is left beyond it"):
        assert assess(FRAME.join(copies), benchmark=MARKET).selected == "skilled"
    with pytest.raises(InputError, match="nothing is left beyond the benchmark"):
        assess(copies, benchmark=MARKET)


def test_a_live_record_is_hedged_at_the_backtests_beta():
    result = assess(FRAME, benchmark=MARKET, live_from="2021", selected="skilled")
    assert found(result) == regression(FRAME.skilled[:"2020"], MARKET[:"2020"])
    live = (FRAME.skilled - result.benchmark["beta"] * MARKET)["2021":]
    assert result.live["observed"] == pytest.approx(live.mean() / live.std() * 252**0.5)


def test_a_live_record_at_another_size_is_pointed_out():
    with pytest.warns(UserWarning, match=r"live beta differs from the backtest's by -0\.7"):
        assess(
            FRAME.mul(np.where(DAYS.year == 2021, 0.5, 1), axis=0),
            benchmark=MARKET,
            live_from="2021",
            selected="skilled",
        )


def test_long_only_coin_flips_are_sent_to_a_benchmark_and_fail_it():
    flips = pd.DataFrame(np.random.default_rng(1).random((len(DAYS), 30)) < 0.7, DAYS).add_prefix("flip_")
    alone, hedged = (assess(flips.mul(MARKET, axis=0), benchmark=given) for given in (None, MARKET))
    assert alone.overfitting["p_value"] < 0.01 < 0.1 < hedged.overfitting["p_value"]
    assert "--benchmark" in alone.verdict
    assert "--benchmark" not in hedged.verdict + assess(NOISE + np.linspace(0, 6e-4, 4)).verdict


FACTORS = pd.DataFrame(RNG.normal(0.001, 0.01, (len(DAYS), 2)), DAYS, ["size", "value"]).assign(index=MARKET)
LOADED = FRAME + np.outer(FACTORS["size"], [1, 0.5, 0, 0.3]) + np.outer(FACTORS.value, [1, -0.5, 0, 0.6])


def test_several_benchmarks_give_each_beta_and_the_yearly_alpha():
    result = assess(LOADED, benchmark=FACTORS, live_from="2021")
    alpha, *betas = np.linalg.lstsq(np.c_[np.ones(len(DAYS)), FACTORS][DAYS.year < 2021], LOADED.skilled[:"2020"])[0]
    record = result.to_dict()
    assert {each["name"]: each["beta"] for each in record["benchmarks"]} == pytest.approx(
        dict(zip(FACTORS, betas, strict=True))
    )
    assert (record["benchmark"], record["alpha"]) == (result.benchmarks[0], pytest.approx(252 * alpha))
    live = (LOADED.skilled - FACTORS @ betas)["2021":]
    assert result.live["observed"] == pytest.approx(live.mean() / live.std() * 252**0.5)
    assert "benchmark_3_beta" in present([result], Format.csv)[0]
    assert all(f"{beta:.2f} to {name!r}" in repr(result) for name, beta in zip(FACTORS, betas, strict=True))


def test_alpha_is_a_fraction_in_any_units_and_none_without_a_benchmark():
    in_percent = assess(100 * FRAME, benchmark=MARKET, units="percent", benchmark_units="fraction")
    assert in_percent.alpha == pytest.approx(252 * stats.linregress(MARKET, FRAME.skilled).intercept)
    assert (assess(FRAME).alpha, assess(FRAME).benchmarks) == (None, [])


def test_loadings_pass_for_an_edge_only_until_their_factors_are_given():
    one, every = (assess(LOADED[["a", "b"]], benchmark=given) for given in (MARKET, FACTORS))
    assert one.overfitting["p_value"] < 0.01 < 0.1 < every.overfitting["p_value"]


@pytest.mark.parametrize(
    ("rows", "factors", "problem"),
    [
        (None, FACTORS.assign(twice=2 * FACTORS.value), "collinear: 'twice' is a multiple of 'value', so"),
        (None, FACTORS.assign(both=(FACTORS.value - MARKET).round(4)), "'both' is a mix of 'value', 'index', so"),
        (11, FACTORS, "3 benchmarks are too many for 11 periods.* at most 2"),
    ],
)
def test_betas_that_cannot_be_told_apart_are_refused(rows, factors, problem):
    with pytest.raises(InputError, match=problem):
        assess(LOADED[:rows], benchmark=factors)


def test_one_factor_of_several_that_is_a_period_off_is_named():
    with pytest.raises(InputError, match="'value' seem to be one period off"):
        assess(LOADED, benchmark=FACTORS.assign(value=FACTORS.value.shift(1, fill_value=0)))
