"""Results, runs and parts that pass for strategies or periods, as backtesters save them."""

import numpy as np
import pandas as pd
import pytest

import postsharpe
from estimators import InputError
from postsharpe.preparing import ReturnsOptions, TrialsOptions, read_sharpe_table, read_teams
from postsharpe.reading import Notes
from tests.preparing.tables import curves, draw, holds, laid_out, prepared

RETURNS = draw(np.random.default_rng(0), k=4, n=200, frequency="B")
RATIOS = [0.41, 1.24, -0.16, 0.87]


def trials(table, **options):
    notes = Notes()
    return read_sharpe_table(table, TrialsOptions(**options), notes, 750), " ".join(notes.warnings)


@pytest.mark.parametrize(
    "parts",
    [
        {"period": ["Train", "Validation", "Test set", "Live"]},
        {"xq": ["2019", "2020", "2021-2022", "Since launch"]},
        {"year": [2019, 2020, 2021, 2022]},
        {"name": ["fold 1", "fold 2", "fold 3", "fold 4"]},
    ],
)
def test_one_strategy_s_periods_are_no_rivals(parts):
    table = pd.DataFrame({"strategy": "cross", **parts, "sharpe": RATIOS})
    with pytest.raises(InputError, match="parts of its history"):
        trials(table)
    assert trials(table, keep="*")[0].values.tolist() == RATIOS


def test_one_strategy_s_assets_are_pointed_out():
    table = pd.DataFrame({"symbol": ["ES", "CL", "GC", "ZN"], "sharpe": RATIOS})
    assert "they are its parts and no rivals" in trials(table)[1]
    assert not trials(table, keep="*")[1]


@pytest.mark.parametrize("invested", ["nearly", "at times"])
@pytest.mark.parametrize("columns", [["Konto", "Depot"], ["Konto", "Depot", "Kasse"]])
def test_holdings_and_cash_do_not_compete_with_their_account(columns, invested):
    rng, account = np.random.default_rng(1), curves(RETURNS["oak"])
    cash = rng.uniform(1, 90, 200) if invested == "nearly" else np.repeat(rng.uniform(1000, 7000, 20), 10)
    table = pd.DataFrame({"Konto": account, "Depot": account - cash, "Kasse": cash})[columns]
    panel, notes = prepared(table, values="prices")
    holds(panel, RETURNS[["oak"]][1:])
    assert "'Depot'" in notes.warnings[0]


def test_strategies_that_add_up_to_a_portfolio_compete():
    table = curves(RETURNS[["oak", "elm"]]).assign(both=lambda t: t["oak"] + t["elm"])
    holds(prepared(table, values="prices")[0], table.pct_change()[1:])


@pytest.mark.parametrize("dated", [True, False])
def test_a_log_of_runs_is_no_history(dated):
    rng = np.random.default_rng(2)
    log = pd.DataFrame(rng.normal(0, 0.3, (40, 3)), columns=["total_return", "max_drawdown", "avg_trade"])
    log.index = pd.Timestamp("2024") + pd.to_timedelta(rng.exponential(9000, 40).cumsum(), "s") if dated else log.index
    with pytest.raises(InputError, match="each row seems to be a run"):
        prepared(log)
    assert prepared(log, rows="periods")[0].names[0] == "total_return"


def test_an_undated_curve_beside_its_count_of_trades_is_a_history():
    table = pd.DataFrame({"total_value": curves(RETURNS["oak"]).to_numpy(), "trades": np.arange(200) ** 2 % 5})
    holds(prepared(table, values="prices")[0], RETURNS[["oak"]][1:])


@pytest.mark.parametrize("beside", [{"xq": RETURNS["ash"]}, {"benchmark": None}], ids=["shared", "benchmark"])
def test_files_of_one_run_each_are_one_search(beside, tmp_path):
    for name, record in RETURNS.iloc[:, :3].items():
        others = {title: -record if x is None else x for title, x in beside.items()}
        pd.DataFrame({"mine": record, **others}).to_csv(tmp_path / f"{name}.csv")
    [(_, returns, _)] = read_teams([str(tmp_path)], ReturnsOptions())
    holds(returns.panel, RETURNS.iloc[:, :3])


def test_teams_with_the_same_few_columns_are_pointed_out(tmp_path):
    for name, record in RETURNS.items():
        pd.DataFrame({"xa": record, "xb": record[::-1].to_numpy()}).to_csv(tmp_path / f"{name}.csv")
    said = [warning for _, _, notes in read_teams([str(tmp_path)], ReturnsOptions()) for warning in notes.warnings]
    assert ["If each holds one run" in warning for warning in said] == [True]


@pytest.mark.parametrize("title", ["sharpe", "Kennzahl"])
@pytest.mark.parametrize("place", ["{}.csv", "{}/daily.csv"])
def test_a_summary_beside_the_runs_is_left_out(place, title, tmp_path):
    for name, record in RETURNS.items():
        (path := tmp_path / place.format(name)).parent.mkdir(exist_ok=True)
        record.rename("ret").to_csv(path)
    pd.DataFrame({"run": list(RETURNS), title: RATIOS}).to_csv(tmp_path / "all.csv", index=False)
    [(_, returns, notes)] = read_teams([str(tmp_path)], ReturnsOptions())
    holds(returns.panel, RETURNS)
    assert sorted(returns.panel.names) == sorted(RETURNS)
    assert "Left out 'all.csv'" in notes.warnings[0]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_trials_count_beside_empty_columns():
    alone = postsharpe.assess(RETURNS[["oak"]], trials=4)
    beside = postsharpe.assess(RETURNS[["oak"]].reindex(columns=["oak", *"abcdef"]), trials=4)
    assert (beside.n_trials, beside.estimate) == (4, alone.estimate)


def test_an_optimiser_s_repeats_count_once():
    table = pd.DataFrame({"params_fast": [5, 10, 20, 40], "params_slow": [50, 60, 70, 80], "sharpe": RATIOS})
    # The last has the ratio of another, from other settings.
    table = pd.concat([table, table[1:2], table[1:], table[1:2].assign(params_fast=11)], ignore_index=True)
    sharpes, said = trials(table.reset_index(names="number"))
    assert sharpes.values.tolist() == [*RATIOS, 1.24]
    assert "Left out 4 repeated trials" in said


def test_trials_are_named_by_their_settings():
    table = pd.DataFrame({"seed": [71, 32, 93, 54], "wins / losses": ["9 / 4", "7 / 7", "3 / 8", "5 / 1"]})
    assert trials(table.assign(sharpe=RATIOS))[0].names[1] == "seed=32"


@pytest.mark.parametrize("form", ["long", "folder"])
def test_returns_before_costs_are_pointed_out(form):
    costs = RETURNS.abs() / 50

    def said(title, **fields):
        return " ".join(prepared(laid_out(form, RETURNS, title, {"fees": costs, **fields}))[1].warnings)

    assert "before costs" in said("return")
    assert "--values prices" in said("return", account=curves(RETURNS - costs))
    assert "before costs" not in said("return", account=curves(RETURNS)) + said("net return")


def test_curves_that_pass_through_their_start_do_not_restart():
    table = curves(RETURNS[["oak", "elm"]] + [0.0005, 0]) / 1e4
    table[130:] *= np.array([1.003, 0.997]) / table.iloc[130]
    holds(prepared(table, values="prices")[0], table.pct_change()[1:])
