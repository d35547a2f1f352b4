"""How far each sweep has got."""

from pathlib import Path

from orchestrator.display import Table
from orchestrator.store import all_sweeps, check_rows, is_running, partly_logged, reading, totals

_COUNTS = ("planned", "done", "failed", "pending")


def status_table(path: Path) -> Table:
    """Return a row for each sweep. The counts are of results: one for each simulation and series."""
    with reading(path) as connection:
        sweeps = [(sweep, totals(connection, name)) for name, sweep in all_sweeps(connection).items()]
        logged = partly_logged(connection, path)
        if any(not counts["pending"] for _, counts in sweeps):
            check_rows(connection)
    records = []
    for sweep, counts in sweeps:
        state = "finished"
        if counts["pending"] or sweep.sweep_id in logged:
            state = "running" if is_running(path, sweep.name) else "unfinished"
        size = {"seed": sweep.study["seed"], "simulations": sweep.simulations}
        records.append({"sweep": sweep.name, "state": state, **size, **counts})
    notes = [] if records else ["The store holds no sweep. Start one with: postsharpe run ranking"]
    if logged:
        notes.append(f"Some results are only in {path}.wal. To move them into the store, run: postsharpe resume")
    return Table.of(["sweep", "state", "seed", "simulations", *_COUNTS], records, notes)
