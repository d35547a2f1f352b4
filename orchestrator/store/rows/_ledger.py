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


def committed_blocks(connection: Connection, sweep: Sweep) -> list[Block]:
    rows = connection.execute(
        "SELECT cell_start, cell_stop, replicate_start, replicate_stop, list(name) "
        "FROM _v2.ledger JOIN _v2.series USING (series_id) WHERE sweep_id = ? GROUP BY ALL",
        [sweep.sweep_id],
    ).fetchall()
    return [Block(range(a, b), range(c, d), tuple(names)) for a, b, c, d, names in rows]


def _joined(blocks: Iterable[Block]) -> list[Block]:
    """Join each run of blocks that differ only in following each other's cells."""
    joined: list[Block] = []
    for block in sorted(blocks, key=lambda b: (b.series, b.replicates.start, b.cells.start)):
        if joined and joined[-1][1:] == block[1:] and joined[-1].cells.stop == block.cells.start:
            joined[-1] = block._replace(cells=range(joined[-1].cells.start, block.cells.stop))
        else:
            joined.append(block)
    return joined


def enter(connection: Connection, sweep: Sweep, blocks: Iterable[Block]) -> None:
    """Add blocks to the ledger."""
    entries = [
        (sweep.series[name], cells.start, cells.stop, replicates.start, replicates.stop)
        for cells, replicates, series in _joined(blocks)
        for name in series
    ]
    if entries:
        insert(connection, "ledger", np.array(entries).T)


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


def _insert_alike(connection: Connection, sweep: Sweep, batches: Sequence[Batch]) -> None:
    """Insert batches that have the same series."""
    series = batches[0].block.series
    edges = list(accumulate((batch.block.simulations for batch in batches), initial=0))
    slots = list(accumulate((batches[0].values[name].shape[1] for name in series), initial=0))
    cell, replicate = np.empty((2, edges[-1]), np.int32)
    outputs = np.empty((edges[-1], slots[-1]))
    present = np.ones(outputs.shape, bool)
    failures = []
    for batch, start, stop in zip(batches, edges, edges[1:], strict=False):
        cells, replicates, _ = batch.block
        cell[start:stop].reshape(len(cells), -1)[:] = np.arange(cells.start, cells.stop)[:, None]
        replicate[start:stop].reshape(len(cells), -1)[:] = np.arange(replicates.start, replicates.stop)
        np.concatenate([batch.values[name] for name in series], axis=1, out=outputs[start:stop])
        for name, first, last in zip(series, slots, slots[1:], strict=False):
            for row, error in batch.errors[name].items():
                present[start + row, first:last] = False
                failures.append((sweep.series[name], int(cell[start + row]), int(replicate[start + row]), error))
    offsets = pa.py_buffer(np.arange(0, outputs.size + 1, slots[-1]))
    values = _arrow(outputs, present if failures else None)
    lists = pa.Array.from_buffers(pa.large_list(values.type), len(outputs), [None, offsets], children=[values])
    truth = np.concatenate([batch.truth for batch in batches])
    bundle = _bundle(connection, sweep, batches[0])
    connection.register("incoming", pa.Table.from_arrays([*map(_arrow, (cell, replicate, truth)), lists], list("crto")))
    connection.execute(f"INSERT INTO _v2.simulations SELECT {sweep.sweep_id}, {bundle}, * FROM incoming")
    connection.unregister("incoming")
    if failures:
        insert(connection, "failures", zip(*failures, strict=True))


def _insert_diagnostics(connection: Connection, sweep: Sweep, batches: Sequence[Batch]) -> None:
    """Insert a row for each further number that is not NaN."""
    found = defaultdict(list)
    for batch in batches:
        cells, replicates, series = batch.block
        for label in series:
            for name, numbers in batch.diagnostics.get(label, {}).items():
                rows = np.flatnonzero(~np.isnan(numbers))
                cell, replicate = np.divmod(rows, len(replicates))
                series_id = np.full(len(rows), sweep.series[label])
                found[name].append((series_id, cells.start + cell, replicates.start + replicate, numbers[rows]))
    for name, pieces in found.items():
        with incoming(connection, map(np.concatenate, zip(*pieces, strict=True))):
            connection.execute("INSERT INTO _v3.diagnostics SELECT c0, c1, c2, ?, c3 FROM incoming", [name])


def insert_batches(connection: Connection, sweep: Sweep, batches: Sequence[Batch]) -> None:
    """Add batches, in the order of their cells so that the keys compress away, with their ledger entries."""
    alike = defaultdict(list)
    for batch in sorted(batches, key=lambda batch: (batch.block.cells.start, batch.block.replicates.start)):
        alike[batch.block.series].append(batch)
    for group in alike.values():
        _insert_alike(connection, sweep, group)
        _insert_diagnostics(connection, sweep, group)
    enter(connection, sweep, [batch.block for batch in batches])
    note_change(connection, sweep)
