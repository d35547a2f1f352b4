"""The driver's handle on Ray: a private local instance, or an existing cluster."""

import pickle
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Hashable, Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import psutil

from estimators import PostsharpeError
from orchestrator.display import say, warn
from workers import remedy
from workers.isolation import Event, Site, TaskRequest, TaskResult, local_site
from workers.system import Subprocess, resource_limits, socket_folder, usable_cpus

from .._pool import Vetting, Wait
from ._address import answers_as_head, is_client, unreachable
from ._dispatch import TASKS_PER_CPU, Dispatcher, WorkersLostError
from ._environment import PROJECT_ROOT, relay_environment, runtime_environment
from ._refusals import FORK_ADVICE, Refusal, explained
from ._slurm import allocated_cpus, warn_of_local_run, warn_of_missing_nodes

_CONNECT_SECONDS = 13
# A head that has answered may be busy, or slow to take the uploaded code.
_ANSWERED_SECONDS = 60
_UPLOADED_BYTES_A_SECOND = 2**20
# The relay reports every second. Through a dead network, Ray Client would wait ten minutes before it said so.
_SILENT_SECONDS, _CLIENT_LOST_SECONDS = 10, 45
# The first sentence of a line of Ray's log at the level critical, error or fatal.
_LOGGED_ERROR = re.compile(r"(?m)^\[.{23} [CEF] .*?\] \S+ (.*?\.) ")


def local_cpus() -> int:
    """Return how many workers a local Ray has by default."""
    cpus = usable_cpus()
    return min(cpus, allocated_cpus() or cpus)


def _lost(message: str) -> PostsharpeError:
    """Return the error for a process of Ray's that has gone, with any limit that may have ended it."""
    limits = " and ".join(resource_limits())
    return PostsharpeError(f"{message} Each process here is limited to {limits}." if limits else message)


def _await_end(processes: Iterable[psutil.Process], seconds: float) -> None:
    """Wait for processes to end, without reaping them."""
    deadline = time.monotonic() + seconds
    for process in processes:
        with suppress(psutil.Error):
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.005)


class RayPool:
    """A `Pool` on Ray. A new one only imports Ray, in the relay; `start` starts or joins it."""

    def __init__(self, address: str | None, workers: int | None) -> None:
        self.address, self._workers = address, workers
        self.ready = False
        self.cpus = self.hosts = 0
        self._silence = 0.0
        self._vetted: Hashable = None
        self._descendants: list[psutil.Process] = []
        self._connect_seconds = self._deadline = float("inf")
        with ExitStack() as stack:
            self._home = Path(tempfile.mkdtemp(prefix="psharpe-", dir=socket_folder()))
            stack.callback(shutil.rmtree, self._home, ignore_errors=True)
            self._log = stack.enter_context(tempfile.TemporaryFile())
            self._relay = Subprocess(
                [sys.executable, "-P", str(Path(__file__).with_name("_relay.py")), str(self._home)],
                env=relay_environment(self._home, local=not address),
                # Ray puts this folder on each worker's path, where a user's workers.py would hide ours.
                cwd=self._home,
                stdout=self._log,
                stderr=self._log,
            )
            self._temporary_files = stack.pop_all()
        self._dispatcher = Dispatcher(self._relay.send)

    def start(self, plugin_files: set[Path]) -> None:
        say(f"Joining the Ray cluster at {self.address}." if self.address else "Starting a local Ray.")
        init, site = self._on_cluster(self.address, plugin_files) if self.address else self._on_this_machine()
        self._relay.send((init, pickle.dumps(site)))

    def _on_this_machine(self) -> tuple[dict[str, Any], Site]:
        warn_of_local_run(self._workers)
        init = {
            "address": "local",
            "num_cpus": self._workers or local_cpus(),
            "include_dashboard": False,
            "object_store_memory": 256 * 2**20,
            # Ray opens the folder that it is given to every user, so that lies inside a private one.
            "_temp_dir": str(self._home / "ray"),
        }
        return init, local_site()

    def _on_cluster(self, address: str, plugin_files: set[Path]) -> tuple[dict[str, Any], Site]:
        from ._shipping import pack

        self._connect_seconds = (
            _ANSWERED_SECONDS if address != "auto" and answers_as_head(address) else _CONNECT_SECONDS
        )
        modules, site = [PROJECT_ROOT / "estimators", PROJECT_ROOT / "workers"], Site(None, [])
        if plugin_files:
            # Not in the relay's own folder, which is on the path of any worker on this machine.
            folder, site, size = pack(plugin_files, self._home / "outgoing")
            modules.append(folder)
            self._connect_seconds += size // _UPLOADED_BYTES_A_SECOND
        self._deadline = time.monotonic() + self._connect_seconds
        return {"address": address, "runtime_env": runtime_environment(modules)}, site

    @property
    def in_flight(self) -> int:
        return self._dispatcher.unanswered + len(self._dispatcher.results)

    @property
    def room(self) -> int:
        """How many more tasks may be in flight. The surplus over the CPUs hides commits, and asks for nodes."""
        limit = self._workers if self.address and self._workers else TASKS_PER_CPU * self.cpus + 2
        return limit - self.in_flight if self.ready else 0

    def load(self, shared_data: object) -> None:
        """Put what the next requests share in Ray's object store, from which each node takes it once."""
        self._relay.send(("shared_data", pickle.dumps(shared_data)))

    def vet(self, subject: Hashable, prepare: Callable[[], Vetting]) -> None:
        if subject != self._vetted:
            self._vetted = subject
            self._dispatcher.vet(prepare())

    def submit(self, request: TaskRequest) -> None:
        self._dispatcher.submit(request)

    def receive(self, timeout: float) -> TaskResult | None:
        results = self._dispatcher.results
        while not results and (message := self._next_message(timeout)):
            self._handle(*message)
            self._silence = timeout = 0
        if results:
            return results.popleft()
        if self.address and self.ready:
            self._note_silence(timeout)
        elif self.address and time.monotonic() > self._deadline:
            cause = f"no answer from a Ray head in {self._connect_seconds} s"
            if is_client(self.address) and self._connect_seconds >= _ANSWERED_SECONDS:
                cause = f"it answered, but did not admit this process in {self._connect_seconds} s. {FORK_ADVICE}"
            raise unreachable(self.address, cause)
        return None

    def _note_silence(self, seconds: float) -> None:
        """Count only the time spent listening, since the whole machine may have been asleep."""
        if self._silence <= _SILENT_SECONDS < self._silence + seconds:
            say(f"The head at {self.address} has not answered for {_SILENT_SECONDS} s.")
        self._silence += seconds
        if is_client(self.address) and self._silence > _CLIENT_LOST_SECONDS:
            raise PostsharpeError(
                f"The connection to {self.address} was lost: no answer for {_CLIENT_LOST_SECONDS} s. Check this "
                "machine's network, any tunnel, and that the head is up."
            )

    def waiting(self) -> list[Wait]:
        return self._dispatcher.waiting()

    def take_events(self) -> list[Event]:
        events, self._dispatcher.events = self._dispatcher.events, []
        return events

    def _next_message(self, timeout: float) -> tuple[str, Any] | None:
        try:
            message: tuple[str, Any] | None = self._relay.receive(timeout)
            return message
        except EOFError:
            ending = self._relay.end()
        self._log.seek(0)
        logged = _LOGGED_ERROR.findall(self._log.read().decode(errors="replace"))
        text = " ".join([f"The connection to Ray was lost: its process {ending.text}.", *logged[-1:]])
        if ending.cause == "outside":
            return "error", f"{text} {remedy(ending.text)}."
        return "lost", text

    def _handle(self, kind: str, content: Any) -> None:
        """Act on a message of the relay's."""
        if kind == "done":
            self._dispatcher.answered(content[0], pickle.loads(content[1]))
        elif kind == "failed":
            self._dispatcher.answered(content[0], TaskResult(error=content[1]))
        elif kind in {"died", "memory"}:
            try:
                self._dispatcher.lost(*content, for_memory=kind == "memory")
            except WorkersLostError as error:
                raise _lost(str(error)) from None
        elif kind == "nodes":
            self._resize(content)
        elif kind == "events":
            self._dispatcher.events += pickle.loads(content)
        elif kind == "warning":
            warn(content)
        elif kind == "error":
            raise PostsharpeError(content)
        elif self.address and kind == "refused":
            raise explained(self.address, Refusal(*content))
        elif self.address and not self.ready:
            raise unreachable(self.address, content)
        else:
            raise _lost(content)

    def _resize(self, nodes: dict[str, tuple[str, int]]) -> None:
        # A cluster may be waiting for nodes, but a local Ray that has lost its only one never recovers.
        if self.cpus and not nodes and not self.address:
            raise _lost("The local Ray has stopped. The system's log may say what ended it.")
        if self.address and not self.ready:
            warn_of_missing_nodes(len({host for host, _ in nodes.values()}))
        self._dispatcher.update(nodes)
        self.ready, self.hosts = True, self._dispatcher.hosts
        self.cpus = min(self._dispatcher.cpus, self._workers or self._dispatcher.cpus)
        if self.address:
            self._relay.send(("demand", max(0, self.in_flight - self.cpus)))

    def release(self) -> None:
        """Tell the relay to stop, and with it a local Ray or this driver's tasks on a cluster."""
        if self._relay.connected:
            with suppress(psutil.Error):
                self._descendants = psutil.Process(self._relay.pid).children(recursive=True)
            self._relay.disconnect()

    def close(self) -> None:
        """Release Ray, and wait until nothing of it is left."""
        with self._temporary_files:
            self.release()
            self._relay.end(grace_seconds=8 if self._descendants or (self.ready and is_client(self.address)) else 0)
            _await_end(self._descendants, seconds=2)
