"""Where a plug-in's prints go: never to stdout, which is for data."""

import io
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import IO, Any, TextIO

from workers.system import flush_c_streams

# What the supervisor's child writes after a task's prints.
END_OF_TASK = b"\0"
# Of what a plug-in prints in the driver.
_MOST_CHARACTERS = 4000
# Of each task's prints. The rest is read and dropped, so that no plug-in waits on a full pipe.
_MOST_BYTES = 1 << 16
_LAST_BYTES = 1 << 12
# A process that has left the child's group can hold the pipe open for ever.
_WAIT_SECONDS = 2.0


class _BoundedStream:
    """A stream that passes on only the first of what it is given."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._characters_left = stream, _MOST_CHARACTERS

    def write(self, text: str) -> int:
        if self._characters_left >= 0:
            self._stream.write(text[: self._characters_left])
            self._characters_left -= len(text)
            if self._characters_left < 0:
                self._stream.write("\n(The rest of the plug-in's output is left out.)\n")
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def prints_to_stderr() -> Iterator[None]:
    """Send what is printed in this process, by compiled code and subprocesses too, to stderr."""
    bounded: Any = _BoundedStream(sys.stderr)
    with ExitStack() as stack:
        with suppress(OSError, AttributeError):  # A process may have no standard streams.
            sys.stdout.flush()
            saved = os.dup(1)
            stack.callback(os.close, saved)
            stack.callback(os.dup2, saved, 1)
            stack.callback(flush_c_streams)
            stack.callback(sys.stdout.flush)
            os.dup2(2, 1)
        with redirect_stdout(bounded), redirect_stderr(bounded):
            yield


class LabelledStream(io.TextIOWrapper):
    """A descriptor's stream, on which each line begins with the call that printed it, in brackets."""

    def __init__(self, descriptor: int, current_call: Callable[[], object]) -> None:
        super().__init__(io.FileIO(descriptor, "w", closefd=False), "utf-8", "backslashreplace", write_through=True)
        self._current_call, self._midline = current_call, False

    def write(self, text: str) -> int:
        call = self._current_call()
        label = f"[{call}] " if call else ""
        for line in str.splitlines(text, keepends=True):
            super().write(line if self._midline else label + line)
            self._midline = not line.endswith(("\n", "\r"))
        return len(text)

    def end_line(self) -> None:
        if self._midline:
            self.write("\n")


class OutputReader:
    """Collects what another process prints. It reads on a thread, since Windows cannot wait on such a pipe."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._kept, self._dropped, self._last = b"", 0, b""
        self._lock = threading.Lock()
        self._task_ended = threading.Event()
        self._thread = threading.Thread(target=self._read, args=(pipe,), daemon=True)
        self._thread.start()

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            while data := os.read(pipe.fileno(), _MOST_BYTES):
                printed = data.replace(END_OF_TASK, b"")
                with self._lock:
                    bytes_left = _MOST_BYTES - len(self._kept)
                    self._kept += printed[:bytes_left]
                    self._dropped += len(printed[bytes_left:])
                    self._last = (self._last + printed)[-_LAST_BYTES:]
                if END_OF_TASK in data:
                    self._task_ended.set()

    def begin_task(self) -> None:
        self._task_ended.clear()
        self._last = b""

    def await_end_of_task(self) -> None:
        self._task_ended.wait(_WAIT_SECONDS)

    def await_close(self) -> None:
        self._thread.join(_WAIT_SECONDS)

    @property
    def last_lines(self) -> str:
        """The end of what this task has printed, however much was dropped."""
        return self._last.decode(errors="replace")

    def take(self) -> str:
        """Return what was printed since the last time."""
        with self._lock:
            kept, dropped = self._kept, self._dropped
            self._kept, self._dropped = b"", 0
        text = kept.decode(errors="replace").replace("\r\n", "\n")
        return f"{text}\n({dropped:,} more bytes)\n" if dropped else text
