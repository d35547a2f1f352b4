"""What a SLURM job means for a run: the CPUs that it was given, and any Ray that its script has started."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress

import psutil

from estimators import PostsharpeError
from orchestrator.display import warn

from ._environment import PRIVATE_MARK


def _number(variable: str) -> int | None:
    match = re.match(r"\d+", os.environ.get(variable, ""))
    return int(match[0]) if match else None


def _tasks_on_this_node() -> int:
    """Read this node's entry in a list such as 2(x3),1, which gives three nodes two tasks each and a fourth one."""
    entries = re.findall(r"(\d+)(?:\(x(\d+)\))?", os.environ.get("SLURM_STEP_TASKS_PER_NODE", ""))
    counts = [int(tasks) for tasks, nodes in entries for _ in range(int(nodes or 1))]
    node = _number("SLURM_NODEID") or 0
    return max(1, counts[node] if node < len(counts) else max(counts, default=1))


def _is_step() -> bool:
    """Tell whether `srun` started this process, and not the job's script."""
    return "SLURM_STEP_NUM_TASKS" in os.environ


def allocated_cpus() -> int | None:
    """Return this process's share of the job's CPUs on this node. Without a task plug-in, SLURM does not enforce it."""
    on_node = _number("SLURM_CPUS_ON_NODE")
    if not on_node or not _is_step():
        return on_node
    share = max(1, on_node // _tasks_on_this_node())
    return min(share, _number("SLURM_CPUS_PER_TASK") or share)


def _commands_of_this_job() -> Iterator[str]:
    """Yield the command lines of the job's processes on this node, but for those of other runs' private Rays."""
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            variables = process.environ()
            if variables.get("SLURM_JOB_ID") == os.environ["SLURM_JOB_ID"] and PRIVATE_MARK not in variables:
                yield "\0".join(process.cmdline())


def head_of_this_job() -> str | None:
    """Return the address of the Ray that this job has started, if it has."""
    if "SLURM_JOB_ID" not in os.environ:
        return None
    commands = list(_commands_of_this_job())
    raylets = (re.match(r"[^\0]*/raylet\0(?:.*\0)?--gcs-address=([^\0]+)", command) for command in commands)
    heads = {raylet[1] for raylet in raylets if raylet}
    if len(heads) == 1:
        return heads.pop()
    # Ray's recipe for SLURM exports this name.
    if address := os.environ.get("ip_head"):  # noqa: SIM112
        return address
    if heads or any(re.search(r"(^|[\0/])ray\0start\0", command) for command in commands):
        state = f"runs several Rays ({', '.join(sorted(heads))})" if heads else "has no Ray node up here yet"
        raise PostsharpeError(
            f"This SLURM job has called `ray start`, and {state}. Wait until `ray status` answers, and pass "
            "--address HOST:PORT. For a private Ray on this node alone, pass --address local."
        )
    return None


def warn_of_local_run(workers: int | None) -> None:
    """Warn where a private Ray on this machine does not fit the allocation."""
    if "SLURM_JOB_ID" not in os.environ:
        return
    nodes, cpus = _number("SLURM_JOB_NUM_NODES") or 1, allocated_cpus()
    if cpus is None:
        warn(
            "This shell has a SLURM allocation, but is on none of its nodes. To use it, put `srun` before the command."
        )
    elif nodes > (_number("SLURM_STEP_NUM_NODES") or 1):
        warn(
            f"This SLURM job has {nodes} nodes, and this run uses only one. Start a Ray cluster on them and pass "
            "--address, or give each node its own --shard."
        )
    if cpus and workers and workers > cpus:
        warn(f"SLURM gave this process {cpus} of the node's CPUs, and --workers is {workers}.")


def warn_of_missing_nodes(joined: int) -> None:
    """Warn if the cluster that was joined has only one of the job's several nodes."""
    nodes = _number("SLURM_JOB_NUM_NODES") or 1
    if joined == 1 and nodes > 1:
        warn(f"This SLURM job has {nodes} nodes, and so far only one is in its Ray cluster. Run `ray start` on each.")
