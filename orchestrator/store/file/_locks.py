"""Locks: who holds the store, waiting for them, our own lock files, and all that differs between systems.

DuckDB lets one writer or many readers open a file. Windows enforces that for each open handle. Elsewhere it is a POSIX
lock, which belongs to the process: it does not keep out a second connection in the same process, and it goes as soon as
any descriptor of the file is closed there. `keeping_locks` makes up for both.
"""

import errno
import os
import re
import struct
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath
from typing import TypeVar

from filelock import BaseFileLock, FileLock

from estimators import InputError, PostsharpeError
from orchestrator.display import say

T = TypeVar("T")

# Readers wait out a commit; anything longer is somebody's open connection.
PATIENCE_SECONDS = 10.0
_SILENT_SECONDS = 2.0
_RETRY_SECONDS = 0.02

# What a file system without locks answers.
_UNSUPPORTED = {errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP}

_ONE_THREAD = threading.RLock()


class LockedError(PostsharpeError):
    """Another connection holds the file: the one that DuckDB's `detail` names, or else one in this process."""

    def __init__(self, path: Path, detail: str | None = None) -> None:
        match = re.search(r"(?:held|open) in\s+(.*?) \(PID (\d+)\)", detail or "", re.DOTALL)
        self.own = detail is None or (match is not None and int(match[2]) == os.getpid())
        if self.own:
            self.holder = f"a connection in this process (PID {os.getpid()})"
        elif match:
            self.holder = f"{PureWindowsPath(match[1]).name} (PID {match[2]})"  # Either kind of slash will do.
        else:
            self.holder = "another process"
        super().__init__(f"{path} is held open by {self.holder}. Close that connection, then try again.")


def _no_locks(path: Path) -> InputError:
    return InputError(
        f"{path} is on a file system without file locks, as some shared disks are, and a store needs them. "
        "Give --db a path on a local disk, such as the node's scratch folder. A store that is not in use can be "
        "copied from one to the other."
    )


def lock_error(path: Path, message: str) -> PostsharpeError | None:
    """Return what DuckDB's refusal to open a file means, if it has to do with locks."""
    message = message.replace(f'"{path}"', "")
    if "Unique file handle conflict" in message:
        return LockedError(path)
    if "Could not set lock" in message:
        signs = ["locks are not supported", *map(os.strerror, _UNSUPPORTED)]
        return _no_locks(path) if any(sign in message for sign in signs) else LockedError(path, message)
    if any(sign in message for sign in ("File is already open in", *_sharing_violations())):
        return LockedError(path, message)
    return None


def when_free(action: Callable[[], T], patience: float, tell: Callable[[LockedError], None] | None = None) -> T:
    """Retry an action while the store is held, for up to `patience` seconds. A long wait is told, once."""
    started, told = time.monotonic(), None
    while True:
        try:
            return action()
        except LockedError as error:
            waited = time.monotonic() - started
            # A notebook that is waiting for this call cannot close its connection meanwhile.
            if waited >= (min(patience, PATIENCE_SECONDS) if error.own else patience):
                raise
            if waited > _SILENT_SECONDS and told != error.holder:
                told = error.holder
                if tell:
                    tell(error)
                else:
                    say(f"Waiting for {error.holder} to let go of the store.")
            time.sleep(_RETRY_SECONDS)


def lock_file(path: Path, file: Path) -> BaseFileLock:
    """Return a lock in the work folder of the store at `path`. The system frees it when its process ends."""
    file.parent.mkdir(parents=True, exist_ok=True)
    # filelock would fall back on a marker file, which outlives a killed process.
    if not _has_locks(file):
        raise _no_locks(path)
    return FileLock(file)


@contextmanager
def keeping_locks(path: Path) -> Iterator[dict[int, bool]]:
    """Open or close a file in here, and its readers in this process keep their lock. Yields `_descriptors`."""
    with _ONE_THREAD:
        before = _descriptors(path)
        readers = [descriptor for descriptor, writes in before.items() if not writes]
        for descriptor in readers:
            _pin_lock(descriptor)
        try:
            yield before
        finally:
            for descriptor in readers and _descriptors(path).keys() & readers:
                _restore_lock(descriptor)


if sys.platform == "win32":
    import ctypes

    def _sharing_violations() -> list[str]:
        """Return how Windows says, in the user's language, that a file or a part of it is in use."""
        return [ctypes.FormatError(code).strip() for code in (32, 33)]

    def _has_locks(file: Path) -> bool:
        return True

    def _descriptors(path: Path) -> dict[int, bool]:
        return {}

    def _pin_lock(descriptor: int) -> None: ...

    def _restore_lock(descriptor: int) -> None: ...

else:
    import fcntl

    def _sharing_violations() -> list[str]:
        return []

    def _has_locks(file: Path) -> bool:
        with file.open("a+b") as opened:
            try:
                fcntl.flock(opened, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except OSError as error:
                return error.errno not in _UNSUPPORTED
        return True

    def _descriptors(path: Path) -> dict[int, bool]:
        """Map this process's descriptors of a file to whether they can write, where the system lists them."""
        found = {}
        with suppress(OSError):
            file = path.stat()
            for descriptor in map(int, os.listdir("/dev/fd")):
                with suppress(OSError):
                    if os.path.samestat(os.fstat(descriptor), file):
                        found[descriptor] = fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE != os.O_RDONLY
        return found

    def _pin_lock(descriptor: int, kind: int = fcntl.F_RDLCK) -> None:
        """Set a lock that belongs to one descriptor, and so survives the closing of others. Only Linux has these."""
        if sys.platform == "linux":
            with suppress(OSError):
                fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, struct.pack("hhqqi4x", kind, os.SEEK_SET, 0, 0, 0))

    def _restore_lock(descriptor: int) -> None:
        """Put the POSIX lock back, since only that kind tells a waiting writer who holds the file."""
        with suppress(OSError):
            fcntl.lockf(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
        _pin_lock(descriptor, fcntl.F_UNLCK)
