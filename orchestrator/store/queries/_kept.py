"""The tables of finished sweeps, kept so that nobody has to compute them again.

Each is of an `edition`, which names what tables hold. Those of another edition count as absent, and are replaced.
"""

import json
from collections.abc import Mapping

from orchestrator.display import Table

from ..file._connection import quoted
from ..file._formats import Connection
from ..rows._records import Sweep, all_sweeps

_RANK_COLUMNS = ("estimator", "n", "kendall", "spearman", "kendall_se", "spearman_se")


def _text(label: object) -> str | None:
    return None if label is None else str(label)


def _key(sweep: Sweep, by: tuple[str, ...]) -> str:
    """Name a table's axes. The view rank_by_n_days goes by value, so it must not find the bands of a range."""
    return "n_days in bands" if by == ("n_days",) and isinstance(sweep.study["n_days"], dict) else ",".join(by)


def _current(sweep: Sweep, edition: str) -> str:
    opening = quoted(f'{{"edition": "{edition}",')
    return f"FROM _v2.kept_tables WHERE sweep_id = {sweep.sweep_id} AND starts_with(content, {opening})"


def has_kept_tables(connection: Connection, sweep: Sweep, edition: str) -> bool:
    return bool(connection.execute(f"SELECT 1 {_current(sweep, edition)}").fetchall())


def kept_table(connection: Connection, sweep: Sweep, edition: str, show: str, by: tuple[str, ...]) -> Table | None:
    key = f"shown = {quoted(show)} AND axis = {quoted(_key(sweep, by))}"
    rows = connection.execute(f"SELECT content {_current(sweep, edition)} AND {key}").fetchall()
    return Table(**json.loads(rows[0][0])["table"]) if rows else None


def keep_tables(
    connection: Connection, sweep: Sweep, edition: str, tables: Mapping[tuple[str, tuple[str, ...]], Table]
) -> None:
    """Keep tables of at most one axis, by what they show, unless the sweep has changed since they were computed."""
    from ..rows._ledger import insert

    if all_sweeps(connection).get(sweep.name) != sweep or has_kept_tables(connection, sweep, edition):
        return
    whole, ranks = [], []
    for (show, by), table in tables.items():
        axis = _key(sweep, by)
        whole.append((sweep.sweep_id, show, axis, json.dumps({"edition": edition, "table": vars(table)})))
        for row in table.records() if show == "rank" else ():
            if row["n"]:
                ranks.append((sweep.sweep_id, axis, _text(row[by[0]]) if by else None, *map(row.get, _RANK_COLUMNS)))
    for name, rows in (("kept_tables", whole), ("kept_ranks", ranks)):
        connection.execute(f"DELETE FROM _v2.{name} WHERE sweep_id = {sweep.sweep_id}")
        if rows:
            insert(connection, name, zip(*rows, strict=True))
