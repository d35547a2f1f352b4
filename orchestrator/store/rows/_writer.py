"""Making a sweep's batches durable."""

import time
from collections import Counter
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from estimators import PostsharpeError
from workers import Batch, Block
from workers.isolation import Node

from ..file._connection import writing
from ..file._errors import storage_errors
from ..file._formats import Connection
from ..file._locks import LockedError
from ._ledger import insert_batches
from ._records import Sweep, all_sweeps
from ._runs import UNKNOWN_ORIGIN, Origin, count_results
from ._spool import Spool

# Bounds the memory of one commit, and how long it keeps readers out.
_ROWS_AT_ONCE = 2_000_000
# Enough to slip in between the queries of a client that polls.
_PATIENCE_SECONDS = 0.2
# The least pause between two commits, in which a waiting reader tries twice.
_READERS_TURN_SECONDS = 0.05


def _count(batch: Batch) -> int:
    return batch.block.simulations * len(batch.block.series)


def _is_planned(sweep: Sweep, block: Block) -> bool:
    return (
        block.cells.stop <= sweep.n_cells
        and block.replicates.stop <= sweep.study["replicates"]
        and set(block.series) <= set(sweep.series)
    )


def _is_committed(connection: Connection, sweep: Sweep, block: Block) -> bool:
    """Tell whether the ledger has any of a block: a crash can fall between a commit and a file's removal."""
    cells, replicates, series = block
    return bool(
        connection.execute(
            "SELECT 1 FROM _v2.ledger WHERE list_contains(?, series_id) AND cell_start < ? AND cell_stop > ? "
            "AND replicate_start < ? AND replicate_stop > ? LIMIT 1",
            [
                [sweep.series[name] for name in series],
                cells.stop,
                cells.start,
                replicates.stop,
                replicates.start,
            ],
        ).fetchall()
    )


class Writer:
    """Takes a claimed sweep's batches and makes them durable, in the store or else in the spool.

    Their results count for `run`, even if a later run is the one to commit them.
    """

    def __init__(self, path: Path, sweep: Sweep, run: str | None = None) -> None:
        self._path, self._sweep, self._run = path, sweep, run
        self._spool = Spool(path, sweep)
        self._fresh: list[tuple[Batch, Origin]] = []
        self._thread = ThreadPoolExecutor(1)
        self._under_way: Future[None] | None = None
        self.spool_folder = self._spool.folder

    def add(self, batch: Batch, node: Node | None = None) -> None:
        self._fresh.append((batch, Origin(self._run, node)))

    @property
    def behind(self) -> bool:
        """Whether any batch has yet to reach the store."""
        return bool(self._fresh or self._under_way or self._spool.files())

    def flush(self, *, wait: bool = True) -> None:
        """Commit the fresh batches and some waiting ones, after any commit that is under way.

        Without `wait` this goes on in the background, and the next call raises what went wrong.

        Raises
        ------
        LockedError
            If the store is held. The batches are then safe in the spool.
        """
        previous, self._under_way = self._under_way, None
        pause = _READERS_TURN_SECONDS if previous and not previous.done() and not wait else 0.0
        held = previous.exception() if previous else None
        if held and not isinstance(held, LockedError):
            raise held
        batches, self._fresh = self._fresh, []
        if wait:
            self._secure(batches)
            return
        self._under_way = self._thread.submit(self._secure, batches, pause)
        if held:
            raise held

    def _secure(self, batches: list[tuple[Batch, Origin]], pause: float = 0.0) -> None:
        time.sleep(pause)
        try:
            if batches or self._spool.files():
                self._commit(batches)
        except LockedError:
            with storage_errors(self._path):
                for batch, origin in batches:
                    self._spool.add(batch, origin)
            raise

    def _commit(self, fresh: list[tuple[Batch, Origin]]) -> None:
        taken, batches, rows = [], list(fresh), 0
        with writing(self._path, patience=_PATIENCE_SECONDS) as connection:
            stored = all_sweeps(connection).get(self._sweep.name)
            if stored is None or stored.uid != self._sweep.uid:
                raise PostsharpeError(f"{self._path} was replaced during the run. Run the command again.")
            for file in self._spool.files():
                batch, origin = self._spool.read(file) or (None, UNKNOWN_ORIGIN)
                # A store restored from a copy may predate the extension that a waiting batch belongs to.
                if batch and _is_planned(stored, batch.block) and not _is_committed(connection, stored, batch.block):
                    batches.append((batch, origin))
                    rows += _count(batch)
                taken.append(file)
                if rows >= _ROWS_AT_ONCE:
                    break
            insert_batches(connection, stored, [batch for batch, _ in batches])
            results: Counter[Origin] = Counter()
            for batch, origin in batches:
                results[origin] += _count(batch)
            count_results(connection, results)
        with storage_errors(self._path):
            for file in taken:
                file.unlink()
        self._spool.tidy()
