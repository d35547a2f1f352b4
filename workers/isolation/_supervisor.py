"""The supervisor: a child of a Ray worker that runs its tasks with plug-ins, and outlives whatever those do.

Plug-ins run in a child of the supervisor, which shows each call on a marker. When that process dies, or a call outlasts
the timeout, the marker names the call. The supervisor runs the task again in a new child, skipping that call. A task is
a pure function, so every other result comes out as it would have. No Python code has to run in the child for this, so
a hang in compiled code that holds the GIL is ended too.

The supervisor loads no numerical library. It is a process of its own so that it can end the child when the worker dies.
"""

import math
import os
import re
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

from workers.system import Ending, connect_to_parent

from ..plugins._calls import Call
from ..plugins._faults import CRASH, TIMEOUT, as_fault, failed_to_allocate, machine_fault, one_line, remedy
from ._child import Child
from ._protocol import Event, Site, TaskRequest, TaskResult

_TICK_SECONDS = 0.05
# A longer gap between ticks means that the machine stood still, which is not the plug-in's time.
_LONGEST_TICK_SECONDS = 1.0
_STUCK_SECONDS = 10.0
_SECONDS_BETWEEN_EVENTS = 5.0
# Loading a large library can take far longer than any call.
_IMPORT_SECONDS = 120.0
# For a call whose process may have been ended from outside.
_ATTEMPTS = 3
# Each crash means starting the task over, so a task with more than these goes back to be split.
_MOST_NEW_SKIPS = 4
_FAULTHANDLER_REPORT = re.compile(r"(?=Fatal Python error|Windows fatal exception)")
_OUR_FOLDER = str(Path(__file__).parents[1]) + os.sep


class _Supervisor:
    def __init__(self, worker: Any, site: Site) -> None:
        self._worker, self._site = worker, site
        self._shared_data = b""
        self._child: Child | None = None
        self._events: list[Event] = []
        self._events_sent_at = 0.0

    def serve(self) -> None:
        """Answer requests until the worker has gone."""
        try:
            while True:
                request, shared_data = self._worker.recv()
                if shared_data is not None:
                    self._shared_data = shared_data
                    self._end_child()
                self._events_sent_at = time.monotonic()
                self._worker.send(self._run(request)._replace(events=self._take_events()))
        finally:
            self._end_child()

    def _end_child(self) -> None:
        if self._child:
            self._child.end()
            self._collect_output()
        self._child = None

    def _collect_output(self) -> None:
        if not self._child:
            return
        printed, *report = _FAULTHANDLER_REPORT.split(self._child.output.take(), maxsplit=1)
        if printed:
            self._events.append(Event("printed", printed))
        if report:
            users_lines = [line for line in report[0].splitlines(keepends=True) if _OUR_FOLDER not in line]
            self._events.append(Event("traceback", "".join(users_lines)))

    def _take_events(self) -> tuple[Event, ...]:
        self._collect_output()
        events, self._events = tuple(self._events), []
        self._events_sent_at = time.monotonic()
        return events

    def _run(self, request: TaskRequest) -> TaskResult:
        deaths: Counter[Call | None] = Counter()
        most_skipped = len(request.skipped) + _MOST_NEW_SKIPS
        while len(request.skipped) < most_skipped:
            try:
                child = self._child = self._child or Child(self._site, self._shared_data)
            except (OSError, RuntimeError) as error:  # The latter when no thread can be started.
                return _task_error("While starting a process for plug-ins", as_fault(one_line(error)))
            child.send(request)
            outcome = self._watch(child, request.timeout)
            if isinstance(outcome, TaskResult):
                return outcome
            call, ending = outcome
            self._end_child()
            deaths[call] += 1
            if ending is None:
                message = f"{TIMEOUT} {_time_limit(call, request.timeout):g} s"
            elif (call is None or ending.cause != "itself") and deaths[call] < _ATTEMPTS:
                continue
            elif ending.cause == "outside":
                message = as_fault(f"Its process repeatedly {ending.text}")
            elif failed_to_allocate(child.output.last_lines):
                message = as_fault(f"Its process {ending.text}, for lack of memory")
            else:
                message = f"{CRASH} {ending.text}"
            if call is None or call.is_import:
                return _task_error(f"During {call}" if call else "Between the calls of plug-ins", message)
            request = request._replace(skipped=(*request.skipped, (call, message)))
            if not machine_fault(message):
                self._events.append(Event("ended", f"{call} is recorded as failed. {message}.", call.plugin))
        return TaskResult(returned=request)

    def _watch(self, child: Child, timeout: float | None) -> TaskResult | tuple[Call | None, Ending | None]:
        """Return the result, or else the call under way and how the process ended: None if its time ran out."""
        calls_seen, lasted, stuck_at, ticked = 0, 0.0, _STUCK_SECONDS, time.monotonic()
        while True:
            outcome = child.poll(_TICK_SECONDS)
            if isinstance(outcome, TaskResult):
                return outcome
            calls_begun, call = child.marker.read()
            if outcome:
                return call, outcome
            if self._worker.poll():
                raise EOFError  # The worker sends nothing during a task, so it has gone.
            now = time.monotonic()
            lasted += min(now - ticked, _LONGEST_TICK_SECONDS)
            ticked = now
            if call is None or calls_begun != calls_seen:
                calls_seen, lasted, stuck_at = calls_begun, 0.0, _STUCK_SECONDS
            elif lasted > _time_limit(call, timeout):
                return call, None
            elif lasted > stuck_at:
                self._events.append(Event("stuck", f"Still waiting for {call}, after {lasted:.0f} s.", call.plugin))
                self._events_sent_at = -math.inf
                stuck_at += 3 * _STUCK_SECONDS
            if now - self._events_sent_at > _SECONDS_BETWEEN_EVENTS and (events := self._take_events()):
                self._worker.send(list(events))


def _task_error(place: str, message: str) -> TaskResult:
    fault = machine_fault(message)
    return TaskResult(error=f"{place}: {fault}. {remedy(fault)}." if fault else f"{place}: {message}.")


def _time_limit(call: Call | None, timeout: float | None) -> float:
    if timeout is None:
        return math.inf
    return max(timeout, _IMPORT_SECONDS) if call and call.is_import else timeout


def main() -> None:
    worker = connect_to_parent()
    with suppress(EOFError, ConnectionError):
        _Supervisor(worker, worker.recv()).serve()
