"""The process in which plug-ins run, and the supervisor's handle on it."""

import faulthandler
import os
import signal
import subprocess
import sys
import tempfile
import traceback
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NoReturn

import workers
from workers.system import Ending, Subprocess, connect_to_parent, expect_crashes, flush_c_streams, python_command

from ..plugins._calls import CallMarker, show_calls_on, skipping
from ..plugins._printing import END_OF_TASK, LabelledStream, OutputReader
from ._protocol import UPLOAD_FOLDER, Site, TaskRequest, TaskResult
from ._worker import compute


class Child:
    """The supervisor's handle on the process. `output` has what it prints, and `marker` the call that it is in."""

    def __init__(self, site: Site, shared_data: bytes) -> None:
        # Given as standard input, a file needs no name on any system, and no kill can leave it behind.
        with tempfile.TemporaryFile() as file:
            self.marker = CallMarker.create(file)
            self._process = Subprocess(
                python_command(__name__),
                dies_with_parent=True,
                stdin=file,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
        assert self._process.stdout
        self.output = OutputReader(self._process.stdout)
        self._process.send((site, shared_data))

    def send(self, request: TaskRequest) -> None:
        self.output.begin_task()
        self._process.send(request)

    def poll(self, seconds: float) -> TaskResult | Ending | None:
        """Wait a while for the result, or for the death of the process."""
        try:
            result: TaskResult | None = self._process.receive(seconds)
        except EOFError:
            return self.end()
        if result:
            self.output.await_end_of_task()
        return result

    def end(self) -> Ending:
        """Kill the process, if it lives, and all that it started."""
        ending = self._process.end()
        self.output.await_close()
        return ending


def _extend_path(site: Site) -> Path:
    """Make the user's modules importable, and return the folder in which each task starts."""
    base = Path()
    if site.shipped:
        base = next(path for entry in sys.path if (path := Path(entry, UPLOAD_FOLDER)).is_dir())
    sys.path.extend(folder for entry in site.path if (folder := str(base / entry)) not in sys.path)
    return base / site.folder if site.folder else Path.cwd()


@cache
def _files_read() -> set[str]:
    """Return a set to which, from now on, every file is added that Python opens for reading."""
    files = set()

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and not isinstance(arguments[0], int) and not arguments[2] & (os.O_WRONLY | os.O_RDWR):
            files.add(os.fsdecode(arguments[0]))

    sys.addaudithook(note)
    return files


def _serve(supervisor: Any) -> NoReturn:
    marker = CallMarker(os.dup(0))  # On Windows, mmap takes descriptor 0 for "no file".
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    output = os.dup(2)  # A plug-in may redirect or close the standard streams.
    sys.stdout = sys.stderr = stream = LabelledStream(2, lambda: marker.read()[1])
    faulthandler.enable(2, all_threads=False)
    show_calls_on(marker)
    site, shared_data = supervisor.recv()
    # Loaded before a user's folder can hide anything. If it fails, `compute` meets the error again and reports it.
    with suppress(Exception):
        workers.run_verified  # noqa: B018
    folder = _extend_path(site)
    while True:
        request = supervisor.recv()
        os.chdir(folder)
        opened = _files_read() if request.lists_files else set()
        with skipping(dict(request.skipped)):
            result = compute(request, lambda: shared_data)._replace(opened=tuple(opened))
        flush_c_streams()
        with suppress(ValueError):  # A plug-in has closed the stream.
            stream.end_line()
        os.write(output, END_OF_TASK)
        supervisor.send(result)


def main() -> None:
    try:
        expect_crashes()
        # An interrupt comes from outside. As a KeyboardInterrupt it would pass for the plug-in's own failure.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        _serve(connect_to_parent())
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)  # A plug-in's threads and exit handlers must not keep the process alive.
