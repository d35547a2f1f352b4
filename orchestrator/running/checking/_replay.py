"""Redoing one result in this process, and holding it against the stored one."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from estimators import InputError, suggest
from orchestrator.display import warn
from orchestrator.planning import Design, remaining
from orchestrator.provenance import changed_plugins, differences, ended_calls, warn_of_changes
from orchestrator.store import BatchReader, RetryingStore, Sweep, committed_blocks, get_sweep, reading
from workers import Batch, Block, Series, one_line, prints_to_stderr, replay_task, set_shared_data, skipping, variants
from workers.plugins.fingerprints import compiling_sources

from .._resuming import as_stored


def _series_named(sweep: Sweep, name: str) -> str:
    """Return the one series that a name stands for, however it spells a variant's settings."""
    series, *others = variants(name)
    if others or series not in sweep.series:
        raise InputError(f"Sweep {sweep.name!r} has no estimator {name!r}. {suggest(series, sweep.series)}")
    return series


def _check_place(sweep: Sweep, cell: int, replicate: int) -> None:
    for what, value, count in (("cell", cell, sweep.n_cells), ("replicate", replicate, sweep.study["replicates"])):
        if not 0 <= value < count:
            raise InputError(f"Sweep {sweep.name!r} has no {what} {value}. Give a number from 0 to {count - 1}.")


def _redo(design: Design, block: Block) -> dict[str, Any]:
    set_shared_data(design.shared_data)
    task = design.plan.task(block)
    columns = task.listed[0]._asdict()
    own = {"parameters": dict(parameters)} if (parameters := columns.pop("parameters")) else {}
    with prints_to_stderr(), compiling_sources():
        return columns | own | {"replicate": block.replicates[0], "estimator": block.series[0]} | replay_task(task)


def _as_batch(replayed: dict[str, Any], block: Block) -> Batch:
    [series] = block.series
    keys = ["lower", "upper"] if Series.of(series).is_interval else ["estimate"]
    truth, *values = (replayed.get(key, math.nan) for key in ("truth", *keys))
    error = one_line(replayed["error"]) if "error" in replayed else "no finite value"
    errors = {} if all(map(math.isfinite, values)) else {0: error}
    return Batch(block, np.array([truth]), {series: np.array([values])}, {series: errors})


def replay_one(path: Path, name: str, cell: int, replicate: int, series: str) -> dict[str, Any]:
    """Redraw one simulation, in the folder where the sweep ran, and run one series on it."""
    with reading(path) as connection:
        sweep = get_sweep(connection, name)
        series = _series_named(sweep, series)
        _check_place(sweep, cell, replicate)
        block = Block(range(cell, cell + 1), range(replicate, replicate + 1), (series,))
        pending = remaining(block, committed_blocks(connection, sweep))
        stored = None if pending else BatchReader(connection, sweep).read(block)
    with as_stored(RetryingStore(path), [sweep]) as [design]:
        design.require([series])
        changed = changed_plugins(design, sweep, [series])
        warn_of_changes(sweep, changed)
        ended = ended_calls(design.plan, stored) if stored and not changed else {}
        for call in ended:
            warn(f"The call of {call} is not repeated, since it would crash or hang this process too.")
        with skipping(ended):
            replayed = _redo(design, block)
    for found in differences(stored, _as_batch(replayed, block)) if stored and not changed else ():
        warn(
            f"The store holds another result: {found.describe()}. Something besides its code differs, such as a data "
            "file, a library or random numbers of its own. --recompute replaces the stored results."
        )
    return replayed
