"""The function behind each command, for notebooks. Imports are local, to keep the light commands quick."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._table import Table

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]
DEFAULT_DB = "results.duckdb"


def _path(db: PathLike) -> Path:
    """Return one spelling for all paths to a store."""
    return Path(os.path.realpath(os.path.expanduser(db)))


def run(
    study: PathLike,
    *,
    db: PathLike = DEFAULT_DB,
    sweep: str | None = None,
    seed: int | None = None,
    corners: int | None = None,
    replicates: int | None = None,
    estimators: str | Sequence[str] | None = None,
    intervals: str | Sequence[str] | None = None,
    workers: int | None = None,
    address: str | None = None,
) -> list[str]:
    """Run, resume or extend a sweep, and return its name in a list (five names for `paper`).

    Parameters
    ----------
    study : a built-in study's name, "paper", or a TOML file
    sweep : the sweep's name, by default the study's; for "paper", a prefix
    seed, corners, replicates, estimators, intervals : replace the study's own
    workers : worker processes of the local Ray; on a cluster, the most tasks at once
    address : a Ray cluster to join, by default RAY_ADDRESS; without either, a private local Ray
    """
    from ._run._commands import designs_for, execute
    from ._run._design import plugin_scope

    with plugin_scope():
        designs = designs_for(
            study,
            sweep,
            seed=seed,
            corners=corners,
            replicates=replicates,
            estimators=estimators,
            intervals=intervals,
        )
        return execute(_path(db), designs, address, workers)


def plan_rows(study: PathLike, sweep: str | None, options: dict[str, Any]) -> Table:
    from ._run._commands import designs_for, plan_table
    from ._run._design import plugin_scope

    with plugin_scope():
        return plan_table(designs_for(study, sweep, **options))


def plan(
    study: PathLike,
    *,
    corners: int | None = None,
    replicates: int | None = None,
    estimators: str | Sequence[str] | None = None,
    intervals: str | Sequence[str] | None = None,
) -> "pd.DataFrame":
    """Check a study and return the size of its plan, without running it."""
    options = {"corners": corners, "replicates": replicates, "estimators": estimators, "intervals": intervals}
    return plan_rows(study, None, options).frame()


def resume(
    sweep: str | None = None,
    *,
    db: PathLike = DEFAULT_DB,
    workers: int | None = None,
    address: str | None = None,
) -> list[str]:
    """Finish a sweep, by default every unfinished one, from the study in the store. Return their names."""
    from ._run._commands import resume_sweeps

    return resume_sweeps(_path(db), sweep, address, workers)


def status_rows(db: PathLike) -> Table:
    from ._status import status_table

    return status_table(_path(db))


def status(*, db: PathLike = DEFAULT_DB) -> "pd.DataFrame":
    """Return each sweep's state, and its counts of planned, done, failed and pending results."""
    return status_rows(db).frame()


def study_rows() -> Table:
    from ._studies._files import BUILTIN, PAPER, find_studies

    rows = [[name, find_studies(name)[0].fields["description"]] for name in BUILTIN]
    rows.insert(len(PAPER), ["paper", "The five above, on one Ray instance"])
    return Table(["name", "description"], rows)


def studies() -> "pd.DataFrame":
    """Return the built-in studies' names and descriptions."""
    return study_rows().frame()


def study_toml(name: str) -> str:
    """Return a built-in study as TOML, to edit."""
    from ._studies._files import study_text

    return study_text(name)


def table_rows(sweep: str, db: PathLike, by: str | None = None, show: str = "rank") -> Table:
    from ._store._connection import reading
    from ._store._sweeps import get_sweep
    from ._tables import sweep_table

    with reading(_path(db)) as connection:
        return sweep_table(connection, get_sweep(connection, sweep), by, show)


def table(sweep: str, *, by: str | None = None, show: str = "rank", db: PathLike = DEFAULT_DB) -> "pd.DataFrame":
    """Return a sweep's statistics with their standard errors. `attrs["notes"]` says if any results are missing.

    Parameters
    ----------
    by : None, "layout", "n_days", "n_strategies", "spread", "rho", "level" or "returns"
    show : "rank" for Kendall and Spearman with each one's gap to the leader, "error" for bias and RMSE,
        or "coverage" for intervals
    """
    return table_rows(sweep, db, by, show).frame()


def compare_rows(sweep: str, db: PathLike) -> Table:
    from ._compare import compare_table
    from ._store._connection import reading
    from ._store._sweeps import get_sweep
    from ._tables import sweep_table

    with reading(_path(db)) as connection:
        stored = get_sweep(connection, sweep)
        return compare_table(stored, lambda by: sweep_table(connection, stored, by))


def compare(sweep: str, *, db: PathLike = DEFAULT_DB) -> "pd.DataFrame":
    """Return a ranking sweep's statistics beside every published one, with the differences."""
    return compare_rows(sweep, db).frame()


def sql_rows(query: str, db: PathLike) -> Table:
    from ._store._connection import reading
    from ._store._user_sql import query_rows

    with reading(_path(db)) as connection:
        return query_rows(connection, query)


def sql(query: str, *, db: PathLike = DEFAULT_DB) -> "pd.DataFrame":
    """Run a read-only query. The store is held only meanwhile, so this is safe during a sweep."""
    from ._store._connection import reading
    from ._store._user_sql import query_frame

    with reading(_path(db)) as connection:
        return query_frame(connection, query)


def delete(sweep: str, *, db: PathLike = DEFAULT_DB) -> None:
    """Remove a sweep and its results from a store."""
    from ._store._sweeps import delete_sweep

    delete_sweep(_path(db), sweep)


def replay(sweep: str, cell: int, replicate: int, estimator: str, *, db: PathLike = DEFAULT_DB) -> dict[str, Any]:
    """Redo one result in this process.

    Returns the cell's columns, `sharpes_per_period`, `rho_hat` and `truth`, with either `estimate` (`lower` and
    `upper` for an interval) or the exception raised, as `error`.
    """
    from ._run._commands import replay_one

    return replay_one(_path(db), sweep, cell, replicate, estimator)


def report(*sweeps: str, out: PathLike = "report.html", db: PathLike = DEFAULT_DB) -> Path:
    """Write one self-contained HTML file on these sweeps, by default all, and its figures in a folder beside it."""
    from ._report import write_report

    return write_report(_path(db), sweeps, Path(out).expanduser())
