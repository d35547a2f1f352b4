"""Plug-ins that crash, hang and print, on real Ray."""

import json
import re
import shlex
import signal

import pytest

import postsharpe
from tests.support import SMALL, alive, cli, fill, query, rows, wait_until, write

pytestmark = pytest.mark.slow

# Each plug-in misbehaves on a few replicates, chosen by its draws, for as long as the file `trouble` exists.
UNRULY = """
    import ctypes, os, warnings

    print("loading")
    ctypes.CDLL(None).puts(b"loading from C")

    def unlucky(number, one_in):
        return int(abs(number) * 1e7) % one_in == 0 and os.path.exists("trouble")

    def hold_the_gil():
        ctypes.PyDLL(None).sleep(1000)

    def segfault(sharpes, n_obs):
        if unlucky(sharpes[0], 40):
            ctypes.string_at(0)
        return sharpes.max()

    def hang(sharpes, n_obs):
        if unlucky(sharpes[1], 90):
            hold_the_gil()
        return sharpes.mean()

    def leave(sharpes, n_obs):
        if unlucky(sharpes[2], 40):
            os._exit(3)
        return sharpes.min(), sharpes.max()

    def chatty(sharpes, n_obs):
        if os.path.exists("trouble"):
            print(sharpes[0], "x" * 20_000)
            warnings.warn("mind the gap")
        return sharpes[0]

    def layout(rng, n_strategies):
        truths = rng.standard_normal(n_strategies)
        if unlucky(truths[0], 30):
            os.abort()
        return truths

    def model(rng, n_days, n_strategies):
        noise = rng.standard_normal((n_days, n_strategies))
        if unlucky(noise[0, 0], 90):
            hold_the_gil()
        return noise
"""
STUDY = """
    replicates = 100
    layouts = ["gaussian", "unruly:layout"]
    returns = ["unruly:model"]
    spread = 0.5
    n_strategies = 5
    n_days = 50
    estimators = ["biased", "unruly:segfault", "unruly:hang", "unruly:chatty"]
    intervals = ["unruly:leave"]
"""


def test_a_crash_or_a_hang_costs_one_result_and_can_be_retried(db, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "unruly.py", UNRULY)
    study = write(tmp_path / "mine.toml", STUDY)
    fill(tmp_path / "calm.duckdb", study)
    expected = rows(tmp_path / "calm.duckdb")
    (tmp_path / "trouble").touch()

    ran = cli("run", study, "--timeout", 2, "--format", "json", cwd=tmp_path)
    assert len(json.loads(ran.stdout)) == 4
    everything = {"biased", "unruly:segfault", "unruly:hang", "unruly:chatty", "interval:unruly:leave"}
    failed = query(db, "SELECT regexp_replace(error, ' \\(.*', ''), list(estimator) FROM failures GROUP BY ALL")
    assert {error: set(names) for error, names in failed} == {
        "Crash: the process died of signal 11": {"unruly:segfault"},
        "Timeout: no result within 2 s": {"unruly:hang"},
        "Crash: the process exited with status 3": {"interval:unruly:leave"},
        "layout unruly:layout: Crash: the process died of signal 6": everything,
        "returns unruly:model: Timeout: no result within 2 s": everything,
    }
    results, intervals, failures = rows(db)
    assert len(results) + len(intervals) + len(failures) == 1000 > 10 * len(failures)
    assert set(map(str, results + intervals)) <= set(map(str, expected[0] + expected[1]))

    assert re.search(r"unruly:\w+ on cell \d, replicate \d+ is recorded as failed", ran.stderr)
    assert ran.stderr.count("UserWarning: mind the gap") == 1
    assert "loading from C" in ran.stderr
    assert len(ran.stderr) < 10_000
    log = tmp_path / "results.duckdb.work" / "mine.log"
    assert str(log) in ran.stderr
    assert log.stat().st_size < 1_100_000

    [(command,)] = query(db, "SELECT min(replay) FROM failures WHERE error LIKE 'Crash%11%'")
    replayed = cli(*shlex.split(command)[1:], "--format", "json", cwd=tmp_path, code=1)
    assert int(abs(json.loads(replayed.stdout)[0]["sharpes_per_period"][0]) * 1e7) % 40 == 0
    assert "is not repeated" in replayed.stderr

    (tmp_path / "trouble").unlink()
    assert postsharpe.resume(db=db) == []
    assert postsharpe.resume(db=db, retry_failed=True) == ["mine"]
    assert rows(db) == expected


def test_a_cell_in_which_every_call_crashes_has_each_made_once(db, tmp_path):
    text = """
        import os

        def fragile(sharpes, n_obs):
            if n_obs == 504:
                with open("crashes", "a") as file:
                    file.write("x")
                os.abort()
            return sharpes.max()
    """
    write(tmp_path / "own.py", text)
    study = "replicates = 15\nspread = 0.5\nn_strategies = 5\nn_days = [126, 252, 378, 504]"
    cli("run", write(tmp_path / "grid.toml", study), "--estimators", "biased,own:fragile", cwd=tmp_path)
    assert query(db, "SELECT estimator, done, failed FROM progress ORDER BY 1") == [
        ("biased", 60, 0),
        ("own:fragile", 45, 15),
    ]
    assert 'own.py", line 8 in fragile' in (tmp_path / "results.duckdb.work" / "grid.log").read_text()
    assert (tmp_path / "crashes").read_text() == "x" * 15


def test_with_no_timeout_the_stuck_call_is_named_and_ends_with_the_run(tmp_path, start):
    text = """
        import ctypes, subprocess

        def stuck(sharpes, n_obs):
            if n_obs == 504:
                subprocess.Popen(["sleep", "1000"])
                print("going in")
                ctypes.PyDLL(None).sleep(1000)
            return sharpes.max()
    """
    write(tmp_path / "own.py", text)
    study = write(
        tmp_path / "small.toml", SMALL.replace("= 12", "= 1").replace("= 4", "= 1").replace(', "bimodal"', "")
    )
    driver = start("run", study, "--estimators", "own:stuck")
    wait_until(lambda: "Still waiting for own:stuck on cell 1, replicate 0" in driver.output)
    assert "[own:stuck on cell 1, replicate 0] going in" in driver.output
    assert "--timeout" in driver.output
    family = driver.family()
    assert "sleep" in [process.name() for process in alive(family)]
    driver.process.send_signal(signal.SIGINT)
    driver.finish(130)
    assert not alive(family)
