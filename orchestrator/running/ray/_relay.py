"""The one process that knows Ray. It runs as a child of the driver, and relays tasks and results.

Ray reads its settings from the environment at import, takes over SIGTERM, blocks for minutes on a dead
address, and ends the process if the head goes away. In a child, none of that reaches the driver or a user's
notebook. The child stops, with everything it started, as soon as the driver's end of the pipe closes.

Messages in: the settings, then ("request", (number, node, bytes)), ("cancel", number), ("shared_data", bytes) for the
requests that follow it, and ("demand", CPUs that the run could use besides the cluster's).
Messages out: ("nodes", {id: (host, CPUs)}) every second, ("events", bytes), and for each request ("done", (number,
bytes)) or else "failed", "died" or "memory" with its number and a text. Also ("refused", the fields of a `Refusal`),
and with a text, "warning", "lost" and "error". The relay never unpacks a request or a result.
"""

import os
import queue
import shutil
import sys
import threading
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import cache, partial
from typing import Any, NoReturn

import psutil

from orchestrator.running.ray._joining import start_or_join
from workers import one_line
from workers.system import connect_to_parent, kill_self

_Send = Callable[[str, object], None]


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
        # Ray Client's server would keep the tasks of a client that just vanished running, in case it came back.
        if (client := sys.modules.get("ray.util.client")) and client.ray.is_connected():
            farewell = threading.Thread(target=client.ray.disconnect, daemon=True)
            farewell.start()
            farewell.join(2)
    finally:
        try:
            _clean_up(home)
        finally:
            kill_self()


class _Relay:
    def __init__(self, send: _Send, inbox: "queue.SimpleQueue[Any]", site: bytes) -> None:
        import ray

        self._ray, self._send, self._inbox, self._site = ray, send, inbox, site
        self._execute = ray.remote(num_cpus=1, max_retries=0)(_execute)
        self._execute_on = cache(self._pinned)
        # By number, the requests in flight. A result is kept only while its reference lives.
        self._references: dict[int, Any] = {}
        self._shared_data: list[Any] = []
        self._demand = 0
        # Events that cannot wait for the end of a task are posted under this prefix, in Ray's key-value store.
        self._event_key = f"postsharpe-{uuid.uuid4().hex}"

    def _pinned(self, node: str) -> Any:
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        return self._execute.options(scheduling_strategy=NodeAffinitySchedulingStrategy(node, soft=False))

    def serve(self) -> NoReturn:
        threading.Thread(target=self._watch_cluster, daemon=True).start()
        unwatched: list[int] = []
        while True:
            kind, content = self._inbox.get()
            if kind == "request":
                number, node, request = content
                arguments = request, self._site, self._shared_data, self._event_key
                self._references[number] = self._execute_on(node).remote(*arguments)
                unwatched.append(number)
            else:
                self._handle(kind, content)
            # Ray Client waits for the server before it gives a future, so many requests share that round trip.
            while unwatched and self._inbox.empty():
                self._watch(unwatched.pop(0))

    def _watch(self, number: int) -> None:
        if number in self._references:
            future = self._references[number].future()
            future.add_done_callback(lambda done: self._inbox.put(("finished", (number, done))))

    def _handle(self, kind: str, content: Any) -> None:
        if kind == "finished":
            self._finish(*content)
        elif kind == "shared_data":
            self._shared_data = [self._ray.put(content)]
        elif kind == "demand":
            self._demand = content
        elif kind == "cancel":
            if content in self._references:
                self._ray.cancel(self._references.pop(content), force=True)
        else:
            raise content

    def _finish(self, number: int, future: "Future[bytes]") -> None:
        from ray import exceptions

        if self._references.pop(number, None) is None:
            return
        try:
            self._send("done", (number, future.result()))
        except exceptions.RayTaskError as error:
            advice = "Give every node the driver's versions of Python, NumPy and SciPy."
            self._send("failed", (number, f"{one_line(error.cause)}. {advice}"))
        except exceptions.RuntimeEnvSetupError as error:
            self._send("failed", (number, f"Ray could not give it the code: {error}"))
        except exceptions.RayError as error:
            kind = "memory" if isinstance(error, exceptions.OutOfMemoryError) else "died"
            self._send(kind, (number, type(error).__name__))

    def _watch_cluster(self) -> None:
        """Report the nodes and the posted events every second, and keep the demand for more nodes up to date."""
        from ray.experimental import internal_kv

        try:
            demand = _Demand()
            while True:
                nodes = {
                    node["NodeID"]: (node["NodeManagerHostname"], int(node["Resources"].get("CPU", 0)))
                    for node in self._ray.nodes()
                    if node["Alive"]
                }
                self._send("nodes", nodes)
                for key in sorted(internal_kv._internal_kv_list(self._event_key)):
                    self._send("events", internal_kv._internal_kv_get(key))
                    internal_kv._internal_kv_del(key)
                demand.keep(self._demand, sorted(nodes))
                time.sleep(1)
        except Exception as error:
            self._inbox.put(("raise", error))


class _Demand:
    """Empty tasks that no present node may run. An autoscaler adds nodes for them, as it does not for pinned tasks.

    Unlike `request_resources`, they end with the driver, however that ends.
    """

    def __init__(self) -> None:
        import ray

        self._ray = ray
        self._nothing = ray.remote(num_cpus=1, max_retries=0)(lambda: None)
        self._references: list[Any] = []
        self._nodes: list[str] = []

    def keep(self, cpus: int, nodes: list[str]) -> None:
        if not cpus or nodes != self._nodes:
            while self._references:
                self._ray.cancel(self._references.pop())
        self._nodes = nodes
        if cpus > len(self._references):
            elsewhere = self._nothing.options(label_selector={"ray.io/node-id": f"!in({','.join(nodes)})"})
            self._references += [elsewhere.remote() for _ in range(cpus - len(self._references))]


def _serve(send: _Send, inbox: "queue.SimpleQueue[Any]") -> tuple[str, object]:
    """Relay for as long as that is possible, and return the message that says why it is not."""
    # The driver plans its work meanwhile, and sends the settings only if there is any.
    import ray  # noqa: F401

    init, site = inbox.get()
    if failure := start_or_join(init, partial(send, "warning")):
        return failure
    try:
        _Relay(send, inbox, site).serve()
    except Exception as error:
        return "lost", f"The connection to Ray was lost: {one_line(error)}"


def main() -> None:
    pipe, home = connect_to_parent(), sys.argv[1]
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    listener = threading.Thread(target=_listen, args=(pipe, inbox, home), daemon=True)
    listener.start()
    sending = threading.Lock()

    def send(kind: str, content: object) -> None:
        with sending:
            pipe.send((kind, content))

    with suppress(OSError):
        send(*_serve(send, inbox))
    listener.join()


if __name__ == "__main__":
    main()
