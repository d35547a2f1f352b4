"""Users' own queries, run where they cannot write.

A read-only store is not enough, and neither is looking at the statement: COPY can hide in a WITH clause, and some
table functions write files. So the query's threads are denied writing by the system. Where it cannot do that,
DuckDB is denied all files, once those that the query names have been read.
"""

import glob
import os
import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, TypeVar

import duckdb
import psutil

from estimators import InputError, PostsharpeError
from orchestrator.display import Table

from ..file._catalog import quoted
from ..file._connection import reading
from ..file._errors import CORRUPT, is_disk_full
from ..file._formats import Connection, show_public_views, stored_format
from ._landlock import forbid_writing

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")

MAX_PRINTED_ROWS = 2_000_000
_ROWS_AT_ONCE = 2048
# The least memory in which one of DuckDB's threads works well.
_THREAD_BYTES = 2**27
# PIVOT makes a temporary type before it selects. That is a MULTI, or before DuckDB 2 a CREATE without text.
_QUERIES = {"SELECT", "EXPLAIN", "MULTI"}
_REFUSALS = ("Permission denied", "Permission Error", "read-only mode", "has been locked")
_READ_ONLY = "sql is read-only. To export, use --out FILE; to remove a sweep, use: postsharpe delete"
_SMALLER = "Add a WHERE or a LIMIT, or stream the rows to a file with --out."
_FILE_READERS = ("read_csv", "read_csv_auto", "read_json", "read_parquet")


def _free_memory() -> int:
    """Return the bytes that this process can still take, also under a limit on its address space (`ulimit -v`)."""
    free = int(psutil.virtual_memory().available)
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        limit, _ = process.rlimit(psutil.RLIMIT_AS)
        if limit != psutil.RLIM_INFINITY:
            free = min(free, limit - process.memory_info().vms)
    return free


def _limit_memory(connection: Connection, most: int | None) -> None:
    """Have DuckDB spill, or refuse, well before an allocation fails, which it does not always survive."""
    [(default,)] = connection.execute("SELECT current_setting('memory_limit')").fetchall()
    number, unit = default.split()
    # DuckDB's own limit knows of a container's.
    limit = min(int(float(number) * 1024 ** "bKMGTP".index(unit[0])), max(_free_memory() // 2, _THREAD_BYTES))
    if most:
        limit = min(limit, most)
    [(threads,)] = connection.execute("SELECT current_setting('threads')").fetchall()
    threads = max(1, min(threads, limit // _THREAD_BYTES))
    connection.execute(f"SET threads = {threads}; SET memory_limit = '{limit}B'")


def _shut_out_files(connection: Connection, query: str, output: Path | None) -> None:
    """Read each data file that a query names into a table of that name, then end all access to files."""
    for name in set(re.findall(r"""['"]([^'"]+\.\w+)['"]""", query)):
        if glob.glob(os.path.expanduser(name)):
            with suppress(duckdb.Error):
                connection.execute(f'CREATE TEMP TABLE "{name}" AS FROM {quoted(name)}')
    for reader in _FILE_READERS:
        connection.execute(f"""CREATE TEMP MACRO {reader}(name) AS TABLE FROM query_table('"' || name || '"')""")
    if output:
        connection.execute(f"SET allowed_paths = [{quoted(output)}]")
    connection.execute("SET enable_external_access = false")


def _explained(error: Exception) -> PostsharpeError:
    if isinstance(error, MemoryError | duckdb.OutOfMemoryException):
        return InputError(
            "The query needs more memory than it may use. Add a WHERE or a LIMIT. "
            "Rows that are not gathered into lists can be streamed to a file, in any number, with --out."
        )
    if is_disk_full(error):
        return PostsharpeError(f"The disk is full ({error}). Free some space, or add a WHERE or a LIMIT.")
    if 'recursively expand table macro "read_' in str(error):  # `_shut_out_files` has made no table of that name.
        return InputError(
            "A file that the query names is missing or cannot be read. On this system, give its name or pattern as "
            "plain text, with no options."
        )
    refused = any(sign in str(error) for sign in _REFUSALS)
    hint = _READ_ONLY if refused else 'To list the views, run: postsharpe sql "SHOW TABLES"'
    return InputError(f"{error}\n{hint}")


def _answer(connection: Connection, query: str, execute: Callable[[Connection, str], T]) -> T:
    try:
        query.encode()
        statements = connection.extract_statements(query)
        kinds = {each.type.name for each in statements if each.query or each.type.name != "CREATE"}
        if not kinds:
            raise InputError('The query is empty. Try: postsharpe sql "FROM rank_overall"')
        if kinds - _QUERIES:
            raise InputError(f"{min(kinds - _QUERIES)} is not a query, and {_READ_ONLY}")
        if re.fullmatch(r"(?i)\s*SHOW\s+TABLES[\s;]*", query):
            # In a store of format 1, today's views hide older ones of the same names.
            query = "SELECT DISTINCT name FROM (SHOW TABLES) ORDER BY name"
        return execute(connection, query)
    except (duckdb.Error, UnicodeError, MemoryError) as error:
        if isinstance(error, duckdb.InterruptException) or CORRUPT in str(error):
            raise
        raise _explained(error) from None


def run_confined(
    path: Path,
    query: str,
    execute: Callable[[Connection, str], T],
    *,
    output: Path | None = None,
    log_files: bool = False,
    memory: int | None = None,
) -> T:
    """Execute a checked query where it can write nothing but the existing file `output`.

    With `log_files`, DuckDB logs each file that it opens. `memory` bounds its bytes.
    """
    opened: list[Connection] = []

    def work(spill: str) -> T:
        # First, so that the threads which DuckDB starts on opening are bound too.
        bound = forbid_writing(except_in=[spill, output] if output else [spill])
        with reading(path) as connection:
            opened.append(connection)
            show_public_views(connection, stored_format(connection, path))
            connection.execute(f"SET temp_directory = {quoted(spill)}")
            _limit_memory(connection, memory)
            if log_files:
                connection.execute("CALL enable_logging('FileSystem')")
            if not bound:
                _shut_out_files(connection, query, output)
            connection.execute("SET lock_configuration = true")
            return _answer(connection, query, execute)

    # Any wait for a writer happens in this thread, where Ctrl-C ends it.
    with reading(path), TemporaryDirectory(prefix="postsharpe-") as spill, ThreadPoolExecutor(1) as thread:
        answer = thread.submit(work, spill)
        try:
            # In short spells, since Ctrl-C does not end an untimed wait once polars has set its signal handler.
            while wait([answer], timeout=0.1).not_done:
                pass
            return answer.result()
        finally:
            while wait([answer], timeout=0.05).not_done:
                with suppress(IndexError, duckdb.Error):
                    opened[0].interrupt()


def _printable(connection: Connection, query: str) -> Table:
    result = connection.execute(query)
    # Laying the rows out takes several times as much memory again.
    floor = _free_memory() * 3 // 4
    columns = [column[0] for column in result.description]
    rows: list[Any] = []
    while some := result.fetchmany(_ROWS_AT_ONCE):
        rows += some
        if len(rows) > MAX_PRINTED_ROWS:
            raise InputError(f"The result has over {MAX_PRINTED_ROWS:,} rows, too many to print. {_SMALLER}")
        if len(some) == _ROWS_AT_ONCE and _free_memory() < floor:
            raise InputError(f"The result is too large to print in the memory that this process may use. {_SMALLER}")
    return Table(columns, rows)


def query_rows(path: Path, query: str) -> Table:
    return run_confined(path, query, _printable)


def query_frame(path: Path, query: str) -> "pd.DataFrame":
    import pandas  # noqa: F401  (here, so that no thread which a library starts on import is bound)

    return run_confined(path, query, lambda connection, query: connection.execute(query).df())
