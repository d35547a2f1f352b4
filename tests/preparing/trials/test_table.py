"""Tables of Sharpe ratios, as optimisers write them."""

import numpy as np
import pandas as pd
import pytest

from estimators import InputError
from postsharpe.preparing import TrialsOptions, read_sharpe_table
from postsharpe.reading import Notes

SHARPES = pd.Series(
    [0.31, -0.12, 0.84, 1.47, 0.55, 0.02, 0.66, 1.05, -0.4],
    pd.MultiIndex.from_product([[5, 10, 20], [30, 60, 90]], names=["fast", "slow"]),
    name="Sharpe Ratio",
)
TABLE = SHARPES.reset_index()
STATISTICS = TABLE.assign(
    Start="2020-01-02", Trades=np.arange(9) % 3 + 40, **{"Return [%]": 11 * SHARPES.to_numpy(), "Profit Factor": np.inf}
)
TRIALS = pd.DataFrame(
    {
        "number": range(9),
        "value": SHARPES.to_numpy(),
        "datetime_start": pd.date_range("2024-03-01 09:00", periods=9, freq="7s"),
        "duration": pd.to_timedelta(range(9), unit="s"),
        "params_fast": TABLE["fast"],
        "params_slow": TABLE["slow"],
        "state": "COMPLETE",
    }
)
GRID, BEST = "fast=10, slow=30", {"fast": 10, "slow": 30}


@pytest.fixture
def trials(tmp_path):
    def run(given, **options):
        if isinstance(given, str):
            (tmp_path / "trials").write_text(given)
            given = tmp_path / "trials"
        sharpes = read_sharpe_table(given, TrialsOptions(**options), notes := Notes())
        return sharpes, sharpes.names[sharpes.values.argmax()], " ".join(notes.warnings)

    return run


def as_xml(table):
    rows = [table.columns, *table.astype(object).to_numpy()]
    cells = "".join(f"<Row>{''.join(f'<Cell><Data>{cell}</Data></Cell>' for cell in row)}</Row>" for row in rows)
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    return f'<?xml version="1.0"?>\n<Workbook xmlns="{space}"><Worksheet><Table>{cells}</Table></Worksheet></Workbook>'


PASSES = STATISTICS[["Return [%]", "Sharpe Ratio", "Trades", "fast", "slow"]].set_axis(range(109, 100, -1))
FORMS = {
    "series": (SHARPES, GRID),
    "saved series": (SHARPES.to_csv(), GRID),
    "unnamed series": (SHARPES.rename(None).to_csv(), GRID),
    "sorted table": (STATISTICS.sort_values("Sharpe Ratio").to_csv(), GRID),
    "beside a probability": (TABLE.assign(**{"Probabilistic Sharpe Ratio": "50%"}).to_csv(index=False), GRID),
    "heat map": (SHARPES.unstack(), GRID),
    "saved heat map": (SHARPES.unstack().to_csv(index_label="fast/slow"), GRID),
    "statistics down the side": (STATISTICS.set_index(["fast", "slow"]).T, GRID),
    "trials": (TRIALS, f"trial 3: {GRID}"),
    "saved trials": (TRIALS[::-1].to_csv(), f"trial 3: {GRID}"),
    "passes": (as_xml(PASSES.reset_index(names="Pass")), f"pass 106: {GRID}"),
    "names": (TABLE.assign(name=list("abcdefghi")).to_csv(index=False), "d"),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_winner_is_named_by_what_was_tried(form, trials):
    sharpes, winner, said = trials(FORMS[form][0])
    assert (winner, sharpes.parameters[winner]) == (FORMS[form][1], BEST)
    assert sorted(sharpes.values) == sorted(SHARPES)
    assert "correlated" in said
    assert "returns give a much better answer" in said


def test_trials_without_a_result_are_left_out_and_counted(trials):
    table = TRIALS.assign(value=[np.inf, -np.inf, np.nan, 1.47, 0.55, 9.0, 0.66, 1.05, -0.4])
    table.loc[5, "state"] = "PRUNED"
    sharpes, winner, said = trials(table.to_csv())
    assert (winner, len(sharpes.names), sharpes.n_left_out) == (f"trial 3: {GRID}", 5, 4)
    assert "Left out 2 of 9 trials with an infinite Sharpe ratio" in said


@pytest.mark.parametrize("title", ["Objective", "loss", "neg_sharpe", "value"])
def test_a_minimised_column_never_wins_unasked(title, trials):
    table = TRIALS.assign(value=-TRIALS["value"]).rename(columns={"value": title})
    with pytest.raises(InputError, match=f"minus the Sharpe ratio.*--sharpe-column '-{title}'"):
        trials(table)
    assert trials(table, sharpe_column=f"-{title}")[1] == f"trial 3: {GRID}"


def test_a_doubtful_column_must_be_named(trials):
    both = TABLE.rename(columns={"Sharpe Ratio": "sharpe_train"}).assign(sharpe_test=-SHARPES.to_numpy())
    for table in (both, TABLE.rename(columns={"Sharpe Ratio": "Profit"})):
        with pytest.raises(InputError, match="--sharpe-column"):
            trials(table)
    assert trials(both, sharpe_column="sharpe_test")[1] == "fast=20, slow=90"
    with pytest.raises(InputError, match=r"must name one of.*'sharpe_train'"):
        trials(both, sharpe_column="sharp")


def test_choosing_trials(trials):
    sharpes, winner, _ = trials(TABLE, exclude="fast=10")
    assert (winner, len(sharpes.names)) == ("fast=20, slow=60", 6)


@pytest.mark.parametrize("form", sorted(set(FORMS) - {"series"}))
def test_given_as_returns_they_are_refused(form, read):
    with pytest.raises(InputError, match="--annual-sharpes"):
        read(FORMS[form][0])


NAMED = pd.DataFrame({"strategy": list("abcdefghi"), "sharpe": SHARPES.to_numpy()})


@pytest.mark.parametrize("labels", [["Mean", "Std", "Max"], ["Average", "SD", "Best"], ["xa", "xb"]])
def test_summary_rows_are_no_trials(labels, trials):
    rows = pd.DataFrame({"strategy": labels, "sharpe": SHARPES.agg(["mean", "std", "max"]).round(3)[: len(labels)]})
    sharpes, winner, _ = trials(pd.concat([NAMED, rows]).to_csv(index=False))
    assert (winner, len(sharpes.names)) == ("d", 9)


def test_a_last_row_that_only_sounds_like_a_summary(trials):
    table = pd.concat([NAMED, pd.DataFrame({"strategy": ["Max"], "sharpe": [1.9]})]).to_csv(index=False)
    with pytest.raises(InputError, match="--exclude 'Max'"):
        trials(table)
    assert (trials(table, exclude="Max")[1], trials(table, keep="Max")[1]) == ("d", "Max")


@pytest.mark.parametrize(
    ("title", "parts", "only"),
    [
        ("split", ["train", "test"], "split=train"),
        ("xq", ["IS", "OOS"], "xq=IS"),
        ("fold", [1, 2], "fold=1"),
        (None, ["train", "test"], "*train*"),
    ],
)
def test_parts_of_a_history_are_no_rivals(title, parts, only, trials):
    table = pd.concat([NAMED.assign(part=parts[0]), NAMED.assign(part=parts[1], sharpe=2 - NAMED["sharpe"])])
    table = (
        table.rename(columns={"part": title})
        if title
        else table.assign(strategy=table["strategy"] + "_" + table["part"]).drop(columns="part")
    )
    with pytest.raises(InputError, match="parts of its history") as refusal:
        trials(table.to_csv(index=False))
    assert f"--only {only!r}" in str(refusal.value)
    assert sorted(trials(table.to_csv(index=False), only=only)[0].values) == sorted(SHARPES)


def test_a_statistic_far_outside_any_sharpe_ratio(trials):
    blown = NAMED.assign(sharpe=np.r_[31_000, SHARPES[1:]])
    assert trials(blown)[1] == "d"
    assert trials(blown, allow_implausible=True)[1] == "a"
    for table in (
        NAMED.assign(sharpe=30 * SHARPES.to_numpy()),
        NAMED.assign(sharpe=50 + NAMED["sharpe"]).rename(columns={"sharpe": "days"}),
    ):
        with pytest.raises(InputError, match="--sharpe-column"):
            trials(table)


def test_statistics_down_the_side(trials):
    rows = {"start": [f"2020-01-{day + 10}" for day in range(9)], "days_under_water": 50 - SHARPES.to_numpy()}
    table = pd.DataFrame(rows | {"Sharpe (Rf=0%)": SHARPES.to_numpy()}, list("abcdefghi"))
    assert trials(table.T.to_csv())[1] == "d"
    several = table.assign(monthly_sharpe=-SHARPES.to_numpy()).T.to_csv()
    with pytest.raises(InputError, match=r"several rows.*--sharpe-column 'Sharpe \(Rf=0%\)'"):
        trials(several)
    assert trials(several, sharpe_column="Sharpe (Rf=0%)")[1] == "d"


def test_rows_of_parameters_and_a_ratio_under_default_titles(trials):
    table = pd.DataFrame(list(TABLE.itertuples(index=False, name=None)))
    for source in (table, table.to_csv(), table.to_csv(index=False)):
        assert sorted(trials(source)[0].values) == sorted(SHARPES)


def test_geometric_ratios_are_converted_or_pointed_out(trials):
    returns = np.random.default_rng(0).normal(0.002, 0.035, (2000, 9))
    growth = np.exp(np.log1p(returns).mean(axis=0))
    annual, volatility = growth**252 - 1, np.sqrt((returns.var(axis=0, ddof=1) + growth**2) ** 252 - growth**504)
    figures = {
        "Sharpe Ratio": annual / volatility,
        "Return (Ann.) [%]": 100 * annual,
        "Volatility (Ann.) [%]": 100 * volatility,
    }
    usual = returns.mean(axis=0) / returns.std(axis=0, ddof=1) * 252**0.5
    assert np.abs(figures["Sharpe Ratio"] - usual).max() > 0.4
    for table in (TABLE.assign(**figures), TABLE.assign(**figures).set_index(["fast", "slow"]).T):
        np.testing.assert_allclose(trials(table)[0].values, usual, atol=0.01)
    assert "geometric" in trials(SHARPES)[2]
