"""When the driver's loop stops before its work is done."""

from typing import Protocol


class StoppingRule(Protocol):
    def should_stop(self) -> bool:
        """Tell whether to hand out no more tasks. Those under way are still waited for, and stored."""


class UntilDone:
    def should_stop(self) -> bool:
        return False
