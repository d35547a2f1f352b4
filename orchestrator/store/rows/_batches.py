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


class BatchReader:
    """Reads the committed results of one sweep, from a store of any format."""

    def __init__(self, connection: Connection, sweep: Sweep) -> None:
        self._connection, self._sweep = connection, sweep
        self._names = {series_id: name for name, series_id in sweep.series.items()}
        self._slots: dict[int, dict[str, int]] = defaultdict(dict)
        query = f"SELECT bundle, series_id, slot FROM _v2.slots WHERE sweep_id = {sweep.sweep_id}"
        for bundle, series_id, slot in connection.execute(query).fetchall():
            self._slots[bundle][self._names[series_id]] = slot

    def _select(self, places: Places, columns: str, table: str, condition: str) -> list[NDArray[Any]]:
        """Return each matching row's index among the places, which are `incoming`, and these columns."""
        replicates = self._sweep.study["replicates"]
        query = (
            f"SELECT c0, {columns} FROM {table} JOIN incoming ON c0 = cell::BIGINT * {replicates} + replicate "
            f"WHERE {condition} AND cell BETWEEN {places[0] // replicates} AND {places[-1] // replicates}"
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

    def _read(self, places: Places, block: Block) -> Batch:
        of_series = f"series_id IN ({', '.join(str(self._sweep.series[name]) for name in block.series)})"
        with incoming(self._connection, [places]):
            truth, values = self._numbers(places, block.series)
            failures = self._select(places, "series_id, error", "_v2.failures", of_series)
            diagnostics = self._select(places, "series_id, name, value", "_v3.diagnostics", of_series)
        batch = Batch(block, truth, values, {name: {} for name in block.series})
        for row, series_id, error in zip(*(column.tolist() for column in failures), strict=True):
            batch.errors[self._names[series_id]][row] = error
        rows, series_ids, labels, numbers = diagnostics
        for series_id, label in sorted(set(zip(series_ids.tolist(), labels.tolist(), strict=True))):
            column, chosen = np.full(len(truth), np.nan), (series_ids == series_id) & (labels == label)
            column[rows[chosen]] = numbers[chosen]
            batch.diagnostics.setdefault(self._names[series_id], {})[label] = column
        for name, errors in batch.errors.items():
            if not errors.keys() >= set(np.flatnonzero(np.isnan(values[name][:, 0])).tolist()):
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
