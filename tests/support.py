"""Helpers for building stores and for driving the command in real processes."""

import contextlib
import json
import os
import pickle
import re
import runpy
import subprocess
import sys
import textwrap
import time
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import duckdb
import psutil

from orchestrator.display import quietly
from orchestrator.planning import designs_for, plugin_scope
from orchestrator.running import RunSettings
from orchestrator.running._runner import run_designs
from orchestrator.running._tasks import TaskSplitter
from workers import run_verified, set_shared_data
from workers.isolation import TaskResult

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-P", "-m", "postsharpe"]

SMALL = """
    corners = 12
    replicates = 4
    layouts = ["gaussian", "bimodal"]
    spread = { uniform = [0, 1] }
    n_strategies = { log_uniform = [5, 200] }
    n_days = [126, 504]
    rho = { uniform = [0, 0.9] }
"""


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text), encoding="utf-8")
    return path


class PoolInThisProcess:
    """A pool that computes each request as it is submitted, and a stopping rule for after `most` of them."""

    address, ready, cpus, hosts, note = None, True, 1, 1, ""

    def __init__(self, most=None):
        self.tasks, self.results, self._most, self._answers = 0, 0, most, []

    in_flight = property(lambda self: len(self._answers))
    room = property(lambda self: 1 - self.in_flight)
    load = staticmethod(set_shared_data)
    take_events = waiting = list

    def should_stop(self):
        return self.tasks == self._most

    def submit(self, request):
        task, *rest = pickle.loads(request.payload)
        self._answers.append(TaskResult(pickle.dumps(run_verified(task, *rest))))
        self.tasks += 1
        self.results += task.block.simulations * len(task.block.series)

    def receive(self, timeout):
        return self._answers.pop() if self._answers else None

    def start(self, plugin_files): ...

    def release(self): ...

    def close(self): ...


class EvenTasks(TaskSplitter):
    """Cuts tasks of one size whatever time they take, so that a test can count on what each holds."""

    def __init__(self, *args, seconds):
        super().__init__(*args)
        self._budget = seconds

    def observe(self, *args): ...


def fill(db, study, sweep=None, *, tasks=None, recompute=(), shard=None, **options):
    """Run the real driver without Ray. Stop after `tasks` small tasks if given. Return the number of results.

    No tables are kept, so that a test which asks for one has it computed.
    """
    pool = PoolInThisProcess(tasks)
    settings = RunSettings.checked({"address": "local", "recompute": recompute, "shard": shard})
    splitter = partial(EvenTasks, seconds=0.3 if tasks is None else 0.003)
    with (
        patch("orchestrator.running._loop.TaskSplitter", splitter),
        patch("orchestrator.running._runner.finish"),
        plugin_scope(),
        quietly(),
    ):
        run_designs(db, designs_for(study, sweep, **options), settings, pool, rule=pool)
    return pool.results


def query(db, text, parameters=None):
    """Query as a plain DuckDB client would, waiting out a commit."""
    for _ in range(1000):
        try:
            with duckdb.connect(str(db), read_only=True) as connection:
                return connection.execute(text, parameters).fetchall()
        except duckdb.IOException:
            time.sleep(0.02)
    raise AssertionError(f"{db} stayed locked")


def rows(db):
    """Everything a sweep computed, in a fixed order. Floats compare bit for bit."""
    return [query(db, f"FROM {view} ORDER BY ALL") for view in ("results", "intervals", "failures")]


def done(db):
    return query(db, "SELECT coalesce(sum(done), 0) FROM progress")[0][0] if db.exists() else 0


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.1)
    return value


def environment(**extra):
    return {key: value for key, value in os.environ.items() if key != "RAY_ADDRESS"} | extra


def cli(*arguments, cwd, code=0, env=None):
    """Run the command to its end, and check its exit code."""
    result = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        cwd=cwd,
        env=env or environment(),
        capture_output=True,
        text=True,
        timeout=180,
    )
    assert result.returncode == code, result.stderr
    assert "Traceback" not in result.stderr or "replay" in arguments
    return result


def cli_json(*arguments, cwd):
    return json.loads(cli(*arguments, "--format", "json", cwd=cwd).stdout)


def alive(processes):
    found = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def ask(processes, method):
    """Map each process to what the method returns, leaving out any that has ended in the meantime."""
    answers = {}
    for process in alive(processes):
        with contextlib.suppress(psutil.NoSuchProcess):
            answers[process] = getattr(process, method)()
    return answers


class Driver:
    """The command, running in the background."""

    def __init__(self, *arguments, cwd, log, env=None):
        self._log = log
        with log.open("w") as file:
            self.process = subprocess.Popen(
                [*COMMAND, *map(str, arguments)],
                cwd=cwd,
                env=env or environment(),
                stdout=file,
                stderr=file,
                start_new_session=True,
            )

    @property
    def output(self):
        return self._log.read_text()

    def family(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def finish(self, code=0):
        assert self.process.wait(timeout=180) == code, self.output
        assert "Traceback" not in self.output


# An estimator that is slow for as long as a file exists, so that a test can act in the middle of a sweep.
BRAKE = """
    import os, time

    def slow(sharpes, n_obs):
        if os.path.exists({brake!r}):
            time.sleep(0.15)
        return sharpes.mean()
"""


class BrakedSweep:
    """A small study that crawls until released, with the rows that an undisturbed run gives."""

    def __init__(self, folder):
        self.folder, self.db, self._brake = folder, folder / "results.duckdb", folder / "brake"
        write(folder / "braked.py", BRAKE.format(brake=str(self._brake)))
        series = '    estimators = ["all", "braked:slow"]\n    intervals = "all"\n'
        self.study = write(folder / "small.toml", SMALL.replace("= 12", "= 60") + series)
        fill(folder / "expected.duckdb", self.study)
        self.expected = rows(folder / "expected.duckdb")
        self._brake.touch()

    def release(self):
        self._brake.unlink()

    def wait_for_more(self):
        before = done(self.db)
        wait_until(lambda: done(self.db) > before)


def fenced(page):
    """Return the language and the text of each code block of a Markdown page."""
    return re.findall(r"(?ms)^```(\w+)\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"))


def load_benchmark(name):
    """Load a script of benchmarks/ by its path, since pyarrow 17 installs a package of that name."""
    return SimpleNamespace(**runpy.run_path(str(ROOT / "benchmarks" / f"{name}.py")))
