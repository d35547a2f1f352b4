"""The forecast, the eras and a live record, as `assess` gives them."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

from postsharpe import InputError, assess, assess_sharpes
from postsharpe.cli._app import app

DAYS = pd.bdate_range("2018-01-01", periods=1260)
LIVE = "2022-01-03"


def sharpe(x):
    return x.mean() / x.std() * 252**0.5


def search(*ratios):
    """Five losers, and `best`, whose equal stretches have exactly these Sharpe ratios."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(0, 0.01, (len(DAYS), 5)), DAYS).add_prefix("s")
    parts = [stats.zscore(rng.standard_normal(len(DAYS) // len(ratios)), ddof=1) + x / 252**0.5 for x in ratios]
    return (frame - frame.mean()).assign(best=0.01 * np.concatenate(parts))


@pytest.fixture(scope="module")
def steady():
    return assess(search(2))


@pytest.mark.parametrize(
    "answer",
    [
        lambda: assess(search(2)),
        lambda: assess(search(2) - 0.003),
        lambda: assess(search(2), method="grand_mean"),
        lambda: assess(search(2)[["best"]], trials=50),
        lambda: assess_sharpes(annual=[1.9, 0.9, 0.2, -0.3], n_obs=1260, rho=0.4),
        lambda: assess_sharpes(annual=[1.9], n_obs=1260, trials=20),
    ],
)
def test_the_forecast_lies_between_zero_and_the_corrected_figure(answer):
    result = answer()
    forecast = result.forecast
    assert 0 < forecast["estimate"] / result.estimate <= 1
    assert (forecast["upper"] - forecast["lower"]) / 2 == pytest.approx(1.645 * 1.1, rel=0.12)
    assert (forecast["probability_profit"] > 0.5) == (result.estimate > 0)


@pytest.mark.parametrize("horizon", [0.25, 1, 5])
def test_the_chance_of_a_profit_is_what_the_range_implies_for_skewed_and_smoothed_returns(horizon, read):
    shocks = 3 - np.random.default_rng(0).gamma(1, 2, (241, 4))
    returns = pd.DataFrame(0.002 * (shocks[1:] + 0.6 * shocks[:-1]), pd.date_range("2000", periods=240, freq="ME"))
    found = read(returns, horizon=horizon).forecast
    spread = (found["upper"] - found["lower"]) / 2 / stats.norm.ppf(0.95)
    assert found["probability_profit"] == pytest.approx(stats.norm.cdf(found["estimate"] / spread))


def test_no_method_talks_the_forecast_up(steady):
    assert assess(search(2), method="biased").forecast == steady.forecast


def test_a_longer_horizon_has_less_luck_and_more_room_to_fall(steady):
    short, long = steady.forecast, assess(search(2), horizon=4).forecast
    assert (long["horizon"], long["estimate"]) == (4, short["estimate"])
    variances = [((x["upper"] - x["estimate"]) / 1.645) ** 2 for x in (short, long)]
    assert variances[0] - variances[1] == pytest.approx(1 - 1 / 4, rel=0.05)
    assert long["probability_profit"] > short["probability_profit"]
    assert long["drawdown"] > short["drawdown"]


def test_the_cost_is_the_forecast_return_in_any_units(steady):
    cost = steady.forecast["estimate"] * 0.01 * 252**0.5
    assert steady.forecast["break_even_cost"] == pytest.approx(cost)
    assert assess(100 * search(2), units="percent").forecast == pytest.approx(steady.forecast)
    money = assess((1e6 * search(2)).cumsum(), values="cumulative-pnl")
    assert money.forecast["volatility"] == 0.1
    assert "at 10% volatility" in money.summary()


def test_a_faded_edge_is_in_the_verdict(steady):
    result = assess(search(2.36, 0.42, 0.1))
    eras = result.to_dict()["eras"]
    assert [era["observed"] for era in eras] == pytest.approx([2.36, 0.42, 0.1])
    assert [(era["start"], era["end"]) for era in eras] == [
        (str(DAYS[first].date()), str(DAYS[first + 419].date())) for first in (0, 420, 840)
    ]
    assert ". The edge has faded: its Sharpe ratio fell from 2.36 before 2019-08-12 to 0.26" in result.verdict
    assert "faded" not in steady.verdict


def test_walking_forward_needs_the_whole_search():
    frame = search(6)
    walked = assess(frame).to_dict()["walk_forward"]
    assert walked["n_obs"] == 840
    assert walked["observed"] == pytest.approx(sharpe(frame.best[420:]), rel=0.01)
    assert assess(frame.assign(s0=frame.s0 + 0.002)[["s0", "best"]], trials=100).to_dict()["walk_forward"] is None


@pytest.mark.parametrize("values", ["returns", "prices"])
def test_live_rows_change_nothing_of_the_backtest(values):
    returns = search(2)
    returns.loc[LIVE:, "s0"] += 0.01
    frame = (1 + returns).cumprod() if values == "prices" else returns
    result, ended = assess(frame, values=values, live_from=LIVE), assess(frame, values=values, end="2021")
    found, expected = result.to_dict(), ended.to_dict()
    assert {key for key in found if found[key] != expected[key]} <= {"live", "verdict", "assumptions"}
    live = result.live
    assert (live["n_obs"], live["observed"]) == pytest.approx((len(returns[LIVE:]), sharpe(returns.best[LIVE:])))
    frame.loc[LIVE:, frame.columns != "best"] = np.nan
    assert assess(frame, values=values, live_from=LIVE).live == live


def test_a_live_record_is_placed_in_the_forecast_for_its_length():
    result = assess(search(2), live_from=LIVE)
    live = result.live
    forecast = assess(search(2), end="2021", horizon=live["n_obs"] / 252).forecast
    spread = (forecast["upper"] - forecast["estimate"]) / stats.norm.ppf(0.95)
    assert live["percentile"] == pytest.approx(stats.norm.cdf(live["observed"], forecast["estimate"], spread))
    assert 0.1 < (live["updated"] - forecast["estimate"]) / (live["observed"] - forecast["estimate"]) < 0.3
    assert pickle.loads(pickle.dumps(result)).summary() == result.summary()


def test_a_poor_live_record_is_in_the_verdict_and_drawn(tmp_path):
    frame = search(2)
    frame.loc[LIVE:, "best"] -= 0.004
    frame.to_csv(source := tmp_path / "search.csv")
    arguments = ["estimate", str(source), "--live-from", LIVE, "--format", "json", "--report", str(tmp_path / "p.html")]
    record = json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout)
    assert record["live"]["percentile"] < 0.01
    assert record["verdict"].startswith(f"Expect a Sharpe ratio near {record['live']['updated']:.2f} from now on")
    assert ". The live record falls short of the forecast: " in record["verdict"]
    assert "Live against the forecast" in (tmp_path / "p.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("pasted", "problem"),
    [
        (lambda live: live.resample("ME").sum(), "3[01].* days apart, and those of its backtest 1"),
        (lambda live: 100 * (1 + live).cumprod(), "times the size"),
        (lambda live: 100 * live, "times the size"),
        (lambda live: 0 * live + 0.001, "never vary"),
    ],
)
def test_live_rows_of_another_kind_are_refused(pasted, problem):
    frame = search(2)
    with pytest.raises(InputError, match=problem):
        assess(pd.concat([frame[:"2021"], pasted(frame[LIVE:])]), live_from=LIVE)


def test_live_rows_of_zeros_are_pointed_out():
    with pytest.warns(UserWarning, match="holds no position in the live rows"):
        assert assess(search(2)[:"2021"].reindex(DAYS, fill_value=0), live_from=LIVE).live["observed"] == 0


def test_a_pick_with_no_live_returns_is_refused():
    frame = search(2)
    frame.loc[LIVE:, "best"] = np.nan
    with pytest.raises(InputError, match=r"'best', the strategy picked .* has 0 returns .*selected"):
        assess(frame, live_from=LIVE)
    assert assess(frame, live_from=LIVE, selected="s1").live["observed"] == pytest.approx(sharpe(frame.s1[LIVE:]))
