"""The last step of a run: keeping the tables of finished sweeps in the store."""

from contextlib import suppress
from pathlib import Path

from estimators import PostsharpeError
from orchestrator import store
from orchestrator.display import Table, warn
from orchestrator.store import Connection, LockedError, Sweep

from ._kinds import KINDS, Axes

# A range of n_days or level can make a group of every corner. Such tables are left until somebody asks for one.
_FEW_GROUPS = 64
_LARGE_GROUP = 2_000


def _all_tables(connection: Connection, sweep: Sweep) -> dict[tuple[str, Axes], Table]:
    from ._aggregate import Aggregator

    aggregator = Aggregator(connection, sweep)
    most = max(_FEW_GROUPS, sweep.simulations // _LARGE_GROUP)
    groupings = [(), *((axis,) for axis in store.axes(sweep) if aggregator.count_groups(axis) <= most)]
    return aggregator.tables([(show, by) for show in KINDS for by in groupings])


def finish(path: Path) -> None:
    """Fold any log into the file, and keep the tables of each finished sweep that has none.

    A store on a read-only disk is left alone, and so is one of an older format that has no log.
    """
    if not store.is_writable(path):
        return
    if store.log_file(path).exists():
        with store.reading(path, patience=0):
            pass
        with store.writing(path, patience=0):
            pass
    with store.reading(path, patience=0) as connection:
        sweeps = store.all_sweeps(connection).values() if store.is_current(connection, path) else ()
        computed = [
            (sweep, _all_tables(connection, sweep))
            for sweep in sweeps
            if not store.has_kept_tables(connection, sweep) and not store.totals(connection, sweep.name)["pending"]
        ]
    if not computed:
        return
    # The results are safe already, so neither an open notebook nor a full disk is a reason to fail.
    try:
        with suppress(LockedError), store.writing(path, patience=2) as connection:
            for sweep, tables in computed:
                store.keep_tables(connection, sweep, tables)
    except PostsharpeError as error:
        warn(f"Every result is stored, but the tables must be computed each time until they are too. {error}")
