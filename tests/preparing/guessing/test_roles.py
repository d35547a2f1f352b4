"""What each column is: side columns never win, names never decide, and every stop's advice leads to the answer."""

import numpy as np
import pandas as pd
import pytest

from estimators import InputError
from postsharpe.preparing import TrialsOptions, read_returns
from postsharpe.preparing._vocabulary import WORDS
from postsharpe.reading import Notes
from tests.preparing.tables import advised, curves, draw, holds, laid_out, prepared

FORMS = ["long", "folder", "levels", "suffix", "prefix", "bare"]


def drifting(rng, n):
    return pd.Series(rng.normal(size=n)).ewm(4).mean().to_numpy() * 3


# Each kind of side column, with a title that the vocabulary knows. The tests also give each one that it does not.
SIDES = {
    "position": lambda rng, x: np.where(drifting(rng, len(x)) > -0.5, 1, -1),
    "exposure": lambda rng, x: (rng.random(len(x)) < 0.6) * 1,
    "weight": lambda rng, x: np.tanh(drifting(rng, len(x)) + 0.5),
    "turnover": lambda rng, x: (rng.random(len(x)) < 0.3) * rng.uniform(0.1, 2, len(x)),
    "fees": lambda rng, x: (rng.random(len(x)) < 0.6) * rng.uniform(1e-4, 1e-3, len(x)),
    "drawdown": lambda rng, x: (curves(x) / curves(x).cummax() - 1).to_numpy(),
    "signal": lambda rng, x: rng.normal(0.5, 2, len(x)),
    "trades": lambda rng, x: rng.poisson(2, len(x)),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("values", [None, "prices"])
def test_side_columns_never_change_the_answer_without_a_stop(form, values):
    for seed, (title, side) in enumerate(SIDES.items()):
        rng = np.random.default_rng([seed, FORMS.index(form)])
        returns = draw(rng)
        extra = pd.DataFrame({name: side(rng, returns[name]) for name in returns}, returns.index)
        records, main, expected = (curves(returns), "equity", returns[1:]) if values else (returns, "ret", returns)
        panel, notes = prepared(laid_out(form, records, main, {title: extra}), values=values)
        holds(panel, expected)
        assert sorted(panel.names) == sorted(returns)
        assert {title in column.name for column in notes.left_out_columns} == {True}
        holds(advised(laid_out(form, records, main, {"xq": extra}), values=values)[0], expected)
        holds(advised(records.assign(xq=extra["oak"]), values=values)[0], expected)


@pytest.mark.slow
@pytest.mark.parametrize("values", [None, "prices"])
def test_no_name_changes_the_answer_without_a_stop(values):
    rng, answered = np.random.default_rng(0), 0
    groups = np.array_split(rng.permutation(list(WORDS)), len(WORDS) // 3)
    for words in groups:
        returns = draw(rng, k=len(words) + rng.integers(3), n=60)
        returns.columns = [*map(str, words), *returns.columns[len(words) :]]
        try:
            panel = prepared(curves(returns) if values else returns, values=values)[0]
        except InputError:
            continue
        # A single record is a stop too, since `assess` asks for the number of trials.
        if len(panel.names) > 1:
            holds(panel, returns[1:] if values else returns)
            answered += 1
    assert answered > 0.7 * len(groups)


@pytest.mark.parametrize("values", [None, "prices"])
@pytest.mark.parametrize(
    "names",
    [
        ["RF", "XGB", "LSTM", "ridge"],
        ["volume", "value", "size", "cash"],
        ["us_value", "us_profit", "eu_value", "eu_profit"],
        ["ret_12_1", "resid_12_1", "ret_6_1", "size"],
        ["signal_1", "signal_2", "signal_3", "signal_4"],
        ["trend", "trend_vol", "carry", "carry_vol"],
    ],
)
def test_a_series_like_its_peers_competes_under_any_title(names, values):
    returns = draw(np.random.default_rng(1), k=4).set_axis(names, axis=1)
    returns[names[0]] += 0.2 * returns[names[0]].std()
    panel = prepared(curves(returns) if values else returns, values=values)[0]
    assert panel.names == names


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["sparse", "long-only", "quiet", "excellent", "targets", "mixtures"])
def test_ordinary_grids_need_no_option(kind):
    rng = np.random.default_rng(2)
    noise = draw(rng, k=30, n=500, frequency="B")
    market = noise["oak"].to_numpy()[:, None]
    values = {
        "sparse": market * (rng.random(noise.shape) < np.geomspace(0.01, 0.3, 30)),
        "long-only": market * (rng.random(noise.shape) < 0.6),
        "quiet": (noise + 0.001) * np.resize([0.05, 0.3, 1], 30),
        "excellent": noise + 0.003,
        "targets": rng.choice([0, 0.02, -0.01], noise.shape, p=[0.9, 0.05, 0.05]),
        "mixtures": market * np.linspace(0, 1, 30) + noise[["elm"]].to_numpy() * np.linspace(1, 0, 30),
    }[kind]
    grid = pd.DataFrame(np.asarray(values), noise.index).add_prefix("rule_")
    for source in (grid, 100 * grid, grid.reset_index(drop=True)):
        holds(prepared(source)[0], grid)
    holds(prepared(curves(grid), values="prices")[0], grid[1:])


def test_the_answer_lists_what_did_not_compete(frame, read):
    extra = {"turnover": frame["trend"].abs() * 50, "flat": 0.0, "again": frame["carry"], "note": "x", "old": 1.0}
    result = read(frame.assign(**extra), exclude="old")
    roles = {column["name"]: column["role"] for column in result.to_dict()["not_competing"]}
    assert roles == {
        "turnover": "trading activity",
        "flat": "constant",
        "again": "copy",
        "note": "text",
        "old": "excluded",
    }
    assert "'turnover' (trading activity)" in " ".join(result.assumptions)


def test_an_economic_series_does_not_win_unnoticed():
    rng = np.random.default_rng(3)
    returns = draw(rng, frequency="ME")
    for table in (returns, returns.add_suffix(" Return")):
        prices = rng.normal(0.003, 0.003, len(returns))
        holds(advised(table.assign(Inflation=prices))[0], returns)
        assert list(read_returns(table.assign(xq=prices), TrialsOptions(), Notes()).doubts) == ["xq"]


@pytest.mark.slow
@pytest.mark.parametrize(("k", "n", "members"), [(6, 80, 6), (40, 100, 5), (500, 120, 5), (500, 120, 50)])
def test_a_mean_of_the_best_is_no_trial(k, n, members):
    returns = draw(np.random.default_rng(4), k, n)
    best = (returns.mean() / returns.std()).nlargest(members).index
    both = returns.assign(xq=returns[best].mean(axis=1).round(5))
    panel, notes = prepared(both)
    holds(panel, returns)
    assert f"--portfolio {members}" in notes.warnings[0]
    holds(prepared(both, keep="xq")[0], both)


def test_a_weighted_mix_of_any_others_is_no_trial():
    returns = draw(np.random.default_rng(5), 20)
    both = returns.assign(xq=0.6 * returns["elm"] + 0.3 * returns["s3"] + 0.1 * returns["bay"])
    holds(prepared(both)[0], returns)
    holds(prepared(curves(both).round(2), values="prices")[0], curves(returns).round(2).pct_change()[1:])


def test_long_only_is_a_trial_though_it_is_half_of_two_others():
    returns = draw(np.random.default_rng(6), 5)
    side = np.sign(returns.pop("elm"))
    table = returns.assign(both=side * returns["oak"], long=(side > 0) * returns["oak"])
    holds(prepared(table)[0], table)


@pytest.mark.parametrize(
    "name", ["BuyHold", "B&H", "BnH", "buy_n_hold", "Buy and Hold return", "HODL", "SPY", "btc_bh"]
)
def test_buy_and_hold_suggests_a_benchmark(name, frame):
    assert f"--benchmark {name!r}" in prepared(frame.rename(columns={"value": name}))[1].warnings[0]


@pytest.mark.parametrize("form", ["long", "folder", "suffix"])
def test_the_account_is_read_and_not_its_parts_or_its_asset(form):
    rng = np.random.default_rng(7)
    returns = draw(rng, k=3)
    account = curves(returns)
    cash = account * (0.2 + 0.01 * returns.cumsum())
    asset = account * 0 + curves(draw(rng, n=len(returns)))[["oak"]].to_numpy() / 100
    for sides in ({"value": account - cash, "cash": cash}, {"close": asset}):
        holds(prepared(laid_out(form, account, "balance", sides), values="prices")[0], returns[1:])


@pytest.mark.parametrize("form", ["long", "folder"])
def test_rules_across_and_symbols_down_are_all_trials(form):
    returns = draw(np.random.default_rng(8), k=3)
    table = laid_out(form, returns, "trend", {"profit": returns[::-1].set_axis(returns.index)})
    with pytest.raises(InputError, match="name them all, so that all count: --only 'trend' --only 'profit'"):
        prepared(table)
    assert prepared(table, only=["trend", "profit"])[0].names[:2] == ["oak trend", "oak profit"]


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("title", ["deposit", "withdrawals", "total contributions", "xq"])
def test_money_paid_in_or_out_is_no_profit(form, title):
    returns = draw(np.random.default_rng(9), k=3, n=100, frequency="B")
    paid = returns * 0 + 500.0 * (np.arange(100)[:, None] % [20, 15, 30] == 7)
    growth = (1 + returns).cumprod()
    equity = growth * (1e4 + ((-1 if title == "withdrawals" else 1) * paid / growth).cumsum())
    table = laid_out(form, equity, "equity", {title: paid.cumsum() if "total" in title else paid})
    holds((advised if title == "xq" else prepared)(table, values="prices")[0], returns[1:])
    if form == "long" and title != "xq":
        holds(prepared(table, values="prices", only="equity")[0], returns[1:])


def test_deposits_without_a_column_stop():
    equity = curves(draw(np.random.default_rng(10), k=3, n=150, frequency="B"))
    equity["elm"] += 2000 * (np.arange(150) // 21)
    with pytest.raises(InputError, match=r"'elm' jumps by about.*--keep 'elm'"):
        prepared(equity, values="prices")
    holds(prepared(equity, values="prices", keep="elm")[0], equity.pct_change()[1:])


def test_curves_that_restart():
    returns = draw(np.random.default_rng(11), k=4, n=180, frequency="B")
    first, folds = np.arange(180) % 60 == 0, np.arange(180) // 60
    exact = 1e4 * (1 + returns.mul(~first, axis=0)).groupby(folds).cumprod()
    holds(prepared(exact, values="prices")[0], returns[~first])
    with pytest.raises(InputError, match="as if restarted"):
        prepared(rough := (1 + returns).groupby(folds).cumprod(), values="prices")
    holds(advised(rough, values="prices")[0], returns[1:60])


@pytest.mark.parametrize("last", [30, 99])
def test_a_ruined_account_loses_everything_and_cuts_no_other(last):
    returns = draw(np.random.default_rng(12), k=3, n=100)
    returns.iloc[last:, 0] = np.r_[-1, np.zeros(99 - last)]
    holds(prepared(curves(returns), values="prices")[0], returns[1:])


@pytest.mark.parametrize("base", [1, 100])
def test_cumulative_returns_that_start_from_one(base):
    returns = draw(np.random.default_rng(13))
    holds(prepared(base * (1 + returns).cumprod(), values="cumulative-returns")[0], returns[1:])


@pytest.mark.parametrize("label", ["ME", "MS"])
@pytest.mark.parametrize("gaps", ["common", "own"])
def test_records_of_different_frequencies(label, gaps):
    daily = draw(np.random.default_rng(14), k=3, n=520, frequency="B")
    monthly = (1 + daily).resample(label).prod() - 1
    table = daily[["oak"]].join(monthly[["elm", "fir"]], how="outer")
    with pytest.raises(InputError, match="differ in frequency"):
        prepared(table, gaps=gaps)
    holds(advised(table, gaps=gaps)[0], monthly)


@pytest.mark.parametrize(
    ("title", "level", "scale"), [("bill_annual", 0.002, 1), ("rf", 0.04, 1), ("DGS3MO", 0.04, 100)]
)
def test_an_annual_yield_as_the_risk_free_column(title, level, scale):
    returns = draw(np.random.default_rng(15), frequency="ME")
    rate = level * np.linspace(0.5, 1.5, len(returns))
    holds(advised(returns.assign(**{title: scale * rate}), risk_free_column=title)[0], returns.sub(rate / 12, axis=0))


@pytest.mark.parametrize("turned", [False, True])
def test_a_folder_of_fact_sheets(turned, tmp_path):
    returns = draw(np.random.default_rng(16), k=3, n=65, frequency="ME")
    for name, record in returns.items():
        sheet = (100 * record).groupby([record.index.year, record.index.month]).sum().unstack()
        sheet = sheet.set_axis(record.index[:12].strftime("%b"), axis=1).assign(YTD=sheet.sum(axis=1))
        (sheet.T if turned else sheet[::-1]).to_csv(tmp_path / f"{name}.csv", index_label="")
    holds(prepared(tmp_path)[0], returns)
    panel, notes = prepared(tmp_path / "oak.csv")
    holds(panel, returns[["oak"]])
    assert (panel.stamps == returns.index).all()
    assert [column.name for column in notes.left_out_columns] == ["YTD"]


def test_a_table_is_not_turned_on_a_guess():
    returns = draw(np.random.default_rng(17), k=12).reset_index(drop=True)
    vintages = returns.set_axis([f"2020-{month:02}" for month in range(1, 13)], axis=1)
    counted = returns.set_axis(range(12), axis=1).rename(index="fold_{}".format)
    for table in (vintages, counted):
        with pytest.raises(InputError, match="nothing says that the rows are strategies"):
            prepared(table)
        holds(advised(table)[0], returns)
    holds(prepared(returns.to_numpy().T, rows="strategies")[0], returns)


def test_the_sign_before_numpy_s_header_is_no_name(tmp_path):
    returns = draw(np.random.default_rng(18), k=3)
    np.savetxt(tmp_path / "returns.txt", returns, header=" ".join(returns))
    assert prepared(tmp_path / "returns.txt")[0].names == list(returns)


@pytest.mark.parametrize("form", ["long", "folder", "bare"])
def test_a_rate_and_a_benchmark_are_found_in_any_form(form):
    returns = draw(np.random.default_rng(19), k=4, frequency="B")
    market, rate = returns.pop("ash"), pd.Series(np.linspace(1e-4, 2e-4, len(returns)), returns.index)
    shared = {
        title: returns * 0 + series.to_numpy()[:, None] for title, series in {"mkt": market, "bill": rate}.items()
    }
    table = returns.assign(mkt=market, bill=rate) if form == "bare" else laid_out(form, returns, "ret", shared)
    options = TrialsOptions(benchmark="mkt", risk_free_column="bill", live_from=returns.index[40], only=["oak", "elm"])
    found = read_returns(table, options, Notes())
    excess = returns[["oak", "elm"]].sub(rate, axis=0)
    for panel, expected in ((found.panel, excess[:40]), (found.live, excess[40:])):
        np.testing.assert_allclose(panel.values.T, expected)
    np.testing.assert_allclose(np.r_[found.benchmark.values[0], found.live_benchmark.values[0]], market - rate)


def test_a_sparse_strategy_is_no_key_of_a_long_form():
    rng = np.random.default_rng(20)
    table = pd.DataFrame({"trend_ret": rng.normal(0, 0.01, 60), "target": np.resize([0.0] * 7 + [0.02, -0.01], 60)})
    assert prepared(table, keep="target")[0].names == list(table)


def test_a_benchmark_from_outside_the_table(tmp_path):
    returns = draw(np.random.default_rng(21), k=4, frequency="B")
    market = returns.pop("ash")
    close = curves(market)
    bars = {"High": 1.01 * close, "Low": 0.99 * close, "Adj Close": close, "Volume": 1e6 * market.abs()}
    pd.DataFrame(bars).to_csv(tmp_path / "index.csv")
    for options in ({"benchmark": tmp_path / "index.csv"}, {"benchmark": 100 * market, "benchmark_units": "percent"}):
        found = read_returns(100 * returns, TrialsOptions(units="percent", **options), Notes())
        np.testing.assert_allclose(found.panel.values.T, returns)
        np.testing.assert_allclose(found.benchmark.values[0, 1:], market[1:], atol=1e-12)
    with pytest.raises(InputError, match="--benchmark-units percent"):
        prepared(returns, benchmark=100 * market)
    money = read_returns(1e5 * returns, TrialsOptions(benchmark=market), Notes())
    assert money.unit is None
    np.testing.assert_allclose(money.panel.values.T, 1e5 * returns)
    np.testing.assert_allclose(money.benchmark.values[0], market)
