"""A child Python process, with a pipe for messages. It is started afresh, since a bare fork is unsafe on macOS."""

import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing import Pipe
from typing import Any

from ._ending import Ending

if sys.platform == "win32":
    from ._windows import ProcessTree, inherited_pipe
else:
    from ._posix import ProcessTree, inherited_pipe

# A process that has closed its pipe is on its way out. Killing it at once would hide how it ended.
_EXIT_SECONDS = 2.0


def python_command(module: str) -> list[str]:
    """Return the command that runs a module's `main`, with this process's import path."""
    code = f"import sys; sys.path[:] = sys.argv[1:-1]; del sys.argv[1:-1]; from {module} import main; main()"
    return [sys.executable, "-P", "-c", code, *map(os.path.abspath, sys.path)]


def connect_to_parent() -> Any:
    """In a `Subprocess`, return its end of the pipe, a `multiprocessing` connection. Its children do not get it."""
    return inherited_pipe(int(sys.argv.pop()))


class Subprocess:
    """The parent's handle on a process and on all that it starts. Ctrl-C in a terminal does not reach them.

    The command gets one more argument, for `connect_to_parent`. The options are those of `subprocess.Popen`.
    With `dies_with_parent`, Windows ends the processes when the parent dies, however that happens.
    """

    def __init__(self, command: Sequence[str], *, dies_with_parent: bool = False, **options: Any) -> None:
        self._pipe, far_end = Pipe()
        with far_end:
            pipe = far_end.fileno()
            options = {"stdin": subprocess.DEVNULL} | options
            self._tree = ProcessTree([*command, str(pipe)], pipe, dies_with_parent, options)
        self.pid = self._tree.root.pid
        self.stdout = self._tree.root.stdout
        self.ending: Ending | None = None

    @property
    def connected(self) -> bool:
        return not self._pipe.closed

    def send(self, message: object) -> None:
        """Send a message. If the process has died, the next `receive` says so."""
        with suppress(OSError):
            self._pipe.send(message)

    def receive(self, seconds: float) -> Any:
        """Return the next message, or None if none comes in time. If the process has died, raise EOFError."""
        with suppress(EOFError, OSError):
            # A process that it forked may hold the pipe open, so a death need not show there.
            alive = self._tree.root.poll() is None
            if self._pipe.poll(seconds if alive else 0):
                return self._pipe.recv()
            if alive:
                return None
        self.end(_EXIT_SECONDS)
        raise EOFError

    def disconnect(self) -> None:
        self._pipe.close()

    def end(self, grace_seconds: float = 0.0) -> Ending:
        """Give the process some time to exit, and then kill whatever is left of it and its descendants."""
        if self.ending is None:
            with suppress(subprocess.TimeoutExpired):
                self._tree.root.wait(grace_seconds)
            self.ending = self._tree.kill()
            self.disconnect()
        return self.ending
