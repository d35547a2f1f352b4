"""The process in which plug-ins run: a fork of the supervisor, so that the next one costs milliseconds."""

import ctypes
import faulthandler
import os
import signal
import sys
import traceback
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import NoReturn

from ._calls import CallMarker, show_calls_on, skipping
from ._printing import Labelled, flush_c_streams
from ._protocol import TaskRequest, TaskResult
from ._worker import compute

_PR_SET_PDEATHSIG = 1
# Of each task's prints. The rest is read and dropped, so that no plug-in waits on a full pipe.
_MOST_BYTES = 1 << 16


def _serve(pipe: Connection, marker: CallMarker, printed: int, shared_data: bytes, folder: Path) -> NoReturn:
    try:
        # In a group of its own, so that whatever a plug-in starts ends with it.
        os.setpgid(0, 0)
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        for descriptor in (1, 2):
            os.dup2(printed, descriptor)
        sys.stdout = sys.stderr = stream = Labelled(2, lambda: marker.read()[1])
        faulthandler.enable(2, all_threads=False)
        show_calls_on(marker)
        while True:
            request = pipe.recv()
            os.chdir(folder)
            with skipping(dict(request.skipped)):
                result = compute(request, lambda: shared_data)
            flush_c_streams()
            with suppress(ValueError):  # A plug-in has closed the stream.
                stream.end_line()
            pipe.send(result)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


class Child:
    """The supervisor's handle on the process. The fork must not hold the connection `private`."""

    def __init__(self, shared_data: bytes, folder: Path, private: Connection) -> None:
        self.marker = CallMarker()
        self.exit_code: int | None = None
        self._pipe, far_end = Pipe()
        self._printed, writing_end = os.pipe()
        self._kept, self._dropped = b"", 0
        self._pid = os.fork()
        if not self._pid:
            private.close()
            self._pipe.close()
            _serve(far_end, self.marker, writing_end, shared_data, folder)
        far_end.close()
        os.close(writing_end)
        os.set_blocking(self._printed, False)

    def send(self, request: TaskRequest) -> None:
        with suppress(OSError):  # If it has died, `poll` finds out.
            self._pipe.send(request)

    def poll(self, seconds: float) -> TaskResult | None:
        """Wait a while for the result. If the process has died, `exit_code` is set."""
        ready = wait([self._pipe, self._printed], seconds)
        self._read_printed()
        if self._pipe in ready:
            with suppress(EOFError, OSError):
                result: TaskResult = self._pipe.recv()
                return result
            self.end()
        elif os.waitid(os.P_PID, self._pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
            self.end()  # A process that the plug-in forked still holds the pipe.
        return None

    def _read_printed(self) -> None:
        with suppress(BlockingIOError):
            data = os.read(self._printed, 1 << 20)
            room = _MOST_BYTES - len(self._kept)
            self._kept += data[:room]
            self._dropped += len(data[room:])

    def take_printed(self) -> str:
        """Return what was printed since the last time."""
        text = self._kept.decode(errors="replace") + (f"\n({self._dropped:,} more bytes)\n" if self._dropped else "")
        self._kept, self._dropped = b"", 0
        return text

    def end(self) -> None:
        """Kill the process, if it lives, and all that it started."""
        if self.exit_code is None:
            for kill in (os.killpg, os.kill):
                with suppress(ProcessLookupError, PermissionError):
                    kill(self._pid, signal.SIGKILL)
            self.exit_code = os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
            self._read_printed()
            self._pipe.close()
            os.close(self._printed)
