"""Small readings of a store. Only `view_frame` needs NumPy."""

from pathlib import Path
from typing import Any

from ..file._catalog import quoted
from ..file._formats import FORMAT, Connection, our_view, stored_format
from ..file._location import log_file
from ..rows._records import get_sweep

_COUNTS = ("planned", "done", "failed", "pending")


def progress(connection: Connection, sweep: str) -> dict[str, dict[str, int]]:
    """Return planned, done, failed and pending counts for each series."""
    columns = ", ".join(_COUNTS)
    rows = connection.execute(f"SELECT estimator, {columns} FROM {our_view('progress')} WHERE sweep = {quoted(sweep)}")
    return {name: dict(zip(_COUNTS, counts, strict=True)) for name, *counts in rows.fetchall()}


def totals(connection: Connection, sweep: str) -> dict[str, int]:
    """Return the same counts for the whole sweep."""
    series = progress(connection, sweep).values()
    return {key: sum(row[key] for row in series) for key in _COUNTS}


def is_current(connection: Connection, path: Path) -> bool:
    """Tell whether a store has today's format."""
    return stored_format(connection, path) == FORMAT


def partly_logged(connection: Connection, path: Path) -> set[int]:
    """Return the ids of the sweeps that have results in DuckDB's log, and not in the file. Only format 1 logs any."""
    if stored_format(connection, path) != 1 or not log_file(path).exists():
        return set()
    # Rows replayed from the log come after those of the file.
    in_file = (
        "SELECT coalesce(sum(count), 0) FROM pragma_storage_info('file.store.ledger') "
        "WHERE persistent AND column_path = '[0]'"
    )
    logged = f"SELECT series_id FROM file.store.ledger WHERE rowid >= ({in_file})"
    return {
        row[0]
        for row in connection.execute(f"SELECT sweep_id FROM _v2.series WHERE series_id IN ({logged})").fetchall()
    }


def view_frame(connection: Connection, view: str, sweep: str) -> Any:
    """Return one sweep's rows of a per-cell view, as a DataFrame. Regret is among those that are no oracles."""
    rivals = " AND ".join(f"name <> {quoted(name)}" for name in get_sweep(connection, sweep).oracles) or "true"
    rows = (
        our_view(view).replace("_v2.estimates", f"_v2.estimates WHERE {rivals}") if view == "regret" else our_view(view)
    )
    return connection.execute(f"FROM {rows} WHERE sweep = {quoted(sweep)} ORDER BY cell").df()
