"""What a store keeps beside a sweep's results, for merging it and sending it: probes, source and the like."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from numpy.typing import NDArray

from ..file._formats import Connection
from ._records import Sweep

# The tables that say how a sweep's results came about. Each has a `sweep_id`, and goes where the sweep goes.
# Of the rows with one key, the first in this order is kept: a run may have been copied while it went on.
RECORDS = {
    "_v3.runs": ("run_id", "results DESC, ended DESC NULLS LAST"),
    "_v4.nodes": ("run_id, node_id", "results DESC"),
    "_v4.acceptances": ("part, accepted", "rowid"),
    "_v4.probes": ("series, cell, replicate", "rowid"),
    "_v4.dealings": ("shards", "rowid"),
    "_v4.sources": ("plugin, file", "rowid"),
}

# By series, cell and replicate: the truth, and then the estimate or the limits.
Probes = dict[tuple[str, int, int], tuple[float, ...]]


def drop_repeats(connection: Connection, sweep: Sweep, table: str) -> None:
    key, order = RECORDS[table]
    connection.execute(
        f"DELETE FROM {table} WHERE rowid IN (SELECT rowid FROM {table} WHERE sweep_id = {sweep.sweep_id} "
        f"QUALIFY row_number() OVER (PARTITION BY {key} ORDER BY {order}) > 1)"
    )


def _add(connection: Connection, sweep: Sweep, table: str, rows: Iterable[tuple[Any, ...]]) -> None:
    if values := [(sweep.sweep_id, *row) for row in rows]:
        connection.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * len(values[0]))})", values)


def _rows(connection: Connection, sweep: Sweep, table: str) -> list[tuple[Any, ...]]:
    query = f"SELECT * EXCLUDE (sweep_id) FROM {table} WHERE sweep_id = {sweep.sweep_id}"
    return sorted(connection.execute(query).fetchall())


def forget_probes(connection: Connection, sweep: Sweep, series: Iterable[str]) -> None:
    connection.execute(
        f"DELETE FROM _v4.probes WHERE sweep_id = {sweep.sweep_id} AND list_contains(?, series)", [list(series)]
    )


def save_shard(connection: Connection, sweep: Sweep, shards: int, probes: Probes) -> None:
    """Record that a store holds one of so many shards. The probes replace any earlier ones of their series."""
    forget_probes(connection, sweep, {series for series, _, _ in probes})
    _add(connection, sweep, "_v4.dealings", [(shards,)])
    drop_repeats(connection, sweep, "_v4.dealings")
    _add(connection, sweep, "_v4.probes", [(*key, truth, outputs) for key, (truth, *outputs) in probes.items()])


def load_probes(connection: Connection, sweep: Sweep) -> Probes:
    return {row[:3]: (row[3], *row[4]) for row in _rows(connection, sweep, "_v4.probes")}


def dealings(connection: Connection, sweep: Sweep) -> list[int]:
    """Return each number of shards into which a sweep has been dealt."""
    return [shards for (shards,) in _rows(connection, sweep, "_v4.dealings")]


def cell_sizes(connection: Connection, sweep: Sweep) -> list[NDArray[Any]]:
    """Return `n_days` and `n_strategies` of every cell. Unlike a plan, this needs no plug-in's code."""
    query = f"SELECT n_days, n_strategies FROM _v2.cells WHERE sweep_id = {sweep.sweep_id} ORDER BY cell"
    return list(connection.execute(query).fetchnumpy().values())


def versions_used(connection: Connection, sweep: Sweep) -> dict[str, list[str]]:
    """Return each library's versions: the one that a sweep began with, then any other of its runs and nodes."""
    tables = (f"SELECT versions FROM {table} WHERE sweep_id = {sweep.sweep_id}" for table in ("_v3.runs", "_v4.nodes"))
    later = [json.loads(text) for (text,) in connection.execute(" UNION ".join(tables) + " ORDER BY 1").fetchall()]
    return {
        library: list(dict.fromkeys([first, *(versions.get(library, first) for versions in later)]))
        for library, first in sweep.versions.items()
    }


def forget_sources(connection: Connection, sweep: Sweep, plugins: Iterable[str]) -> None:
    connection.execute(
        f"DELETE FROM _v4.sources WHERE sweep_id = {sweep.sweep_id} AND list_contains(?, plugin)", [list(plugins)]
    )


def save_sources(connection: Connection, sweep: Sweep, sources: Mapping[str, Mapping[str, str]]) -> None:
    """Replace the source of these plug-ins, each of which maps its files to their text."""
    forget_sources(connection, sweep, sources)
    rows = [(plugin, file, text) for plugin, files in sources.items() for file, text in files.items()]
    _add(connection, sweep, "_v4.sources", rows)


def load_sources(connection: Connection, sweep: Sweep) -> list[tuple[str, str, str]]:
    """Return the plug-in, the name and the text of each kept file."""
    return _rows(connection, sweep, "_v4.sources")
