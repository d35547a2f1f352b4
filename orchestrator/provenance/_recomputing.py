"""Computing a few simulations apart from a run, in a way that outlives a plug-in's crash or hang."""

import itertools
import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace
from typing import Protocol

from estimators import PostsharpeError
from orchestrator.planning import Design, Plan
from workers import Batch, Block, Task, is_plugin, run_task, set_shared_data
from workers.isolation import WORKER_TUNING, SkippedCalls, SupervisorLink, TaskRequest, TaskResult, local_site

from ._comparing import differences

Send = Callable[[TaskRequest], TaskResult]

_PROBES = 8
# The limit on one call of a plug-in, unless the user has set one.
_LONGEST_CALL_SECONDS = 20.0
# A new version of the shared data makes a supervisor start a new process. The driver's loop counts upwards.
_versions = itertools.count(-1, -1)


class Compute(Protocol):
    """Computes a task. The `skipped` calls fail without being made."""

    def __call__(self, task: Task, skipped: SkippedCalls = ()) -> Batch: ...


def probe_tasks(design: Design, series: Iterable[str]) -> list[Task]:
    """Return a few simulations, spread over a design's cells, that do not depend on its corners or replicates.

    A sweep with fewer than eight of either need not hold them all.
    """
    plan = Plan(design.study.model_copy(update={"corners": design.study.corners and _PROBES, "replicates": 1}))
    size, names = len(plan.grid), tuple(series)
    tasks = []
    for probe in range(_PROBES):
        # Both ends of the grid, and each of its cells if it is small.
        point = probe % size if size < _PROBES else probe * (size - 1) // (_PROBES - 1)
        cell = point + (probe * size if design.study.corners else 0)
        tasks.append(plan.task(Block(range(cell, cell + 1), range(probe, probe + 1), names)))
    return tasks


@contextmanager
def computing(
    design: Design, series: Iterable[str], timeout: float | None = None, send: Send | None = None, once: bool = False
) -> Iterator[Compute]:
    """Yield a function that computes a task of these series.

    If they involve plug-ins, it does so in a new, watched process: on this machine, or wherever `send` takes requests.
    With `once`, no call is made again to see whether the plug-in repeats itself.
    """
    if not any(map(is_plugin, design.parts(series))):
        set_shared_data(design.shared_data)
        yield lambda task, skipped=(): run_task(task)
        return
    version = next(_versions)
    with nullcontext(send) if send else _sending_locally(design) as answer:

        def compute(task: Task, skipped: SkippedCalls = ()) -> Batch:
            request = TaskRequest(
                pickle.dumps((task, {}, once)), True, timeout or _LONGEST_CALL_SECONDS, version, skipped
            )
            while (result := answer(request)).returned:
                request = result.returned
            if result.batch is None:
                raise PostsharpeError(f"A trial of sweep {design.name!r} cannot be computed: {result.error}")
            batch: Batch = pickle.loads(result.batch).batch
            return batch

        yield compute


@contextmanager
def _sending_locally(design: Design) -> Iterator[Send]:
    with closing(SupervisorLink(local_site(), WORKER_TUNING)) as link:

        def send(request: TaskRequest) -> TaskResult:
            try:
                return link.run(request, lambda: pickle.dumps(design.shared_data), lambda _: None)
            except (EOFError, ConnectionError):
                raise PostsharpeError("The process that watches the plug-ins died. Check the memory.") from None

        yield send


def unrepeatable(
    design: Design,
    tasks: Sequence[Task],
    batches: Sequence[Batch],
    timeout: float | None = None,
    send: Send | None = None,
) -> set[str]:
    """Name the series that give other results when these tasks are done again, in a process with another history.

    Such a plug-in keeps or makes random numbers of its own, so that comparing its results shows nothing.
    """
    found: set[str] = set()
    with computing(design, {name for task in tasks for name in task.block.series}, timeout, send) as compute:
        for task, batch in reversed(list(zip(tasks, batches, strict=True))):
            # Another replicate goes first, to move any generator on and fill any cache.
            other = task.block.replicates.stop
            compute(replace(task, block=task.block._replace(replicates=range(other, other + 1))))
            found |= {difference.series for difference in differences(batch, compute(task))}
    return found
