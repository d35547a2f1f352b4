"""The views, read as a plain DuckDB client reads them, against SciPy and pandas."""

import re
import warnings

import duckdb
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import postsharpe
from orchestrator.store.file._formats import initialise
from tests.support import ROOT, SMALL, fill, query, write

PUBLISHED = pd.read_csv(ROOT / "orchestrator" / "analysis" / "_published.csv")


def scipy_ranks(x, y):
    with warnings.catch_warnings(action="ignore"):
        values = stats.kendalltau(x, y).statistic, stats.spearmanr(x, y).statistic
    return [None if np.isnan(value) else pytest.approx(value, abs=1e-9) for value in values]


@pytest.fixture(scope="module")
def memory():
    with duckdb.connect() as connection:
        connection.execute("ATTACH ':memory:' AS file")
        initialise(connection)
        yield connection


@pytest.mark.slow
@given(st.lists(st.tuples(st.sampled_from("ab"), st.integers(0, 3), st.sampled_from([-1, -0.0, 0.0, 2])), min_size=1))
def test_rank_stats_equals_scipy_under_heavy_ties(memory, rows):
    frame = pd.DataFrame(rows, columns=["grp", "estimate", "truth"])
    memory.register("pairs", frame)
    found = {grp: list(rest) for grp, *rest in memory.execute("FROM rank_stats(pairs)").fetchall()}
    assert found == {grp: [len(g), *scipy_ranks(g.estimate, g.truth)] for grp, g in frame.groupby("grp")}


def test_rank_stats_equals_scipy_on_a_long_table_with_gaps(memory):
    rng = np.random.default_rng(0)
    truth = rng.standard_normal(150_000).round(2)
    frame = pd.DataFrame({"grp": 1, "estimate": (truth + rng.standard_normal(150_000)).round(3), "truth": truth})
    frame.loc[::100, "estimate"] = np.nan
    memory.register("pairs", frame)
    kept = frame.dropna()
    expected = (1, len(kept), *scipy_ranks(kept.estimate, kept.truth))
    assert memory.execute("FROM rank_stats(pairs)").fetchall() == [expected]


def paper_labels(results, by):
    edges = {
        "n_strategies": [9, 30, 100, 300, 900, np.inf],
        "spread": [-1, 0.25, 0.5, 0.75, 1],
        "rho": [-1, 0.25, 0.5, 0.75, 0.9],
    }
    if by not in edges:
        return results[by]
    return pd.cut(results[by], edges[by], labels=PUBLISHED.group[PUBLISHED.grouping == by].unique())


@pytest.mark.slow
@pytest.mark.parametrize("by", ["sweep", "layout", "n_days", "n_strategies", "spread", "rho"])
def test_each_rank_view_equals_scipy_with_the_papers_labels(paper, by):
    where = "WHERE sweep = 'ranking-correlated'"
    results = postsharpe.sql(f"FROM results {where}", db=paper)
    view = "rank_overall" if by == "sweep" else f"rank_by_{by}"
    found = query(paper, f"SELECT {by}, estimator, n, kendall, spearman FROM {view} {where}")
    groups = results.groupby([paper_labels(results, by), "estimator"], observed=True)
    expected = {key: (len(g), *scipy_ranks(g.estimate, g.truth)) for key, g in groups}
    assert len(found) == len(expected)
    assert {row[:2]: row[2:] for row in found} == expected


def test_the_macro_takes_any_grouping_and_filter(paper):
    found = query(
        paper,
        "SELECT grp, n, kendall, spearman FROM rank_by((layout, n_days > 500), keep := spread > 0.3 OR rho > 5) "
        "WHERE sweep = 'ranking' AND estimator = 'sure'",
    )
    results = postsharpe.sql("FROM results WHERE sweep = 'ranking' AND estimator = 'sure' AND spread > 0.3", db=paper)
    groups = results.groupby(["layout", results.n_days > 500])
    assert {row[0]: row[1:] for row in found} == {key: (len(g), *scipy_ranks(g.estimate, g.truth)) for key, g in groups}


def test_a_constant_truth_has_no_rank_correlation(paper):
    text = "SELECT DISTINCT kendall, spearman FROM rank_by(0, keep := layout = 'all_good' AND level = 1)"
    assert query(paper, text) == [(None, None)]


def test_accuracy_and_regret_equal_pandas(paper):
    def view(name):
        return postsharpe.sql(f"FROM {name} WHERE sweep = 'accuracy'", db=paper).set_index(["cell", "estimator"])

    results, accuracy, regret = view("results"), view("accuracy").sort_index(), view("regret").sort_index()
    error = results.estimate - results.truth
    errors, squares = error.groupby(["cell", "estimator"]), (error**2).groupby(["cell", "estimator"])
    rmse = squares.mean() ** 0.5
    assert set(accuracy.n) == {20}
    np.testing.assert_allclose(accuracy.bias, errors.mean(), atol=1e-10)
    np.testing.assert_allclose(accuracy.bias_se, errors.sem())
    np.testing.assert_allclose(accuracy.rmse, rmse)
    np.testing.assert_allclose(accuracy.rmse_se, squares.sem() / (2 * rmse))
    np.testing.assert_allclose(regret.regret, rmse / rmse.groupby("cell").transform("min"))
    assert ((regret.regret_se == 0) == (regret.regret == 1)).all()


def test_coverage_equals_pandas(paper):
    intervals = postsharpe.sql("FROM intervals", db=paper)
    intervals["coverage"] = intervals.truth.between(intervals.lower, intervals.upper)
    intervals["median_width"] = intervals.upper - intervals.lower
    for view, keys in (("coverage", ["cell", "method"]), ("coverage_overall", ["method"])):
        expected = intervals.groupby(keys).agg({"coverage": "mean", "median_width": "median"})
        found = postsharpe.sql(f"FROM {view}", db=paper).set_index(keys).sort_index()
        pd.testing.assert_frame_equal(found[expected.columns], expected)
    assert list(expected.index) == ["hybrid", "polyhedral", "posterior"]


CALLS = ("rank_by(layout", "mean_by(truth, layout, reference := 'biased'")


@pytest.mark.parametrize("name", ["other", "store", "my results"])
def test_views_and_macros_work_in_an_attached_store(paper, name):
    text = "FROM {} WHERE sweep = 'ranking' AND estimator = 'sure' ORDER BY ALL"
    with duckdb.connect() as connection:
        connection.execute(f"""ATTACH '{paper}' AS "{name}" (READ_ONLY)""")
        for source, alone in (("rank_by_spread",) * 2, *((f"{call}, db := '{name}')", f"{call})") for call in CALLS)):
            attached = connection.execute(text.format(f'"{name}".{source}')).fetchall()
            assert attached == [pytest.approx(row) for row in query(paper, text.format(alone))]
        for call in CALLS:
            with pytest.raises(duckdb.Error, match=r"give \w+_by its name"):
                connection.execute(f'FROM "{name}".{call})')


RECIPES = re.findall(r"```sql\n(.*?)```", (ROOT / "docs" / "sql.md").read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("recipe", RECIPES)
def test_each_recipe_in_the_docs_gives_complete_rows(paper, recipe, db, small, tmp_path):
    if "parameters" in recipe or "diagnostics" in recipe:
        write(tmp_path / "tailed.py", "def shrunk(sharpes, n_obs, df): return {'estimate': sharpes.max() / df, 'k': 1}")
        fill(db, write(small, SMALL + "[parameters]\ndf = [3, 5]"), estimators="tailed:shrunk")
    frame = postsharpe.sql(recipe, db=db if db.exists() else paper)
    assert len(frame)
    assert frame.notna().all().all()
