"""The command, on real Ray, disturbed as it would be in life."""

import ipaddress
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import duckdb
import psutil
import pytest

import postsharpe
from tests.support import (
    COMMAND,
    alive,
    ask,
    cli,
    cli_json,
    done,
    environment,
    fill,
    query,
    rows,
    wait_until,
    write,
)

FAST_START = version("ray").startswith("2.61.")


@pytest.mark.slow
def test_ctrl_c_then_sigterm_then_kill_9_lose_nothing_and_leave_no_process(braked, start):
    for number, command, workers in [
        (signal.SIGINT, ["run", braked.study], 2),
        (signal.SIGTERM, ["resume"], 1),
        (signal.SIGKILL, ["run", braked.study], 3),
    ]:
        driver = start(*command, "--workers", workers)
        braked.wait_for_more()
        family = driver.family()
        assert any("raylet" in name for name in ask(family, "name").values())
        home = Path(family[0].cwd())
        # A terminal sends Ctrl-C to the whole foreground group.
        (os.killpg if number == signal.SIGINT else os.kill)(driver.process.pid, number)
        driver.finish(-number if number == signal.SIGKILL else 130)
        if number != signal.SIGKILL:
            assert "postsharpe resume --db" in driver.output
            assert not alive(family)
        wait_until(lambda family=family: not alive(family), seconds=10)
        assert not home.exists()
        assert postsharpe.status(db=braked.db).state.tolist() == ["unfinished"]
    braked.release()
    braked.study.unlink()
    finished = cli("resume", "--db", braked.db, cwd="/")
    assert "james_stein" in finished.stdout
    assert rows(braked.db) == braked.expected


@pytest.mark.slow
def test_readers_a_second_driver_and_a_killed_worker_do_not_disturb_a_sweep(braked, start):
    driver = start("run", braked.study, "--workers", 2)
    braked.wait_for_more()
    [status] = cli_json("status", cwd=braked.folder)
    assert status["state"] == "running"
    assert 0 < status["done"] == status["planned"] - status["pending"] < status["planned"]
    assert "is unfinished" in cli("table", "small", cwd=braked.folder).stderr
    assert cli_json("sql", "SELECT count(*) AS n FROM results", cwd=braked.folder)[0]["n"] > 0
    for command in (["run", braked.study], ["delete", "small"]):
        assert f"another process (PID {driver.process.pid})" in cli(*command, cwd=braked.folder, code=1).stderr

    sockets = [c for found in ask(driver.family(), "net_connections").values() for c in found]
    hosts = {ipaddress.ip_address(end.ip) for c in sockets for end in (c.laddr, c.raddr) if end}
    assert hosts
    assert all((getattr(host, "ipv4_mapped", None) or host).is_loopback for host in hosts)
    # Ray's agents slow the start, and one's fixed port would keep a cluster on this machine from taking jobs.
    agents = [words for words in ask(driver.family(), "cmdline").values() if "agent" in str(words[:3]).lower()]
    assert bool(agents) != FAST_START

    busy = wait_until(lambda: [p for p, words in ask(driver.family(), "cmdline").items() if "_execute" in str(words)])
    busy[0].kill()
    braked.release()
    driver.finish()
    assert rows(braked.db) == braked.expected


@pytest.mark.slow
def test_losing_ray_gives_a_clear_error_and_leaves_no_process(braked, start):
    driver = start("run", braked.study)
    braked.wait_for_more()
    family = driver.family()
    family[0].kill()
    driver.finish(1)
    assert "connection to Ray was lost" in driver.output
    assert "postsharpe resume" in driver.output
    wait_until(lambda: not alive(family), seconds=10)


@pytest.mark.slow
def test_a_notebook_holding_the_store_costs_nothing_even_if_the_driver_is_then_killed(braked, start):
    driver = start("run", braked.study)
    braked.wait_for_more()

    def connect():
        try:
            return duckdb.connect(str(braked.db))
        except duckdb.IOException:
            return None

    with wait_until(connect):
        wait_until(lambda: f"(PID {os.getpid()})" in driver.output)
        braked.release()
        wait_until(lambda: "Waiting for it to close" in driver.output)
        wait_until(lambda: not alive(driver.family()), seconds=10)
        driver.process.kill()
        second = start("run", braked.study)
        wait_until(lambda: "Waiting for it to close" in second.output)
    second.finish()
    assert "Starting a local Ray" not in second.output
    assert rows(braked.db) == braked.expected
    assert not list(braked.folder.rglob("*.npz"))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_full_disk_gives_a_clear_error_and_a_store_that_resumes(braked, start):
    driver = start("run", braked.study)
    braked.wait_for_more()
    psutil.Process(driver.process.pid).rlimit(psutil.RLIMIT_FSIZE, (3000, 3000))
    driver.finish(1)
    assert "The disk is full" in driver.output
    assert done(braked.db) > 0
    braked.release()
    fill(braked.db, braked.study)
    assert rows(braked.db) == braked.expected


@pytest.mark.slow
def test_failures_are_recorded_counted_and_replayed(small, db, tmp_path):
    text = """
        import os

        def flaky(sharpes, n_obs):
            if n_obs == 126 and sharpes[0] > 0:
                raise ValueError(f"it's {sharpes[0]}")
            assert os.environ["OPENBLAS_NUM_THREADS"] == "1" and os.path.exists("small.toml")
            return sharpes.max()
    """
    write(tmp_path / "own.py", text)
    # A user's file of this name must not hide our package from the workers.
    write(tmp_path / "workers.py", "raise ImportError")
    name = "-it's $odd"
    ran = cli("run", small, f"--sweep={name}", "--estimators", "biased,own:flaky", cwd=tmp_path)
    failures = postsharpe.sql("FROM failures", db=db)
    assert 20 < len(failures) < 76
    assert set(zip(failures.estimator, failures.n_days, strict=True)) == {("own:flaky", 126)}
    assert f"{len(failures)} results of" in ran.stderr
    status = postsharpe.status(db=db).iloc[0]
    assert (status.state, status.done, status.failed, status.pending) == (
        "finished",
        384 - len(failures),
        len(failures),
        0,
    )
    table = postsharpe.table(name, by="n_days", db=db).set_index(["n_days", "estimator"]).sort_index()
    assert table.failed.tolist() == [0, len(failures), 0, 0]
    assert table.n.tolist() == [96, 96 - len(failures), 96, 96]
    replayed = cli(*shlex.split(failures.replay[0])[1:], cwd=tmp_path, code=1)
    assert failures.error[0] in replayed.stderr
    [(cell, replicate, estimate)] = query(db, "SELECT cell, replicate, estimate FROM results ORDER BY ALL DESC LIMIT 1")
    assert postsharpe.replay(name, cell, replicate, "biased", db=db)["estimate"] == estimate


@pytest.mark.slow
def test_paper_runs_five_sweeps_on_one_ray_from_python(db, capsys):
    before = dict(os.environ)
    names = postsharpe.run("paper", db=db, corners=2, replicates=2)
    assert names == ["ranking", "ranking-correlated", "accuracy", "accuracy-fixed", "accuracy-correlated"]
    assert postsharpe.status(db=db).done.tolist() == [n * 18 for n in (30, 30, 243, 33, 30)]
    assert capsys.readouterr().err.count("Starting a local Ray") == 1
    postsharpe.run("paper", db=db, corners=2, replicates=2)
    assert capsys.readouterr().err == ""
    assert dict(os.environ) == before


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")
def test_a_local_run_reaches_loopback_only_and_leaves_the_home_folder_to_plugins(small, db, tmp_path):
    home, trace = tmp_path / "home", tmp_path / "trace"
    home.mkdir()
    write(home / "weight.txt", "2")
    text = """
        from pathlib import Path

        def weighted(sharpes, n_obs):
            return float(Path("~/weight.txt").expanduser().read_text()) / 252**0.5
    """
    write(tmp_path / "own.py", text)
    strace = ["strace", "-f", "--seccomp-bpf", "-e", "trace=connect,bind,sendto", "-s", "0", "-o", trace]
    command = [*strace, *COMMAND, "run", small, "--estimators", "biased,own:weighted"]
    subprocess.run(command, cwd=tmp_path, env=environment(HOME=str(home)), check=True)
    # An older Ray finds a free port by binding every address for a moment. What listens is checked above.
    calls = [line for line in trace.read_text().splitlines() if FAST_START or not re.search(r'bind\(.*"0.0.0.0"', line)]
    addresses = set(re.findall(r'inet_addr\("(.*?)"\)|inet_pton\(AF_INET6, "(.*?)"', "\n".join(calls)))
    assert addresses
    assert {v4 or v6 for v4, v6 in addresses} <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert [file.name for file in home.iterdir()] == ["weight.txt"]
    assert query(db, "SELECT count(*) FROM results WHERE round(estimate, 9) = 2") == [(192,)]
