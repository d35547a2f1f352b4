import json
import platform
import re
import socket
import subprocess
import sys
import tempfile
from contextlib import closing, suppress
from pathlib import Path

import psutil
import pytest

from estimators import PostsharpeError
from orchestrator.running.ray._address import answers_as_head
from orchestrator.running.ray._environment import private_environment
from orchestrator.running.ray._pool import RayPool
from orchestrator.running.ray._refusals import Refusal, explained
from tests.support import COMMAND, SMALL, ask, cli, environment, fill, query, rows, wait_until, write

pytestmark = pytest.mark.slow


class Cluster:
    def __init__(self, home):
        self.env = environment(**private_environment(home), RAY_TMPDIR=str(home))
        self.process = subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("cluster_process.py")],
            env=self.env,
            cwd=home,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        _, self.address, self.dashboard, self.client = self._answer()
        self.cpus = 2

    def _answer(self):
        return next(line for line in self.process.stdout if line.startswith("ready")).split()

    def tell(self, order):
        print(order, file=self.process.stdin, flush=True)
        self._answer()
        self.cpus += {"kill": -1, "add": 2}[order]

    def close(self):
        for process in [*psutil.Process(self.process.pid).children(recursive=True), self.process]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.process.communicate()


@pytest.fixture(scope="module")
def cluster():
    with (
        tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as home,
        closing(Cluster(Path(home))) as cluster,
    ):
        yield cluster


def test_a_node_killed_mid_sweep_still_gives_the_laptop_rows(cluster, braked, start):
    # Of several nodes with one IP address, an older Ray may attach the driver to the one that is killed.
    pytest.importorskip("ray", minversion="2.55")
    driver = start("run", braked.study, env=cluster.env | {"RAY_ADDRESS": cluster.address})
    braked.wait_for_more()
    assert not any("raylet" in name for name in ask(driver.family(), "name").values())
    cluster.tell("kill")
    braked.wait_for_more()
    braked.release()
    driver.finish()
    assert rows(braked.db) == braked.expected


def test_plugins_reach_the_nodes_with_the_data_that_they_name(cluster, small, db, tmp_path):
    text = """
        import os
        from pathlib import Path

        import estimators, workers
        from own_tools import ignored

        HERE = Path(__file__).parent

        def where(sharpes, n_obs):
            for place in (estimators.__file__, workers.__file__, ignored.__file__, __file__, os.getcwd()):
                assert "py_modules_files" in place, place
            assert sorted(os.listdir()) == ["code", "inputs"]
            files = [HERE / "weights.txt", f"inputs/table_{n_obs}.txt", Path(ignored.__file__).parent / ignored.NAME]
            return sum(float(Path(file).read_text()) for file in files) / 252**0.5
    """
    write(tmp_path / "code" / "own.py", text)
    write(tmp_path / "code" / "own_tools" / "__init__.py", "")
    write(tmp_path / "code" / "own_tools" / ".gitignore", "*")
    write(tmp_path / "code" / "own_tools" / "ignored.py", "NAME = 'inside' + '.bin'")
    for name, value in [("code/weights.txt", 1), ("code/own_tools/inside.bin", 20), ("private.csv", 0)]:
        write(tmp_path / name, str(value))
    for n_obs in (126, 504):
        write(tmp_path / "inputs" / f"table_{n_obs}.txt", "300")
    with (tmp_path / "code" / "own_tools" / "huge.npy").open("wb") as sparse:
        sparse.truncate(600 * 2**20)
    study = small.rename(tmp_path / "code" / "small.toml")
    ran = cli("run", study, "--estimators", "own:where", "--address", cluster.address, cwd=tmp_path, env=cluster.env)
    assert re.search(r"Too large to send.*huge\.npy \(600 MiB\)", ran.stderr)
    assert query(db, "SELECT error FROM failures LIMIT 1") == []
    assert query(db, "SELECT count(*), round(avg(estimate), 9) FROM results") == [(192, 321.0)]


def test_a_job_keeps_its_own_environment_and_is_told_of_what_git_ignores(cluster, db, tmp_path):
    # The `ray job submit` of 2.49.2 stops following this job while it still runs, and exits 0.
    pytest.importorskip("ray", minversion="2.61")
    text = """
        import os

        import job_library

        def scaled(sharpes, n_obs):
            assert (os.environ["MKL_NUM_THREADS"], os.environ["OPENBLAS_NUM_THREADS"]) == ("3", "1")
            return job_library.VALUE * float(open("".join(["sca", "le"])).read()) / 252**0.5
    """
    project = tmp_path / "project"
    write(project / "studies" / "own.py", text)
    write(project / "studies" / "small.toml", SMALL + '    estimators = ["own:scaled"]')
    write(project / "scale", "2")
    write(project / ".gitignore", "scale")
    write(tmp_path / "job_library" / "__init__.py", "VALUE = 3")
    runtime = {"py_modules": [str(tmp_path / "job_library")], "env_vars": {"MKL_NUM_THREADS": "3"}}
    submit = [Path(sys.executable).with_name("ray"), "job", "submit", "--address", cluster.dashboard]
    submit += ["--working-dir", project, "--runtime-env-json", json.dumps(runtime), "--", *COMMAND]

    def job(*arguments, **variables):
        command = [*submit, *arguments, "--db", db]
        return subprocess.run(command, env=cluster.env | variables, capture_output=True, text=True, timeout=180)

    stopped = job("run", "studies/small.toml")
    assert stopped.returncode == 1
    assert re.search(r"(?s)FileNotFoundError.*'scale'.*\.gitignore", stopped.stdout), stopped.stdout
    resumed = job("resume", RAY_RUNTIME_ENV_IGNORE_GITIGNORE="1")
    assert resumed.returncode == 0, resumed.stdout + resumed.stderr
    assert query(db, "SELECT error FROM failures LIMIT 1") == []
    assert query(db, "SELECT count(*), round(avg(estimate), 9) FROM results") == [(192, 6.0)]


def test_a_notebooks_functions_and_population_reach_the_nodes_through_ray_client(cluster, db, tmp_path):
    write(tmp_path / "outer.py", "SCALE = 1")
    write(tmp_path / "inner.py", "SHIFT = 2")
    notebook = """
        import numpy as np, outer, postsharpe
        from orchestrator.running.ray._pool import RayPool

        outer.SCALE = 3

        def mine(returns):
            import inner
            assert "upload" in inner.__file__, inner.__file__
            return (outer.SCALE * returns.shape[1] + inner.SHIFT) / 12**0.5

        sizes, submit = [], RayPool.submit
        RayPool.submit = lambda pool, order: (sizes.append(len(order.payload)), submit(pool, order))
        past = np.random.default_rng(0).normal(0, 0.02, (2000, 5))
        postsharpe.run("resampled", population=past, periods_per_year=12, replicates=2, estimators=mine, intervals=[])
        assert max(sizes) < past.nbytes / 10
    """
    env = cluster.env | {"RAY_ADDRESS": cluster.client}
    subprocess.run([sys.executable, write(tmp_path / "notebook.py", notebook)], cwd=tmp_path, env=env, check=True)
    assert query(db, "SELECT count(*), round(avg(estimate), 9) FROM results") == [(16, 17.0)]
    assert query(db, "SELECT host, sum(results) FROM nodes GROUP BY host") == [(platform.node(), 16)]


@pytest.mark.parametrize(
    ("token", "scheme", "cause"), [("0" * 64, "ray://", "token as wrong"), (None, "", "If it is Ray Client's")]
)
def test_ray_clients_port_says_why_it_refuses(cluster, monkeypatch, token, scheme, cause):
    pytest.importorskip("ray", minversion="2.52")
    for name, value in (cluster.env | ({"RAY_AUTH_TOKEN": token} if token else {})).items():
        monkeypatch.setenv(name, value)
    with closing(RayPool(cluster.client.replace("ray://", scheme), None)) as pool:
        pool.start(set())
        with pytest.raises(PostsharpeError, match=cause):
            wait_until(lambda: pool.receive(0.1))


def test_the_work_in_flight_follows_the_clusters_size(cluster, monkeypatch):
    for name, value in cluster.env.items():
        monkeypatch.setenv(name, value)
    with closing(RayPool(cluster.address, None)) as pool:
        assert answers_as_head(cluster.address)
        pool.start(set())
        # Ray goes on counting a killed node until its health checks have failed, some 15 s later.
        wait_until(lambda: pool.receive(0.1) or pool.cpus == cluster.cpus)
        cpus, room = pool.cpus, pool.room
        cluster.tell("add")
        wait_until(lambda: pool.receive(0.1) or pool.cpus == cluster.cpus)
        assert pool.room > room > cpus


def test_a_local_ray_keeps_its_sockets_and_logs_from_other_users():
    with closing(RayPool(None, 1)) as pool:
        pool.start(set())
        wait_until(lambda: pool.receive(0.1) or pool.ready)
        assert list(pool._home.glob("*/session_*/sockets"))
        assert pool._home.stat().st_mode & 0o777 == 0o700


@pytest.mark.parametrize("listening", [False, True])
def test_an_unreachable_address_fails_clearly(small, db, tmp_path, listening):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listening:
            silent.listen()
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        env = environment(**private_environment(tmp_path), RAY_AUTH_TOKEN="0" * 64)
        failed = cli("run", small, "--address", address, cwd=tmp_path, code=1, env=env)
    assert f"Cannot join the Ray cluster at {address}" in failed.stderr
    assert fill(db, small) == 192 * 9


@pytest.mark.parametrize(
    ("theirs", "advice"),
    [
        (("2.50.1", platform.python_version()), "Here, run `pip install ray==2.50.1`"),
        (("2.50.1", "3.12.99"), "on Python 3.12.99, and run `pip install ray==2.50.1`"),
        (("2.9.3", platform.python_version()), "too old"),
    ],
)
def test_a_cluster_of_another_version_is_answered_with_what_to_install(theirs, advice):
    from ray._private.utils import check_version_info

    with pytest.raises(RuntimeError) as refusal:
        check_version_info(dict(zip(("ray_version", "python_version"), theirs, strict=True)), "this node")
    assert advice in str(explained("head:6379", Refusal("RuntimeError", str(refusal.value), "2.61.0", "")))


def test_a_dashboard_url_is_not_an_address(small, tmp_path):
    assert "ray job submit" in cli("run", small, "--address", "http://127.0.0.1:1", cwd=tmp_path, code=2).stderr
