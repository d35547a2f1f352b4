"""A Ray worker's side of a task: do it here, or hand it to the supervisor if it calls plug-ins."""

import json
import os
import pickle
import platform
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cache

from estimators import PostsharpeError
from workers.system import HOME_VARIABLE, Ending, Subprocess, python_command

from ..plugins._faults import machine_fault, one_line, remedy
from ._protocol import Event, Site, TaskRequest, TaskResult

_SUPERVISOR_ATTEMPTS = 3
_POLL_SECONDS = 1.0

_shared_version = 0


@cache
def node_versions() -> str:
    """Return as JSON the versions that this process computes with."""
    from importlib import metadata

    import numpy
    import scipy

    versions = {"python": platform.python_version(), "numpy": numpy.__version__, "scipy": scipy.__version__}
    with suppress(metadata.PackageNotFoundError):
        versions["ray"] = metadata.version("ray")
    return json.dumps(versions)


def _node_fault(errors: Mapping[str, Mapping[int, str]]) -> str:
    """Describe the first fault that tells against this node. A lack of memory may only tell of one large cell."""
    for name, messages in errors.items():
        for fault in filter(None, map(machine_fault, messages.values())):
            if (advice := remedy(fault)) != remedy("MemoryError"):
                return f"{name} met {fault.rstrip('.')}. {advice}."
    return ""


def compute(request: TaskRequest, fetch_shared_data: Callable[[], bytes]) -> TaskResult:
    """Run a task in this process."""
    global _shared_version
    try:
        # Not at the top: a worker that hands its tasks to the supervisor needs no NumPy.
        from workers import run_verified, set_shared_data

        if request.shared_data not in {0, _shared_version}:
            set_shared_data(pickle.loads(fetch_shared_data()))
            _shared_version = request.shared_data
        computed = run_verified(*pickle.loads(request.payload))
        return TaskResult(pickle.dumps(computed), fault=_node_fault(computed.batch.errors), versions=node_versions())
    except Exception as error:
        return TaskResult(error=str(error) if isinstance(error, PostsharpeError) else one_line(error))


class SupervisorLink:
    """A supervisor, which ends when this process does. `variables` are added to its environment."""

    def __init__(self, site: Site, variables: Mapping[str, str] | None = None) -> None:
        environment = {**os.environ, **(variables or {})}
        if site.home:
            environment[HOME_VARIABLE] = site.home
        self._process = Subprocess(python_command(f"{__package__}._supervisor"), env=environment)
        self._process.send(site)
        self._shared_version = 0

    def run(
        self, request: TaskRequest, fetch_shared_data: Callable[[], bytes], post: Callable[[list[Event]], None]
    ) -> TaskResult:
        """Return the supervisor's answer, or raise EOFError if it dies."""
        is_new = request.shared_data not in {0, self._shared_version}
        self._process.send((request, fetch_shared_data() if is_new else None))
        self._shared_version = request.shared_data or self._shared_version
        while True:
            message = self._process.receive(_POLL_SECONDS)
            if isinstance(message, TaskResult):
                return message
            if message:
                post(message)

    def close(self) -> Ending:
        """Let the supervisor end its child and exit."""
        self._process.disconnect()
        return self._process.end(grace_seconds=5)


# This worker's, started on first need.
_link: SupervisorLink | None = None


def run_request(
    request: TaskRequest, site: Site, fetch_shared_data: Callable[[], bytes], post: Callable[[list[Event]], None]
) -> TaskResult:
    """Answer a request. `post` takes the events that cannot wait for the answer."""
    global _link
    if not request.watched:
        return compute(request, fetch_shared_data)

    def signed(events: Iterable[Event]) -> list[Event]:
        return [] if request.quiet else [event._replace(host=platform.node()) for event in events]

    for _ in range(_SUPERVISOR_ATTEMPTS):
        try:
            _link = _link or SupervisorLink(site)
        except OSError as error:
            problem = f"cannot be started: {one_line(error)}"
            break
        try:
            result = _link.run(request, fetch_shared_data, lambda events: post(signed(events)))
            return result._replace(events=tuple(signed(result.events)))
        except EOFError:
            problem = f"repeatedly {_link.close().text}"
            _link = None
    return TaskResult(error=f"The process that watches plug-ins {problem}. {remedy(problem)}.")
