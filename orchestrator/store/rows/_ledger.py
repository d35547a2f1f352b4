"""Putting batches into the tables, and the ledger of what is there."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from workers import Batch, Block

from ..file._formats import Connection
from ._records import Sweep, note_change

# Simulations of a sweep, each as cell * replicates + replicate, in rising order.
Places = NDArray[np.int64]
# The ledger, transposed: a row each for the series' ids, the cells' starts and stops, and the replicates'.
_Entries = NDArray[np.int64]


@contextmanager
def incoming(connection: Connection, columns: Iterable[Any]) -> Iterator[None]:
    """Offer columns to SQL as the table `incoming`, where they are named c0, c1 and so on. NaN is NULL."""
    arrays = (column if isinstance(column, np.ndarray) else np.array(column, object) for column in columns)
    connection.register("incoming", {f"c{index}": array for index, array in enumerate(arrays)})
    yield
    connection.unregister("incoming")


def insert(connection: Connection, table: str, columns: Iterable[Any]) -> None:
    with incoming(connection, columns):
        connection.execute(f"INSERT INTO _v2.{table} FROM incoming")


def _arrow(values: NDArray[Any], present: NDArray[np.bool_] | None = None) -> pa.Array:
    """Wrap a contiguous array. Arrow's own conversion would import pandas."""
    bits = None if present is None else pa.py_buffer(np.packbits(present, bitorder="little"))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), values.size, [bits, pa.py_buffer(values)])


def places_of(sweep: Sweep, block: Block) -> Places:
    cells, replicates = (np.arange(run.start, run.stop, dtype=np.int64) for run in block[:2])
    return (cells[:, None] * sweep.study["replicates"] + replicates).ravel()


def _entries(connection: Connection, sweep: Sweep) -> _Entries:
    query = (
        "SELECT series_id, cell_start, cell_stop, replicate_start, replicate_stop FROM _v2.ledger "
        f"WHERE list_contains({list(sweep.series.values())}::INTEGER[], series_id)"
    )
    return np.array(list(connection.execute(query).fetchnumpy().values()), np.int64)


def _joined(entries: _Entries) -> _Entries:
    """Join the entries that follow each other in their replicates, and then those that do in their cells."""
    if not entries.size:
        return entries
    for start, stop, others in ((3, 4, [0, 1, 2]), (1, 2, [0, 3, 4])):
        entries = entries[:, np.lexsort(entries[[start, *others]])]
        before, after = entries[:, :-1], entries[:, 1:]
        apart = (before[others] != after[others]).any(axis=0) | (before[stop] != after[start])
        stops = entries[stop, np.append(apart, True)]
        entries = entries[:, np.append(True, apart)]
        entries[stop] = stops
    return entries


def committed_blocks(connection: Connection, sweep: Sweep) -> list[Block]:
    """Return what the ledger holds of a sweep, with neighbouring entries joined."""
    names = {series_id: name for name, series_id in sweep.series.items()}
    having = defaultdict(list)
    for series_id, *limits in _joined(_entries(connection, sweep)).T.tolist():
        having[tuple(limits)].append(names[series_id])
    return [Block(range(a, b), range(c, d), tuple(series)) for (a, b, c, d), series in having.items()]


def _ranges(starts: NDArray[np.int64], lengths: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the numbers of several ranges, one range after another."""
    return np.arange(lengths.sum()) + np.repeat(starts - (lengths.cumsum() - lengths), lengths)


def committed_places(connection: Connection, sweep: Sweep) -> Iterator[tuple[str, Places]]:
    """Yield each series with the places that the ledger holds, at a cost that follows their number."""
    entries = _entries(connection, sweep)
    for name, series_id in sweep.series.items():
        _, cell_start, cell_stop, start, stop = entries[:, entries[0] == series_id]
        heights = cell_stop - cell_start
        firsts = _ranges(cell_start, heights) * sweep.study["replicates"] + np.repeat(start, heights)
        order = np.argsort(firsts)
        yield name, _ranges(firsts[order], np.repeat(stop - start, heights)[order])


def _enter(connection: Connection, entries: _Entries) -> None:
    if entries.size:
        insert(connection, "ledger", np.ascontiguousarray(entries))


def rewrite_ledger(connection: Connection, sweep: Sweep, blocks: Iterable[Block]) -> None:
    """Replace all that the ledger holds of a sweep by these blocks."""
    entries = [
        (sweep.series[name], cells.start, cells.stop, replicates.start, replicates.stop)
        for cells, replicates, series in blocks
        for name in series
    ]
    connection.execute("DELETE FROM _v2.ledger WHERE list_contains(?, series_id)", [list(sweep.series.values())])
    _enter(connection, _joined(np.array(entries, np.int64).T))


def _enter_places(connection: Connection, sweep: Sweep, series: Sequence[str], places: Places) -> None:
    cell, replicate = np.divmod(places, sweep.study["replicates"])
    apart = (np.diff(places) != 1) | (replicate[1:] == 0)
    first, last = np.append(True, apart), np.append(apart, True)
    cell, start, stop = cell[first], replicate[first], replicate[last] + 1
    entries = np.repeat(_joined(np.array([0 * cell, cell, cell + 1, start, stop])), len(series), axis=1)
    entries[0] = np.resize([sweep.series[name] for name in series], entries.shape[1])
    _enter(connection, entries)


def _bundle(connection: Connection, sweep: Sweep, batch: Batch) -> int:
    """Return the bundle that holds a batch's series in its order, which is made if it is new."""
    series = batch.block.series
    ids = [sweep.series[name] for name in series]
    slots = list(accumulate((batch.values[name].shape[1] for name in series[:-1]), initial=1))
    known = connection.execute(
        "SELECT bundle, list(series_id ORDER BY slot), list(slot ORDER BY slot) "
        f"FROM _v2.slots WHERE sweep_id = {sweep.sweep_id} GROUP BY bundle"
    ).fetchall()
    for bundle, *layout in known:
        if layout == [ids, slots]:
            return int(bundle)
    bundle = max((row[0] for row in known), default=0) + 1
    insert(connection, "slots", [[sweep.sweep_id] * len(ids), [bundle] * len(ids), ids, slots])
    return int(bundle)


def _insert_alike(connection: Connection, sweep: Sweep, batches: Sequence[tuple[Places, Batch]]) -> None:
    """Insert batches that have the same series, in the order of their places, so that the keys compress away."""
    series = batches[0][1].block.series
    edges = list(accumulate((len(places) for places, _ in batches), initial=0))
    slots = list(accumulate((batches[0][1].values[name].shape[1] for name in series), initial=0))
    outputs = np.empty((edges[-1], slots[-1]))
    present = np.ones(outputs.shape, bool)
    failures = []
    for (places, batch), start, stop in zip(batches, edges, edges[1:], strict=False):
        np.concatenate([batch.values[name] for name in series], axis=1, out=outputs[start:stop])
        for name, first, last in zip(series, slots, slots[1:], strict=False):
            for row, error in batch.errors[name].items():
                present[start + row, first:last] = False
                failures.append((sweep.series[name], *divmod(int(places[row]), sweep.study["replicates"]), error))
    places = np.concatenate([places for places, _ in batches])
    order = np.argsort(places, kind="stable")
    places = places[order]
    offsets = pa.py_buffer(np.arange(0, outputs.size + 1, slots[-1]))
    values = _arrow(outputs[order], present[order] if failures else None)
    lists = pa.Array.from_buffers(pa.large_list(values.type), len(outputs), [None, offsets], children=[values])
    truth = np.concatenate([batch.truth for _, batch in batches])[order]
    columns = [*map(_arrow, (*np.divmod(places, sweep.study["replicates"]), truth)), lists]
    bundle = _bundle(connection, sweep, batches[0][1])
    connection.register("incoming", pa.Table.from_arrays(columns, list("crto")))
    connection.execute(f"INSERT INTO _v2.simulations SELECT {sweep.sweep_id}, {bundle}, * FROM incoming")
    connection.unregister("incoming")
    if failures:
        insert(connection, "failures", zip(*failures, strict=True))
    _enter_places(connection, sweep, series, places)


def _insert_diagnostics(connection: Connection, sweep: Sweep, batches: Sequence[tuple[Places, Batch]]) -> None:
    """Insert a row for each further number that is not NaN."""
    found = defaultdict(list)
    for places, batch in batches:
        for label in batch.block.series:
            for name, numbers in batch.diagnostics.get(label, {}).items():
                rows = np.flatnonzero(~np.isnan(numbers))
                keys = np.full(len(rows), sweep.series[label]), *np.divmod(places[rows], sweep.study["replicates"])
                found[name].append((*keys, numbers[rows]))
    for name, pieces in found.items():
        with incoming(connection, map(np.concatenate, zip(*pieces, strict=True))):
            connection.execute("INSERT INTO _v3.diagnostics SELECT c0, c1, c2, ?, c3 FROM incoming", [name])


def insert_at(connection: Connection, sweep: Sweep, batches: Iterable[tuple[Places, Batch]]) -> None:
    """Add batches with their ledger entries. Each comes after the places of its rows."""
    alike = defaultdict(list)
    for places, batch in sorted(batches, key=lambda pair: pair[0][0]):
        alike[batch.block.series].append((places, batch))
    for group in alike.values():
        _insert_alike(connection, sweep, group)
        _insert_diagnostics(connection, sweep, group)
    note_change(connection, sweep)


def insert_batches(connection: Connection, sweep: Sweep, batches: Sequence[Batch]) -> None:
    insert_at(connection, sweep, [(places_of(sweep, batch.block), batch) for batch in batches])
