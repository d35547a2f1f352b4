"""Where tasks run, as the driver's loop sees it."""

from pathlib import Path
from typing import Protocol

from workers.isolation import Event, TaskRequest, TaskResult


class Pool(Protocol):
    """Takes requests and gives their results, in any order. Only `receive` and `close` wait.

    Attributes
    ----------
    address : the cluster's, or None for this machine
    ready : whether it takes requests, as it does some time after `start`
    cpus : how many it has at present
    in_flight : how many requests are not yet answered
    """

    address: str | None
    ready: bool
    cpus: int
    in_flight: int

    @property
    def room(self) -> int:
        """How many more requests it takes now."""

    def start(self, plugin_files: set[Path]) -> None:
        """Get ready to run the plug-ins in these files, as this process would import them in its working folder."""

    def load(self, shared_data: object) -> None:
        """Take what the next requests share."""

    def submit(self, request: TaskRequest) -> None: ...

    def receive(self, timeout: float) -> TaskResult | None:
        """Return the next result, or None if none comes within `timeout` seconds."""

    def take_events(self) -> list[Event]:
        """Return what workers have reported since the last call."""

    def release(self) -> None:
        """Begin to let the workers go."""

    def close(self) -> None:
        """Let the workers go, and wait until nothing of them is left."""
