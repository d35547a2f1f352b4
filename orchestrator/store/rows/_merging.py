"""Copying a sweep from one store to another. Each has its own ids and bundles, so results travel as batches."""

import json
import uuid
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from estimators import PostsharpeError
from workers import Batch, Block, Floats, Series

from ..file._formats import Connection
from ._ledger import insert, insert_batches
from ._populations import load_population, save_population
from ._records import SERIES_PER_SWEEP, Sweep, all_sweeps

_RESULTS_AT_ONCE = 2_000_000


def _copy_rows(source: Connection, target: Connection, table: str, then: int, now: int) -> None:
    """Copy a sweep's rows in a table, from one `sweep_id` to another."""
    rows = source.sql(f"SELECT * REPLACE ({now} AS sweep_id) FROM {table} WHERE sweep_id = {then}")
    target.register("incoming", pa.table(rows))
    target.execute(f"INSERT INTO {table} BY NAME FROM incoming")
    target.unregister("incoming")


def copy_design(
    source: Connection, sweep: Sweep, target: Connection, fingerprint: dict[str, Any], plugin_path: list[str]
) -> Sweep:
    """Give the target a sweep's record, series, cells and population if it lacks them, and these fingerprints."""
    sweeps = all_sweeps(target)
    if sweep.name not in sweeps:
        sweep_id = max((other.sweep_id for other in sweeps.values()), default=0) + 1
        for table in ("_v2.sweeps", "_v2.cells"):
            _copy_rows(source, target, table, sweep.sweep_id, sweep_id)
        target.execute("UPDATE _v2.sweeps SET uid = ? WHERE sweep_id = ?", [uuid.uuid4().hex, sweep_id])
        series_ids = sweep_id * SERIES_PER_SWEEP + np.arange(len(sweep.series))
        insert(target, "series", [series_ids, np.full(len(series_ids), sweep_id), list(sweep.series)])
        if population := load_population(source, sweep):
            save_population(target, sweep_id, population)
    target.execute(
        "UPDATE _v2.sweeps SET fingerprint = ?, plugin_path = ? WHERE sweep = ?",
        [json.dumps(fingerprint), plugin_path, sweep.name],
    )
    return all_sweeps(target)[sweep.name]


def copy_runs(source: Connection, sweep: Sweep, target: Connection, into: Sweep) -> None:
    """Copy the record of a sweep's runs. One that was copied while it went on is brought up to date."""
    _copy_rows(source, target, "_v3.runs", sweep.sweep_id, into.sweep_id)
    target.execute(
        f"DELETE FROM _v3.runs WHERE rowid IN (SELECT rowid FROM _v3.runs WHERE sweep_id = {into.sweep_id} "
        "QUALIFY row_number() OVER (PARTITION BY run_id ORDER BY results DESC, ended DESC NULLS LAST) > 1)"
    )


def _pieces(block: Block) -> Iterator[Block]:
    """Cut a block into ones that are small enough to hold in memory."""
    cells, replicates, series = block
    most = max(1, _RESULTS_AT_ONCE // len(series))
    cell_step = max(1, most // len(replicates))
    for cell in range(0, len(cells), cell_step):
        for replicate in range(0, len(replicates), most):
            yield Block(cells[cell : cell + cell_step], replicates[replicate : replicate + most], series)


class BatchReader:
    """Reads committed blocks of a sweep back as the batches that a worker gave."""

    def __init__(self, connection: Connection, sweep: Sweep) -> None:
        self._connection, self._sweep = connection, sweep
        self._names = {series_id: name for name, series_id in sweep.series.items()}
        self._slots: dict[int, dict[str, int]] = defaultdict(dict)
        query = f"SELECT bundle, series_id, slot FROM _v2.slots WHERE sweep_id = {sweep.sweep_id}"
        for bundle, series_id, slot in connection.execute(query).fetchall():
            self._slots[bundle][self._names[series_id]] = slot

    def _select(self, block: Block, columns: str, table: str, condition: str) -> list[NDArray[Any]]:
        """Return each matching row's place in the block, and these columns."""
        cells, replicates, _ = block
        place = f"(cell - {cells.start})::BIGINT * {len(replicates)} + replicate - {replicates.start}"
        query = (
            f"SELECT {place}, {columns} FROM {table} WHERE {condition} AND cell >= {cells.start} "
            f"AND cell < {cells.stop} AND replicate >= {replicates.start} AND replicate < {replicates.stop}"
        )
        return list(self._connection.execute(query).fetchnumpy().values())

    def _numbers(self, block: Block) -> tuple[Floats, dict[str, Floats]]:
        truth = np.full(block.simulations, np.nan)
        values = {name: np.full((len(truth), Series.of(name).width), np.nan) for name in block.series}
        for bundle, slots in self._slots.items():
            wanted = [(name, limit) for name in block.series if name in slots for limit in range(values[name].shape[1])]
            if not wanted:
                continue
            columns = [f"coalesce(outputs[{slots[name] + limit}], 'nan')" for name, limit in wanted]
            condition = f"sweep_id = {self._sweep.sweep_id} AND bundle = {bundle}"
            places, truths, *outputs = self._select(block, ", ".join(["truth", *columns]), "_v2.simulations", condition)
            # A result that failed and was retried has two rows, and the failed one may have a stand-in for its truth.
            truth[places] = np.where(np.isnan(truth[places]), truths, truth[places])
            for (name, limit), output in zip(wanted, outputs, strict=True):
                present = ~np.isnan(output)
                values[name][places[present], limit] = output[present]
                truth[places[present]] = truths[present]
        return truth, values

    def read(self, block: Block) -> Batch:
        truth, values = self._numbers(block)
        batch = Batch(block, truth, values, {name: {} for name in block.series})
        of_series = f"series_id IN ({', '.join(str(self._sweep.series[name]) for name in block.series)})"
        failures = self._select(block, "series_id, error", "_v2.failures", of_series)
        for place, series_id, error in zip(*(column.tolist() for column in failures), strict=True):
            batch.errors[self._names[series_id]][place] = error
        places, series_ids, labels, numbers = self._select(
            block, "series_id, name, value", "_v3.diagnostics", of_series
        )
        for series_id, label in sorted(set(zip(series_ids.tolist(), labels.tolist(), strict=True))):
            column, chosen = np.full(len(truth), np.nan), (series_ids == series_id) & (labels == label)
            column[places[chosen]] = numbers[chosen]
            batch.diagnostics.setdefault(self._names[series_id], {})[label] = column
        for name, errors in batch.errors.items():
            if not errors.keys() >= set(np.flatnonzero(np.isnan(values[name][:, 0])).tolist()):
                raise PostsharpeError(f"A source is damaged: it lacks results of {name}. Run its shard afresh.")
        # A sweep of format 1 kept no truth for a simulation in which every series failed. No view shows one.
        np.nan_to_num(truth, copy=False)
        return batch


def copy_results(source: Connection, sweep: Sweep, blocks: Sequence[Block], target: Connection, into: Sweep) -> None:
    """Add blocks that the source has committed, and that the target lacks."""
    reader, batches, results = BatchReader(source, sweep), [], 0
    for piece in (piece for block in blocks for piece in _pieces(block)):
        batches.append(reader.read(piece))
        results += piece.simulations * len(piece.series)
        if results >= _RESULTS_AT_ONCE:
            insert_batches(target, into, batches)
            batches, results = [], 0
    if batches:
        insert_batches(target, into, batches)
