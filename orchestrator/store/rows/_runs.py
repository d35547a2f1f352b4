"""The record of runs: where, when and with what code a sweep's results were computed."""

import json
import uuid
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from workers.isolation import Node

from ..file._formats import Connection
from ._records import NOW, Sweep


class Origin(NamedTuple):
    """The run and the node that a batch counts for. One that an older version left waiting may lack either."""

    run: str | None
    node: Node | None


UNKNOWN_ORIGIN = Origin(None, None)


def begin_run(
    connection: Connection,
    sweep: Sweep,
    *,
    host: str,
    workers: int | None,
    versions: Mapping[str, str],
    code: Mapping[str, Any],
) -> str:
    """Record that a run of a sweep starts, and return its id, which no run in any store shares."""
    run = uuid.uuid4().hex
    connection.execute(
        f"INSERT INTO _v3.runs VALUES (?, ?, {NOW}, NULL, ?, ?, 0, ?, ?)",
        [run, sweep.sweep_id, host, workers, json.dumps(dict(versions)), json.dumps(dict(code))],
    )
    return run


def count_results(connection: Connection, results: Mapping[Origin, int]) -> None:
    """Credit runs and their nodes with results that this transaction stores."""
    by_run: Counter[str] = Counter()
    for (run, _), number in results.items():
        if run:
            by_run[run] += number
    for run, number in by_run.items():
        connection.execute("UPDATE _v3.runs SET results = results + ? WHERE run_id = ?", [number, run])
    if rows := [(run, *node, number) for (run, node), number in results.items() if run and node]:
        # One statement for all the nodes, of which a commit may have hundreds.
        connection.execute(
            "MERGE INTO _v4.nodes n USING (FROM (SELECT unnest(?) AS run_id, unnest(?) AS node_id, unnest(?) AS host, "
            "unnest(?) AS versions, unnest(?) AS results) JOIN (SELECT run_id, sweep_id FROM _v3.runs) USING (run_id)) "
            "new ON n.run_id = new.run_id AND n.node_id = new.node_id "
            "WHEN MATCHED THEN UPDATE SET results = n.results + new.results WHEN NOT MATCHED THEN INSERT BY NAME",
            [list(column) for column in zip(*rows, strict=True)],
        )


def end_run(connection: Connection, run: str, *, workers: int | None = None) -> None:
    """Record that a run has ended, with its number of workers if that was not known at the start."""
    connection.execute(
        f"UPDATE _v3.runs SET ended = {NOW}, workers = coalesce(?, workers) WHERE run_id = ?", [workers, run]
    )
