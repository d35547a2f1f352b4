"""Faults of the machine leave results pending, and say why."""

import os
import pickle
import re
import shlex
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import postsharpe
from orchestrator.planning import designs_for, plugin_scope
from orchestrator.running._failures import Failures
from tests.support import SMALL, cli, environment, fill, query, rows, write
from workers import Batch, Block, Task
from workers.isolation import Site, SupervisorLink, TaskRequest, describe, machine_fault, remedy

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and resource limits")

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


def errors_of(result, name):
    return pickle.loads(result.batch).batch.errors[name]


@pytest.fixture
def on_a_node(small, tmp_path):
    """Run a study as one task under a real supervisor, as a Ray worker would."""
    link = SupervisorLink(Site(str(tmp_path), [str(tmp_path)]))

    def run(layout="bimodal", study=SMALL, **options):
        write(small, study.replace("bimodal", layout))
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
    result = on_a_node(layout="own:flat", corners=1)
    assert result.batch is None
    assert expected in result.error


def test_a_call_that_is_killed_is_tried_again_and_then_left_pending_without_blaming_memory(on_a_node, tmp_path):
    text = """
        import os, psutil

        def killed(sharpes, n_obs):
            with open("calls", "a") as file:
                file.write("x")
            if os.path.getsize("calls") in {1, 3, 5, 7}:
                psutil.Process().kill()
            return 1.0
    """
    write(tmp_path / "own.py", text)
    errors = errors_of(on_a_node(layout="uniform", corners=1, replicates=1, estimators="own:killed"), "own:killed")
    # The first call was killed once, and the second three times. Windows cannot tell a kill from an exit.
    assert list(errors) == [1]
    if sys.platform != "win32":
        assert machine_fault(errors[1]).endswith("sent from outside")
        assert "memory" not in errors[1] + remedy(errors[1])


@posix_only
@pytest.mark.parametrize(
    ("action", "advice"),
    [
        ("resource.setrlimit(resource.RLIMIT_CPU, (0, -1)); sum(itertools.count())", "ulimit -t"),
        (
            "resource.setrlimit(resource.RLIMIT_FSIZE, (1, -1)); open('big', 'wb', 0).writelines([b'x'] * 2)",
            "ulimit -f",
        ),
        ("signal.signal(signal.SIGXFSZ, signal.SIG_DFL); signal.raise_signal(signal.SIGXFSZ)", "ulimit -f"),
        ("signal.raise_signal(signal.SIGINT)", "scheduler's log"),
        ("os.write(2, b'memory allocation of 8000000000 bytes failed'); os.abort()", "more memory"),
    ],
)
def test_a_limit_or_a_signal_from_outside_is_the_machines_fault(on_a_node, tmp_path, action, advice):
    text = f"""
        import itertools, os, resource, signal

        def limited(sharpes, n_obs):
            {action}
    """
    write(tmp_path / "own.py", text)
    result = on_a_node(study="replicates = 1\nspread = 0.5\nn_strategies = 5\nn_days = 50", estimators="own:limited")
    [message] = errors_of(result, "own:limited").values()
    assert advice in remedy(machine_fault(message))
    assert not [event for event in result.events if event.kind == "ended"]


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
