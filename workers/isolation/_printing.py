"""Where a plug-in's prints go: never to stdout, which is for data."""

import ctypes
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

_MOST_CHARACTERS = 4000


def flush_c_streams() -> None:
    """Write out what compiled code has printed, which the C library holds back unless it goes to a terminal."""
    with suppress(OSError, TypeError, AttributeError):
        ctypes.CDLL(None).fflush(None)


class _Bounded:
    """A stream that passes on only the first of what it is given."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._room = stream, _MOST_CHARACTERS

    def write(self, text: str) -> int:
        if self._room >= 0:
            self._stream.write(text[: self._room])
            self._room -= len(text)
            if self._room < 0:
                self._stream.write("\n(The rest of the plug-in's output is left out.)\n")
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def prints_to_stderr() -> Iterator[None]:
    """Send what is printed in this process, by compiled code and subprocesses too, to stderr."""
    bounded: Any = _Bounded(sys.stderr)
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


class Labelled(io.TextIOWrapper):
    """A descriptor's stream, on which each line begins with the call that printed it, in brackets."""

    def __init__(self, descriptor: int, speaker: Callable[[], object]) -> None:
        super().__init__(io.FileIO(descriptor, "w", closefd=False), "utf-8", "backslashreplace", write_through=True)
        self._speaker, self._midline = speaker, False

    def write(self, text: str) -> int:
        label = f"[{speaker}] " if (speaker := self._speaker()) else ""
        for line in str.splitlines(text, keepends=True):
            super().write(line if self._midline else label + line)
            self._midline = not line.endswith(("\n", "\r"))
        return len(text)

    def end_line(self) -> None:
        if self._midline:
            self.write("\n")
