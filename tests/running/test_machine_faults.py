"""Faults of the machine leave results pending, and say why."""

import re
import shlex

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import postsharpe
from orchestrator.running._failures import Failures
from tests.support import cli, environment, fill, query, rows, write
from workers import Batch, Block
from workers.plugins._faults import describe, machine_fault

NEEDY = """
    import os

    def weighted(sharpes, n_obs):
        if int(abs(sharpes[0]) * 1e7) % 200 == 0 and os.path.exists("cramped"):
            raise MemoryError
        with open("weight.txt") as file:
            return float(file.read()) * sharpes.max()
"""


@pytest.mark.slow
def test_a_missing_file_stops_the_run_early_and_the_hint_resumes_from_anywhere(small, db, tmp_path, monkeypatch):
    write(tmp_path / "needy.py", NEEDY)
    options = {"estimators": "biased,needy:weighted", "replicates": 40}
    stopped = cli("run", small, *(f"--{key}={value}" for key, value in options.items()), cwd=tmp_path, code=1)
    assert "FileNotFoundError: [Errno 2] No such file or directory: 'weight.txt'" in stopped.stderr
    assert re.search(r"needy:weighted on cell \d+, replicate \d+", stopped.stderr)
    progress = dict(query(db, "SELECT estimator, [done, failed] FROM progress"))
    assert progress["needy:weighted"] == [0, 0]
    assert 0 < progress["biased"][0] < 1920

    # A fault that few results meet does not hold up the others.
    write(tmp_path / "weight.txt", "0.5")
    (tmp_path / "cramped").touch()
    hint = shlex.split(stopped.stderr.partition("To go on: ")[2])[1:]
    cramped = cli(*hint, cwd="/", code=1)
    assert "MemoryError" in cramped.stderr
    assert "--workers" in cramped.stderr
    status = postsharpe.status(db=db).iloc[0]
    assert (status.state, status.failed) == ("unfinished", 0)
    assert 0 < status.pending < 25

    monkeypatch.chdir(tmp_path)
    (tmp_path / "cramped").unlink()
    assert fill(db, small, **options) == status.pending
    fill(tmp_path / "calm.duckdb", small, **options)
    assert rows(db) == rows(tmp_path / "calm.duckdb")


@pytest.mark.slow
def test_rays_memory_monitor_gets_a_few_attempts_and_is_named(small, tmp_path):
    write(tmp_path / "slow.py", "import time\ndef slow(sharpes, n_obs):\n    time.sleep(60)")
    # Any use of memory is over this threshold, so none need be exhausted.
    env = environment(RAY_memory_usage_threshold="0.001", RAY_memory_monitor_refresh_ms="100")
    stopped = cli(
        "run", small, "--estimators", "slow:slow", "--corners", 1, "--workers", 1, cwd=tmp_path, code=1, env=env
    )
    assert "Out of memory: Ray killed one task 3 times" in stopped.stderr
    assert postsharpe.status(db=tmp_path / "results.duckdb").failed.tolist() == [0]


def caused_by(cause):
    error = RuntimeError("wrapped")
    error.__cause__ = cause
    return error


@pytest.mark.parametrize(
    ("error", "machine"),
    [
        (PermissionError(13, "denied"), True),
        (ModuleNotFoundError("torch"), True),
        (MemoryError(), True),
        (RuntimeError("can't start new thread"), True),
        (OSError("exception: access violation reading 0x0000000000000000"), False),
        (caused_by(FileNotFoundError("fit.npz")), True),
        (caused_by(ZeroDivisionError()), False),
        (TimeoutError("the solver gave up"), False),
        (ValueError("a \0 of the user's"), False),
    ],
)
def test_the_machine_is_blamed_for_files_imports_and_memory(error, machine):
    assert (machine_fault(f"layout mine:flat: {describe(error)}") is not None) == machine


@given(st.integers(1, 4), st.integers(1, 4), st.data())
def test_a_batch_is_stored_but_for_its_faults(cells, replicates, data):
    block = Block(range(7, 7 + cells), range(2, 2 + replicates), ("a", "b", "c"))
    messages = st.sampled_from(["own", describe(MemoryError())])
    errors = {
        name: data.draw(st.dictionaries(st.integers(0, block.simulations - 1), messages)) for name in block.series
    }
    truth = np.arange(block.simulations, dtype=float)
    batch = Batch(block, truth, {name: truth[:, None] + ord(name) for name in block.series}, errors)

    def results(batch):
        places = [(cell, replicate) for cell in batch.block.cells for replicate in batch.block.replicates]
        return [
            (name, place, truth, *values, batch.errors[name].get(row, ""))
            for name in batch.block.series
            for row, (place, truth, values) in enumerate(zip(places, batch.truth, batch.values[name], strict=True))
        ]

    kept = [result for part in Failures().sift(batch) for result in results(part)]
    assert sorted(kept) == [result for result in results(batch) if result[-1] in {"", "own"}]
