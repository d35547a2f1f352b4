"""The few simulations that every shard of a sweep computes. Shards have no results in common for `merge` to compare."""

import time
from collections.abc import Sequence
from functools import partial

from estimators import PostsharpeError
from orchestrator.display import warn
from orchestrator.planning import Design
from orchestrator.provenance import computing, probe_tasks, unrepeatable
from orchestrator.store import Probes, RetryingStore, Sweep, save_shard
from workers import is_plugin

from .._settings import RunSettings

# No further probe is begun after this long. Their order is fixed, so slow shards still have the first in common.
_MOST_SECONDS = 10.0


def _probes(store: RetryingStore, design: Design, series: Sequence[str], timeout: float | None) -> Probes:
    tasks, batches, started = [], [], time.monotonic()
    with computing(design, series, timeout) as compute:
        for block in (task.block for task in probe_tasks(design, series)):
            # Only a cell of the sweep's own keeps its meaning when the sweep grows.
            cell = block.cells.start % design.plan.n_cells
            tasks.append(design.plan.task(block._replace(cells=range(cell, cell + 1))))
            batches.append(compute(tasks[-1]))
            store.check_signals()
            if time.monotonic() - started > _MOST_SECONDS:
                break
    unsteady = unrepeatable(design, tasks, batches, timeout) if any(map(is_plugin, design.parts(series))) else set()
    return {
        (name, batch.block.cells.start, batch.block.replicates.start): (*batch.truth.tolist(), *values[0].tolist())
        for batch in batches
        for name, values in batch.values.items()
        if name not in unsteady and not batch.errors[name]
    }


def keep_probes(
    store: RetryingStore, sweep: Sweep, design: Design, series: Sequence[str], settings: RunSettings
) -> None:
    """If this run is a shard, store the probes of the series that it adds to, and the number of shards."""
    if settings.shard is None:
        return
    try:
        probes = _probes(store, design, series, settings.timeout)
    except PostsharpeError as error:
        warn(f"This shard has no probes, so `merge` cannot compare its values with the others'. {error}")
        probes = {}
    store.write(partial(save_shard, sweep=sweep, shards=settings.shard.total, probes=probes))
