"""Which node gets which task. Left to Ray, nobody would know, and a silent node would hold its tasks for minutes.

- A node gets tasks once it has passed its checks. It must pass them again if it loses a task, or a race for one.
- An overdue task is also sent to an idle CPU of another node. Tasks are pure, so the first answer counts.
- A task that meets a node's fault is tried on the others. If one computes it, those that could not are left out.
  If none does, the fault is the task's answer.
"""

import itertools
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from estimators import PostsharpeError
from orchestrator.display import say, warn
from workers.isolation import Event, Node, TaskRequest, TaskResult

from .._pool import Vetting, Wait

# Queued tasks hide the network and the driver's commits.
TASKS_PER_CPU = 3
_OVERDUE_SECONDS = 10.0
# How long after its last copy a task gets another. A slow one thus runs three times at most.
_SPARE_AFTER_SECONDS = (_OVERDUE_SECONDS, 3 * _OVERDUE_SECONDS)
# A fault waits this long for a second opinion from a node that has not answered its checks.
_OPINION_SECONDS = 60.0
# Ray's own retries have no limit for lack of memory, and never say why.
_ATTEMPTS = 11
_ATTEMPTS_FOR_MEMORY = 3


@dataclass(eq=False)
class _Node:
    id: str
    host: str
    cpus: int
    passed: bool = False
    objection: str = ""  # why it is left out
    prompt: bool = False  # whether its last answer came before it was overdue
    heard: float = 0.0  # when that was
    called_late: bool = False
    lost_checks: int = 0
    answers: list[TaskResult] = field(default_factory=list)  # to its latest checks
    copies: set["_Copy"] = field(default_factory=set)

    @property
    def load(self) -> float:
        return len(self.copies) / self.cpus

    @property
    def has_room(self) -> bool:
        """A long task is not queued behind another, since some other node may be free sooner."""
        return self.passed and self.load < (TASKS_PER_CPU if self.prompt else 1)


@dataclass(eq=False)
class _Job:
    request: TaskRequest
    is_check: bool = False
    spares: int = 0
    losses: int = 0
    memory_kills: int = 0
    copies: set["_Copy"] = field(default_factory=set)
    faults: dict[_Node, TaskResult] = field(default_factory=dict)


@dataclass(eq=False)
class _Copy:
    """A job, as sent to one node."""

    number: int
    job: _Job
    node: _Node
    sent: float


class Dispatcher:
    """Turns requests into messages for the relay, given to `send`, and its reports into one result for each."""

    def __init__(self, send: Callable[[tuple[str, object]], None], clock: Callable[[], float] = time.monotonic) -> None:
        self._send, self._clock = send, clock
        self._numbers = itertools.count()
        self._nodes: dict[str, _Node] = {}
        self._copies: dict[int, _Copy] = {}
        self._unsent: deque[_Job] = deque()
        self._vetting: Vetting | None = None
        self.unanswered = 0
        self.results: deque[TaskResult] = deque()
        self.events: list[Event] = []

    @property
    def _usable(self) -> list[_Node]:
        return [node for node in self._nodes.values() if not node.objection]

    @property
    def cpus(self) -> int:
        return sum(node.cpus for node in self._usable)

    @property
    def hosts(self) -> int:
        return len({node.host for node in self._usable})

    def waiting(self) -> list[Wait]:
        now = self._clock()
        return [
            Wait(None if copy.job.is_check else copy.job.request, copy.node.host, now - copy.sent)
            for copy in self._copies.values()
        ]

    def vet(self, vetting: Vetting) -> None:
        """Forget every verdict, and have each node pass these checks."""
        self._vetting = vetting
        for node in self._nodes.values():
            self._withdraw(node.copies)
            node.passed, node.objection, node.lost_checks = False, "", 0
        self._check_nodes()

    def submit(self, request: TaskRequest) -> None:
        self.unanswered += 1
        self._unsent.append(_Job(request))
        self._place()

    def update(self, nodes: Mapping[str, tuple[str, int]]) -> None:
        """Take the host and the CPUs of each node that Ray has now, and do what is due. Call it every second."""
        for gone in self._nodes.keys() - nodes.keys():
            node = self._nodes.pop(gone)
            if node.copies and self._vetting:
                say(f"Ray has lost {node.host}.")
            self._withdraw(node.copies)
        for new in nodes.keys() - self._nodes.keys():
            if (node := _Node(new, *nodes[new], passed=self._vetting is None)).cpus:
                self._nodes[new] = node
        if self.unanswered and self._nodes and not self._usable:
            if not (self._vetting and self._vetting.relent()):
                raise PostsharpeError(f"No node can compute this sweep.\n{_by_cause(self._nodes.values())}")
            self.vet(self._vetting)
        self._check_nodes()
        self._settle_faults()
        self._place()
        self._send_spares()

    def answered(self, number: int, result: TaskResult) -> None:
        if not (copy := self._take(number)):
            return
        job, node = copy.job, copy.node
        result = result._replace(node=Node(node.id, node.host, result.versions))
        node.heard = self._clock()
        node.prompt = node.heard - copy.sent < _OVERDUE_SECONDS
        if job.is_check:
            self._judge(node, result)
        elif result.error or result.fault:
            job.faults[node] = result
            self._requeue(job)
            self._settle_faults()
        else:
            self._finish(job, result)
            if result.batch:
                for faulty, answer in job.faults.items():
                    self._leave_out(faulty, answer.error or answer.fault)
        self._place()
        if node.load < 1:
            self._send_spares()

    def lost(self, number: int, cause: str, *, for_memory: bool) -> None:
        """Take the news that a copy's worker has died."""
        if not (copy := self._take(number)):
            return
        job, node = copy.job, copy.node
        if job.is_check:
            node.lost_checks += 1
            self._withdraw([other for other in node.copies if other.job.is_check])
            if node.lost_checks == _ATTEMPTS:
                self._leave_out(node, f"It lost its worker {_ATTEMPTS} times ({cause}).")
            return
        if for_memory:
            job.memory_kills += 1
            if job.memory_kills == _ATTEMPTS_FOR_MEMORY:
                raise PostsharpeError(
                    f"Out of memory: Ray killed one task {_ATTEMPTS_FOR_MEMORY} times, because the memory of "
                    f"{node.host} was nearly full. Lower --workers, close other programs, or make the plug-ins use "
                    "less."
                )
            text = f"{node.host} is short of memory, so Ray has killed a task. Trying it again."
            self.events.append(Event("memory", text))
        else:
            job.losses += 1
            if job.losses == _ATTEMPTS:
                raise WorkersLostError(
                    f"One task lost its worker {_ATTEMPTS} times ({cause}), last on {node.host}. The system's log "
                    "there may say what ends the workers."
                )
            self._doubt(node)
        self._requeue(job)
        self._place()

    def _send_copy(self, job: _Job, node: _Node) -> None:
        copy = _Copy(next(self._numbers), job, node, self._clock())
        self._copies[copy.number] = copy
        job.copies.add(copy)
        node.copies.add(copy)
        self._send(("request", (copy.number, node.id, pickle.dumps(job.request))))

    def _take(self, number: int) -> _Copy | None:
        """Strike a copy off, and return it. One that was withdrawn may still be reported on."""
        if copy := self._copies.pop(number, None):
            copy.job.copies.remove(copy)
            copy.node.copies.remove(copy)
        return copy

    def _requeue(self, job: _Job) -> None:
        if not job.copies and not job.is_check:
            self._unsent.appendleft(job)

    def _cancel(self, copy: _Copy) -> None:
        self._take(copy.number)
        self._send(("cancel", copy.number))

    def _withdraw(self, copies: Iterable[_Copy]) -> None:
        for copy in list(copies):
            self._cancel(copy)
            self._requeue(copy.job)

    def _finish(self, job: _Job, result: TaskResult) -> None:
        for loser in list(job.copies):
            self._cancel(loser)
            if self._clock() - loser.sent >= _OVERDUE_SECONDS:
                self._doubt(loser.node)
        self.unanswered -= 1
        self.results.append(result)
        self.events += result.events

    def _place(self) -> None:
        """Send each job that waits to the least loaded node that has room, and has not failed at it."""
        unplaced = []
        while self._unsent and (free := [node for node in self._nodes.values() if node.has_room]):
            job = self._unsent.popleft()
            if untried := [node for node in free if node not in job.faults]:
                self._send_copy(job, min(untried, key=lambda node: node.load))
            else:
                unplaced.append(job)
        self._unsent.extendleft(reversed(unplaced))

    def _send_spares(self) -> None:
        """Give idle CPUs copies of overdue jobs, the oldest first."""
        now = self._clock()
        for copy in list(itertools.takewhile(lambda copy: now - copy.sent >= _OVERDUE_SECONDS, self._copies.values())):
            job, late = copy.job, copy.node
            if job.is_check or job.spares == len(_SPARE_AFTER_SECONDS):
                continue
            if now - max(each.sent for each in job.copies) < _SPARE_AFTER_SECONDS[job.spares]:
                continue
            if not (idle := [node for node in self._nodes.values() if node.passed and node.load < 1]):
                return
            tried = {*job.faults, *(each.node for each in job.copies)}
            if untried := [node for node in idle if node not in tried]:
                job.spares += 1
                # Nodes are often lost together, and an idle one shows no sign of it.
                self._send_copy(job, max(untried, key=lambda node: node.heard))
                if not late.called_late:
                    late.called_late = True
                    say(f"Tasks are overdue on {late.host}, so idle workers get them too.")

    def _settle_faults(self) -> None:
        """Answer with its fault each job that no other node is left to try."""
        now = self._clock()
        opinions = {
            node
            for node in self._usable
            if node.passed or all(now - copy.sent < _OPINION_SECONDS for copy in node.copies)
        }
        for job in [job for job in self._unsent if job.faults and opinions <= job.faults.keys()]:
            self._unsent.remove(job)
            self._finish(job, next(iter(job.faults.values())))

    def _doubt(self, node: _Node) -> None:
        node.passed = self._vetting is None

    def _check_nodes(self) -> None:
        for node in self._usable:
            if self._vetting and not node.passed and not any(copy.job.is_check for copy in node.copies):
                node.answers = []
                for request in self._vetting.requests:
                    self._send_copy(_Job(request, is_check=True), node)

    def _judge(self, node: _Node, result: TaskResult) -> None:
        assert self._vetting
        node.answers.append(result)
        if result.error:
            self._leave_out(node, result.error)
        elif len(node.answers) == len(self._vetting.requests):
            if objection := self._vetting.objection(node.host, node.answers):
                self._leave_out(node, objection)
            else:
                node.passed, node.lost_checks = True, 0

    def _leave_out(self, node: _Node, objection: str) -> None:
        if not node.objection:
            node.passed, node.objection = False, objection
            self._withdraw(node.copies)
            if self._usable:
                warn(f"Node {node.host} is left out of this sweep. {objection}")


class WorkersLostError(PostsharpeError):
    """One task's workers keep dying."""


def _by_cause(nodes: Iterable[_Node]) -> str:
    hosts: dict[str, list[str]] = {}
    for node in nodes:
        hosts.setdefault(node.objection, []).append(node.host)
    return "\n".join(f"  {', '.join(sorted(set(names)))}: {cause}" for cause, names in hosts.items())
