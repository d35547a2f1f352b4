"""Columns, rows and moves that pass for a strategy's at first sight, and strategies that pass for something else."""

import numpy as np
import pandas as pd
import pytest

import postsharpe
from estimators import InputError
from postsharpe.preparing import TrialsOptions, read_returns, read_sharpe_table
from postsharpe.reading import Notes
from tests.preparing.tables import advised, curves, draw, holds, laid_out, prepared

RATIOS = pd.Series(
    [0.412, 1.237, -0.158, 0.871, 0.603, 0.059], ["oak", "elm", "fir", "ash", "yew", "bay"], name="sharpe"
)


def ratios(table, **options):
    return read_sharpe_table(table, TrialsOptions(**options), Notes(), 756).values.tolist()


@pytest.mark.parametrize(
    "side",
    [
        lambda rng, n: rng.normal(0.06, 0.1, n),
        lambda rng, n: rng.normal(0.001, 0.002, n),
        lambda rng, n: rng.exponential(0.02, n) * (np.arange(n) % 15 == 0),
    ],
    ids=["larger", "quieter", "never loses"],
)
@pytest.mark.parametrize("count", [1, 3])
def test_a_measure_that_is_unlike_the_rest_and_well_ahead_is_doubted(side, count):
    rng = np.random.default_rng(0)
    returns = draw(rng, k=4, n=180, frequency="B")
    table = returns.assign(**{title: side(rng, 180) for title in "xyz"[:count]})
    assert set(read_returns(table, TrialsOptions(), Notes()).doubts) == set("xyz"[:count])


def test_a_leveraged_or_a_skilled_winner_needs_no_option():
    returns = draw(np.random.default_rng(1), k=4, n=180, frequency="B")
    best = (returns.mean() / returns.std()).idxmax()
    for changed in (returns[best] * 8, returns[best] + 0.004):
        holds(prepared(table := returns.assign(**{best: changed}))[0], table)


@pytest.mark.parametrize("title", ["deposit", "capital_added", "topup_amt"])
@pytest.mark.parametrize("form", ["long", "suffix", "prefix"])
def test_the_same_deposit_in_every_period_is_no_profit(title, form):
    returns = draw(np.random.default_rng(2), k=3, n=80, frequency="ME").rename(
        columns={"oak": "mean_rev", "elm": "low_vol"}
    )
    growth = (1 + returns).cumprod()
    equity = growth * (1e4 + (100 / growth).cumsum())
    holds(prepared(laid_out(form, equity, "equity", {title: 0 * equity + 100}), values="prices")[0], returns[1:])


def test_weekly_prices_beside_daily_ones_are_not_left_out():
    daily = curves(draw(np.random.default_rng(3), k=3, n=400, frequency="B"))
    table = daily.assign(fir=daily["fir"][daily.index.day_of_week == 4])
    with pytest.raises(InputError, match="--resample week"):
        prepared(table, values="prices")
    panel = prepared(table, values="prices", resample="week")[0]
    weekly = daily[daily.index.day_of_week == 4].pct_change()[1:]
    np.testing.assert_allclose(panel.values[:, -50:], weekly.to_numpy().T[:, -50:])


def test_long_form_with_a_slow_record_is_stopped_for_its_frequency():
    daily = draw(np.random.default_rng(4), k=2, n=520, frequency="B")
    monthly = (1 + daily).resample("BME").prod() - 1
    table = pd.concat({"oak": daily["oak"], "elm": monthly["elm"]}, names=["fund"]).rename("ret").reset_index()
    with pytest.raises(InputError, match="--resample month"):
        prepared(table, gaps="own")


def test_a_curve_named_high_that_leads_one_named_low_is_no_price_bar():
    returns = draw(np.random.default_rng(5), k=4, n=120, frequency="B").set_axis(
        ["High", "Low", "Close", "Gap"], axis=1
    )
    table = curves(returns)
    table["High"] *= 1.01 * (table["Low"] / table["High"]).max()
    holds(prepared(table, values="prices")[0], returns[1:])


def test_a_ruined_rival_casts_no_doubt_on_the_winner():
    returns = draw(np.random.default_rng(6), k=2, n=200, frequency="B") + 0.002
    returns.iloc[-1, 0] = -1
    holds(prepared(curves(returns), values="prices")[0], returns[1:])


def test_most_rough_restarts_stop_and_few_unbroken_curves_do():
    def stops(table):
        try:
            prepared(table, values="prices")
        except InputError as refusal:
            return "as if restarted" in str(refusal)
        return False

    samples = [draw(np.random.default_rng(seed), k=3, n=90) for seed in range(30)]
    assert sum(stops((1 + x).groupby(np.arange(90) // 30).cumprod()) for x in samples) >= 27
    assert sum(stops((1 + x).cumprod()) for x in samples) <= 1


def test_summary_rows_under_other_labels():
    known = pd.Series({"Mean (all)": RATIOS.mean(), "St. Dev.": RATIOS.std(), "Std Error": RATIOS.sem(), "N": 6})
    assert ratios(pd.concat([RATIOS, known.round(3)]).to_frame("sharpe")) == RATIOS.tolist()
    table = pd.concat([RATIOS, pd.Series({"Median": RATIOS.median(), "Width": np.ptp(RATIOS)})]).to_frame("sharpe")
    with pytest.raises(InputError, match="--exclude 'Width'"):
        ratios(table)
    assert ratios(table, exclude="Width") == RATIOS.tolist()


@pytest.mark.parametrize(("title", "parts"), [("data", ["dev", "holdout"]), ("wf_step", [0, 1]), ("fold_idx", [0, 1])])
def test_parts_of_a_history_under_other_labels(title, parts):
    table = pd.concat(dict(zip(parts, [RATIOS, 2 - RATIOS], strict=True)), names=[title, "strategy"]).reset_index()
    with pytest.raises(InputError, match=f"--only '{title}={parts[0]}'"):
        ratios(table)
    assert ratios(table, only=f"{title}={parts[0]}") == RATIOS.tolist()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_one_record_and_a_short_list_are_teams_in_either_order(tmp_path):
    returns = draw(np.random.default_rng(7), k=5, n=120)
    paths = [str(tmp_path / "one.csv"), str(tmp_path / "top.csv")]
    returns.iloc[:, :1].to_csv(paths[0])
    returns.iloc[:, 1:].to_csv(paths[1])
    for order in (paths, paths[::-1]):
        assert sorted(team.n_strategies for team in postsharpe.rank_teams(order, trials=500)) == [1, 4]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_trials_that_may_count_a_blend_are_pointed_out():
    returns = draw(np.random.default_rng(8), k=5, n=120)
    table = returns.assign(mix=returns.mean(axis=1))
    assert any("give trials=5" in warning for warning in postsharpe.assess(table, trials=6).warnings)
    assert not any("did not compete" in warning for warning in postsharpe.assess(table, trials=60).warnings)


@pytest.mark.parametrize("form", ["long", "suffix"])
def test_deposits_and_withdrawals_in_two_columns(form):
    rng = np.random.default_rng(9)
    returns = draw(rng, k=3, n=150, frequency="B")
    paid_in, paid_out = (0 * returns + amount * (rng.random(returns.shape) < 0.05) for amount in (4000, 1500))
    growth = (1 + returns).cumprod()
    equity = growth * (5e4 + ((paid_in - paid_out) / growth).cumsum())
    table = laid_out(form, equity, "equity", {"deposits": paid_in, "withdrawals": paid_out})
    holds(prepared(table, values="prices")[0], returns[1:])


@pytest.mark.parametrize("capital", [1000, 25_000])
def test_cumulative_returns_that_start_from_a_sum_of_money(capital):
    returns = draw(np.random.default_rng(10), frequency="B")
    holds(prepared(capital * (1 + returns).cumprod(), values="cumulative-returns")[0], returns[1:])


@pytest.mark.parametrize("form", ["folder", "suffix"])
def test_a_record_is_not_tainted_by_a_field_whose_title_ends_alike(form):
    rng = np.random.default_rng(11)
    returns = draw(rng, k=3, n=150, frequency="B")
    held = curves(returns) * rng.uniform(0.3, 0.95, returns.shape)
    table = laid_out(form, curves(returns), "value", {"market_value": held, "cash": curves(returns) - held})
    holds(advised(table, values="prices")[0], returns[1:])


def test_one_quiet_column_casts_no_doubt_on_a_strategy_named_for_volatility():
    rng = np.random.default_rng(12)
    returns = 100 * draw(rng, k=4, n=120, frequency="ME").rename(columns={"oak": "low_vol"})
    holds(advised(returns.assign(Inflation=rng.normal(0.25, 0.3, 120)))[0], returns)
