"""The paper's findings, and the honesty of our standard errors."""

import numpy as np
import pandas as pd
import pytest

import postsharpe
from orchestrator.analysis._correlations import dense_ranks
from orchestrator.analysis._jackknife import Jackknife
from orchestrator.analysis._statistics import standard_error
from tests.support import SMALL, fill, write

# The filter keeps other results for each estimator.
OWN_QUESTION = {"where": "estimate > 0.5", "loss": "abs(estimate - truth) AS mae", "reference": "james_stein_corr"}


def accuracy(db, where):
    return postsharpe.sql(f"FROM accuracy WHERE {where}", db=db)


@pytest.mark.slow
def test_the_ranking_study_reproduces_the_paper(db):
    fill(db, "ranking")
    rows = postsharpe.compare("ranking", db=db)
    assert len(rows) == 162
    assert rows.kendall_diff.abs().max(skipna=False) <= 0.08
    assert rows.kendall_diff.abs().groupby(rows.estimator).mean().max() <= 0.035
    leader = rows[rows.grouping == "overall"].sort_values("kendall").iloc[-1]
    assert (leader.estimator, leader.kendall) == ("james_stein", pytest.approx(0.57, abs=0.025))


def test_james_stein_is_nearly_unbiased_under_gaussian(db, tmp_path):
    text = "replicates = 500\nspread = [0.25, 0.5, 1]\nn_strategies = [100, 1000]\nn_days = 1008"
    fill(db, write(tmp_path / "s.toml", text), estimators="james_stein,biased")
    assert accuracy(db, "estimator = 'james_stein'").bias.abs().max() < 0.1
    assert accuracy(db, "estimator = 'biased'").bias.min() > 0.5


def test_errors_are_flat_in_level_under_all_good(paper):
    cells = accuracy(paper, "layout = 'all_good' AND estimator NOT LIKE 'polyhedral%'")
    assert cells.level.nunique() == 11
    for measure in ("bias", "rmse"):
        deviation = cells[measure] - cells.groupby("estimator")[measure].transform("mean")
        assert (deviation / cells[f"{measure}_se"]).abs().max() < 4


def test_biased_is_best_for_one_good_at_a_high_level(paper):
    """The winner is certain there, so the estimators that leave it alone tie with biased."""
    cells = postsharpe.sql("FROM regret WHERE layout = 'one_good' AND level = 2.5", db=paper).set_index("estimator")
    assert cells.regret["biased"] <= 1 + 2 * cells.regret_se["biased"] + 1e-6
    assert cells.regret[["james_stein", "sure", "expected_max", "grand_mean"]].min() > 1.5


def test_biased_is_best_as_rho_nears_one(paper):
    cells = accuracy(paper, "sweep = 'accuracy-correlated' AND estimator NOT LIKE 'polyhedral%'")
    best = cells.loc[cells.groupby(["layout", "rho"]).rmse.idxmin()]
    assert set(best.estimator[best.rho == 0.95]) == {"biased"}
    assert "biased" not in set(best.estimator[best.rho == 0.05])


@pytest.mark.slow
def test_standard_errors_match_the_spread_over_seeds(db, tmp_path):
    """With 40 seeds a standard deviation is known to 11%, so the bounds are three of those wide."""
    study = write(tmp_path / "s.toml", SMALL.replace("= 12", "= 60").replace("= 4", "= 8"))
    tables = []
    for seed in range(40):
        fill(db, study, str(seed), seed=seed, estimators="james_stein_corr,biased", intervals="polyhedral,hybrid")
        rank, error = (postsharpe.table(str(seed), show=show, db=db) for show in ("rank", "error"))
        coverage = postsharpe.table(str(seed), show="coverage", reference="hybrid", db=db)
        own = postsharpe.table(str(seed), db=db, **OWN_QUESTION).add_prefix("own_")
        both = rank.merge(error, on="estimator").merge(own, left_on="estimator", right_on="own_estimator")
        tables.append(both.merge(coverage, how="cross"))
    rows = pd.concat(tables).query("estimator == 'biased' and method == 'polyhedral'")
    statistics = ("kendall", "spearman", "bias", "rmse", "coverage", "median_width", "own_mae", "own_kendall")
    for name in (*statistics, *(f"{statistic}_gap" for statistic in statistics)):
        assert 0.7 < rows[f"{name}_se"].mean() / rows[name].std() < 1.4, name


def test_cell_standard_errors_match_the_spread_over_cells(db, tmp_path):
    """Corners that all but coincide stand for 200 seeds of one cell."""
    text = "corners = 200\nreplicates = 100\nspread = { uniform = [0.5, 0.50001] }\nn_strategies = 20\nn_days = 504"
    fill(db, write(tmp_path / "s.toml", text), estimators="james_stein,biased", intervals="polyhedral")
    views = {"accuracy": ("bias", "rmse"), "regret": ("regret",), "coverage": ("coverage", "median_width")}
    for view, names in views.items():
        cells = postsharpe.sql(f"FROM {view}" + (" WHERE estimator = 'biased'" if view != "coverage" else ""), db=db)
        for name in names:
            assert 0.8 < cells[f"{name}_se"].mean() / cells[name].std() < 1.25, name


def test_copies_within_a_corner_add_no_precision():
    rng = np.random.default_rng(0)
    truth = rng.standard_normal(1000)
    estimate, truth, unit = dense_ranks(truth + rng.standard_normal(1000)), dense_ranks(truth), np.arange(1000)

    def error(copies, unit):
        jackknife = Jackknife(np.repeat(truth, copies), np.repeat(unit, copies))
        return standard_error(jackknife.influences(np.repeat(estimate, copies))[0])

    assert error(9, unit) == pytest.approx(error(1, unit), rel=0.02)
    assert error(1, 0 * unit) is None


def test_a_large_sweep_scales_the_errors_of_its_first_corners(db, small, monkeypatch):
    fill(db, small, corners=1024, replicates=1, estimators="james_stein")
    whole = postsharpe.table("small", db=db).iloc[0]
    monkeypatch.setattr("orchestrator.analysis._scoring._RESAMPLED_ROWS", 1)
    part = postsharpe.table("small", db=db).iloc[0]
    assert part.kendall == whole.kendall
    assert part.kendall_se != whole.kendall_se
    assert part.kendall_se == pytest.approx(whole.kendall_se, rel=0.3)
