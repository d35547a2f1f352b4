"""Linux and macOS."""

import ctypes
import os
import re
import resource
import shlex
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from ._ending import Ending

HOME_VARIABLE = "HOME"

_PR_SET_PDEATHSIG = 1
# The signals that a program brings on itself. Any other comes from a limit, a scheduler or a person.
_OWN_SIGNALS = {
    *(signal.SIGSEGV, signal.SIGBUS, signal.SIGILL, signal.SIGFPE, signal.SIGABRT, signal.SIGTRAP),
    *(signal.SIGPIPE, signal.SIGALRM, signal.SIGVTALRM, signal.SIGPROF),
}
# Where the two versions of Linux's cgroups keep a quota of CPU time, and its period.
_QUOTA_FILES = (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"])
_LIMITS = (
    (resource.RLIMIT_CPU, "{} s of CPU time (ulimit -t)", 1),
    (resource.RLIMIT_AS, "{} MiB of address space (ulimit -v)", 2**20),
    (resource.RLIMIT_FSIZE, "{} KiB in a file (ulimit -f)", 2**10),
)


def _memory_kills() -> int:
    """Count the processes that Linux has killed for lack of memory, the machine's or a cgroup's."""
    with suppress(OSError):
        if count := re.search(r"oom_kill (\d+)", Path("/proc/vmstat").read_text()):
            return int(count[1])
    return 0


def _cpu_seconds_of_ended_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


class ProcessTree:
    """A process and its descendants, as a process group."""

    def __init__(self, command: list[str], pipe: int, dies_with_parent: bool, options: dict[str, Any]) -> None:
        # Only the child itself can ask to die with its parent: see `expect_crashes`.
        self._memory_kills_before = _memory_kills()
        self._cpu_seconds_before = _cpu_seconds_of_ended_children()
        self.root = subprocess.Popen(command, pass_fds=[pipe], start_new_session=True, **options)

    def kill(self) -> Ending:
        with suppress(ProcessLookupError, PermissionError):  # macOS raises the latter for a group of zombies.
            os.killpg(self.root.pid, signal.SIGKILL)
        status = self.root.wait()
        if status >= 0:
            return Ending(f"exited with status {status}", "itself")
        text = f"died of signal {-status} ({signal.strsignal(-status)})"
        if -status in _OWN_SIGNALS:
            return Ending(text, "itself")
        return Ending(f"{text}, {self._reason(-status)}", "outside")

    def _reason(self, number: int) -> str:
        # The soft limit on CPU time sends SIGXCPU, and the hard one SIGKILL. `ulimit -t` sets both alike.
        _, cpu_limit = resource.getrlimit(resource.RLIMIT_CPU)
        cpu_seconds = _cpu_seconds_of_ended_children() - self._cpu_seconds_before
        # The kernel enforces it by sampled ticks, which on a busy machine run ahead of the time that it reports.
        out_of_time = cpu_limit != resource.RLIM_INFINITY and cpu_seconds > 0.7 * cpu_limit
        if number == signal.SIGXCPU or (number == signal.SIGKILL and out_of_time):
            return "at the limit on CPU time"
        if number == signal.SIGXFSZ:
            return "at the limit on a file's size"
        if number == signal.SIGKILL and _memory_kills() > self._memory_kills_before:
            return "for lack of memory"
        return "sent from outside"


def inherited_pipe(descriptor: int) -> Connection:
    os.set_inheritable(descriptor, False)
    return Connection(descriptor)


def expect_crashes() -> None:
    """Prepare this process for code that may crash or hang: it leaves no core, and on Linux dies with its parent."""
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def kill_self() -> None:
    """End this `Subprocess` and its group at once, running no exit handlers."""
    os.killpg(os.getpid(), signal.SIGKILL)


def flush_c_streams() -> None:
    """Write out what compiled code has printed, which the C library holds back unless it goes to a terminal."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL(None).fflush(None)


def resource_limits() -> list[str]:
    """Describe the limits that are set on this process and on those that it starts."""
    limits = [(resource.getrlimit(kind)[0], text, unit) for kind, text, unit in _LIMITS]
    return [text.format(f"{limit // unit:,}") for limit, text, unit in limits if limit != resource.RLIM_INFINITY]


def shell_command(words: list[str]) -> str:
    """Return the line that a user would type to run a command."""
    return shlex.join(words)


def usable_cpus() -> int:
    """Count the CPUs that this process may run on, heeding a container's quota."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for files in _QUOTA_FILES:
        with suppress(OSError, ValueError):  # With no quota, the first word is "max" or -1.
            quota, period = (int(word) for file in files for word in Path("/sys/fs/cgroup", file).read_text().split())
            if quota > 0:
                return max(1, min(cpus, quota // period))
    return cpus


def socket_folder() -> str:
    """Return a temporary folder whose name leaves room for Ray's sockets: such a path has about 100 bytes."""
    folder = tempfile.gettempdir()
    return folder if len(os.fsencode(folder)) <= 15 else "/tmp"
