"""Reading committed results back as the batches that a worker gave."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimators import PostsharpeError
from workers import Batch, Block, Floats, Series

from ..file._formats import Connection
from ._ledger import Places, incoming, places_of
from ._records import Sweep

_FAILURES, _DIAGNOSTICS = "_v2.failures", "_v3.diagnostics"


class BatchReader:
    """Reads the committed results of one sweep, from a store of any format."""

    def __init__(self, connection: Connection, sweep: Sweep) -> None:
        self._connection, self._sweep = connection, sweep
        self._names = {series_id: name for name, series_id in sweep.series.items()}
        self._slots: dict[int, dict[str, int]] = defaultdict(dict)
        query = f"SELECT bundle, series_id, slot FROM _v2.slots WHERE sweep_id = {sweep.sweep_id}"
        for bundle, series_id, slot in connection.execute(query).fetchall():
            self._slots[bundle][self._names[series_id]] = slot
        # Most stores have neither, and planning a query takes longer than reading a small shard.
        self._has_failures, self._has_diagnostics = (
            bool(connection.execute(f"FROM {table} LIMIT 1").fetchall()) for table in (_FAILURES, _DIAGNOSTICS)
        )

    def _select(self, places: Places, columns: str, table: str, condition: str) -> list[NDArray[Any]]:
        """Return each matching row's index among the places, which are `incoming`, and these columns."""
        replicates = self._sweep.study["replicates"]
        cells = f"cell BETWEEN {places[0] // replicates} AND {places[-1] // replicates}"
        query = (
            f"SELECT cell::BIGINT * {replicates} + replicate AS place, {columns} FROM {table} "
            f"WHERE {condition} AND {cells} AND place IN (FROM incoming)"
        )
        found, *rest = self._connection.execute(query).fetchnumpy().values()
        return [np.searchsorted(places, found), *rest]

    def _numbers(self, places: Places, series: tuple[str, ...]) -> tuple[Floats, dict[str, Floats]]:
        truth = np.full(len(places), np.nan)
        values = {name: np.full((len(truth), Series.of(name).width), np.nan) for name in series}
        for bundle, slots in self._slots.items():
            wanted = [(name, limit) for name in series if name in slots for limit in range(values[name].shape[1])]
            if not wanted:
                continue
            columns = [f"coalesce(outputs[{slots[name] + limit}], 'nan')" for name, limit in wanted]
            condition = f"sweep_id = {self._sweep.sweep_id} AND bundle = {bundle}"
            rows, truths, *outputs = self._select(places, ", ".join(["truth", *columns]), "_v2.simulations", condition)
            # A result that failed and was retried has two rows, and the failed one may have a stand-in for its truth.
            truth[rows] = np.where(np.isnan(truth[rows]), truths, truth[rows])
            for (name, limit), output in zip(wanted, outputs, strict=True):
                present = ~np.isnan(output)
                values[name][rows[present], limit] = output[present]
                truth[rows[present]] = truths[present]
        # A sweep of format 1 kept no truth for a simulation in which every series failed. No view shows one.
        return np.nan_to_num(truth, copy=False), values

    def _add_failures(self, batch: Batch, places: Places, condition: str) -> None:
        columns = self._select(places, "series_id, error", _FAILURES, condition)
        for row, series_id, error in zip(*(column.tolist() for column in columns), strict=True):
            batch.errors[self._names[series_id]][row] = error

    def _add_diagnostics(self, batch: Batch, places: Places, condition: str) -> None:
        rows, series_ids, labels, numbers = self._select(places, "series_id, name, value", _DIAGNOSTICS, condition)
        for series_id, label in sorted(set(zip(series_ids.tolist(), labels.tolist(), strict=True))):
            column, chosen = np.full(len(places), np.nan), (series_ids == series_id) & (labels == label)
            column[rows[chosen]] = numbers[chosen]
            batch.diagnostics.setdefault(self._names[series_id], {})[label] = column

    def _read(self, places: Places, block: Block) -> Batch:
        of_series = f"series_id IN ({', '.join(str(self._sweep.series[name]) for name in block.series)})"
        with incoming(self._connection, [places]):
            batch = Batch(block, *self._numbers(places, block.series), {name: {} for name in block.series})
            if self._has_failures:
                self._add_failures(batch, places, of_series)
            if self._has_diagnostics:
                self._add_diagnostics(batch, places, of_series)
        for name, errors in batch.errors.items():
            if not errors.keys() >= set(np.flatnonzero(np.isnan(batch.values[name][:, 0])).tolist()):
                raise PostsharpeError(
                    f"A store is damaged: it lacks results of {name} that it lists for sweep {self._sweep.name!r}. "
                    "Copy it again, or run it afresh."
                )
        return batch

    def read(self, block: Block) -> Batch:
        return self._read(places_of(self._sweep, block), block)

    def read_at(self, places: Places, series: tuple[str, ...]) -> Batch:
        """Read scattered simulations, as if they were the replicates of one cell."""
        return self._read(places, Block(range(1), range(len(places)), series))
