"""When the driver's loop stops before its work is done."""

from typing import Protocol


class StoppingRule(Protocol):
    """`note` is what the progress line should add, such as how far off the goal is."""

    note: str

    def should_stop(self) -> bool:
        """Tell whether to hand out no more tasks. Those under way are still waited for, and stored."""


class UntilDone:
    note = ""

    def should_stop(self) -> bool:
        return False
