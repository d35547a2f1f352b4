"""Where tasks run, as the driver's loop sees it."""

from collections.abc import Callable, Hashable, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from workers.isolation import Event, TaskRequest, TaskResult


class Wait(NamedTuple):
    """What a host has yet to answer: a request, or with None its checks."""

    request: TaskRequest | None
    host: str
    seconds: float


class Vetting(Protocol):
    """The checks that a cluster's node must pass before it gets a sweep's tasks."""

    requests: list[TaskRequest]

    def objection(self, host: str, results: Sequence[TaskResult]) -> str:
        """Return why a node's answers to the requests, in any order, rule it out, or else nothing."""

    def relent(self) -> bool:
        """Take the news that no node has passed. Return whether they are to try again, against less."""


class Pool(Protocol):
    """Takes requests and gives their results, in any order. Only `receive` and `close` wait.

    Attributes
    ----------
    address : the cluster's, or None for this machine
    ready : whether it takes requests, as it does some time after `start`
    cpus, hosts : how many it uses at present
    """

    address: str | None
    ready: bool
    cpus: int
    hosts: int

    @property
    def in_flight(self) -> int:
        """How many requests are not yet answered."""

    @property
    def room(self) -> int:
        """How many more requests it takes now."""

    def start(self, plugin_files: set[Path]) -> None:
        """Get ready to run the plug-ins in these files, as this process would import them in its working folder."""

    def load(self, shared_data: object) -> None:
        """Take what the next requests share."""

    def vet(self, subject: Hashable, prepare: Callable[[], Vetting]) -> None:
        """On a cluster, have each node pass some checks. While the subject is the same, its verdicts stand."""

    def submit(self, request: TaskRequest) -> None: ...

    def receive(self, timeout: float) -> TaskResult | None:
        """Return the next result, or None if none comes within `timeout` seconds."""

    def waiting(self) -> list[Wait]:
        """Return what has been sent and not answered, the oldest first."""

    def take_events(self) -> list[Event]:
        """Return what workers have reported since the last call."""

    def release(self) -> None:
        """Begin to let the workers go."""

    def close(self) -> None:
        """Let the workers go, and wait until nothing of them is left."""
