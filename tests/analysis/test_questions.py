"""Tables that are asked for with SQL, or of several sweeps, against computations of their own in pandas."""

import re
import shlex

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import postsharpe
from orchestrator import analysis, store
from orchestrator.analysis._statistics import margin
from orchestrator.planning._sobol import SCRAMBLES
from postsharpe import InputError
from postsharpe.cli._app import app
from tests.support import cli, fenced, fill, query, write

PLUGINS = """
    import numpy as np

    def picky(sharpes, n_obs, selected, weight):
        if sharpes[0] > sharpes[1]:
            raise ValueError("wrong order")
        return weight * sharpes[selected].mean()

    def nearly(truths, selected, sharpes):
        return truths[selected].mean() + 0.01 * sharpes[0]

    def second(sharpes, n_obs):
        return int(np.argsort(sharpes)[-2])
"""
STUDY = """
    corners = 48
    replicates = 4
    layouts = ["gaussian", "bimodal"]
    spread = { uniform = [0, 1] }
    n_strategies = 12
    n_days = { log_uniform = [100, 1600] }
    estimators = ["james_stein", "biased", "own:picky", "own:nearly"]
    parameters.weight = [0.5]
"""
GRID = STUDY.replace("corners = 48", "").replace("= 4", "= 40")
GRID = GRID.replace("{ uniform = [0, 1] }", "[0.3, 1]").replace("{ log_uniform = [100, 1600] }", "[200, 800]")
MAE = "abs(estimate - truth) AS mae"
FIGURES = {
    "mae": lambda rows: np.abs(rows[:, 0] - rows[:, 1]).mean(),
    "kendall": lambda rows: stats.kendalltau(rows[:, 0], rows[:, 1]).statistic,
}


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """Random corners, Sobol corners and a grid; and the first under another selection, seed and design. Read only."""
    folder = tmp_path_factory.mktemp("lab")
    db = folder / "results.duckdb"
    write(folder / "own.py", PLUGINS)
    studies = {
        "random": STUDY,
        "sobol": STUDY + '    sampling = "sobol"',
        "grid": GRID,
        "second": STUDY + '    selection = "own:second"',
        "reseeded": STUDY + "    seed = 1",
        "wider": STUDY.replace("= 12", "= 30"),
    }
    for name, text in studies.items():
        fill(db, write(folder / f"{name}.toml", text))
    return db


def results(db, sweep, kept="true"):
    return postsharpe.sql(f"SELECT *, {kept} AS kept FROM results WHERE sweep = '{sweep}'", db=db)


def jackknife(figure, one, other=None):
    """Return a figure of the rows kept, or the gap between two, and its error by leaving out each unit."""
    sides = [rows[rows.kept][["estimate", "truth", "unit"]].to_numpy() for rows in (one, other) if rows is not None]

    def value(without=None):
        own, *theirs = (figure(side[side[:, 2] != without]) for side in sides)
        return own - sum(theirs)

    left_out = [value(unit) for unit in np.unique(np.concatenate(sides)[:, 2])]
    return value(), np.std(left_out) * np.sqrt(len(left_out) - 1)


def shared(one, other):
    keys = [rows.set_index(["cell", "replicate"]).index for rows in (one, other)]
    return one[keys[0].isin(keys[1])], other[keys[1].isin(keys[0])]


def assert_near(row, column, expected):
    assert row[column] == pytest.approx(expected[0], abs=1e-12)
    assert row[f"{column}_se"] == pytest.approx(expected[1], rel=0.12)


@pytest.mark.slow
@pytest.mark.parametrize("sweep", ["random", "sobol", "grid"])
@pytest.mark.parametrize(("where", "by"), [("layout = 'gaussian'", "n_days > 300"), ("estimate > 0.2", "truth > 0.4")])
def test_figures_and_gaps_equal_a_jackknife_over_units(lab, sweep, where, by):
    table = postsharpe.table(sweep, where=where, by=f"{by} AS g", loss=MAE, reference="james_stein", db=lab)
    rows = dict(list(results(lab, sweep, f"{where} AND {by}").groupby("estimator")))
    for name in ("biased", "own:picky"):
        [found] = table[table.g & (table.estimator == name)].to_dict("records")
        assert found["n"] == rows[name].kept.sum()
        for column, figure in FIGURES.items():
            assert_near(found, column, jackknife(figure, rows[name]))
            assert_near(found, f"{column}_gap", jackknife(figure, *shared(rows[name], rows["james_stein"])))

    text = f"FROM mean_by(abs(estimate - truth), {by}, reference := 'james_stein', keep := {where}) WHERE sweep = ?"
    plain = {(grp, name): figures for _, name, grp, *figures in query(lab, text, [sweep])}
    ours = table.set_index(["g", "estimator"])[["n", "mae", "mae_se", "mae_gap", "mae_gap_se"]]
    assert plain == {key: pytest.approx(list(figures), abs=1e-12) for key, figures in ours.iterrows()}


@pytest.mark.slow
def test_each_design_has_its_sampling_unit(lab):
    for sweep, unit in (("random", "corner"), ("sobol", f"corner % {SCRAMBLES}"), ("grid", "replicate")):
        assert query(lab, f"SELECT DISTINCT unit = {unit} FROM results WHERE sweep = '{sweep}'") == [(True,)]
    assert analysis.table_rows("sobol", lab).margins[0] == margin(16)
    for units in (3, 5, 16, 500):
        assert margin(units) == pytest.approx(stats.t.ppf(stats.norm.cdf(2), units - 1), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("other", ["second", "wider", "reseeded"])
def test_sweeps_are_paired_where_they_share_draws(lab, other):
    table = postsharpe.table("random", other, loss=MAE, db=lab)
    assert not table[table.sweep == "random"].filter(like="_gap").to_numpy().any()
    assert ("as independent" if other == "reseeded" else "are paired") in " ".join(table.attrs["notes"])
    for name in ("biased", "own:picky"):
        first, found = table[table.estimator == name].to_dict("records")
        sides = [rows[rows.estimator == name] for rows in (results(lab, other), results(lab, "random"))]
        for column, figure in FIGURES.items():
            if other == "reseeded":
                expected = found[column] - first[column], np.hypot(found[f"{column}_se"], first[f"{column}_se"])
            else:
                expected = jackknife(figure, *(shared(*sides) if other == "second" else sides))
            assert_near(found, f"{column}_gap", expected)


@pytest.mark.slow
def test_a_sweep_that_is_behind_another_is_compared_on_what_it_has(db, small):
    fill(db, small, "whole", corners=40, estimators="sure")
    fill(db, small, "begun", corners=60, estimators="sure", tasks=2)
    table = postsharpe.table("whole", "begun", show="error", where="truth > 0", db=db)
    assert table.rmse[0] != table.rmse[1]
    assert (table.rmse_gap[1], table.rmse_gap_se[1]) == pytest.approx((0, 0), abs=1e-12)


@pytest.mark.slow
def test_an_oracle_is_marked_and_never_leads(lab):
    table = postsharpe.table("grid", show="error", db=lab)
    assert (table.estimator.iloc[-1], table.oracle.tolist()) == ("own:nearly", [False, False, False, True])
    assert table.rmse_gap[0] == 0 > table.rmse_gap[3]
    latex = command("table", "grid", "--db", lab, "--format", "latex", "--label", "own:nearly=Best")
    [line] = [line for line in latex.splitlines() if "oracle" in line]
    assert line.startswith("Best (oracle) &")
    assert "textbf" not in line
    with store.reading(lab) as connection:
        regret = store.view_frame(connection, "regret", "grid")
    assert set(regret.estimator) == {"james_stein", "biased", "own:picky"}
    assert (regret.regret == 1).groupby(regret.cell).any().all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "labels"),
    [
        ({"by": "n_days"}, ["100 to 200", "201 to 400", "401 to 800", "801 to 1600"]),
        ({"by": "truth", "bins": [0, 0.5], "where": "abs(truth) <= 1"}, [r"\[-.*,0]", r"\(0,0.5]", r"\(0.5,.*]"]),
        ({"by": "n_days", "bins": "500,"}, [r"1\d\d to 500", r"501 to 1\d\d\d"]),
        ({"by": "spread", "bins": {"spread": 2}}, [r"\[0.*,0.[456]\d?]", r"\(0.[456]\d?,.*]"]),
        ({"by": "weight * 2 AS twice"}, ["1.0"]),
        ({"by": "CASE WHEN truth > 0 THEN 'good' END"}, ["good", "None|nan"]),
    ],
)
def test_groups(lab, options, labels):
    table = postsharpe.table("random", estimators="biased", db=lab, **options)
    assert all(re.fullmatch(*pair) for pair in zip(labels, map(str, table.iloc[:, 0]), strict=True))
    assert (
        table.n.sum() == results(lab, "random", options.get("where", "true")).query("estimator == 'biased'").kept.sum()
    )


@pytest.mark.slow
def test_bands_hold_what_they_say_and_the_view_still_goes_by_value(db, small):
    fill(db, write(small, small.read_text().replace("[126, 504]", "{ uniform = [100, 2000] }")), estimators="sure")
    analysis.finish(db)
    rows = results(db, "small")
    for by in ("n_days", "truth"):
        table = postsharpe.table("small", by=by, db=db)
        tops = [float(re.findall(r"[-\d.]+", label)[-1]) for label in table[by]]
        assert table.n.cumsum().tolist() == [(rows[by] <= top).sum() for top in tops]
    values = postsharpe.table("small", by="n_days", bins="values", db=db)
    view = query(db, "SELECT n_days, kendall FROM rank_by_n_days ORDER BY 1")
    np.testing.assert_allclose(view, values[["n_days", "kendall"]])


@pytest.mark.slow
def test_a_loss_leaves_out_null_and_has_no_mean_with_an_infinity(lab):
    losses = ["CASE WHEN truth > 0 THEN truth END AS good", "1 / (replicate - replicate) AS huge"]
    table = postsharpe.table("random", loss=losses, estimators="biased", db=lab)
    assert table.good[0] == pytest.approx(
        results(lab, "random").query("estimator == 'biased' and truth > 0").truth.mean()
    )
    assert table.huge.isna().all()
    assert "huge is empty" in table.attrs["notes"][-1]


def test_rows_are_picked_ordered_and_renamed(paper):
    table = postsharpe.table("ranking", estimators="biased, sure", label=["sure=SURE (k=1)", "gmleb=G"], db=paper)
    assert table.estimator.tolist() == ["biased", "SURE (k=1)"]
    assert table.kendall_gap.tolist() == [table.kendall[0] - table.kendall[1], 0]


@pytest.mark.parametrize(
    "text",
    [
        "true; COPY results TO 'x.csv'",
        "true) OR (true",
        "true FROM results",
        "true UNION SELECT false",
        "true, false",
        "EXISTS (FROM enable_logging(storage := 'file', storage_path := 'x'))",
        "avg(truth) > 0",
        "rank() OVER (ORDER BY truth) > 5",
        "COLUMNS('rho') > 0",
        "unnest([true, false])",
        "nothing > 1",
        "layout::INTEGER > 0",
        "(estimator || replicate)::INTEGER > 0",
        "",
    ],
)
@pytest.mark.parametrize("option", ["where", "by", "loss"])
def test_a_bad_expression_lists_the_columns_and_writes_nothing(paper, tmp_path, monkeypatch, option, text):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r"over: sweep, cell, .*estimate, truth"):
        postsharpe.table("ranking", db=paper, **{option: text})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "n_days"}, "not true or false"),
        ({"where": "n_days < 0"}, "keeps no result"),
        ({"loss": "layout"}, "no number"),
        ({"loss": "truth AS kendall"}, "'kendall' is given twice"),
        ({"by": "layout", "bins": 3}, "grouped by none"),
        ({"by": "n_days", "bins": 0}, "cannot be 0"),
        ({"by": "n_days", "bins": "days=3"}, "Did you mean 'n_days'"),
        ({"by": "estimate", "bins": "values"}, "the limit is 5,000"),
        ({"estimators": "sure,shure"}, "no estimator 'shure'"),
        ({"label": "sure"}, "OLD=NEW"),
        ({"label": {"shure": "S"}}, "Did you mean 'sure'"),
        ({"label": "sure=gmleb"}, "same name"),
        ({"plot": "a.jpg"}, "ends in .png"),
        ({"plot": "a.png", "by": ["layout", "n_days", "spread"]}, "at most two"),
    ],
)
def test_a_bad_option_is_named(paper, options, message):
    with pytest.raises(InputError, match=message):
        postsharpe.table("ranking", db=paper, **options)


@pytest.mark.slow
def test_the_command_exits_with_2_on_a_bad_expression(paper):
    assert "n_days" in cli("table", "ranking", "--where", "days > 1", cwd=paper.parent, code=2).stderr


def test_groups_can_be_checked_with_no_store():
    store.check_by(["unit", "spread_group(spread) AS band", "df > truth"], ["df", "unit"])
    with pytest.raises(InputError, match="Did you mean 'layout'"):
        store.check_by(["layuot"], [])


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


@pytest.mark.slow
def test_the_manuals_ten_questions(paper, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = [line for line in fenced("docs/tables.md")[0][1].splitlines() if not line.startswith("#")]
    assert len(lines) == 10
    for line in lines:
        assert re.search(r"\d\.\d{3}.*(±|\\pm).*0\.\d{3}", command(*shlex.split(line)[1:], "--db", paper)), line
    openings = {file.suffix: file.read_bytes()[:5] for file in tmp_path.iterdir()}
    assert openings == {".png": b"\x89PNG\r", ".svg": b"<?xml", ".pdf": b"%PDF-"}
