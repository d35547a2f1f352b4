"""Creating and opening the file, beside other connections that want it too."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb

from estimators import InputError, PostsharpeError

from ._catalog import quoted
from ._errors import require_writable, storage_errors
from ._formats import Connection, begin_reading, begin_writing, initialise, stored_format
from ._integrity import check_length
from ._location import log_file, log_folder, work_folder
from ._locks import PATIENCE_SECONDS, LockedError, keeping_locks, lock_error, lock_file, when_free

_READ = "READ_ONLY"
# Nothing is logged, so a commit counts only once a checkpoint has put it in the file, which DuckDB does atomically.
# Each checkpoint writes the last row group again, so the groups are small.
_WRITE = "RECOVERY_MODE 'no_wal_writes', ROW_GROUP_SIZE 16384"
# An older storage version lets older clients open the file too. Small blocks keep a small store small, and at this
# size DuckDB does not compress doubles, which would save a tenth of the file and cost a third of the writing time.
_CREATE = f"{_WRITE}, STORAGE_VERSION 'v1.4.0', BLOCK_SIZE 65536"


def _attach(connection: Connection, path: Path, options: str) -> None:
    with keeping_locks(path) as own:
        if any(own.values()) or (own and options != _READ):
            raise LockedError(path)
        try:
            # The type stops DuckDB from taking a CSV or SQLite file as a database.
            connection.execute(f"ATTACH {quoted(path)} AS file (TYPE duckdb, {options})")
        except duckdb.Error as error:
            raise lock_error(path, str(error)) or error from None


def _in_memory(**config: Any) -> Connection:
    connection = duckdb.connect(
        config={
            # DuckDB would otherwise download an extension whenever a query or a file calls for one.
            "autoinstall_known_extensions": False,
            "temp_directory": os.path.join(tempfile.gettempdir(), f"postsharpe-spill-{os.getpid()}"),
            **config,
        }
    )
    # In Jupyter without ipywidgets the bar is off already, and DuckDB refuses to set it either way.
    if connection.execute("SELECT current_setting('enable_progress_bar')").fetchone() == (True,):
        connection.execute("SET enable_progress_bar = false")
    return connection


def engine() -> Connection:
    """Return a database that `reading` can reuse. Starting one, or waking threads, outlasts a small store's queries."""
    return _in_memory(threads=1)


def _detach(connection: Connection) -> None:
    """Detach a store, and whatever stood in for the parts that its format lacks."""
    with suppress(duckdb.Error):  # After a fatal error, which is the one to report.
        connection.execute("USE memory")
        for (name,) in connection.execute("SELECT database_name FROM duckdb_databases() WHERE NOT internal").fetchall():
            if name != "memory":
                connection.execute(f"DETACH {name}")


@contextmanager
def _opened(path: Path, options: str, patience: float, reused: Connection | None = None) -> Iterator[Connection]:
    """Attach the file under a fixed name to a database in memory, so that the file's own name plays no part."""
    connection = reused or _in_memory()
    try:
        when_free(lambda: _attach(connection, path, options), patience)
        yield connection
    finally:
        with keeping_locks(path):
            if reused:
                _detach(connection)
            else:
                connection.close()


@contextmanager
def reading(path: Path, patience: float = PATIENCE_SECONDS, reused: Connection | None = None) -> Iterator[Connection]:
    """Open a store of any format read-only, refusing any other file. An `engine` holds one store at a time."""
    with storage_errors(path), ExitStack() as stack:
        if not path.is_file():
            raise InputError(f"There is no store at {path}. Name one with --db, or start one: postsharpe run ranking")
        try:
            connection = stack.enter_context(_opened(path, _READ, patience, reused))
        except (duckdb.IOException, duckdb.SerializationException) as error:
            if "version" in str(error).replace(str(path), ""):
                raise InputError(f"{path} needs another version of DuckDB. Upgrade duckdb and postsharpe.") from None
            if "not a valid DuckDB" in str(error):
                raise InputError(f"{path} is not a postsharpe store. Choose another file with --db.") from None
            raise
        found = stored_format(connection, path)
        check_length(connection, path)
        begin_reading(connection, found)
        yield connection


@contextmanager
def writing(path: Path, patience: float = PATIENCE_SECONDS) -> Iterator[Connection]:
    """Hold a store, which `reading` has accepted, for one transaction. On success the file alone holds it."""
    if not path.is_file():
        raise PostsharpeError(f"{path} was moved or deleted while in use. Put it back, or start afresh.")
    require_writable(path)
    with storage_errors(path), log_folder(path), _opened(path, _WRITE, patience) as connection:
        begin_writing(connection, path)
        yield connection
        connection.execute("COMMIT; CHECKPOINT file")
        # A kill can leave an empty log, which DuckDB removes only if it has something to write.
        with suppress(FileNotFoundError, PermissionError):  # Windows cannot remove a file that is open.
            if not log_file(path).stat().st_size:
                log_file(path).unlink()


def create(path: Path) -> None:
    """Make an empty store, unless the file exists."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give --db a file name, such as {path / 'results.duckdb'}.")
    if os.path.exists(path):
        return
    folder = work_folder(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (PermissionError, FileExistsError, NotADirectoryError, FileNotFoundError) as error:
        raise InputError(f"Cannot create {path}: {error.strerror}. Choose another place with --db.") from None
    with storage_errors(path), lock_file(path, folder / "create.lock"):
        if path.exists():  # Another driver got there first.
            return
        draft = folder / "draft"
        # DuckDB would replay the log of a deleted store into the new one.
        for leftover in (draft, log_file(draft), log_file(path)):
            leftover.unlink(missing_ok=True)
        with log_folder(draft), _opened(draft, _CREATE, patience=0) as connection:
            initialise(connection)
        draft.rename(path)
