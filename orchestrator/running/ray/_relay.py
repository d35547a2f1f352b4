"""The one module that knows Ray. It runs as a child of the driver, and relays tasks and results.

Ray reads its settings from the environment at import, takes over SIGTERM, blocks for minutes on a dead
address, and ends the process if the head goes away. In a child, none of that reaches the driver or a user's
notebook. The child stops, with everything it started, as soon as the driver's end of the pipe closes.

Messages in: the settings, then ("request", bytes), and ("shared_data", bytes) for the requests that follow it.
Messages out: ("size", (CPUs, nodes)), ("done", pickled result), ("events", pickled events), and with a text, "memory",
"warning", "unreachable", "lost" and "error". Requests and results travel as bytes, which the relay never unpacks.
"""

import logging
import os
import queue
import re
import shutil
import sys
import threading
import time
import uuid
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NoReturn

import psutil

from workers import one_line
from workers.system import connect_to_parent, kill_self, shell_command

# Ray's own retries have no limit for lack of memory, and never say why, so the relay makes them.
_ATTEMPTS = 11
_ATTEMPTS_FOR_MEMORY = 3
# The local start is shortened through Ray's private names, so only where that has been tested.
_PATCHED_VERSIONS = {(2, 61)}
_PATCHED_SYSTEMS = {"linux", "win32"}
_FIRST_WITH_TOKENS = (2, 52)
_OLDEST_SUPPORTED = (2, 49, 2)
_MISMATCH = re.compile(r"Version mismatch.*?Ray: (\S+)\s+Python: (\S+).*?Ray: (\S+)\s+Python: (\S+)", re.DOTALL)


def _execute(request: bytes, site: bytes, shared_data: list[Any], event_key: str) -> bytes:
    """Run on a worker. `shared_data` holds a reference, in a list so that Ray does not fetch it for every task."""
    import pickle

    import ray
    from ray.experimental import internal_kv

    from workers.isolation import run_request

    def post(events: object) -> None:
        internal_kv._internal_kv_put(f"{event_key}/{time.time_ns()}/{uuid.uuid4().hex}", pickle.dumps(events))

    return pickle.dumps(run_request(pickle.loads(request), pickle.loads(site), lambda: ray.get(shared_data[0]), post))


def _clean_up(home: str) -> None:
    """End the processes that this one started, and delete their folder. They hold nothing worth saving."""
    # Freeze them first: they then start nothing new, and Ray cannot end this process on seeing one die.
    descendants: set[psutil.Process] = set()
    while found := set(psutil.Process().children(recursive=True)) - descendants:
        descendants |= found
        for process in found:
            with suppress(psutil.Error):
                process.suspend()
    os.chdir(os.path.dirname(home))
    shutil.rmtree(home, ignore_errors=True)
    for process in descendants:
        with suppress(psutil.Error):
            process.kill()
    if os.path.exists(home):  # Windows deletes no file that is open.
        psutil.wait_procs(descendants, timeout=1)
        shutil.rmtree(home, ignore_errors=True)


def _listen(pipe: Any, inbox: "queue.SimpleQueue[Any]", home: str) -> None:
    with suppress(EOFError, OSError):
        while True:
            inbox.put(pipe.recv())
    try:
        _clean_up(home)
    finally:
        kill_self()


def _skip_idle_services() -> None:
    """Keep a local Ray from starting its autoscaler, log forwarder and usage server, which halves start-up.

    `ray.init` has no option for this. Should Ray rename these private methods, start-up is merely slower.
    """
    # Ray does without these when they are not installed, and loading them takes as long as Ray itself.
    unwanted: dict[str, Any] = dict.fromkeys(("ray.dashboard.optional_deps", "pyarrow", "pydantic", "starlette"))
    sys.modules.update(unwanted)
    with suppress(ImportError):
        from ray._private.node import Node

        for name in ("start_monitor", "start_log_monitor", "start_api_server"):
            setattr(Node, name, lambda *_, **__: None)


def _skip_agents() -> None:
    """Keep a local Ray from starting its two agents, for metrics and jobs and for runtime environments.

    It uses neither, yet no worker starts before they are up, and on a slow machine Ray gives up waiting for them. The
    first would also take port 52365, without which a head on this machine can accept no job. `ray.init` has no option
    for this either, so the raylet's command is edited. It must be given agents, so it gets idle ones.
    """
    from ray._private import services

    start = services.start_ray_process
    # `cat` ends when the raylet closes its input. On Windows the raylet gives it none, and a job object ends it.
    sleeper = shell_command([sys.executable, "-S", "-c", "import threading; threading.Event().wait()"])
    agent = sleeper if sys.platform == "win32" else "cat"
    absent = ("metrics-agent-port", "metrics_export_port", "runtime_env_agent_port", "dashboard_agent_listen_port")
    flags = dict.fromkeys(absent, "-1") | dict.fromkeys(("dashboard_agent_command", "runtime_env_agent_command"), agent)

    def start_without_agents(command: list[str], *args: Any, **kwargs: Any) -> Any:
        if command[0] == services.RAYLET_EXECUTABLE:  # Of two values for a flag, the later counts.
            command = [*command, *(f"--{flag}={value}" for flag, value in flags.items())]
        return start(command, *args, **kwargs)

    services.start_ray_process = start_without_agents


@dataclass
class _Attempt:
    """A request in flight. Its result is kept only while the reference lives."""

    request: bytes
    shared_data: list[Any]
    reference: Any = None
    losses: int = 0
    memory_kills: int = 0


class _StopError(Exception):
    """Ends the run. Its arguments are the message for the driver."""


class _Relay:
    def __init__(self, pipe: Any, inbox: "queue.SimpleQueue[Any]", site: bytes) -> None:
        import ray

        self._ray, self._pipe, self._inbox, self._site = ray, pipe, inbox, site
        self._execute = ray.remote(num_cpus=1, max_retries=0)(_execute)
        self._attempts: dict[Future[bytes], _Attempt] = {}
        self._shared_data: list[Any] = []
        # Events that cannot wait for the end of a task are posted under this prefix, in Ray's key-value store.
        self._event_key = f"postsharpe-{uuid.uuid4().hex}"

    def serve(self) -> NoReturn:
        polled = -1.0
        while True:
            if time.monotonic() - polled > 1:
                self._poll_cluster()
                polled = time.monotonic()
            try:
                item = self._inbox.get(timeout=1)
            except queue.Empty:
                continue
            if isinstance(item, Future):
                self._finish(item)
            elif item[0] == "shared_data":
                self._shared_data = [self._ray.put(item[1])]
            else:
                self._submit(_Attempt(item[1], self._shared_data))

    def _poll_cluster(self) -> None:
        from ray.experimental import internal_kv

        resources = self._ray.cluster_resources()
        hosts = [name for name in resources if name.startswith("node:") and name != "node:__internal_head__"]
        self._pipe.send(("size", (int(resources.get("CPU", 0)), len(hosts))))
        for key in sorted(internal_kv._internal_kv_list(self._event_key)):
            self._pipe.send(("events", internal_kv._internal_kv_get(key)))
            internal_kv._internal_kv_del(key)

    def _submit(self, attempt: _Attempt) -> None:
        attempt.reference = self._execute.remote(attempt.request, self._site, attempt.shared_data, self._event_key)
        future = attempt.reference.future()
        self._attempts[future] = attempt
        future.add_done_callback(self._inbox.put)

    def _finish(self, future: "Future[bytes]") -> None:
        """Pass on a result, or make another attempt."""
        from ray import exceptions

        attempt = self._attempts.pop(future)
        try:
            self._pipe.send(("done", future.result()))
            return
        except exceptions.RayTaskError as error:
            raise _StopError(
                "error",
                f"A worker failed: {type(error.cause).__name__}: {error.cause}. Give every node the driver's "
                "versions of Python, NumPy and SciPy.",
            ) from None
        except exceptions.RuntimeEnvSetupError:
            raise
        except exceptions.OutOfMemoryError:
            attempt.memory_kills += 1
            if attempt.memory_kills == _ATTEMPTS_FOR_MEMORY:
                raise _StopError(
                    "error",
                    f"Out of memory: Ray killed one task {_ATTEMPTS_FOR_MEMORY} times, because its node's memory "
                    "was nearly full. Lower --workers, close other programs, or make the plug-ins use less.",
                ) from None
            self._pipe.send(("memory", "A node is short of memory, so Ray has killed a task. Trying it again."))
        except exceptions.RayError as error:
            attempt.losses += 1
            if attempt.losses == _ATTEMPTS:
                raise _StopError(
                    "lost",
                    f"One task lost its worker {_ATTEMPTS} times ({type(error).__name__}). The nodes' system logs "
                    "may say what ends the workers.",
                ) from None
        self._submit(attempt)


def _version(text: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", text)[:3]))


def _prepare_local_start(pipe: Any, ray_version: str) -> None:
    if not os.path.exists(os.path.expanduser("~/ray_bootstrap_config.yaml")):
        raise _StopError(
            "error", "Ray was not started: it lacks the private home folder that keeps it off the network."
        )
    if _version(ray_version) < _FIRST_WITH_TOKENS:
        warning = (
            f"Ray {ray_version} has no token authentication, so other users of this machine could run code as you "
            "while the sweep lasts. Ray 2.52 and later have it."
        )
        pipe.send(("warning", warning))
    if _version(ray_version)[:2] in _PATCHED_VERSIONS and sys.platform in _PATCHED_SYSTEMS:
        _skip_idle_services()
        _skip_agents()


def _explain_mismatch(address: str, their_ray: str, their_python: str, our_ray: str, our_python: str) -> str:
    if _version(their_ray) < _OLDEST_SUPPORTED or _version(their_python) < (3, 11):
        advice = "That cluster is too old for postsharpe, so start it again with this process's versions."
    elif their_python == our_python:
        advice = f"Here, run `pip install ray=={their_ray}`."
    else:
        advice = f"Here, install postsharpe on Python {their_python}, and run `pip install ray=={their_ray}`."
    return (
        f"The cluster at {address} runs Ray {their_ray} on Python {their_python}, and this process Ray {our_ray} on "
        f"Python {our_python}. They must match. {advice}"
    )


def _explain_refusal(error: Exception, address: str, ray_version: str) -> tuple[str, str]:
    """Return the message for an error of `ray.init`."""
    if versions := _MISMATCH.search(str(error)):
        return "error", _explain_mismatch(address, *versions.groups())
    if type(error).__name__ == "AuthenticationError":  # Older versions lack the class.
        return "error", f"The cluster at {address} did not admit this process. {error}"
    text = f"Ray failed: {one_line(error).rstrip(': .')}."
    if address == "local":
        text += " A very busy machine can cause this, so try again."
    elif _version(ray_version) < _FIRST_WITH_TOKENS:
        text += f" If the cluster is newer and asks for a token, Ray {ray_version} has none: install the cluster's Ray."
    return "unreachable", text


def _serve(pipe: Any, inbox: "queue.SimpleQueue[Any]") -> tuple[str, ...]:
    """Relay for as long as that is possible, and return the message that says why it is not."""
    # The driver plans its work meanwhile, and sends the settings only if there is any.
    import ray

    init, site = inbox.get()
    try:
        if init["address"] == "local":
            _prepare_local_start(pipe, ray.__version__)
        ray.init(**init, log_to_driver=False, logging_level=logging.ERROR)
        _Relay(pipe, inbox, site).serve()
    except _StopError as error:
        return error.args
    except ray.exceptions.RuntimeEnvSetupError as error:
        return "error", f"Ray could not give the nodes their code: {error}"
    except Exception as error:
        if ray.is_initialized():
            return "lost", f"Ray failed: {one_line(error)}"
        return _explain_refusal(error, init["address"], ray.__version__)


def main() -> None:
    pipe, home = connect_to_parent(), sys.argv[1]
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    listener = threading.Thread(target=_listen, args=(pipe, inbox, home), daemon=True)
    listener.start()
    message = _serve(pipe, inbox)
    with suppress(OSError):
        pipe.send(message)
    listener.join()


if __name__ == "__main__":
    main()
