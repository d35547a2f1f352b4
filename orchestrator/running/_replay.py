"""Redoing one result in this process, and holding it against the stored one."""

import math
from pathlib import Path
from typing import Any

from estimators import InputError, suggest
from orchestrator.display import warn
from orchestrator.planning import Design
from orchestrator.provenance import changed_plugins, warn_of_changes
from orchestrator.store import RetryingStore, Sweep, get_sweep, reading, stored_result
from workers import Block, Call, prints_to_stderr, replay_task, set_shared_data, skipping, variants, was_ended
from workers.plugins.fingerprints import logging_imports

from ._resuming import as_stored

_VALUES = ("estimate", "lower", "upper")


def _agrees(replayed: dict[str, Any], stored: tuple[float, ...] | str) -> bool:
    values = [replayed[key] for key in _VALUES if key in replayed]
    if not values or not all(map(math.isfinite, values)):
        return isinstance(stored, str)
    # Another processor may round differently.
    return not isinstance(stored, str) and all(
        math.isclose(now, then, rel_tol=1e-6, abs_tol=1e-9) for now, then in zip(values, stored, strict=True)
    )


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


def _redo(design: Design, cell: int, replicate: int, series: str) -> dict[str, Any]:
    set_shared_data(design.shared_data)
    task = design.plan.task(Block(range(cell, cell + 1), range(replicate, replicate + 1), (series,)))
    columns = task.listed[0]._asdict()
    own = {"parameters": dict(parameters)} if (parameters := columns.pop("parameters")) else {}
    with prints_to_stderr(), logging_imports():
        return columns | own | {"replicate": replicate, "estimator": series} | replay_task(task)


def _known_crash(design: Design, cell: int, replicate: int, series: str, stored: object) -> dict[Call, str]:
    """Return the call that a stored result says crashed or hung, if it does, with its message."""
    if not isinstance(stored, str) or not (ending := was_ended(stored)):
        return {}
    plugin = next((part for part in design.parts([]) if f" {part}: " in stored), series)
    call = Call(plugin, cell, replicate)
    warn(f"The call of {call} is not repeated, since it would crash or hang this process too.")
    return {call: ending}


def replay_one(path: Path, name: str, cell: int, replicate: int, series: str) -> dict[str, Any]:
    """Redraw one simulation, in the folder where the sweep ran, and run one series on it."""
    with reading(path) as connection:
        sweep = get_sweep(connection, name)
        series = _series_named(sweep, series)
        _check_place(sweep, cell, replicate)
        stored = stored_result(connection, sweep, series, cell, replicate)
    with as_stored(RetryingStore(path), [sweep]) as [design]:
        design.require([series])
        changed = changed_plugins(design, sweep, [series])
        warn_of_changes(sweep, changed)
        with skipping({} if changed else _known_crash(design, cell, replicate, series, stored)):
            replayed = _redo(design, cell, replicate, series)
    if stored is not None and not changed and not _agrees(replayed, stored):
        held = repr(stored) if isinstance(stored, str) else ", ".join(map(repr, stored))
        warn(
            f"The store holds another result: {held}. Something besides the code of {series} differs, such as a data "
            "file, a library or random numbers of its own. --recompute replaces the stored results."
        )
    return replayed
