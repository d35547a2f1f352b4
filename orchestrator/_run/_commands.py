"""What `run`, `resume` and `replay` do, short of printing."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from estimators._errors import InputError, suggest
from workers._layouts import true_sharpes
from workers._model import ANNUALISE, Block, Task
from workers._series import row_function
from workers._streams import replicate_streams
from workers._task import Piece, simulate

from .._store._connection import reading
from .._store._queries import progress
from .._store._sweeps import all_sweeps, get_sweep
from .._studies._files import find_studies
from .._table import Table
from ._design import Design, design_from_source, design_from_sweep, plugin_scope
from ._pool import cluster_address
from ._runner import run_designs

MAX_WORKERS = 100_000


def designs_for(study: str | os.PathLike[str], sweep: str | None, **options: Any) -> list[Design]:
    """Resolve a study with the options that override its fields. Call within `plugin_scope`."""
    overrides = {key: value for key, value in options.items() if value is not None}
    for key in ("estimators", "intervals"):
        if isinstance(overrides.get(key), str):
            overrides[key] = [word.strip() for word in overrides[key].split(",") if word.strip()]
    sources = find_studies(study)
    if len(sources) == 1:
        return [design_from_source(sources[0], sweep, overrides)]
    # Of several studies, only those with corners take that option, and the sweep's name is a prefix.
    return [
        design_from_source(
            source,
            f"{sweep}-{source.fields['name']}" if sweep else None,
            {key: value for key, value in overrides.items() if key != "corners" or key in source.fields},
        )
        for source in sources
    ]


def plan_table(designs: Sequence[Design]) -> Table:
    columns = ["sweep", "corners", "cells", "replicates", "simulations", "estimators", "intervals", "results"]
    rows = []
    for design in designs:
        plan, study = design.plan, design.study
        counts = [len(study.estimators), len(study.intervals), plan.simulations * len(study.series)]
        rows.append([design.name, study.corners, plan.n_cells, study.replicates, plan.simulations, *counts])
    return Table(columns, rows)


def execute(path: Path, designs: Sequence[Design], address: str | None, workers: int | None) -> list[str]:
    """Run the designs, and return their sweeps' names."""
    address = cluster_address(address)
    most = MAX_WORKERS if address else max(16, 4 * (os.cpu_count() or 1))
    if workers is not None and not 1 <= workers <= most:
        raise InputError(f"--workers is {workers}. Give a number from 1 to {most:,}.")
    run_designs(path, designs, address, workers)
    return [design.name for design in designs]


def resume_sweeps(path: Path, name: str | None, address: str | None, workers: int | None) -> list[str]:
    """Finish one sweep, or all that have pending results, and return their names."""
    with reading(path, patience=math.inf) as connection:
        sweeps = list(all_sweeps(connection).values()) if name is None else [get_sweep(connection, name)]
        unfinished = [s for s in sweeps if any(row["pending"] for row in progress(connection, s.name).values())]
    if unfinished:
        with plugin_scope():
            execute(path, [design_from_sweep(sweep) for sweep in unfinished], address, workers)
    return [sweep.name for sweep in (unfinished if name is None else sweeps)]


def replay_one(path: Path, name: str, cell: int, replicate: int, estimator: str) -> dict[str, Any]:
    """Redraw one simulation in this process and run one series on it. An exception is returned as `error`."""
    with reading(path) as connection:
        sweep = get_sweep(connection, name)
    if estimator not in sweep.series:
        raise InputError(f"Sweep {name!r} has no estimator {estimator!r}. {suggest(estimator, sweep.series)}")
    for what, value, count in (
        ("cell", cell, sweep.n_cells),
        ("replicate", replicate, sweep.study["replicates"]),
    ):
        if not 0 <= value < count:
            raise InputError(f"Sweep {name!r} has no {what} {value}. Give a number from 0 to {count - 1}.")
    with plugin_scope():
        design = design_from_sweep(sweep)
        study = design.study
        block = Block(range(cell, cell + 1), range(replicate, replicate + 1), (estimator,))
        task = Task(block, list(design.plan.cells(block.cells)), study.seed, study.sampler)
        replayed: dict[str, Any] = {**task.cells[0]._asdict(), "replicate": replicate, "estimator": estimator}
        try:
            # The sampler records a layout's error; here it is wanted whole.
            true_sharpes(next(replicate_streams(study.seed, task.cells[0], block.replicates)), task.cells[0])
            backtests, truth, _ = simulate(task, [Piece(0, block.replicates)], with_rho=True)
            replayed |= {
                "sharpes_per_period": backtests.sharpes[0],
                "rho_hat": float(backtests.rho_hat[0]),
                "truth": float(truth[0] * ANNUALISE),
            }
            values = row_function(estimator, study.interval_level)(backtests) * ANNUALISE
        except (Exception, SystemExit) as error:
            return replayed | {"error": error}
    names = ("estimate",) if len(values) == 1 else ("lower", "upper")
    return replayed | dict(zip(names, values.tolist(), strict=True))
