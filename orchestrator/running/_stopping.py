"""When the driver's loop stops before its work is done."""

import math
import time
from typing import Protocol


class StoppingRule(Protocol):
    """`note` is what the progress line should add, such as how far off the goal is."""

    note: str

    def should_stop(self) -> bool:
        """Tell whether to hand out no more tasks. Those under way are still waited for, and stored."""


class Budget:
    """Stops after so many seconds, if any are given. They count from the first task, so that some work is done."""

    note = ""

    def __init__(self, seconds: float | None) -> None:
        self._seconds = math.inf if seconds is None else seconds
        self._started: float | None = None

    def should_stop(self) -> bool:
        if self._started is None:
            self._started = time.monotonic()
        return time.monotonic() - self._started > self._seconds
