"""A sweep's plain tables, by at most its own axes: those that are kept when it finishes, and that the report shows."""

from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from estimators import PostsharpeError
from orchestrator import store
from orchestrator.display import Table, warn
from orchestrator.store import Connection, LockedError, Rows, Sweep

from ._kinds import EDITION, KINDS, Axes

# A long list of values makes as many groups. Such tables are left until somebody asks for one.
_FEW_GROUPS = 64
_LARGE_GROUP = 2_000


def computed_tables(
    connection: Connection, sweep: Sweep, wanted: Collection[tuple[str, Axes]], most_groups: int | None = None
) -> dict[tuple[str, Axes], Table]:
    """Compute tables, by what they show and their axes, in one pass. Leave out any that has no series."""
    from ._aggregate import Aggregator
    from ._scoring import Question

    rows = Rows(connection, {sweep.name: sweep.study})
    axes = {name: store.axis_of(rows, name, {}) for name in {name for _, by in wanted for name in by}}
    few = {name for name, axis in axes.items() if most_groups is None or len(axis.labels) <= most_groups}
    keys = {(show, tuple(axes[name] for name in by)): (show, by) for show, by in wanted if few.issuperset(by)}
    return {keys[key]: table for key, table in Aggregator(Question(rows), [sweep]).tables(keys).items()}


def sweep_tables(
    connection: Connection, sweep: Sweep, wanted: Collection[tuple[str, Axes]]
) -> dict[tuple[str, Axes], Table]:
    """Return several tables, computing those that are not kept."""
    tables = {key: table for key in wanted if (table := store.kept_table(connection, sweep, EDITION, *key))}
    if missing := [key for key in wanted if key not in tables]:
        tables |= computed_tables(connection, sweep, missing)
    return {key: tables[key] for key in wanted if key in tables}


def _all_tables(connection: Connection, sweep: Sweep) -> dict[tuple[str, Axes], Table]:
    wanted = [(show, by) for show in KINDS for by in [(), *((axis,) for axis in store.axes(sweep))]]
    return computed_tables(connection, sweep, wanted, max(_FEW_GROUPS, sweep.simulations // _LARGE_GROUP))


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
            if not store.has_kept_tables(connection, sweep, EDITION)
            and not store.totals(connection, sweep.name)["pending"]
        ]
    if not computed:
        return
    # The results are safe already, so neither an open notebook nor a full disk is a reason to fail.
    try:
        with suppress(LockedError), store.writing(path, patience=2) as connection:
            for sweep, tables in computed:
                store.keep_tables(connection, sweep, EDITION, tables)
    except PostsharpeError as error:
        warn(f"Every result is stored, but the tables must be computed each time until they are too. {error}")
