"""Recording a sweep's design: its study, series and cells."""

import json
import uuid
from collections.abc import Callable, Iterable
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimators import InputError
from workers import Cell, CellRun, Population

from ..file._catalog import quoted
from ..file._formats import Connection
from ._fingerprint import Fingerprint
from ._ledger import incoming, insert
from ._populations import save_population
from ._records import NOW, SERIES_PER_SWEEP, Sweep, all_sweeps, note_change
from ._removing import renumber

_CELLS_AT_ONCE = 250_000
_AXES = [field for field in Cell._fields if field != "parameters"]


def _add_cells(
    connection: Connection, sweep_id: int, numbers: range, cells: Callable[[range], CellRun], parameters: list[str]
) -> None:
    for start in range(0, len(numbers), _CELLS_AT_ONCE):
        some = numbers[start : start + _CELLS_AT_ONCE]
        columns = map(cells(some).column, [*_AXES, *parameters])
        axes = ", ".join(f"c{index}" for index in range(len(_AXES) + 1))
        own = ", ".join(f"{quoted(name)}: c{index}::DOUBLE" for index, name in enumerate(parameters, len(_AXES) + 1))
        with incoming(connection, [np.arange(some.start, some.stop), *columns]):
            connection.execute(f"INSERT INTO _v2.cells SELECT {sweep_id}, {axes}, MAP {{{own}}} FROM incoming")


def save_sweep(
    connection: Connection,
    name: str,
    *,
    study: dict[str, Any],
    series: Iterable[str],
    n_cells: int,
    cells: Callable[[range], CellRun],
    fingerprint: Fingerprint,
    plugin_path: list[str],
    versions: dict[str, str],
    numbers: NDArray[np.int64] | None = None,
    population: Population | None = None,
) -> Sweep:
    """Record a new sweep, or the new design of an existing one, which keeps its first library versions.

    Stored cell i becomes cell `numbers[i]`, or loses its results if that is -1. By default it keeps its number.
    """
    sweeps = all_sweeps(connection)
    old = sweeps.get(name)
    sweep_id = old.sweep_id if old else max((sweep.sweep_id for sweep in sweeps.values()), default=0) + 1
    design = [json.dumps(study), n_cells, study["replicates"], fingerprint.to_json(), plugin_path, sweep_id]
    if old:
        connection.execute(
            "UPDATE _v2.sweeps SET study = ?, n_cells = ?, replicates = ?, fingerprint = ?, plugin_path = ? "
            "WHERE sweep_id = ?",
            design,
        )
        note_change(connection, old)
    else:
        fixed = [name, uuid.uuid4().hex, study["seed"], study["corners"] is not None, study["interval_level"]]
        connection.execute(
            "INSERT INTO _v2.sweeps (study, n_cells, replicates, fingerprint, plugin_path, sweep_id, "
            "sweep, uid, seed, sampled, interval_level, versions, created, revision) "
            f"VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, {NOW}, 0)",
            [*design, *fixed, json.dumps(versions)],
        )
    known = old.series if old else {}
    if added := [label for label in series if label not in known]:
        if len(known) + len(added) > SERIES_PER_SWEEP:
            raise InputError(
                f"A sweep holds at most {SERIES_PER_SWEEP:,} estimators and interval methods, and {name!r} would have "
                f"{len(known) + len(added):,}. Put some in another sweep with the same seed, which has the same draws."
            )
        free = (number for number in count(sweep_id * SERIES_PER_SWEEP) if number not in known.values())
        insert(connection, "series", [[next(free) for _ in added], [sweep_id] * len(added), added])
    first_new = old.n_cells if old else 0
    if old and numbers is not None:
        renumber(connection, old, numbers)
        connection.execute(f"DELETE FROM _v2.cells WHERE sweep_id = {sweep_id}")
        first_new = 0
    _add_cells(connection, sweep_id, range(first_new, n_cells), cells, sorted(study.get("parameters") or ()))
    if population is not None:
        save_population(connection, sweep_id, population)
    return all_sweeps(connection)[name]
