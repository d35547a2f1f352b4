"""Waiting for the store without losing sight of Ctrl-C."""

import math
import signal
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TypeVar

from orchestrator.display import say

from .file._catalog import Connection
from .file._connection import reading, writing
from .file._locks import LockedError, when_free
from .rows._records import all_sweeps
from .rows._writer import Writer

T = TypeVar("T")


class RetryingStore:
    """One invocation's access to a store, which another process may hold for any length of time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.interrupted = False
        self._holder: str | None = None

    @contextmanager
    def noting_signals(self) -> Iterator[None]:
        """Note Ctrl-C and SIGTERM instead of raising, so that they never land in the middle of a commit."""
        with ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():
                for number in (signal.SIGINT, signal.SIGTERM):
                    previous = signal.signal(number, lambda *_: setattr(self, "interrupted", True))
                    stack.callback(signal.signal, number, previous)
            yield

    def check_signals(self) -> None:
        if self.interrupted:
            raise KeyboardInterrupt

    def tell_holder(self, error: LockedError, consequence: str) -> None:
        message = f"{self.path} is held open by {error.holder}. {consequence}"
        if message != self._holder:
            self._holder = message
            say(message)

    def when_free(self, action: Callable[[], T]) -> T:
        """Retry an action on the store for as long as another process holds it."""

        def attempt() -> T:
            self.check_signals()
            return action()

        return when_free(
            attempt,
            math.inf,
            lambda error: self.tell_holder(error, "Waiting for it to close the file; Ctrl-C is safe."),
        )

    def read(self, action: Callable[[Connection], T]) -> T:
        def attempt() -> T:
            with reading(self.path, patience=0) as connection:
                return action(connection)

        return self.when_free(attempt)

    def write(self, action: Callable[[Connection], T]) -> T:
        """Do an action as one transaction."""

        def attempt() -> T:
            with writing(self.path, patience=0) as connection:
                return action(connection)

        return self.when_free(attempt)

    def drain(self, writer: Writer) -> None:
        while writer.behind:
            self.when_free(writer.flush)

    def commit_waiting(self, names: Collection[str]) -> None:
        """Commit the batches that an earlier run left waiting, for those of these claimed sweeps that exist."""
        sweeps = [sweep for name, sweep in self.read(all_sweeps).items() if name in names]
        with self.noting_signals():
            for sweep in sweeps:
                self.drain(Writer(self.path, sweep))
