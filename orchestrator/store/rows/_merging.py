"""Copying a sweep from other stores into one. Each has its own ids and bundles, so results travel as batches."""

import uuid
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from workers import Batch

from ..file._formats import Connection
from ._batches import BatchReader
from ._ledger import Places, committed_blocks, insert, insert_at, rewrite_ledger
from ._package import RECORDS, drop_repeats
from ._populations import load_population, save_population
from ._records import SERIES_PER_SWEEP, Sweep, all_sweeps

# Bounds the memory of a merge.
RESULTS_AT_ONCE = 2_000_000


def _rows(source: Connection, sweep: Sweep, table: str) -> pa.Table:
    return pa.table(source.sql(f"FROM {table} WHERE sweep_id = {sweep.sweep_id}"))


def _insert_rows(target: Connection, sweep_id: int, table: str, rows: pa.Table) -> None:
    target.register("incoming", rows)
    target.execute(f"INSERT INTO {table} BY NAME SELECT * REPLACE ({sweep_id} AS sweep_id) FROM incoming")
    target.unregister("incoming")


def _copy_design(source: Connection, sweep: Sweep, target: Connection, sweep_id: int) -> None:
    for table in ("_v2.sweeps", "_v2.cells"):
        _insert_rows(target, sweep_id, table, _rows(source, sweep, table))
    target.execute("UPDATE _v2.sweeps SET uid = ? WHERE sweep_id = ?", [uuid.uuid4().hex, sweep_id])
    series_ids = sweep_id * SERIES_PER_SWEEP + np.arange(len(sweep.series))
    insert(target, "series", [series_ids, np.full(len(series_ids), sweep_id), list(sweep.series)])
    if population := load_population(source, sweep):
        save_population(target, sweep_id, population)


class Contribution(NamedTuple):
    """What one source gives to a sweep: its rows of each table of `RECORDS`, and results after their places."""

    records: dict[str, pa.Table]
    batches: Iterable[tuple[Places, Batch]]

    @classmethod
    def of(cls, source: Connection, sweep: Sweep, pieces: Iterable[tuple[Places, tuple[str, ...]]]) -> "Contribution":
        """The batches are read as they are asked for, so the source must stay open until then."""
        reader = BatchReader(source, sweep)
        batches = ((places, reader.read_at(places, series)) for places, series in pieces)
        return cls({table: _rows(source, sweep, table) for table in RECORDS}, batches)


class Copier:
    """Adds to one sweep in one transaction. It gathers the rows of small sources, and inserts them together.

    If the target lacks the sweep, its design comes from `source`. It gets the fingerprint and folders of `joined`.
    """

    def __init__(self, source: Connection, sweep: Sweep, target: Connection, joined: Sweep) -> None:
        sweeps = all_sweeps(target)
        if sweep.name not in sweeps:
            _copy_design(source, sweep, target, max((other.sweep_id for other in sweeps.values()), default=0) + 1)
        target.execute(
            "UPDATE _v2.sweeps SET fingerprint = ?, plugin_path = ? WHERE sweep = ?",
            [joined.fingerprint.to_json(), joined.plugin_path, sweep.name],
        )
        self._target, self.into = target, all_sweeps(target)[sweep.name]
        self._batches: list[tuple[Places, Batch]] = []
        self._records: dict[str, list[pa.Table]] = defaultdict(list)
        self._gathered = 0

    def _flush(self) -> None:
        if self._batches:
            insert_at(self._target, self.into, self._batches)
        self._batches, self._gathered = [], 0

    def add(self, contribution: Contribution) -> int:
        """Take what a source gives, and return the number of results."""
        for table, rows in contribution.records.items():
            self._records[table].append(rows)
        added = 0
        for places, batch in contribution.batches:
            self._batches.append((places, batch))
            added += len(places) * len(batch.values)
            self._gathered += len(places) * len(batch.values)
            if self._gathered >= RESULTS_AT_ONCE:
                self._flush()
        return added

    def finish(self) -> None:
        """Insert what has been gathered, and join the ledger's entries, of which shards leave many."""
        self._flush()
        rewrite_ledger(self._target, self.into, committed_blocks(self._target, self.into))
        for table, rows in self._records.items():
            _insert_rows(self._target, self.into.sweep_id, table, pa.concat_tables(rows))
            drop_repeats(self._target, self.into, table)
