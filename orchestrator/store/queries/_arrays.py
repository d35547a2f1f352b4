"""A sweep's results as arrays of cells by replicates, for computing its tables."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from workers import Floats, Series

from ..file._catalog import Connection, quoted
from ..rows._records import Sweep
from ._expressions import Rows

# Every pass over a bundle reads all its series, so several are taken at once: three, or more if they are small.
_FEWEST_AT_ONCE = 3
_VALUES_AT_ONCE = 6_000_000
_ROWS_AT_ONCE = 65_536


def cell_units(connection: Connection, sweep: Sweep) -> NDArray[np.int32]:
    """Return the sampling unit of each cell of a random design: its corner, or its corner's scramble."""
    query = f"SELECT unit FROM _v4.cells WHERE sweep_id = {sweep.sweep_id} ORDER BY cell"
    return np.asarray(connection.execute(query).fetchnumpy()["unit"])


def cell_values(rows: Rows, sweep: Sweep, columns: Sequence[str]) -> Floats:
    """Return some SQL columns by cells. A cell that is not kept has NaN."""
    query = f"SELECT cell, {', '.join(columns)} {rows.kept(of_cells=True)} AND sweep = {quoted(sweep.name)}"
    cells, *found = rows.connection.execute(query).fetchnumpy().values()
    values = np.full((len(columns), sweep.n_cells), np.nan)
    values[:, cells] = found
    return values


def reach(connection: Connection, sweep: Sweep) -> tuple[int, int]:
    """Return how many of a sweep's first cells and replicates hold all that is committed; at least one of each."""
    [(cells, replicates)] = connection.execute(
        "SELECT max(cell_stop), max(replicate_stop) FROM _v2.ledger JOIN _v2.series USING (series_id) "
        f"WHERE sweep_id = {sweep.sweep_id}"
    ).fetchall()
    return cells or 1, replicates or 1


def failed_cells(connection: Connection, sweep: Sweep, name: str, replicates: int) -> NDArray[np.int32]:
    """Return the cell of each failure of a series in its first replicates."""
    query = f"SELECT cell FROM _v2.failures WHERE series_id = {sweep.series[name]} AND replicate < {replicates}"
    return np.asarray(connection.execute(query).fetchnumpy()["cell"])


@contextmanager
def _little_memory(connection: Connection) -> Iterator[None]:
    """Keep DuckDB from holding on to all that it has read, as it does by default. 1.5 needs over 16 MB."""
    connection.execute("SET threads = 1; SET memory_limit = '64MB'")
    try:
        yield
    finally:
        connection.execute("RESET memory_limit; RESET threads")


def _read(
    connection: Connection, sweep: Sweep, slots: dict[str, dict[int, int]], shape: tuple[int, int]
) -> tuple[Floats, dict[str, Floats]]:
    """Read series that are in the same bundles. `slots` maps each name and bundle to its slot."""
    truth = np.full(shape, np.nan)
    values = {name: np.full((Series.of(name).width, *shape), np.nan) for name in slots}
    step = max(1, _ROWS_AT_ONCE // shape[1])
    for bundle in next(iter(slots.values())):
        targets = [array.reshape(-1) for name in slots for array in values[name]]
        wanted = [f"outputs[{slots[name][bundle] + offset}]" for name in slots for offset in range(len(values[name]))]
        columns = "".join(f", coalesce({output}, 'nan') AS o{index}" for index, output in enumerate(wanted))
        for start in range(0, shape[0], step):
            query = (
                f"SELECT cell::BIGINT * {shape[1]} + replicate, truth{columns} FROM _v2.simulations "
                f"WHERE sweep_id = {sweep.sweep_id} AND bundle = {bundle} AND replicate < {shape[1]} "
                f"AND cell >= {start} AND cell < {min(start + step, shape[0])}"
            )
            places, truths, *outputs = connection.execute(query).fetchnumpy().values()
            for target, output in zip(targets, outputs, strict=True):
                # A result that failed and was retried has two rows.
                missing = np.isnan(output)
                present = ~missing if missing.any() else slice(None)
                target[places[present]] = output[present]
                truth.reshape(-1)[places[present]] = truths[present]
    return truth, values


def _evaluate(rows: Rows, ids: list[int], shape: tuple[int, int], columns: Sequence[str]) -> Floats:
    """Return SQL columns of some series, as (series, column, cell, replicate). NULL is NaN, and NaN is infinite."""
    values = np.full((len(ids), len(columns), *shape), np.nan)
    selected = "".join(f", {column}::DOUBLE" for column in columns)
    step, order = max(1, _ROWS_AT_ONCE // shape[1]), np.argsort(ids)
    for start in range(0, shape[0] if columns else 0, step):
        query = (
            f"SELECT series_id, cell::BIGINT * {shape[1]} + replicate{selected} {rows.kept(of_cells=False)} "
            f"AND series_id IN {tuple(ids)} AND replicate < {shape[1]} "
            f"AND cell >= {start} AND cell < {min(start + step, shape[0])}"
        )
        series, places, *found = rows.connection.execute(query).fetchnumpy().values()
        places = places + order[np.searchsorted(ids, series, sorter=order)] * values[0].size
        for index, column in enumerate(found):
            numbers = np.fmin(column, np.inf)
            numbers = numbers.filled(np.nan) if hasattr(numbers, "mask") else numbers
            values.reshape(-1)[places + index * values[0, 0].size] = numbers
    return values


def series_arrays(
    rows: Rows, sweep: Sweep, names: Sequence[str], shape: tuple[int, int], columns: Sequence[str]
) -> Iterator[tuple[str, Floats, Floats, Floats]]:
    """Yield each series' name, its one or two arrays of values, its truths, and an array for each SQL column.

    `shape` counts the first cells and replicates to read. What is missing is NaN. So are the columns of a result that
    is not among the `rows`.
    """
    connection = rows.connection
    slots: dict[int, dict[int, int]] = defaultdict(dict)
    query = f"SELECT series_id, bundle, slot FROM _v2.slots WHERE sweep_id = {sweep.sweep_id} ORDER BY bundle"
    for series_id, bundle, slot in connection.execute(query).fetchall():
        slots[series_id][bundle] = slot
    alike = defaultdict(list)
    for name in names:
        alike[tuple(slots[sweep.series[name]])].append(name)
    size = max(_FEWEST_AT_ONCE, _VALUES_AT_ONCE // (shape[0] * shape[1] * (1 + len(columns))))
    for together in alike.values():
        for start in range(0, len(together), size):
            some = {name: slots[sweep.series[name]] for name in together[start : start + size]}
            with _little_memory(connection):
                truth, values = _read(connection, sweep, some, shape)
                asked = _evaluate(rows, [sweep.series[name] for name in some], shape, columns)
            yield from ((name, values.pop(name), truth, own) for name, own in zip(some, asked, strict=True))
