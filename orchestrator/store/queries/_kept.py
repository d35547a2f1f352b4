"""The tables of finished sweeps, kept so that nobody has to compute them again."""

import json
from collections.abc import Mapping

from orchestrator.display import Table

from ..file._connection import quoted
from ..file._formats import Connection
from ..rows._records import Sweep, all_sweeps

# Raise this when the tables gain a column or a note. Those of another edition count as absent, and are replaced.
_EDITION = 2
_OPENING = f'{{"edition": {_EDITION},'
_RANK_COLUMNS = ("estimator", "n", "kendall", "spearman", "kendall_se", "spearman_se")


def _text(label: object) -> str | None:
    return None if label is None else str(label)


def _current(sweep: Sweep) -> str:
    return f"FROM _v2.kept_tables WHERE sweep_id = {sweep.sweep_id} AND starts_with(content, {quoted(_OPENING)})"


def has_kept_tables(connection: Connection, sweep: Sweep) -> bool:
    return bool(connection.execute(f"SELECT 1 {_current(sweep)}").fetchall())


def kept_table(connection: Connection, sweep: Sweep, show: str, by: tuple[str, ...]) -> Table | None:
    key = f"shown = {quoted(show)} AND axis = {quoted(','.join(by))}"
    rows = connection.execute(f"SELECT content {_current(sweep)} AND {key}").fetchall()
    return Table(**json.loads(rows[0][0])["table"]) if rows else None


def keep_tables(connection: Connection, sweep: Sweep, tables: Mapping[tuple[str, tuple[str, ...]], Table]) -> None:
    """Keep tables of at most one axis, by what they show, unless the sweep has changed since they were computed."""
    from ..rows._ledger import insert

    if all_sweeps(connection).get(sweep.name) != sweep or has_kept_tables(connection, sweep):
        return
    whole, ranks = [], []
    for (show, by), table in tables.items():
        [axis] = by or [""]
        whole.append((sweep.sweep_id, show, axis, json.dumps({"edition": _EDITION, "table": vars(table)})))
        for row in table.records() if show == "rank" else ():
            if row["n"]:
                ranks.append((sweep.sweep_id, axis, _text(row.get(axis)), *map(row.get, _RANK_COLUMNS)))
    for name, rows in (("kept_tables", whole), ("kept_ranks", ranks)):
        connection.execute(f"DELETE FROM _v2.{name} WHERE sweep_id = {sweep.sweep_id}")
        if rows:
            insert(connection, name, zip(*rows, strict=True))
