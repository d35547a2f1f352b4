"""The record of runs: where, when and with what code a sweep's results were computed."""

import json
import uuid
from collections.abc import Mapping
from typing import Any

from ..file._formats import Connection
from ._records import NOW, Sweep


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


def count_results(connection: Connection, results: Mapping[str | None, int]) -> None:
    """Credit each run with results that this transaction stores."""
    for run, number in results.items():
        if run:
            connection.execute("UPDATE _v3.runs SET results = results + ? WHERE run_id = ?", [number, run])


def end_run(connection: Connection, run: str, *, workers: int | None = None) -> None:
    """Record that a run has ended, with its number of workers if that was not known at the start."""
    connection.execute(
        f"UPDATE _v3.runs SET ended = {NOW}, workers = coalesce(?, workers) WHERE run_id = ?", [workers, run]
    )
