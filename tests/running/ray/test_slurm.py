"""A SLURM job, as its variables and processes show it."""

import os
import subprocess
import sys
import uuid
from contextlib import ExitStack

import pytest

from estimators import PostsharpeError
from orchestrator.running.ray import _pool
from orchestrator.running.ray._address import cluster_address
from orchestrator.running.ray._environment import PRIVATE_MARK
from orchestrator.running.ray._slurm import warn_of_local_run, warn_of_missing_nodes

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="SLURM runs on Linux")


@pytest.fixture
def job(monkeypatch):
    """Enter a job of one node, and return a function that sets more of SLURM's variables."""

    def set_variables(**variables):
        for name, value in variables.items():
            monkeypatch.setenv(f"SLURM_{name}", str(value))

    for name in [name for name in os.environ if name.startswith("SLURM_") or name == "ip_head"]:
        monkeypatch.delenv(name)
    set_variables(JOB_ID=uuid.uuid4().hex, JOB_NUM_NODES=1, CPUS_ON_NODE=8)
    return set_variables


@pytest.fixture
def pretend():
    """Start idle processes whose command lines are those of Ray's."""
    with ExitStack() as stack:

        def start(program, *arguments, **variables):
            command = [program, "-S", "-c", "print(flush=True); input()", *arguments]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            process = subprocess.Popen(command, executable=sys.executable, env=os.environ | variables, **pipes)
            stack.callback(process.communicate, b"\n")
            process.stdout.readline()

        yield start


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, 8),
        ({"CPUS_ON_NODE": 128}, 64),
        ({"CPUS_PER_TASK": 2}, 8),  # The script itself may use all its tasks' CPUs.
        ({"STEP_NUM_TASKS": 1, "STEP_TASKS_PER_NODE": 1, "CPUS_PER_TASK": 3}, 3),
        ({"STEP_NUM_TASKS": 11, "STEP_TASKS_PER_NODE": "4(x2),3"}, 2),
        ({"STEP_NUM_TASKS": 7, "STEP_TASKS_PER_NODE": "2(x3),1", "NODEID": 2}, 4),
        ({"STEP_NUM_TASKS": 7, "STEP_TASKS_PER_NODE": "2(x3),1", "NODEID": 3}, 8),
        ({"STEP_NUM_TASKS": 9, "STEP_TASKS_PER_NODE": "1,4(x2)", "NODEID": 2}, 2),
    ],
)
def test_a_local_run_keeps_to_the_cpus_that_were_allocated(job, monkeypatch, variables, expected):
    monkeypatch.setattr(_pool, "usable_cpus", lambda: 64)
    job(**variables)
    assert _pool.local_cpus() == expected


def test_the_jobs_own_ray_is_joined_and_no_other(job, pretend):
    pretend("/ray/raylet", "--gcs-address=127.0.0.1:1", SLURM_JOB_ID="another")
    pretend("/ray/raylet", "--gcs-address=127.0.0.1:2", **{PRIVATE_MARK: "1"})
    assert cluster_address(None) is None
    pretend("/ray/raylet", "--worker=run --gcs-address=127.0.0.1:3 -v", "--gcs-address=127.0.0.1:3", "--head")
    assert cluster_address(None) == "127.0.0.1:3"
    assert cluster_address("local") is None
    pretend("/ray/raylet", "--gcs-address=127.0.0.1:4")
    with pytest.raises(PostsharpeError, match=r"several Rays.*--address"):
        cluster_address(None)


def test_a_head_that_is_not_up_on_this_node_is_never_passed_over(job, pretend, monkeypatch):
    pretend("srun", "--nodes=1", "ray", "start", "--head")
    with pytest.raises(PostsharpeError, match=r"has called `ray start`.*--address"):
        cluster_address(None)
    monkeypatch.setenv("ip_head", "127.0.0.1:5")
    assert cluster_address(None) == "127.0.0.1:5"


@pytest.mark.filterwarnings("error")
def test_what_a_run_leaves_idle_or_overdraws_is_named(job, monkeypatch):
    warn_of_local_run(8)
    warn_of_missing_nodes(1)
    with pytest.warns(UserWarning, match="8 of the node's CPUs"):
        warn_of_local_run(9)
    job(JOB_NUM_NODES=4)
    with pytest.warns(UserWarning, match="4 nodes, and this run uses only one"):
        warn_of_local_run(None)
    with pytest.warns(UserWarning, match="only one is in its Ray cluster"):
        warn_of_missing_nodes(1)
    job(STEP_NUM_NODES=4)  # srun has put a run on every node.
    warn_of_local_run(None)
    monkeypatch.delenv("SLURM_CPUS_ON_NODE")
    with pytest.warns(UserWarning, match="on none of its nodes"):
        warn_of_local_run(None)
