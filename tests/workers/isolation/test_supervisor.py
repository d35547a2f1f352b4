"""Plug-ins under a real supervisor, without Ray. These tests run on every system."""

import os
import pickle
import re
import sys

import psutil
import pytest

from orchestrator.planning import designs_for, plugin_scope
from tests.support import SMALL, alive, wait_until, write
from workers import Task
from workers.isolation import Site, SupervisorLink, TaskRequest
from workers.plugins._faults import machine_fault, remedy
from workers.system import Subprocess

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and resource limits")

ONE_CALL = "replicates = 1\nspread = 0.5\nn_strategies = 5\nn_days = 50"


def errors_of(result, name):
    return pickle.loads(result.batch).batch.errors[name]


@pytest.fixture
def on_a_node(small, tmp_path):
    """Run a study as one task under a real supervisor, as a Ray worker would."""
    link = SupervisorLink(Site(str(tmp_path), [str(tmp_path)]))

    def run(layout="bimodal", study=SMALL, timeout=None, **options):
        write(small, study.replace("bimodal", layout))
        with plugin_scope():
            [design] = designs_for(small, None, **options)
            whole = design.plan.whole
            task = Task(whole, design.plan.cells(whole.cells), design.study.seed, design.study.sampler)
            request = TaskRequest(pickle.dumps((task, {})), watched=True, timeout=timeout)
        early_events = []
        result = link.run(request, bytes, early_events.extend)
        return result._replace(events=(*early_events, *result.events))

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


@pytest.mark.slow
def test_a_call_that_is_killed_is_tried_again_and_then_left_pending_without_blaming_memory(on_a_node, tmp_path):
    text = """
        import os, psutil

        def killed(sharpes, n_obs):
            if n_obs == 60 or not os.path.exists("once"):
                open("once", "w").close()
                psutil.Process().kill()
            return 1.0
    """
    write(tmp_path / "own.py", text)
    errors = errors_of(on_a_node(study=ONE_CALL.replace("50", "[50, 60]"), estimators="own:killed"), "own:killed")
    assert list(errors) == [1]
    if sys.platform != "win32":  # Windows cannot tell a kill from an exit.
        assert machine_fault(errors[1]).endswith("sent from outside")
        assert "memory" not in errors[1] + remedy(errors[1])


@pytest.mark.slow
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
    result = on_a_node(study=ONE_CALL, estimators="own:limited")
    [message] = errors_of(result, "own:limited").values()
    assert advice in remedy(machine_fault(message))
    assert not [event for event in result.events if event.kind == "ended"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "action", ["ctypes.string_at(0)", "numpy.lib.stride_tricks.as_strided(sharpes, [2], [2**45])[1]"]
)
def test_a_bad_memory_access_is_the_plugins_own_failure(on_a_node, tmp_path, action):
    write(tmp_path / "own.py", f"import ctypes, numpy\ndef wild(sharpes, n_obs):\n    return {action}")
    [message] = errors_of(on_a_node(study=ONE_CALL, estimators="own:wild"), "own:wild").values()
    assert re.search("signal (11|10)|0xC0000005|access violation", message)
    assert machine_fault(message) is None


@pytest.mark.slow
def test_a_call_that_outlasts_its_time_ends_with_the_processes_that_it_started(on_a_node, tmp_path):
    text = f"""
        import itertools, os, subprocess, sys

        if os.getpid() != {os.getpid()}:
            helper = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(1000)"])

        def endless(sharpes, n_obs):
            print("helper", helper.pid)
            sum(itertools.count())  # Holds the GIL.
    """
    write(tmp_path / "own.py", text)
    result = on_a_node(study=ONE_CALL, timeout=1, estimators="own:endless")
    assert errors_of(result, "own:endless") == {0: "Timeout: no result within 1 s"}
    label, _, pid = result.events[0].text.rpartition(" ")
    assert label == "[own:endless on cell 0, replicate 0] helper"
    wait_until(lambda: not alive(process for process in psutil.process_iter() if process.pid == int(pid)), seconds=10)


@posix_only
@pytest.mark.parametrize(
    ("memory_kills", "cpu_seconds", "reason"),
    [(0, 1, "sent from outside"), (1, 1, "for lack of memory"), (0, 60, "at the limit on CPU time")],
)
def test_a_kill_is_explained_by_what_the_kernel_counted_meanwhile(monkeypatch, memory_kills, cpu_seconds, reason):
    monkeypatch.setattr("resource.getrlimit", lambda _: (60, 60))
    monkeypatch.setattr("workers.system._posix._memory_kills", iter([7, 7 + memory_kills]).__next__)
    monkeypatch.setattr("workers.system._posix._cpu_seconds_of_ended_children", iter([99, 99 + cpu_seconds]).__next__)
    ending = Subprocess([sys.executable, "-c", "import time; time.sleep(1000)"]).end()
    assert ending.cause == "outside"
    assert ending.text.endswith(reason)
