"""A grown sweep equals a fresh run of the larger design, and keeps every stored result that it can."""

import json
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import estimators
import postsharpe
from orchestrator.planning import designs_for, grow, plugin_scope
from orchestrator.store import get_sweep, reading
from postsharpe import InputError
from tests.support import fill, query, rows

GRID = {
    "layouts": ["gaussian"],
    "n_strategies": [8, 5],
    "n_days": [60],
    "spread": [1.0, 0.25],
    "replicates": 2,
    "estimators": ["biased"],
    "intervals": ["polyhedral"],
}
SAMPLED = GRID | {"corners": 3, "rho": {"uniform": [0, 0.5]}}
LITERAL = GRID | {"sampler": "literal", "returns": ["student_t"]}


def picky(sharpes, n_obs, cut):
    return sharpes.max() if sharpes[0] > cut else None


def noise(rng, n_days, n_strategies):
    return rng.standard_normal((n_days, n_strategies))


OWN = GRID | {"estimators": ["biased", picky], "parameters": {"cut": [0]}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "more", "cells"),
    [
        (GRID, {"n_days": [30, 60, 90]}, 8),
        (GRID, {"layouts": ["uniform", "gaussian"]}, 4),
        (GRID, {"n_strategies": [9, 8, 5]}, 2),
        (LITERAL, {"returns": ["gaussian", noise, "student_t"]}, 8),
        (SAMPLED, {"n_strategies": [8, 6, 5], "spread": [2.0, 1.0, 0.25], "corners": 4}, 24),
        (SAMPLED, {"layouts": ["one_good", "gaussian"], "level": 1}, 6),
        (OWN, {"parameters": {"cut": [-0.1, 0, 0.1]}}, 8),
        (OWN, {"n_strategies": [3, 8, 5], "spread": [1.0, 0.5, 0.25]}, 5),
        (LITERAL | {"returns": noise}, {"spread": [0.1, 1.0, 0.25]}, 2),
        # Here the grid's points shift: 2 new cells and 3 stored, and then 2 new and the 2 of the largest k.
        (GRID, {"spread": [1.0, 0.5, 0.25]}, 5),
        (GRID, {"n_strategies": [8, 6, 5]}, 4),
    ],
)
def test_growth_computes_the_fewest_cells_that_give_a_fresh_runs_rows(db, tmp_path, study, more, cells):
    fill(db, study)
    assert fill(db, study | more) == cells * 2 * (len(study["estimators"]) + 1)
    fill(tmp_path / "fresh.duckdb", study | more)
    assert rows(db) == rows(tmp_path / "fresh.duckdb")


CHOICES = {
    "layouts": ["gaussian", "bimodal", "one_good"],
    "n_strategies": [4, 5, 6],
    "n_days": [30, 40],
    "spread": [0.0, 0.5, 1.0],
    "level": [1.0, 2.0],
    "rho": [0.0, 0.3],
    "estimators": ["biased", "sure"],
}
designs = st.fixed_dictionaries(
    {key: st.lists(st.sampled_from(values), min_size=1, unique=True) for key, values in CHOICES.items()}
    | {"replicates": st.integers(1, 3)}
)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:No layout")
@settings(max_examples=5)
@given(requests=st.lists(designs, min_size=2, max_size=3), interrupted=st.sampled_from([None, 1]))
def test_any_requests_leave_a_fresh_run_of_their_union(tmp_path_factory, requests, interrupted):
    folder = tmp_path_factory.mktemp("growth")
    db, fresh = folder / "grown.duckdb", folder / "fresh.duckdb"
    for request in requests:
        fill(db, request, tasks=interrupted)
    union = json.loads(query(db, "SELECT study FROM sweeps")[0][0])
    for key in CHOICES:
        assert set(union[key]) == {value for request in requests for value in request[key]}
    fill(db, union)
    fill(fresh, union)
    assert rows(db) == rows(fresh)


def test_part_of_a_sweep_or_its_lists_in_another_order_need_no_work(db):
    fill(db, GRID)
    assert fill(db, GRID | {"spread": 0.25, "replicates": 1}) == fill(db, GRID | {"spread": [0.25, 1.0]}) == 0


def test_a_layout_that_takes_other_axes_cannot_be_recomputed_into_the_old_cells(db):
    fill(db, GRID | {"layouts": ["gaussian", lambda rng, k: rng.random(k)]})
    with pytest.raises(InputError, match="no longer takes the same of spread and level"):
        fill(db, GRID | {"layouts": ["gaussian", lambda rng, k, spread: rng.random(k)]}, recompute=["lambda_layout"])


def test_less_of_one_thing_and_more_of_another_computes_only_what_is_asked_for(db):
    fill(db, GRID)
    before = query(db, "SELECT * EXCLUDE (cell) FROM results ORDER BY ALL")
    assert fill(db, GRID | {"n_days": 90, "spread": 0.25, "estimators": "sure", "intervals": []}) == 2 * 2
    assert query(db, "SELECT * EXCLUDE (cell) FROM results WHERE estimator = 'biased' ORDER BY ALL") == before
    assert query(db, "SELECT DISTINCT n_days, spread FROM results WHERE estimator = 'sure'") == [(90, 0.25)]


def test_displaced_cells_are_computed_again_for_estimators_that_were_not_asked_for(db):
    fill(db, GRID)
    fill(db, GRID | {"spread": [0.5, 1.0, 0.25], "estimators": "sure"})
    assert query(db, "SELECT count(*) FROM results WHERE estimator = 'biased' AND spread <> 0.5") == [(8,)]


def test_the_user_is_told_what_grows_and_what_is_computed_again(db):
    fill(db, GRID)
    with plugin_scope(), reading(db) as connection:
        sweep = get_sweep(connection, "study")
        news = [grow(designs_for(GRID | more, None)[0], sweep).news for more in ({}, {"n_days": 9}, {"rho": [0, 0.5]})]
    assert news[:2] == [None, "Sweep 'study' grows: n_days gains [9] and keeps [60]."]
    assert "3 of its 4 stored cells are computed again" in news[2]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"seed": 1}, "seed"),
        ({"sampler": "literal"}, "sampler"),
        ({"interval_level": 0.8}, "interval_level"),
        ({"rho": {"uniform": [0, 0.6]}}, "rho"),
        ({"spread": {"uniform": [0, 1]}}, "spread"),
        ({"estimators": picky, "parameters": {"cut": 0}}, "parameters.cut"),
    ],
)
def test_a_design_that_no_union_can_hold_is_refused_by_its_key(db, change, key):
    fill(db, SAMPLED)
    with pytest.raises(InputError, match=rf"another design:\n  {key}: stored .*\nA sweep"):
        postsharpe.run(SAMPLED | change, db=db)


def test_a_layouts_default_is_not_mixed_with_a_value_of_the_studys(db):
    study = GRID | {"layouts": lambda rng, k, spread, level=1: level + spread * rng.random(k)}
    fill(db, study)
    with pytest.raises(InputError, match="its default spread or level in one part"):
        fill(db, study | {"level": 2})


def test_a_sweep_of_robustness_without_joint_gains_only_that(db, tmp_path):
    study = tomllib.loads(postsharpe.study_toml("robustness"))
    study |= {"replicates": 1, "n_strategies": 12, "n_days": 60, "layouts": "uniform"}
    fill(db, study, estimators=list(estimators.methods()), intervals="posterior,hybrid,polyhedral")
    assert fill(db, study) == 24 * 2
    fill(tmp_path / "fresh.duckdb", study)
    assert rows(db) == rows(tmp_path / "fresh.duckdb")
