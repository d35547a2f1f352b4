import numpy as np
import pytest
from scipy.stats import kstest, qmc

import postsharpe
from estimators import InputError
from orchestrator.planning import designs_for, plugin_scope
from orchestrator.planning._schema import MAX_PARAMETERS
from orchestrator.planning._sobol import SCRAMBLES, points, scrambled
from tests.support import fill, query, rows, write
from workers import AXES


def columns(study, *names, **options):
    with plugin_scope():
        [design] = designs_for(study, None, sampling="sobol", **options)
    cells = design.plan.cells(design.plan.whole.cells)
    return [cells.column(name)[:: len(design.plan.grid)] for name in names]


def test_the_unscrambled_points_are_scipys_in_every_dimension():
    dimensions, index = len(AXES) + MAX_PARAMETERS, np.arange(1024)
    ours = np.array([points(dimension, 1024) for dimension in range(dimensions)]).T / 2**20
    # SciPy lists them in the order of the Gray code.
    assert np.array_equal(ours[index ^ (index >> 1)], qmc.Sobol(dimensions, scramble=False).random(1024))


def test_each_scramble_has_one_point_in_every_box():
    first, second = (scrambled(3, axis, dimension, 64 * SCRAMBLES) for dimension, axis in enumerate("ab"))
    for scramble in range(SCRAMBLES):
        x, y = first[scramble::SCRAMBLES], second[scramble::SCRAMBLES]
        for across in (1, 2, 4, 8, 16, 32, 64):
            assert len(set(zip((x * across).astype(int), (y * (64 // across)).astype(int), strict=True))) == 64


def test_a_corner_is_uniform_and_scrambles_are_independent():
    draws = np.array([scrambled(seed, "spread", 0, 3 * SCRAMBLES) for seed in range(300)])
    assert kstest(draws[:, 2 * SCRAMBLES :].ravel(), "uniform").pvalue > 0.001
    correlations = np.corrcoef(draws[:, :SCRAMBLES].T)[np.triu_indices(SCRAMBLES, 1)]
    assert np.abs(correlations).max() < 4.5 / 300**0.5


def test_the_corners_never_move():
    """Stored sweeps grow from these."""
    assert scrambled(0, "spread", 0, 40)[[0, 17, 39]].tolist() == [
        0.2631467638797751,
        0.5703786133132445,
        0.749215107024316,
    ]


def test_own_axes_and_whole_numbers_are_balanced_too(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "own.py", "def f(sharpes, n_obs, choice, weight): return weight * choice")
    own = {"choice": {"uniform": [1, 4], "whole": True}, "weight": {"uniform": [0, 1]}}
    study = {"corners": 256, "n_days": 99, "n_strategies": 5, "spread": 0.5, "estimators": "own:f", "parameters": own}
    choice, weight = columns(study, "choice", "weight")
    assert np.bincount(choice.astype(int)).tolist() == [0, 64, 64, 64, 64]
    assert np.bincount((16 * weight).astype(int)).tolist() == [16] * 16


def test_an_axis_keeps_its_draws_when_the_study_gains_a_range():
    study = {"corners": 20, "n_days": 99, "n_strategies": {"uniform": [5, 500]}, "layouts": "one_good", "level": 1}
    wider = study | {"layouts": ["one_good", "gaussian"], "spread": {"uniform": [0, 1]}}
    assert np.array_equal(columns(study, "n_strategies"), columns(wider, "n_strategies"))


@pytest.mark.slow
def test_growing_resuming_and_merging_give_the_rows_of_one_run(small, tmp_path):
    whole, grown, merged = (tmp_path / f"{name}.duckdb" for name in ("whole", "grown", "merged"))
    options = {"sampling": "sobol", "estimators": "biased,james_stein"}
    fill(whole, small, corners=37, **options)
    fill(grown, small, corners=5, replicates=2, **options)
    fill(grown, small, corners=37, tasks=2, **options)
    fill(grown, small, corners=37, **options)
    shards = [tmp_path / f"{number}.duckdb" for number in (1, 2)]
    for number, shard in enumerate(shards, 1):
        fill(shard, small, corners=37, shard=(number, 2), **options)
    postsharpe.merge(shards, db=merged, quiet=True)
    assert rows(whole) == rows(grown) == rows(merged)
    assert query(merged, "SELECT count(DISTINCT unit), bool_and(unit = corner % 16) FROM results") == [(16, True)]
    with pytest.raises(InputError, match='sampling: stored "sobol", asked for "random"'):
        fill(whole, small)


def test_only_a_study_with_corners_takes_it():
    with plugin_scope():
        kinds = {design.name: design.study.sampling for design in designs_for("paper", None, sampling="sobol")}
        assert [name for name, kind in kinds.items() if kind == "sobol"] == ["ranking", "ranking-correlated"]
        with pytest.raises(InputError, match="a grid, which draws no corners"):
            designs_for("accuracy", None, sampling="sobol")


@pytest.mark.slow
def test_the_same_error_takes_far_fewer_simulations(db):
    """Over 40 seeds the gain is 18. With 16 scrambles, one sweep's variance reads twice too high one time in 100."""
    for sampling in ("random", "sobol"):
        fill(db, "ranking", sampling, corners=512, sampling=sampling, estimators="james_stein")
    random, sobol = (postsharpe.table(sweep, db=db).iloc[0] for sweep in ("random", "sobol"))
    assert (random.kendall_se / sobol.kendall_se) ** 2 > 8
    assert abs(random.kendall - sobol.kendall) < 4 * random.kendall_se
