"""The hook through which every import and call of a plug-in passes."""

import faulthandler
import mmap
import struct
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import IO, Any, NamedTuple, TypeVar

from ._faults import CallEndedError
from ._printing import prints_to_stderr

T = TypeVar("T")

# The cell and replicate of an import.
_NO_CELL = -1
# Whether a call is under way, how many have begun, and the latest one's cell, replicate and plug-in.
_RECORD = struct.Struct("?qqq1000s")


class Call(NamedTuple):
    """One use of a plug-in."""

    plugin: str
    cell: int = _NO_CELL
    replicate: int = _NO_CELL

    @property
    def is_import(self) -> bool:
        return self.cell == _NO_CELL

    def __str__(self) -> str:
        if self.is_import:
            return f"the import of {self.plugin}"
        return f"{self.plugin} on cell {self.cell}, replicate {self.replicate}"


class CallMarker:
    """A mapped file, in which one process shows another the call under way. It outlasts the writer's crash."""

    def __init__(self, descriptor: int) -> None:
        self._memory = mmap.mmap(descriptor, _RECORD.size)
        self._begun = 0

    @classmethod
    def create(cls, file: IO[bytes]) -> "CallMarker":
        # Written out, so that a full disk raises an error now, and does not crash the first call.
        file.write(bytes(_RECORD.size))
        file.flush()
        return cls(file.fileno())

    def enter(self, plugin: str, cell: int, replicate: int) -> None:
        self._begun += 1
        _RECORD.pack_into(self._memory, 0, True, self._begun, cell, replicate, plugin.encode())

    def leave(self) -> None:
        self._memory[0] = False

    def read(self) -> tuple[int, Call | None]:
        """Return how many calls have begun, and the one under way."""
        busy, begun, cell, replicate, plugin = _RECORD.unpack_from(self._memory)
        return begun, Call(plugin.rstrip(b"\0").decode(errors="replace"), cell, replicate) if busy else None


# Set only in the supervisor's child.
_marker: CallMarker | None = None
_skipped: Mapping[Call, str] = {}


def show_calls_on(marker: CallMarker) -> None:
    global _marker
    _marker = marker


@contextmanager
def skipping(calls: Mapping[Call, str]) -> Iterator[None]:
    """Fail these calls with their messages, instead of making them."""
    global _skipped
    _skipped = calls
    try:
        yield
    finally:
        _skipped = {}


def is_interruption(error: BaseException) -> bool:
    """Tell the user's Ctrl-C from a plug-in's own KeyboardInterrupt. No Ctrl-C reaches the supervisor's child."""
    return isinstance(error, KeyboardInterrupt) and _marker is None


def guarded_call(plugin: str, cell: int, replicate: int, function: Callable[..., T], /, *args: Any, **kwargs: Any) -> T:
    """Call a plug-in for one replicate of the cell with this number. Exceptions pass through."""
    if _skipped and (message := _skipped.get(Call(plugin, cell, replicate))):
        raise CallEndedError(message)
    if _marker is None:
        return function(*args, **kwargs)
    _marker.enter(plugin, cell, replicate)
    try:
        return function(*args, **kwargs)
    finally:
        _marker.leave()


@contextmanager
def guarded_import(plugin: str) -> Iterator[None]:
    """Surround the import, or the unpickling, of a plug-in. Exceptions pass through."""
    if _marker is None:
        with prints_to_stderr(), ExitStack() as stack:
            # The driver cannot survive a crash here, but it can say where it was.
            if not faulthandler.is_enabled():
                faulthandler.enable(2, all_threads=False)
                stack.callback(faulthandler.disable)
            yield
        return
    _marker.enter(*Call(plugin))
    try:
        yield
    finally:
        _marker.leave()
