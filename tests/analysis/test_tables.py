"""The tables' arithmetic, their comparisons where results are missing, and their groups."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import postsharpe
from orchestrator import analysis
from orchestrator.analysis._correlations import correlations, dense_ranks
from orchestrator.analysis._jackknife import Jackknife
from orchestrator.store.queries._groups import _bands_of_range
from tests.support import SMALL, cli_json, fill, write
from workers import Block

PLUGINS = """
    def easy_copy(sharpes, n_obs):
        if n_obs < 200 or sharpes[0] > sharpes[1]:
            raise ValueError("too hard")
        return sharpes.max()

    def close_copy(sharpes, n_obs):
        if sharpes.max() - sharpes.mean() > 1.5 * sharpes.std():
            raise ValueError("too lucky")
        return sharpes.max()

    def shrunk(sharpes, n_obs, weight, power, window):
        return weight * sharpes.max() + 0 * power * window
"""


@pytest.fixture(autouse=True)
def _plugins(tmp_path):
    write(tmp_path / "own.py", PLUGINS)


def scipy_ranks(x, y):
    with warnings.catch_warnings(action="ignore"):
        values = stats.kendalltau(x, y).statistic, stats.spearmanr(x, y).statistic
    return tuple(None if np.isnan(value) else pytest.approx(value, abs=1e-12) for value in values)


@given(st.integers(1, 700) | st.sampled_from([64, 128, 4097, 70_000]), st.sampled_from([1, 2, 30, 10**9]), st.data())
def test_correlations_equal_scipy(n, distinct, data):
    rng = np.random.default_rng(n)
    y = rng.integers(distinct, size=n).astype(float)
    x = (y / distinct + rng.standard_normal(n)).round(data.draw(st.sampled_from([0, 2, 12])))
    assert correlations(dense_ranks(x), dense_ranks(y)) == scipy_ranks(x, y)


def test_influences_are_those_of_leaving_each_fold_out():
    """With fewer distinct values than bins, coarsening loses nothing."""
    rng = np.random.default_rng(0)
    y, unit = rng.integers(8, size=3000), rng.integers(20, size=3000) * 3
    x = (y + rng.integers(8, size=3000)) % 10
    left_out = np.array([correlations(*(dense_ranks(v[unit != u] + 0.0) for v in (x, y))) for u in range(0, 60, 3)])
    moves = Jackknife(dense_ranks(y + 0.0), unit).influences(dense_ranks(x + 0.0))
    np.testing.assert_allclose(moves[:, :60:3].T, (left_out - left_out.mean(axis=0)) * np.sqrt(19 / 20), atol=1e-12)


def test_pooled_figures_equal_pandas(paper):
    rows = postsharpe.sql("FROM intervals WHERE method = 'hybrid' AND layout = 'uniform'", db=paper)
    table = postsharpe.table("ranking-correlated", by="layout", show="coverage", db=paper)
    found, widths = table.set_index(["layout", "method"]).loc["uniform", "hybrid"], rows.upper - rows.lower
    hits = rows.truth.between(rows.lower, rows.upper)
    assert found[["coverage", "median_width", "mean_width"]].tolist() == pytest.approx(
        [hits.mean(), widths.median(), widths.mean()]
    )
    assert found.coverage_se == pytest.approx(hits.groupby(rows.corner).mean().sem())
    rows = postsharpe.sql("FROM results WHERE sweep = 'accuracy' AND estimator = 'sure'", db=paper)
    found = postsharpe.table("accuracy", show="error", db=paper).set_index("estimator").loc["sure"]
    errors = rows.estimate - rows.truth
    assert [found.bias, found.rmse] == pytest.approx([errors.mean(), (errors**2).mean() ** 0.5])
    assert found.bias_se == pytest.approx(errors.groupby(rows.replicate).mean().sem())


@pytest.mark.slow
def test_a_copy_that_fails_on_hard_cases_has_no_gap_and_takes_no_lead(db, small):
    fill(db, small, "pair", corners=60, estimators="biased,own:easy_copy")
    table = postsharpe.table("pair", db=db).set_index("estimator")
    assert table.kendall["own:easy_copy"] > table.kendall["biased"] + 0.03
    assert not table[["kendall_gap", "kendall_gap_se", "spearman_gap", "spearman_gap_se"]].to_numpy().any()

    fill(db, small, corners=60, estimators="james_stein_corr,own:easy_copy")
    wide = postsharpe.sql("FROM results WHERE sweep = 'small'", db=db)
    wide = wide.pivot(index=["cell", "replicate", "truth"], columns="estimator", values="estimate").dropna()
    shared = wide.reset_index("truth").corr("kendall").truth
    table = postsharpe.table("small", db=db)
    assert table.kendall_gap.tolist() == pytest.approx([0, shared[table.estimator[1]] - shared[table.estimator[0]]])
    assert table.kendall_gap[1] < 0 < table.kendall_gap_se[1]


@pytest.mark.slow
def test_regret_compares_estimators_on_the_replicates_that_both_have(db, tmp_path):
    study = write(tmp_path / "s.toml", "replicates = 300\nspread = 0.2\nn_strategies = 10\nn_days = 252")
    fill(db, study, "pair", estimators="biased,own:close_copy")
    assert postsharpe.sql("SELECT regret, regret_se FROM regret", db=db).to_numpy().tolist() == [[1, 0], [1, 0]]
    for name, rival in (("behind", "grand_mean"), ("ahead", "polyhedral_median")):
        fill(db, study, name, estimators=f"{rival},own:close_copy")
        errors = postsharpe.sql(
            f"SELECT *, (estimate - truth) ^ 2 AS square FROM results WHERE sweep = '{name}'", db=db
        )
        rmse = errors.pivot(index="replicate", columns="estimator", values="square").dropna().mean() ** 0.5
        assert (rmse.idxmin() == rival) == (name == "behind")
        regret = postsharpe.sql(f"FROM regret WHERE sweep = '{name}'", db=db).set_index("estimator").regret
        assert regret.to_dict() == pytest.approx((rmse / rmse.min()).to_dict())


@pytest.mark.slow
def test_a_studys_own_parameters_group_its_tables(db, small):
    own = "weight = { uniform = [0, 1] }\npower = [3, 1]\nwindow = { log_uniform = [5, 250], whole = true }\n"
    fill(db, write(small, SMALL + "[parameters]\n" + own), corners=40, replicates=1, estimators="own:shrunk")
    analysis.finish(db)
    assert [row["power"] for row in cli_json("table", "small", "--by", "power", cwd=db.parent)] == [1, 3]
    assert postsharpe.table("small", by="window", db=db).window.tolist() == [
        "5 to 13",
        "14 to 35",
        "36 to 94",
        "95 to 250",
    ]
    table = postsharpe.table("small", by="weight", show="error", db=db)
    assert table.weight.tolist() == ["[0,0.25]", "(0.25,0.5]", "(0.5,0.75]", "(0.75,1]"]
    band = "ceil(4 * parameters['weight'])"
    bias = f"SELECT avg(estimate - truth) AS bias FROM results GROUP BY {band} ORDER BY {band}"
    np.testing.assert_allclose(table.bias, postsharpe.sql(bias, db=db).bias)
    with pytest.raises(postsharpe.InputError, match="Did you mean 'weight'"):
        postsharpe.table("small", by="wieght", db=db)


@pytest.mark.parametrize(
    ("limits", "labels"),
    [
        ({"log_uniform": [1e-4, 1]}, ["[0.0001,0.001]", "(0.001,0.01]", "(0.01,0.1]", "(0.1,1]"]),
        ({"uniform": [-1, 1]}, ["[-1,-0.5]", "(-0.5,0]", "(0,0.5]", "(0.5,1]"]),
        ({"uniform": [2, 2]}, ["[2,2]"]),
        ({"uniform": [1, 12], "whole": True}, ["1 to 3", "4 to 6", "7 to 9", "10 to 12"]),
    ],
)
def test_a_range_is_cut_at_round_numbers(limits, labels):
    assert [label for _, label in _bands_of_range(limits, whole="whole" in limits)] == labels


@pytest.mark.slow
@pytest.mark.parametrize("show", ["rank", "error"])
def test_a_part_of_a_sweep_has_the_table_of_that_smaller_sweep(db, small, show):
    names = ("sure", "own:easy_copy")
    fill(db, small, estimators=[*names, "biased"])
    fill(db, small, tasks=0, corners=20, estimators=[*names, "biased"])
    fill(db, small, "alone", corners=9, replicates=3, estimators=names)
    part = analysis.table_rows("small", db, "layout", show, [Block(range(36), range(3), names)])
    alone = analysis.table_rows("alone", db, "layout", show)
    pd.testing.assert_frame_equal(part.frame(), alone.frame())
    assert part.notes == [note.replace("alone", "small") for note in alone.notes]


@pytest.mark.slow
@pytest.mark.parametrize("tasks", [0, 1])
@pytest.mark.parametrize("show", ["rank", "error", "coverage"])
def test_a_sweep_that_has_hardly_begun_has_every_group(db, small, tasks, show):
    computed = fill(db, small, tasks=tasks, corners=200, estimators="sure", intervals="hybrid")
    table = postsharpe.table("small", by="n_strategies", show=show, db=db)
    assert table.n_strategies.tolist() == ["2-9", "10-30", "31-100", "101-300"]
    assert table.n.sum() == computed / 2
    assert table.attrs["notes"] == [f"Sweep 'small' is unfinished: {computed} of 6,400 results are in."]
