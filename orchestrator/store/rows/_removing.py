"""Taking results out of a store, or moving them to other cell numbers. The ledger always follows the rows."""

import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from workers import Block, Series

from ..file._connection import reading, writing
from ..file._formats import RESULT_TABLES, Connection
from ._ledger import committed_blocks, incoming, rewrite_ledger
from ._package import RECORDS, forget_probes, forget_sources
from ._records import Sweep, claim, get_sweep, note_change, sweep_path


def _of_series(sweep: Sweep, names: Iterable[str] | None = None) -> str:
    """Return the condition that a row belongs to these series of a sweep, by default to any."""
    ids = [sweep.series[name] for name in (sweep.series if names is None else names)]
    return f"list_contains({ids}::INTEGER[], series_id)"


def reset_series(connection: Connection, sweep: Sweep, names: Iterable[str]) -> None:
    """Make every result of these series pending again."""
    names = list(names)
    chosen = _of_series(sweep, names)
    for table in ("_v2.slots", "_v2.ledger", *RESULT_TABLES):
        connection.execute(f"DELETE FROM {table} WHERE {chosen}")
    forget_probes(connection, sweep, names)
    # Values in a bundle that other series still use stay where they are, out of every view's reach.
    own = f"sweep_id = {sweep.sweep_id}"
    used = f"SELECT bundle FROM _v2.slots WHERE {own}"
    connection.execute(f"DELETE FROM _v2.simulations WHERE {own} AND bundle NOT IN ({used})")
    note_change(connection, sweep, disown=True)


def drop_series(connection: Connection, sweep: Sweep, names: Iterable[str]) -> None:
    """Remove series with their results. Save the smaller study in the same transaction."""
    names = list(names)
    reset_series(connection, sweep, names)
    connection.execute(f"DELETE FROM _v2.series WHERE {_of_series(sweep, names)}")
    others = sweep.series.keys() - names
    unused = {Series.of(name).function for name in names} - {Series.of(name).function for name in others}
    forget_sources(connection, sweep, unused)


def renumber(connection: Connection, sweep: Sweep, numbers: NDArray[np.int64]) -> None:
    """Move the results of cell i to cell `numbers[i]`, or remove them if that is -1."""
    blocks = [piece for block in committed_blocks(connection, sweep) for piece in block.renumbered(numbers)]
    rewrite_ledger(connection, sweep, blocks)
    changed = np.flatnonzero(numbers != np.arange(len(numbers)))
    own_rows = dict.fromkeys(("_v2.simulations", "_v4.probes"), f"sweep_id = {sweep.sweep_id}")
    own_rows |= dict.fromkeys(RESULT_TABLES, _of_series(sweep))
    with incoming(connection, [changed, numbers[changed]]):
        for table, own in own_rows.items():
            connection.execute(f"DELETE FROM {table} USING incoming WHERE {own} AND cell = c0 AND c1 < 0")
            connection.execute(f"UPDATE {table} SET cell = c1 FROM incoming WHERE {own} AND cell = c0")
    note_change(connection, sweep, disown=True)


def reset_cells(connection: Connection, sweep: Sweep, cells: Iterable[int]) -> None:
    """Make every result in these cells pending again."""
    numbers = np.arange(sweep.n_cells)
    numbers[list(cells)] = -1
    renumber(connection, sweep, numbers)


def _without(block: Block, holes: dict[int, list[int]]) -> Iterator[Block]:
    """Cut a block around some replicates of some cells, which may lie outside it."""
    cells, replicates, series = block
    start = cells.start
    for cell in filter(holes.__contains__, cells if holes else ()):
        yield Block(range(start, cell), replicates, series)
        start = cell + 1
        edges = [replicates.start - 1, *filter(replicates.__contains__, holes[cell]), replicates.stop]
        yield from (Block(range(cell, start), range(low + 1, high), series) for low, high in pairwise(edges))
    yield Block(range(start, cells.stop), replicates, series)


def failed_results(connection: Connection, sweep: Sweep) -> list[tuple[str, int, int]]:
    """Return the series, cell and replicate of each failure, in the order of the replicates."""
    names = {series_id: name for name, series_id in sweep.series.items()}
    rows = connection.execute(f"SELECT replicate, cell, series_id FROM _v2.failures WHERE {_of_series(sweep)}")
    return [(names[series_id], cell, replicate) for replicate, cell, series_id in sorted(rows.fetchall())]


def retry_failed(connection: Connection, sweep: Sweep, only: list[tuple[str, int, int]] | None = None) -> int:
    """Make all of a sweep's `failed_results`, or only some, pending again. Return their number."""
    failed = failed_results(connection, sweep) if only is None else only
    if not failed:
        return 0
    holes: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for name, cell, replicate in failed:
        holes[name][cell].append(replicate)
    pieces = [
        piece
        for block in committed_blocks(connection, sweep)
        for name in block.series
        for piece in _without(block._replace(series=(name,)), holes[name])
        if piece.simulations
    ]
    rewrite_ledger(connection, sweep, pieces)
    with incoming(connection, np.array([(sweep.series[name], *place) for name, *place in failed]).T):
        for table in RESULT_TABLES:
            connection.execute(
                f"DELETE FROM {table} USING incoming WHERE series_id = c0 AND cell = c1 AND replicate = c2"
            )
    note_change(connection, sweep, disown=True)
    return len(failed)


def delete_sweep(path: Path, name: str) -> None:
    with reading(path) as connection:
        get_sweep(connection, name)
    with claim(path, name):
        with writing(path) as connection:
            sweep = get_sweep(connection, name)
            drop_series(connection, sweep, sweep.series)
            for table in ("_v2.cells", "_v2.sweeps", *RECORDS):
                connection.execute(f"DELETE FROM {table} WHERE sweep_id = {sweep.sweep_id}")
            connection.execute(
                "DELETE FROM _v2.populations WHERE NOT EXISTS (FROM _v2.sweeps WHERE population = digest)"
            )
        shutil.rmtree(sweep_path(path, name, ".batches"), ignore_errors=True)
