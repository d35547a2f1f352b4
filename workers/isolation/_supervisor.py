"""The supervisor: a child of a Ray worker that runs its tasks with plug-ins, and outlives whatever those do.

Plug-ins run in a fork of the supervisor, which shows each call on a marker. When that process dies, or a call outlasts
the timeout, the marker names the call. The supervisor bars it and runs the task again in a new fork. A task is a pure
function, so every other result comes out as it would have. No Python code has to run in the watched process for
this, so a hang in compiled code that holds the GIL is ended too.
"""

import math
import os
import resource
import signal
import sys
import time
from collections import Counter
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

import workers

from ._calls import Call
from ._child import Child
from ._faults import CRASH, TIMEOUT, as_fault, machine_fault
from ._protocol import UPLOAD_FOLDER, Event, Site, TaskRequest, TaskResult

_TICK_SECONDS = 0.05
# A longer gap between ticks means that the machine stood still, which is not the plug-in's time.
_LONGEST_TICK_SECONDS = 1.0
_STUCK_SECONDS = 10.0
_NEWS_SECONDS = 5.0
# Loading a large library can take far longer than any call.
_IMPORT_SECONDS = 120.0
# These come from outside, so a call that meets one gets another attempt.
_KILLS = {-signal.SIGKILL, -signal.SIGTERM, -signal.SIGHUP}
_ATTEMPTS = 3
# Each crash means starting the task over, so a task with more than these goes back to be cut up.
_SKIPPED_AT_ONCE = 4
_OUR_FOLDER = str(Path(__file__).parents[1]) + os.sep


def _ending(exit_code: int) -> str:
    if exit_code >= 0:
        return f"exited with status {exit_code}"
    return f"died of signal {-exit_code} ({signal.strsignal(-exit_code)})"


class _Supervisor:
    def __init__(self, worker: Connection, folder: Path) -> None:
        self._worker, self._folder = worker, folder
        self._shared_data = b""
        self._child: Child | None = None
        self._events: list[Event] = []
        self._told = 0.0

    def serve(self) -> None:
        """Answer requests until the worker has gone."""
        try:
            while True:
                request, shared_data = self._worker.recv()
                if shared_data is not None:
                    self._shared_data = shared_data
                    self._end()
                self._told = time.monotonic()
                self._worker.send(self._run(request)._replace(events=self._take_events()))
        finally:
            self._end()

    def _end(self) -> None:
        if self._child:
            self._child.end()
            self._note_printed()
        self._child = None

    def _note_printed(self) -> None:
        if self._child and (text := self._child.take_printed()):
            printed, fatal, stack = text.partition("Fatal Python error")
            theirs = "".join(line for line in stack.splitlines(keepends=True) if _OUR_FOLDER not in line)
            self._events += [Event("printed", printed)] if printed else []
            self._events += [Event("traceback", fatal + theirs)] if fatal else []

    def _take_events(self) -> tuple[Event, ...]:
        self._note_printed()
        events, self._events, self._told = tuple(self._events), [], time.monotonic()
        return events

    def _run(self, request: TaskRequest) -> TaskResult:
        deaths: Counter[Call | None] = Counter()
        most_skipped = len(request.skipped) + _SKIPPED_AT_ONCE
        while len(request.skipped) < most_skipped:
            child = self._child = self._child or Child(self._shared_data, self._folder, self._worker)
            child.send(request)
            outcome = self._await(child, request.timeout)
            if isinstance(outcome, TaskResult):
                return outcome
            call, exit_code = outcome, child.exit_code
            self._end()
            deaths[call] += 1
            if exit_code is None:
                message = f"{TIMEOUT} {_limit(call, request.timeout):g} s"
            elif (call is None or exit_code in _KILLS) and deaths[call] < _ATTEMPTS:
                continue
            elif exit_code in _KILLS:
                message = as_fault(f"Its process repeatedly {_ending(exit_code)}, most likely for lack of memory")
            else:
                message = f"{CRASH} {_ending(exit_code)}"
            if call is None or call.is_import:
                place = f"During {call}" if call else "Between the calls of plug-ins"
                return TaskResult(error=f"{place}: {machine_fault(message) or message}.")
            request = request._replace(skipped=(*request.skipped, (call, message)))
            if not machine_fault(message):
                self._events.append(Event("ended", f"{call} is recorded as failed. {message}.", call.plugin))
        return TaskResult(returned=request)

    def _await(self, child: Child, timeout: float | None) -> TaskResult | Call | None:
        """Return the result, or else the call during which the process died or the time ran out."""
        seen, lasted, stuck_at, ticked = 0, 0.0, _STUCK_SECONDS, time.monotonic()
        while not (result := child.poll(_TICK_SECONDS)):
            begun, call = child.marker.read()
            if child.exit_code is not None:
                return call
            if self._worker.poll():
                raise EOFError  # The worker sends nothing during a task, so it has gone.
            now = time.monotonic()
            lasted, ticked = lasted + min(now - ticked, _LONGEST_TICK_SECONDS), now
            if call is None or begun != seen:
                seen, lasted, stuck_at = begun, 0.0, _STUCK_SECONDS
            elif lasted > _limit(call, timeout):
                return call
            elif lasted > stuck_at:
                self._events.append(Event("stuck", f"Still waiting for {call}, after {lasted:.0f} s.", call.plugin))
                self._told, stuck_at = -math.inf, stuck_at + 3 * _STUCK_SECONDS
            if now - self._told > _NEWS_SECONDS and (events := self._take_events()):
                self._worker.send(list(events))
        return result


def _limit(call: Call | None, timeout: float | None) -> float:
    if timeout is None:
        return math.inf
    return max(timeout, _IMPORT_SECONDS) if call and call.is_import else timeout


def _settle_in(site: Site) -> Path:
    """Extend the path, and return the folder in which each task starts."""
    base = next(path for entry in sys.path if (path := Path(entry, UPLOAD_FOLDER)).is_dir()) if site.shipped else Path()
    sys.path.extend(folder for entry in site.path if (folder := str(base / entry)) not in sys.path)
    return base / site.folder if site.folder else Path.cwd()


def main() -> None:
    worker = Connection(int(sys.argv[1]))
    os.set_inheritable(worker.fileno(), False)
    del sys.argv[1:]
    # A plug-in that crashes on many replicates would fill the disk with cores.
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # Loaded once for every fork, and before a user's folder can hide anything.
    workers.run_verified  # noqa: B018
    with suppress(EOFError, ConnectionError):
        _Supervisor(worker, _settle_in(worker.recv())).serve()
