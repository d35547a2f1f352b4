"""A Ray worker's side of a task: do it here, or hand it to the supervisor if it calls plug-ins."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe

import workers
from estimators import PostsharpeError

from ._faults import one_line
from ._protocol import Event, Site, TaskRequest, TaskResult

_START_SUPERVISOR = "import sys; sys.path[:] = sys.argv[2:]; from workers.isolation._supervisor import main; main()"
_SUPERVISOR_ATTEMPTS = 3

_shared_version = 0


def compute(request: TaskRequest, fetch_shared_data: Callable[[], bytes]) -> TaskResult:
    """Run a task in this process."""
    global _shared_version
    try:
        if request.shared_data not in {0, _shared_version}:
            workers.set_shared_data(pickle.loads(fetch_shared_data()))
            _shared_version = request.shared_data
        return TaskResult(pickle.dumps(workers.run_verified(*pickle.loads(request.payload))))
    except Exception as error:
        return TaskResult(error=str(error) if isinstance(error, PostsharpeError) else one_line(error))


class _SupervisorLink:
    """This worker's supervisor, which is started on first need and ends when the worker does."""

    def __init__(self, site: Site) -> None:
        self._pipe, far_end = Pipe()
        self._shared_data = 0
        with far_end:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START_SUPERVISOR, str(far_end.fileno()), *map(os.path.abspath, sys.path)],
                pass_fds=[far_end.fileno()],
                env=os.environ | ({"HOME": site.home} if site.home else {}),
                stdin=subprocess.DEVNULL,
            )
        self._pipe.send(site)

    def run(
        self, request: TaskRequest, fetch_shared_data: Callable[[], bytes], tell: Callable[[list[Event]], None]
    ) -> TaskResult:
        self._pipe.send((request, None if request.shared_data in {0, self._shared_data} else fetch_shared_data()))
        self._shared_data = request.shared_data or self._shared_data
        while not isinstance(message := self._pipe.recv(), TaskResult):
            tell(message)
        return message

    def close(self) -> None:
        self._pipe.close()
        self._process.kill()
        self._process.wait()


_link: _SupervisorLink | None = None


def run_request(
    request: TaskRequest, site: Site, fetch_shared_data: Callable[[], bytes], tell: Callable[[list[Event]], None]
) -> TaskResult:
    """Answer a request. `tell` takes the events that cannot wait for the answer."""
    global _link
    if not request.watched:
        return compute(request, fetch_shared_data)
    for _ in range(_SUPERVISOR_ATTEMPTS):
        with suppress(EOFError, ConnectionError):
            _link = _link or _SupervisorLink(site)
            return _link.run(request, fetch_shared_data, tell)
        if _link:
            _link.close()
        _link = None
    return TaskResult(error="The process that watches plug-ins keeps dying. Check the node's memory, NumPy and SciPy.")
