"""A laptop, a head and two nodes, and what goes wrong between them. Every sweep must give the rows of a local run.

`make test-cluster` runs this file. Its name keeps `make test` from collecting it.
"""

import json
import re
import shutil
import tempfile
import time
from contextlib import closing
from pathlib import Path

import pytest

from tests.cluster.rig import Rig
from tests.support import SMALL, done, query, rows, wait_until, write

pytestmark = pytest.mark.timeout(900)

ADDRESS = "ray://head:10001"
RUN = ("postsharpe", "run", "study.toml", "--address", ADDRESS)
SIMULATIONS = 12 * 2 * 2 * 4
# It needs two files that are sent with it, and a library and a file that each host has for itself.
PLUGIN = """
    import time
    from pathlib import Path

    import mpmath

    def weighted(sharpes, n_obs):
        time.sleep(float(Path("pause.txt").read_text()))
        weight = float((Path(__file__).parent / "data" / "weight.txt").read_text())
        return weight * float(open({scale!r}).read()) * sharpes.max() + float(mpmath.pi) / 100
"""


class Cluster:
    def __init__(self, rig):
        self.rig = rig
        self.laptop, self.head, *self.nodes = rig.hosts.values()
        self.db = self.laptop.disk / "results.duckdb"
        write(self.laptop.disk / "own.py", PLUGIN.format(scale=str(rig.mount / "scale.txt")))
        write(self.laptop.disk / "data" / "weight.txt", "0.5")
        write(self.laptop.disk / "study.toml", SMALL + '    estimators = ["james_stein", "own:weighted"]')
        for host in self.laptop, self.head:
            host.power_on()
        self.head.start_ray("--head", "--num-cpus=0", "--include-dashboard=false")
        self.reset()
        self.laptop.run("postsharpe", "run", "study.toml", "--workers", 1)
        self.expected = rows(self.db)
        assert len(self.expected[0]) == 2 * SIMULATIONS

    def reset(self):
        for host in self.rig.hosts.values():
            shutil.rmtree(host.disk / "lib")
            (host.disk / "lib").mkdir()
            write(host.disk / "scale.txt", "2")
            if host.is_on:
                host.plug()
            else:
                self.join(host)
        self.db.unlink(missing_ok=True)
        self.last(0)

    def join(self, node):
        node.power_on()
        node.start_ray("--address=head:6379", "--num-cpus=1")

    def last(self, seconds):
        """Make the sweep about this much work for one worker."""
        write(self.laptop.disk / "pause.txt", str(seconds / SIMULATIONS))

    def results_by_host(self):
        return dict(query(self.db, "SELECT host, sum(results) FROM nodes GROUP BY host")) if self.db.exists() else {}

    def start_on_both_nodes(self):
        driver = self.laptop.start(*RUN)
        wait_until(lambda: len(self.results_by_host()) == 2 or driver.process.poll() is not None, seconds=180)
        assert driver.process.poll() is None, driver.output
        return driver

    def check_rows(self):
        assert rows(self.db) == self.expected
        assert sum(self.results_by_host().values()) == 2 * SIMULATIONS


@pytest.fixture(scope="module")
def started():
    # Ray's sockets need a short path.
    with (
        tempfile.TemporaryDirectory(prefix="rig", dir="/tmp") as folder,
        closing(Rig(Path(folder), ["laptop", "head", "node1", "node2"])) as rig,
    ):
        yield Cluster(rig)


@pytest.fixture
def cluster(started):
    started.reset()
    return started


def test_a_notebook_on_the_laptop_uses_the_cluster(cluster):
    cluster.last(20)
    output = cluster.laptop.run("python", "-c", f"import postsharpe; postsharpe.run('study.toml', address={ADDRESS!r})")
    cluster.check_rows()
    assert cluster.results_by_host().keys() == {"node1", "node2"}
    assert "2 workers on 2 hosts" in output
    assert "Warning" not in output


@pytest.mark.parametrize(
    ("address", "variables", "cause"),
    [
        (ADDRESS, {"RAY_AUTH_TOKEN": "0" * 64}, "rejected this process's token"),
        (ADDRESS, {"RAY_AUTH_TOKEN": None}, "is missing"),
        (ADDRESS, {"RAY_AUTH_MODE": "disabled"}, "asks for a token"),
        ("ray://head:9", {}, "Connection refused"),
        ("ray://head:6379", {}, "not as Ray Client's"),
        ("head:10001", {}, "ray://head:10001"),
    ],
)
def test_a_refusal_gives_its_cause(cluster, address, variables, cause):
    began = time.monotonic()
    assert cause in cluster.laptop.run(*RUN[:-1], address, code=1, **variables)
    assert time.monotonic() - began < 30


def test_a_laptop_without_ray_client_is_told_what_to_install(cluster):
    write(cluster.laptop.disk / "lib" / "grpc.py", "raise ModuleNotFoundError('grpc', name='grpc')")
    assert "pip install 'ray[client]==" in cluster.laptop.run(*RUN, code=1)


def test_an_unplugged_laptop_resumes(cluster):
    cluster.last(30)
    driver = cluster.start_on_both_nodes()
    cluster.laptop.unplug()
    stopped = driver.finish(code=1)
    assert f"The connection to {ADDRESS} was lost" in stopped
    assert 0 < done(cluster.db) < 2 * SIMULATIONS
    cluster.laptop.plug()
    cluster.laptop.run(*stopped.partition("To go on: ")[2].split())
    cluster.check_rows()


@pytest.mark.parametrize(
    ("file", "text", "cause"),
    [
        ("lib/mpmath.py", "raise ModuleNotFoundError('No module named mpmath')", "mpmath"),
        ("scale.txt", None, "FileNotFoundError"),
        ("scale.txt", "3", "computes differently: own:weighted"),
    ],
)
def test_an_unlike_node_is_left_out_by_name(cluster, file, text, cause):
    path = cluster.nodes[0].disk / file
    write(path, text) if text else path.unlink()
    cluster.last(15)
    assert re.search(f"Node node1 is left out.*{cause}", cluster.laptop.run(*RUN))
    cluster.check_rows()
    assert cluster.results_by_host().keys() == {"node2"}


def test_another_numpy_is_recorded_and_named(cluster):
    write(cluster.nodes[0].disk / "lib" / "sitecustomize.py", "import numpy; numpy.__version__ += '.post1'")
    cluster.last(20)
    assert re.search(r"Node node1 has NumPy \S+post1", cluster.laptop.run(*RUN))
    cluster.check_rows()
    versions = dict(query(cluster.db, "SELECT host, versions FROM nodes"))
    assert json.loads(versions["node1"])["numpy"] == json.loads(versions["node2"])["numpy"] + ".post1"


def test_an_unplugged_node_that_comes_back_adds_nothing_twice(cluster):
    cluster.last(20)
    driver = cluster.start_on_both_nodes()
    cluster.nodes[0].unplug()
    driver.await_words("overdue on node1")
    cluster.nodes[0].plug()
    driver.finish()
    cluster.check_rows()


def test_a_power_cut_costs_less_than_a_minute(cluster):
    work = 20
    cluster.last(work)
    driver = cluster.start_on_both_nodes()
    cluster.nodes[1].power_off()
    cut, left = time.monotonic(), work * (1 - done(cluster.db) / (2 * SIMULATIONS))
    assert "node2" in driver.finish()
    seconds = time.monotonic() - cut
    print(f"The sweep ended {seconds:.0f} s after the cut, which left {left:.0f} s of work.")
    assert seconds < left + 60
    cluster.check_rows()


def test_a_late_joiner_gets_work(cluster):
    cluster.nodes[1].power_off()
    cluster.last(90)
    driver = cluster.laptop.start(*RUN)
    wait_until(lambda: done(cluster.db), seconds=180)
    cluster.join(cluster.nodes[1])
    driver.finish()
    cluster.check_rows()
    assert cluster.results_by_host().keys() == {"node1", "node2"}
