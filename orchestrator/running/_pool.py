"""The driver's handle on Ray: a private local instance, or an existing cluster."""

import os
import pickle
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

import psutil

from estimators import PostsharpeError
from workers.isolation import Event, Site, TaskRequest, TaskResult

from ._address import knock, unreachable
from ._environment import PROJECT_ROOT, relay_environment, runtime_environment

_CONNECT_SECONDS = 13
# A head that has answered may be busy, or slow to take the uploaded code.
_ANSWERED_SECONDS = 60
_UPLOADED_BYTES_A_SECOND = 2**20


def _local_cpus() -> int | None:
    """Return the CPUs that this process is pinned to. If it is not, Ray counts, heeding a container's quota."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
    return None if allowed == os.cpu_count() else allowed


def _await_end(processes: Iterable[psutil.Process], seconds: float) -> None:
    """Wait for processes to end, without reaping them."""
    deadline = time.monotonic() + seconds
    for process in processes:
        with suppress(psutil.Error):
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.005)


class Pool:
    """Runs requests on Ray. Nothing waits: a new pool only loads Ray, and some time after `start` it is `ready`."""

    def __init__(self, address: str | None, workers: int | None) -> None:
        self.address, self._workers = address, workers
        self.ready = False
        self.cpus = 0
        self.in_flight = 0
        self.events: list[Event] = []
        self._family: list[psutil.Process] = []
        self._patience = self._deadline = float("inf")
        # Ray's sockets go in here, and a socket's path is limited to about 100 bytes.
        short = len(os.fsencode(tempfile.gettempdir())) <= 15
        self._home = Path(tempfile.mkdtemp(prefix="psharpe-", dir=None if short else "/tmp"))
        self._pipe, far_end = Pipe()
        try:
            with far_end, (self._home / "relay.log").open("wb") as log:
                self._relay = subprocess.Popen(
                    [sys.executable, "-P", Path(__file__).with_name("_ray.py"), str(far_end.fileno()), self._home],
                    pass_fds=[far_end.fileno()],
                    env=relay_environment(self._home, local=not address),
                    # Ray puts this folder on each worker's path, where a user's workers.py would hide ours.
                    cwd=self._home,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                )
        except BaseException:
            shutil.rmtree(self._home, ignore_errors=True)
            raise

    def start(self, plugin_files: set[Path]) -> None:
        """Start or join Ray. Plug-ins will be imported as in this process, and run in its working folder."""
        init, site = self._on_cluster(self.address, plugin_files) if self.address else self._on_this_machine()
        self._send((init, pickle.dumps(site)))

    def _on_this_machine(self) -> tuple[dict[str, Any], Site]:
        init = {
            "address": "local",
            "num_cpus": self._workers or _local_cpus(),
            "include_dashboard": False,
            "object_store_memory": 256 * 2**20,
            "_temp_dir": str(self._home),
        }
        return init, Site(os.getcwd(), [*map(os.path.abspath, sys.path)], home=os.path.expanduser("~"))

    def _on_cluster(self, address: str, plugin_files: set[Path]) -> tuple[dict[str, Any], Site]:
        from ._shipping import pack

        self._patience = _ANSWERED_SECONDS if address != "auto" and knock(address) else _CONNECT_SECONDS
        modules, site = [PROJECT_ROOT / "estimators", PROJECT_ROOT / "workers"], Site(None, [])
        if plugin_files:
            # Not in the relay's own folder, which is on the path of any worker on this machine.
            folder, site, size = pack(plugin_files, self._home / "outgoing")
            modules.append(folder)
            self._patience += size // _UPLOADED_BYTES_A_SECOND
        self._deadline = time.monotonic() + self._patience
        return {"address": address, "runtime_env": runtime_environment(modules)}, site

    @property
    def room(self) -> int:
        """How many more tasks may be in flight. The surplus over the CPUs hides commits, and asks for nodes."""
        limit = self._workers if self.address and self._workers else 3 * self.cpus + 2
        return limit - self.in_flight if self.ready else 0

    def _send(self, message: object) -> None:
        with suppress(OSError):  # If the relay has died, `receive` says why.
            self._pipe.send(message)

    def load(self, shared_data: object) -> None:
        """Put what the next requests share in Ray's object store, from which each node takes it once."""
        self._send(("shared_data", pickle.dumps(shared_data)))

    def submit(self, request: TaskRequest) -> None:
        self._send(("request", pickle.dumps(request)))
        self.in_flight += 1

    def receive(self, timeout: float) -> TaskResult | None:
        """Return the next result, or None if none has come, after waiting up to `timeout` seconds."""
        while self._pipe.poll(timeout):
            kind, content = self._next_message()
            if kind == "done":
                self.in_flight -= 1
                result: TaskResult = pickle.loads(content)
                self.events += result.events
                return result
            self._note(kind, content)
            timeout = 0
        if self.address and not self.ready and time.monotonic() > self._deadline:
            raise unreachable(self.address, f"no answer from a Ray head in {self._patience} s")
        return None

    def take_events(self) -> list[Event]:
        events, self.events = self.events, []
        return events

    def _next_message(self) -> tuple[str, Any]:
        with suppress(EOFError, OSError):
            kind, content = self._pipe.recv()
            return kind, content
        log = self._home / "relay.log"
        text = log.read_text(errors="replace") if log.exists() else ""
        fatal = re.findall(r"(?m)^\[.{23} [CEF] .*?\] \S+ (.*?\.) ", text)
        return "error" if self.ready else "unreachable", " ".join(["The connection to Ray was lost.", *fatal[-1:]])

    def _note(self, kind: str, content: Any) -> None:
        if kind == "events":
            self.events += pickle.loads(content)
        elif kind == "memory":
            self.events.append(Event("memory", content))
        elif kind != "slots":
            raise unreachable(self.address, content) if self.address and kind != "error" else PostsharpeError(content)
        # A cluster may be waiting for nodes, but a local Ray that has lost its only one never recovers.
        elif self.cpus and not content and not self.address:
            raise PostsharpeError("The local Ray has stopped. Check that memory and disk are not exhausted.")
        else:
            self.ready, self.cpus = True, content

    def release(self) -> None:
        """Tell the relay to stop, and with it a local Ray or this driver's tasks on a cluster."""
        if not self._pipe.closed:
            self._family = psutil.Process(self._relay.pid).children(recursive=True)
            self._pipe.close()

    def close(self) -> None:
        """Release Ray, and wait until nothing of it is left."""
        if self._relay.returncode is not None:
            return
        self.release()
        relay = psutil.Process(self._relay.pid)
        _await_end([relay], seconds=8 if self._family else 0)
        # A relay that crashed or hung has left its group behind. Until it is reaped, that id is still ours.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(relay.pid, signal.SIGKILL)
        self._relay.wait()
        _await_end(self._family, seconds=2)
        shutil.rmtree(self._home, ignore_errors=True)
