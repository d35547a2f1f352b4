"""Sweep records: reading them, and the lock that gives each sweep one writer."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any

from filelock import Timeout

from estimators import InputError, PostsharpeError, suggest

from ..file._errors import require_writable, storage_errors
from ..file._formats import Connection
from ..file._location import work_folder
from ..file._locks import lock_file
from ._fingerprint import Fingerprint

# Series are numbered from sweep_id times this. DuckDB skips row groups by the range of ids a query needs,
# so no other sweep's ids may fall between a sweep's own.
SERIES_PER_SWEEP = 1000
# The time in UTC, in SQL that needs no extension.
NOW = "make_timestamp(epoch_us(now()))"


@dataclass(frozen=True)
class Sweep:
    """A sweep as stored. `series` maps each name to its id."""

    sweep_id: int
    name: str
    uid: str
    study: dict[str, Any]
    n_cells: int
    fingerprint: Fingerprint
    plugin_path: list[str]
    versions: dict[str, str]
    series: dict[str, int]
    revision: int

    @property
    def simulations(self) -> int:
        return int(self.n_cells * self.study["replicates"])

    @property
    def oracles(self) -> frozenset[str]:
        return frozenset(self.fingerprint.oracles)


def all_sweeps(connection: Connection) -> dict[str, Sweep]:
    """Return every sweep by name, oldest first."""
    series = connection.execute("SELECT sweep_id, name, series_id FROM _v2.series ORDER BY 3").fetchall()
    rows = connection.execute(
        "SELECT sweep_id, sweep, uid, study, n_cells, fingerprint, plugin_path, versions, revision "
        "FROM _v2.sweeps ORDER BY sweep_id"
    ).fetchall()
    return {
        name: Sweep(
            sweep_id,
            name,
            uid,
            json.loads(study),
            n_cells,
            Fingerprint.from_json(fingerprint),
            plugin_path,
            json.loads(versions),
            {label: series_id for owner, label, series_id in series if owner == sweep_id},
            revision,
        )
        for sweep_id, name, uid, study, n_cells, fingerprint, plugin_path, versions, revision in rows
    }


def get_sweep(connection: Connection, name: str) -> Sweep:
    sweeps = all_sweeps(connection)
    if name not in sweeps:
        hint = suggest(name, sweeps) if sweeps else "Start one with: postsharpe run ranking"
        raise InputError(f"The store has no sweep {name!r}. {hint}")
    return sweeps[name]


def note_change(connection: Connection, sweep: Sweep, *, disown: bool = False) -> None:
    """Forget a sweep's kept tables. With `disown`, the batches that wait for it can never be committed."""
    uid = uuid.uuid4().hex if disown else None
    connection.execute(
        "UPDATE _v2.sweeps SET revision = revision + 1, uid = coalesce(?, uid) WHERE sweep_id = ?",
        [uid, sweep.sweep_id],
    )
    for table in ("kept_tables", "kept_ranks"):
        connection.execute(f"DELETE FROM _v2.{table} WHERE sweep_id = {sweep.sweep_id}")


def sweep_path(path: Path, name: str, suffix: str) -> Path:
    """Return a path in the work folder for one sweep, whatever characters its name has."""
    return work_folder(path) / (sha256(name.encode()).hexdigest()[:16] + suffix)


@contextmanager
def claim(path: Path, name: str) -> Iterator[None]:
    """Be a sweep's only writer. The system frees the lock when this process ends, however it ends."""
    owner = sweep_path(path, name, ".pid")
    with storage_errors(path):
        require_writable(path)
        lock = lock_file(path, sweep_path(path, name, ".lock"))
        try:
            # The wait covers the instant for which `is_running` takes the lock.
            lock.acquire(timeout=0.5)
        except Timeout:
            pid = ""
            with suppress(OSError):
                pid = f" (PID {owner.read_text()})"
            raise PostsharpeError(
                f"Sweep {name!r} is being run by another process{pid}. Wait for it, stop it, "
                "or choose another name with --sweep."
            ) from None
    try:
        with suppress(OSError):  # On a full disk the lock still works, and `delete` must too.
            owner.write_text(str(os.getpid()))
        yield
    finally:
        with suppress(OSError):  # Windows cannot remove it while another process reads it.
            owner.unlink()
        lock.release()


def is_running(path: Path, name: str) -> bool:
    if not sweep_path(path, name, ".pid").exists():
        return False
    try:
        with lock_file(path, sweep_path(path, name, ".lock")).acquire(timeout=0):
            return False
    except Timeout:
        return True
    except (OSError, InputError):  # A copy of the folder, on a disk that is read-only or has no locks.
        return False
