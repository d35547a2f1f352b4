"""Faults of the machine leave results pending, and say why."""

import os
import pickle
import re
import shlex

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import postsharpe
from orchestrator.planning import designs_for, plugin_scope
from orchestrator.running._failures import Failures
from tests.support import cli, environment, fill, query, rows, write
from workers import Batch, Block, Task
from workers.isolation import Site, TaskRequest, describe, machine_fault
from workers.isolation._worker import _SupervisorLink

NEEDY = """
    import os

    def weighted(sharpes, n_obs):
        if int(abs(sharpes[0]) * 1e7) % 200 == 0 and os.path.exists("cramped"):
            raise MemoryError
        with open("weight.txt") as file:
            return float(file.read()) * sharpes.max()
"""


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


def test_rays_memory_monitor_gets_a_few_attempts_and_is_named(small, tmp_path):
    write(tmp_path / "slow.py", "import time\ndef slow(sharpes, n_obs):\n    time.sleep(60)")
    # Any use of memory is over this threshold, so none need be exhausted.
    env = environment(RAY_memory_usage_threshold="0.001", RAY_memory_monitor_refresh_ms="100")
    stopped = cli(
        "run", small, "--estimators", "slow:slow", "--corners", 1, "--workers", 1, cwd=tmp_path, code=1, env=env
    )
    assert "Out of memory: Ray killed one task 3 times" in stopped.stderr
    assert postsharpe.status(db=tmp_path / "results.duckdb").failed.tolist() == [0]


@pytest.fixture
def on_a_node(small, tmp_path):
    """Run a study as one task under a real supervisor, as a Ray worker would."""
    link = _SupervisorLink(Site(str(tmp_path), [str(tmp_path)]))

    def run(layout, **options):
        write(small, small.read_text().replace("bimodal", layout))
        with plugin_scope():
            [design] = designs_for(small, None, **options)
            whole = design.plan.whole
            task = Task(whole, design.plan.cells(whole.cells), design.study.seed, design.study.sampler)
            return link.run(TaskRequest(pickle.dumps((task, {})), watched=True), bytes, print)

    yield run
    link.close()


@pytest.mark.parametrize(
    ("on_import", "expected"),
    [("import not_installed", "No module named 'not_installed'"), ("os.abort()", "import of own:flat: Crash")],
)
def test_an_import_that_fails_on_a_node_fails_the_task_and_stores_nothing(on_a_node, tmp_path, on_import, expected):
    text = f"""
        import os
        if os.getpid() != {os.getpid()}:
            {on_import}

        def flat(rng, n_strategies):
            return [0.0] * n_strategies
    """
    write(tmp_path / "own.py", text)
    report = on_a_node(layout="own:flat", corners=1)
    assert report.batch is None
    assert expected in report.error


def test_a_call_that_the_system_kills_is_tried_again_and_then_left_pending(on_a_node, tmp_path):
    text = """
        import os, signal

        def killed(sharpes, n_obs):
            if n_obs == 504 or not os.path.exists("once"):
                open("once", "w").close()
                os.kill(os.getpid(), signal.SIGKILL)
            return 1.0
    """
    write(tmp_path / "own.py", text)
    report = on_a_node(layout="uniform", corners=1, replicates=1, estimators="own:killed")
    errors = pickle.loads(report.batch).errors["own:killed"]
    assert list(errors) == [1, 3]
    assert all("lack of memory" in machine_fault(message) for message in errors.values())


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
