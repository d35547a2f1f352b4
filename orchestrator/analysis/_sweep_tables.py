"""A sweep's tables, each figure with its Monte Carlo standard error. One that is kept needs no NumPy."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from estimators import InputError, suggest
from orchestrator import store
from orchestrator.display import Table
from orchestrator.store import Connection, Sweep
from workers import Series

from ._kinds import KINDS, Axes

if TYPE_CHECKING:
    from workers import Block


def _is_all(sweep: Sweep, part: "Sequence[Block]") -> bool:
    return sum(block.simulations for block in part) == sweep.simulations and set(part[0].series) == set(sweep.series)


def _checked_axes(sweep: Sweep, by: str | Sequence[str] | None) -> Axes:
    axes = (by,) if isinstance(by, str) else () if by is None else tuple(by)
    for axis in axes:
        if axis not in store.axes(sweep):
            raise InputError(f"Cannot group by {axis!r}. {suggest(str(axis), store.axes(sweep))}")
        if axes.count(axis) > 1:
            raise InputError(f"{axis!r} is given twice. Give --by different axes.")
    return axes


def _reference_series(sweep: Sweep, show: str, reference: str) -> str:
    """Return the stored name of the estimator or interval method that a user means."""
    from workers import variants

    intervals = show == "coverage"
    series = {each.listed: each.name for each in map(Series.of, sweep.series) if each.is_interval == intervals}
    wanted = Series.of(reference).listed if intervals else reference
    # A variant's settings may be typed in any order and spacing.
    names = [wanted] if wanted in series else variants(wanted)
    if len(names) > 1:
        raise InputError(f"{reference!r} stands for {len(names)} variants. Give --reference one, such as {names[0]!r}.")
    if names[0] not in series:
        what = "interval method" if intervals else "estimator"
        raise InputError(f"Sweep {sweep.name!r} has no {what} {reference!r} for --reference. {suggest(wanted, series)}")
    return series[names[0]]


def sweep_tables(
    connection: Connection, sweep: Sweep, wanted: Collection[tuple[str, Axes]]
) -> dict[tuple[str, Axes], Table]:
    """Return several tables, by what they show and their axes. Those that are not kept take one pass together."""
    tables = {key: table for key in wanted if (table := store.kept_table(connection, sweep, *key))}
    if missing := [key for key in wanted if key not in tables]:
        from ._aggregate import Aggregator

        tables |= Aggregator(connection, sweep).tables(missing)
    return {key: tables[key] for key in wanted if key in tables}


def sweep_table(
    connection: Connection,
    sweep: Sweep,
    by: str | Sequence[str] | None = None,
    show: str = "rank",
    part: "Sequence[Block] | None" = None,
    reference: str | None = None,
) -> Table:
    """Return rank correlations, errors or coverage for each group, with gaps from its leader or the `reference`.

    `part` is a smaller design inside the sweep: blocks that have the same series and the same first replicates.
    """
    key = show, _checked_axes(sweep, by)
    if show not in KINDS:
        raise InputError(f"Cannot show {show!r}. {suggest(show, KINDS)}")
    needed = "intervals" if show == "coverage" else "estimators"
    if not sweep.study[needed]:
        tables = {}
    elif reference is None and (not part or _is_all(sweep, part)):
        tables = sweep_tables(connection, sweep, [key])
    else:
        from ._aggregate import Aggregator

        series = None if reference is None else _reference_series(sweep, show, reference)
        tables = Aggregator(connection, sweep, part).tables([key], series)
    if key not in tables:
        raise InputError(f"Sweep {sweep.name!r} has no {needed}. Run it again with --{needed} all to add them.")
    return tables[key]


def only_statistics(table: Table, show: str, statistics: Sequence[str]) -> Table:
    """Keep some statistics of a table, with their standard errors."""
    known = KINDS[show].columns
    for name in statistics:
        if name not in known:
            homes = [other for other, kind in KINDS.items() if name in kind.columns and other != show]
            hint = f"It is in the table of --show {homes[0]}." if len(homes) == 1 else suggest(str(name), known)
            raise InputError(f"The {show} table has no statistic {name!r}. {hint}")
    return table.without([name + ending for name in known if name not in statistics for ending in ("", "_se")])
