"""A dry run refuses what a run would, counts what the store lacks, and writes nothing."""

import re

import numpy as np
import pytest

import postsharpe
from orchestrator.running._failures import Failures
from orchestrator.running.sizing import _pilot
from tests.support import cli, cli_json, fill, write
from tests.workers.computing import compute
from workers import Batch, run_task

GRID = {"replicates": 50, "spread": 0.5, "n_strategies": [3, 30, 3000], "n_days": [50, 60], "estimators": ["biased"]}


def test_it_counts_what_the_store_lacks_and_writes_nothing(small, db):
    [fresh] = postsharpe.plan(small, db=db).itertuples()
    assert (fresh.pending, list(db.parent.glob("*.duckdb*"))) == (fresh.results, [])
    computed = fill(db, small, tasks=2)
    before = db.read_bytes()
    assert postsharpe.plan(small, db=db).pending.item() == fresh.results - computed
    assert db.read_bytes() == before
    fill(db, small)
    [finished] = postsharpe.plan(small, db=db).itertuples()
    assert (finished.pending, finished.estimated_seconds, finished.estimated_bytes) == (0, 0, 0)
    assert postsharpe.plan(small, db=db, recompute="biased").pending.item() == fresh.simulations


@pytest.mark.slow
def test_it_refuses_a_seed_that_the_run_would(small, db, tmp_path, monkeypatch):
    fill(db, small, seed=1, corners=1)
    assert "seed: stored 1, asked for 2" in cli("run", small, "--seed", 2, "--dry-run", cwd=tmp_path, code=2).stderr
    monkeypatch.chdir(tmp_path)
    with pytest.warns(UserWarning, match="sized as for a new store"):
        assert postsharpe.plan(small, seed=2).simulations.item() == 192


@pytest.mark.parametrize("seconds", [lambda k: 2.0, lambda k: 1e-3 * k, lambda k: 30 / k], ids=["even", "k", "1/k"])
def test_the_time_is_right_however_it_falls_on_the_cells(db, monkeypatch, seconds):
    def timed(_, task):
        return run_task(task), len(task.block.replicates) * sum(seconds(cell.n_strategies) for cell in task.listed)

    monkeypatch.setattr(_pilot, "_timed", timed)
    total = sum(100 * seconds(k) for k in GRID["n_strategies"])
    assert postsharpe.plan(GRID, db=db, workers=2).estimated_seconds.item() == pytest.approx(total / 2, rel=0.3)


@pytest.mark.slow
def test_the_size_is_right_to_a_factor_of_two(db):
    study = GRID | {"n_strategies": 3, "replicates": 40_000, "estimators": ["biased", "grand_mean", "james_stein"]}
    estimate = postsharpe.plan(study, db=db).estimated_bytes.item()
    fill(db, study)
    assert 0.5 < estimate / db.stat().st_size < 2


@pytest.mark.slow
def test_a_plugin_that_crashes_in_the_pilot_is_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "lab.py", "import os\ndef fatal(sharpes, n_obs): os._exit(3)")
    monkeypatch.setattr(_pilot, "_POINTS", 2)
    with pytest.warns(UserWarning, match="In the pilot, lab:fatal did not finish"):
        postsharpe.plan(GRID | {"replicates": 1}, estimators="lab:fatal")


def test_failures_are_counted_by_kind():
    _, batch = compute(GRID | {"replicates": 15})
    kinds = ["ValueError: bad top {}", "ValueError: no root in [{}, 1e-3]", "KeyError: 'weight'"]
    batch.errors["biased"] = {row: kinds[row % 3 if row < 60 else 0].format(row / 7) for row in range(90)}
    failures = Failures()
    failures.sift(batch)
    assert failures.failures().splitlines() == [
        "Results that failed in this run: 90.",
        "  50 such as biased on cell 0, replicate 0: ValueError: bad top 0.0",
        f"  20 such as biased on cell 0, replicate 1: ValueError: no root in [{1 / 7}, 1e-3]",
        "  20 such as biased on cell 0, replicate 2: KeyError: 'weight'",
    ]


@pytest.mark.parametrize(("workers", "computed"), [(1, 1), (2, 2 * (1 - 0.5**6))])
def test_an_estimator_that_ignores_a_parameter_costs_once_for_each_worker(db, monkeypatch, workers, computed):
    def timed(_, task):
        block = task.block
        batch = Batch(block, np.zeros(block.simulations), {}, {})
        batch.reusable_seconds[frozenset({"weight"})] = seconds = 10.0 * block.simulations
        return batch, seconds

    monkeypatch.setattr(_pilot, "_timed", timed)
    study = GRID | {"estimators": [lambda sharpes, n_obs, weight: weight], "parameters": {"weight": list(range(6))}}
    expected = 10 * 300 * computed / workers
    assert postsharpe.plan(study, db=db, workers=workers).estimated_seconds.item() == pytest.approx(expected, rel=0.05)


def test_a_tasks_fixed_cost_on_a_slow_machine_is_not_taken_for_a_simulations(db, monkeypatch):
    def timed(_, task):
        block = task.block
        return Batch(block, np.zeros(block.simulations), {}, {}), 0.02 + 1e-3 * block.simulations

    monkeypatch.setattr(_pilot, "_timed", timed)
    estimate = postsharpe.plan(GRID | {"replicates": 20_000}, db=db, workers=1).estimated_seconds.item()
    assert 0.5 < estimate / (1e-3 * 120_000) < 2


@pytest.mark.parametrize(
    "design",
    [
        {"replicates": 1, "n_strategies": 3, "n_days": 50},
        {"replicates": 1},
        {"replicates": 17},
        {"replicates": 2, "corners": 40, "n_strategies": {"log_uniform": [3, 3000]}},
    ],
    ids=["one", "cells", "replicates", "corners"],
)
def test_the_pilot_computes_at_most_half_of_what_is_pending(db, monkeypatch, design):
    def timed(_, task):
        block = task.block
        blocks.append(block)
        return Batch(block, np.zeros(block.simulations), {}, {}), 1e-9

    blocks = []
    monkeypatch.setattr(_pilot, "_timed", timed)
    pending = postsharpe.plan(GRID | design, db=db).pending.item()
    assert 0 < sum(block.simulations for block in blocks) <= max(1, pending / 2)


LAB = """
    def counted(sharpes, n_obs):
        with open("calls", "a") as file:
            file.write(".")
        return 0.0

    def broken(sharpes, n_obs):
        return 1 / 0

    def choosy(sharpes, n_obs):
        return 1 / (n_obs - 50)

    def broken_layout(rng, n_strategies):
        return []
"""


@pytest.mark.slow
def test_the_pilot_names_what_always_fails_and_can_be_left_out(tmp_path):
    write(tmp_path / "lab.py", LAB)
    write(
        tmp_path / "study.toml",
        """
        replicates = 25
        layouts = ["no_skill", "lab:broken_layout"]
        n_strategies = 3
        n_days = [50, 60]
        estimators = ["lab:counted", "lab:broken", "lab:choosy"]
        """,
    )
    [row] = cli_json("run", "study.toml", "--dry-run", "--no-pilot", cwd=tmp_path)
    assert (row["pending"], row["estimated_seconds"], row["estimated_bytes"]) == (300, None, None)
    assert not (tmp_path / "calls").exists()
    printed = cli("run", "study.toml", "--dry-run", cwd=tmp_path).stderr
    assert set(re.findall(r"In the pilot, (\S+) failed on every call", printed)) == {"lab:broken", "lab:broken_layout"}
    assert "ZeroDivisionError" in printed
    assert 0 < len((tmp_path / "calls").read_text()) < 50


def test_one_cell_is_tried_on_many_replicates(db, monkeypatch):
    def timed(_, task):
        tried.update(task.block.replicates)
        return Batch(task.block, np.zeros(task.block.simulations), {}, {}), 1.0

    tried = set()
    monkeypatch.setattr(_pilot, "_timed", timed)
    postsharpe.plan(GRID | {"n_strategies": 3, "n_days": 50}, db=db)
    assert len(tried) == 16
