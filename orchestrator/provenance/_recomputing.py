"""Computing a few simulations without Ray, in a way that outlives a plug-in's crash or hang."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager

from estimators import PostsharpeError
from orchestrator.planning import Design, Plan
from workers import Batch, Block, Task, is_plugin, run_task, set_shared_data
from workers.isolation import WORKER_TUNING, SupervisorLink, TaskRequest, local_site

from ._comparing import differences

Compute = Callable[[Task], Batch]

_PROBES = 8
# The limit on one call of a plug-in, unless the user has set one.
_LONGEST_CALL_SECONDS = 20.0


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
def computing(design: Design, series: Iterable[str], timeout: float | None = None) -> Iterator[Compute]:
    """Yield a function that computes a task of these series: in a new, watched process if they involve plug-ins."""
    if not any(map(is_plugin, design.parts(series))):
        set_shared_data(design.shared_data)
        yield run_task
        return
    with closing(SupervisorLink(local_site(), WORKER_TUNING)) as link:

        def compute(task: Task) -> Batch:
            request = TaskRequest(pickle.dumps((task, {})), True, timeout or _LONGEST_CALL_SECONDS, 1)
            try:
                while (result := link.run(request, lambda: pickle.dumps(design.shared_data), lambda _: None)).returned:
                    request = result.returned
            except (EOFError, ConnectionError):
                raise PostsharpeError("The process that watches the plug-ins died. Check the memory.") from None
            if result.batch is None:
                raise PostsharpeError(f"A trial of sweep {design.name!r} cannot be computed: {result.error}")
            batch: Batch = pickle.loads(result.batch).batch
            return batch

        yield compute


def unrepeatable(
    design: Design, tasks: Sequence[Task], batches: Sequence[Batch], timeout: float | None = None
) -> set[str]:
    """Name the series that give other results when these tasks are done again, in a new process and in reverse order.

    Such a plug-in keeps or makes random numbers of its own, so that comparing its results shows nothing.
    """
    with computing(design, {name for task in tasks for name in task.block.series}, timeout) as compute:
        pairs = reversed(list(zip(tasks, batches, strict=True)))
        return {found.series for task, batch in pairs for found in differences(batch, compute(task))}
