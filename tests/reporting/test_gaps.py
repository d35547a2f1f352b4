"""Paired gaps and two-way tables, against computations of their own in pandas."""

import json

import numpy as np
import pandas as pd
import pytest

import postsharpe
from orchestrator import analysis, store
from postsharpe import InputError
from tests.support import SMALL, fill, query, write

PLUGINS = """
    def easy_copy(sharpes, n_obs):
        if sharpes.max() - sharpes.mean() > 1.8 * sharpes.std():
            raise ValueError("too lucky")
        return sharpes.max()

    def picky(sharpes, n_obs):
        if sharpes[0] > sharpes[1]:
            raise ValueError("wrong order")
        return sharpes.max() / 2

    def broken(sharpes, n_obs):
        return float("nan")

    def shrunk(sharpes, n_obs, weight):
        return weight * sharpes.max()

    def band(sharpes, n_obs):
        if sharpes[1] > sharpes[2]:
            raise ValueError("wrong order")
        return sharpes.mean() - sharpes.std(), sharpes.max()
"""
GRID = "replicates = 40\nspread = [0.2, 1]\nn_strategies = 12\nn_days = [126, 504]\n"
SERIES = {"estimators": "james_stein,biased,own:picky,own:easy_copy", "intervals": "hybrid,own:band"}


@pytest.fixture(autouse=True)
def _plugins(tmp_path):
    write(tmp_path / "own.py", PLUGINS)


def losses(db):
    """Return each result's error, square, hit and width, by series."""
    keys = "cell, corner, replicate, n_days"
    errors = f"SELECT estimator AS name, {keys}, estimate - truth AS bias, (estimate - truth) ^ 2 AS rmse FROM results"
    limits = f"""SELECT method AS name, {keys}, (truth BETWEEN lower AND upper)::DOUBLE AS coverage,
                 upper - lower AS mean_width, upper - lower AS median_width FROM intervals"""
    return {"error": postsharpe.sql(errors, db=db), "coverage": postsharpe.sql(limits, db=db)}


def gap(pairs, statistic):
    summary = {"rmse": lambda v: v.mean() ** 0.5, "median_width": np.median}.get(statistic, np.mean)
    return summary(pairs[f"{statistic}_x"].to_numpy()) - summary(pairs[f"{statistic}_y"].to_numpy())


@pytest.mark.slow
@pytest.mark.parametrize(("text", "unit"), [(SMALL.replace("= 12", "= 40"), "corner"), (GRID, "replicate")])
@pytest.mark.parametrize("pending", [False, True])
def test_gaps_equal_a_jackknife_on_the_simulations_that_both_have(db, tmp_path, text, unit, pending):
    study = write(tmp_path / "s.toml", text)
    fill(db, study, **SERIES)
    if pending:
        with store.writing(db) as connection:
            store.reset_series(connection, store.get_sweep(connection, "s"), ["james_stein"])
        fill(db, study, tasks=0, replicates=41, **SERIES)
        fill(db, study, tasks=1, replicates=41, **SERIES)
        assert query(db, "SELECT sum(pending) FROM progress")[0][0]
    checked = 0
    for (show, rows), reference in zip(losses(db).items(), ("own:picky", "hybrid"), strict=True):
        table = postsharpe.table("s", by="n_days", show=show, reference=reference, db=db)
        for _, found in table[table.n > 0].iterrows():
            group = rows[rows.n_days == found.n_days]
            sides = (group[group.name == name] for name in (found.iloc[1], reference))
            pairs = pd.merge(*sides, on=["cell", "corner", "replicate"])
            for statistic in rows.columns[5:]:
                assert found[f"{statistic}_gap"] == pytest.approx(gap(pairs, statistic), abs=1e-12)
                if statistic != "median_width" and pairs[unit].nunique() > 20:  # The jackknife fails for a median.
                    left_out = [gap(pairs[pairs[unit] != one], statistic) for one in pairs[unit].unique()]
                    error = np.std(left_out) * np.sqrt(len(left_out) - 1)
                    assert found[f"{statistic}_gap_se"] == pytest.approx(error, rel=0.08, abs=1e-12)
                    checked += 1
    assert checked >= 16


@pytest.mark.slow
def test_the_error_of_a_bias_gap_is_that_of_the_differences(db, small, monkeypatch):
    fill(db, small, corners=600, replicates=1, estimators="sure,biased")
    wide = losses(db)["error"].pivot_table("bias", "corner", "name")
    expected = (wide.biased - wide.sure).sem()

    def error():
        table = postsharpe.table("small", show="error", reference="sure", db=db)
        return table.set_index("estimator").bias_gap_se["biased"]

    assert error() == pytest.approx(expected, rel=1e-12)
    monkeypatch.setattr("orchestrator.analysis._statistics._MOST_INFLUENCES", 300)
    assert 1e-6 < abs(error() / expected - 1) < 0.12


def test_failing_on_hard_cases_wins_no_lead_in_error(db, tmp_path):
    fill(db, write(tmp_path / "s.toml", GRID.replace("[0.2, 1]", "0.2")), estimators="own:easy_copy,biased,own:broken")
    table = postsharpe.table("s", show="error", db=db)
    assert table.estimator.tolist() == ["biased", "own:easy_copy", "own:broken"]
    assert table.rmse[1] < table.rmse[0]
    assert not table.filter(like="_gap")[:2].to_numpy().any()
    assert table.filter(like="_gap").iloc[2].isna().all()
    assert postsharpe.table("s", show="error", reference="own:broken", db=db).rmse_gap.isna().all()


def test_leaders_and_references(paper):
    def table(show, **options):
        frame = postsharpe.table("ranking-correlated", show=show, db=paper, **options)
        return frame.set_index(frame.columns[0])

    errors, intervals = table("error"), table("coverage")
    assert errors.rmse.is_monotonic_increasing
    np.testing.assert_allclose(errors.bias_gap, errors.bias - errors.bias.iloc[0])
    nearest = (intervals.coverage - 0.9).abs().idxmin()
    np.testing.assert_allclose(intervals.mean_width_gap, intervals.mean_width - intervals.mean_width[nearest])
    ranks = table("rank", reference="sure")
    assert list(ranks.index) == list(table("rank").index)
    np.testing.assert_allclose(ranks.spearman_gap, ranks.spearman - ranks.spearman["sure"])
    assert list(table("error", statistic="rmse_gap")) == ["n", "rmse_gap", "rmse_gap_se"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": "james"}, "no estimator 'james'.*james_stein"),
        ({"reference": "sure", "show": "coverage"}, "no interval method 'sure'.*hybrid"),
        ({"reference": "own:f(a=[1, 2])"}, "stands for 2 variants"),
        ({"reference": ""}, "no estimator ''"),
        ({"by": ["rho", "rho"]}, "given twice"),
        ({"by": ["rho", "rh"]}, "Cannot group by 'rh'.*Did you mean 'rho'"),
        ({"statistic": "rmse"}, 'show="error"'),
    ],
)
def test_bad_options_are_named(paper, options, message):
    with pytest.raises(InputError, match=message):
        postsharpe.table("ranking-correlated", db=paper, **options)


@pytest.mark.slow
def test_a_two_way_table_has_each_pair_of_values_and_says_what_it_pools(db, tmp_path):
    study = write(tmp_path / "s.toml", GRID + "[parameters]\nweight = [0.5, 0.25]")
    fill(db, study, estimators="own:shrunk,biased")
    analysis.finish(db)
    table = postsharpe.table("s", by=["weight", "n_days"], show="error", db=db)
    assert table[["weight", "n_days"]].to_numpy()[::2].tolist() == [[0.25, 126], [0.25, 504], [0.5, 126], [0.5, 504]]
    rows = postsharpe.sql("SELECT *, parameters['weight'] AS weight, estimate - truth AS error FROM results", db=db)
    keys = ["weight", "n_days", "estimator"]
    expected = rows.groupby([*keys, "replicate"]).error.mean().groupby(keys).agg(["mean", "sem"])
    np.testing.assert_allclose(table.set_index(keys).sort_index()[["bias", "bias_se"]], expected)
    assert table.attrs["notes"] == []
    for by in (None, "n_days", ["spread", "n_days"]):
        [note] = postsharpe.table("s", by=by, db=db).attrs["notes"]
        assert "pooled over the values of weight" in note


@pytest.mark.slow
def test_tables_kept_by_an_older_release_are_computed_again_and_replaced(db, small):
    fill(db, small, estimators="sure,biased")
    analysis.finish(db)
    expected, ranks = postsharpe.table("small", show="error", db=db), query(db, "FROM rank_overall ORDER BY ALL")
    old = json.dumps([["estimator", "n"], [["sure", 1]], []])
    with store.writing(db) as connection:
        connection.execute("UPDATE _v2.kept_tables SET content = ?", [old])
    pd.testing.assert_frame_equal(postsharpe.table("small", show="error", db=db), expected)
    analysis.finish(db)
    assert not query(db, "FROM _v2.kept_tables WHERE content = ?", [old])
    assert query(db, "FROM rank_overall ORDER BY ALL") == ranks
