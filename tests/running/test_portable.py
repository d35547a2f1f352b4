"""The commands from end to end, with nothing that only one system has. `make test-windows` runs this under Wine."""

import json
import os
import subprocess
import sys

import pytest

from tests.support import COMMAND, ROOT, alive, environment, query, wait_until, write

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1500)]

# Under Wine, each new Python takes many seconds.
SECONDS = 600
STUDY = """
    replicates = 1
    spread = 0.5
    n_strategies = 5
    n_days = [50, 60, 70, 80]
    estimators = ["biased", "own:unruly"]
    tables = ["error"]
"""
PLUGIN = """
    import itertools, os, pathlib, subprocess, sys

    def unruly(sharpes, n_obs):
        if n_obs == 60:
            os.abort()
        if n_obs == 80:
            subprocess.Popen([sys.executable, "-c", "import time; time.sleep(1000)"])
            pathlib.Path("hanging").touch()
            sum(itertools.count())  # Holds the GIL.
        return float(pathlib.Path("~/weight.txt").expanduser().read_text()) / 252**0.5
"""
# Every Python that the test starts loses the calls that macOS or Windows lacks, or on which they are unsafe.
WITHOUT_LINUX = """
    import os

    for name in ("fork", "forkpty", "waitid", "sched_getaffinity", "pipe2", "memfd_create", "pidfd_open"):
        vars(os).pop(name, None)
        if name in os.__all__:
            os.__all__.remove(name)
"""


@pytest.fixture
def env(tmp_path):
    write(tmp_path / "site" / "sitecustomize.py", WITHOUT_LINUX)
    home = write(tmp_path / "home" / "weight.txt", "2").parent
    path = os.pathsep.join([str(tmp_path / "site"), *filter(None, [os.environ.get("PYTHONPATH")])])
    return environment(PYTHONPATH=path, **{"USERPROFILE" if sys.platform == "win32" else "HOME": str(home)})


def test_a_sweep_survives_a_crash_a_hang_and_a_kill_and_every_command_reads_it(tmp_path, db, env, start):
    def command(*arguments):
        ran = subprocess.run([*COMMAND, *arguments], cwd=tmp_path, env=env, capture_output=True, timeout=SECONDS)
        assert ran.returncode == 0, ran.stderr.decode(errors="replace")
        return ran.stdout

    def answer(*arguments):
        return json.loads(command(*arguments, "--format", "json"))

    def only_the_hang_is_left():
        assert driver.process.poll() is None, driver.output
        return (tmp_path / "hanging").exists() and query(db, "SELECT sum(pending) FROM progress") == [(2,)]

    write(tmp_path / "own.py", PLUGIN)
    driver = start("run", write(tmp_path / "mine.toml", STUDY), "--workers", 2, env=env)
    wait_until(only_the_hang_is_left, SECONDS)
    assert answer("status")[0]["state"] == "running"
    descendants = driver.family()
    driver.process.kill()
    wait_until(lambda: not alive(descendants), seconds=60)
    assert answer("status")[0]["state"] == "unfinished"

    assert b"own:unruly" in command("resume", "--timeout", "1", "--workers", "1")
    crash, hang = answer("sql", "SELECT n_days, error FROM failures ORDER BY n_days")
    assert (crash["n_days"], crash["error"][:18]) == (60, "Crash: the process")
    assert hang == {"n_days": 80, "error": "Timeout: no result within 1 s"}
    estimates = query(db, "SELECT n_days, round(estimate, 9) FROM results WHERE estimator = 'own:unruly' ORDER BY 1")
    assert estimates == [(50, 2.0), (70, 2.0)]
    assert {row["estimator"] for row in answer("table", "mine")} == {"biased", "own:unruly"}
    command("report")
    assert "own:unruly" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert b"Sharpe" in command("estimate", str(ROOT / "examples" / "returns.csv"))
    assert not (tmp_path / "home" / ".ray").exists()
