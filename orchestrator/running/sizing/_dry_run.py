"""What `plan` and `run --dry-run` do: every check of a real run, and its cost, with nothing written."""

from collections.abc import Sequence
from pathlib import Path

from orchestrator.display import Table
from orchestrator.planning import Design, plan_table
from orchestrator.store import RetryingStore

from .._pending import Work, surveyed
from .._settings import RunSettings
from ..ray._pool import local_cpus
from ._pilot import pilot

# Rough figures, which benchmarks/dry_run.py checks.
# Starting and stopping Ray, and storing a result and entering it in the tables.
_START_SECONDS = 2.5
_SECONDS_A_RESULT = 6e-7
# An empty store, and a sweep's design and tables.
_STORE_BYTES, _SWEEP_BYTES, _CELL_BYTES = 600_000, 600_000, 10


def _estimates(work: Work, pending: int, settings: RunSettings, workers: int) -> tuple[float, float]:
    """Return the seconds and the bytes that the work's pending results will take."""
    cost = pilot(work.design, work.blocks, settings.timeout, workers)
    busy = min(workers, sum(block.simulations for block in work.blocks))
    new_cells = work.design.plan.n_cells - (work.old.n_cells if work.old else 0)
    design_bytes = _CELL_BYTES * new_cells + (0 if work.old else _SWEEP_BYTES)
    if work.design.population and not work.old:
        design_bytes += work.design.population.returns.nbytes
    return cost.warming_up + cost.seconds / busy + _SECONDS_A_RESULT * pending, cost.size + design_bytes


def dry_run(path: Path | None, designs: Sequence[Design], settings: RunSettings) -> Table:
    """Return each design's size and cost, given what the store at `path` holds, if there is one."""
    stored = path is not None and path.exists()
    works = surveyed(RetryingStore(path) if path and stored else None, designs, settings)
    for work in works:
        work.check()
        if path:
            work.warn_of_files(path)
    workers = settings.workers or local_cpus()
    sizes, rows = plan_table(designs), []
    # What a run pays once is counted with the first sweep that has work.
    once = (_START_SECONDS, 0 if stored else _STORE_BYTES)
    for row, work in zip(sizes.rows, works, strict=True):
        pending = sum(block.simulations * len(block.series) for block in work.blocks)
        if not pending:
            rows.append([*row, 0, 0.0, 0])
        elif settings.no_pilot:
            rows.append([*row, pending, None, None])
        else:
            seconds, size = _estimates(work, pending, settings, workers)
            rows.append([*row, pending, float(f"{seconds + once[0]:.2g}"), int(float(f"{size + once[1]:.2g}"))])
            once = (0, 0)
    note = f"The estimates are from a short pilot on this machine, for --workers {workers} with a core each."
    notes = [note] if any(work.blocks for work in works) and not settings.no_pilot else []
    return Table([*sizes.columns, "pending", "estimated_seconds", "estimated_bytes"], rows, notes)
