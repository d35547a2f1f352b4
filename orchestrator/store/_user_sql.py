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
from typing import TYPE_CHECKING, TypeVar

import duckdb

from estimators import InputError
from orchestrator.display import Table

from ._connection import quoted, reading
from ._formats import Connection, show_public_views, stored_format
from ._landlock import forbid_writing

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")

MAX_PRINTED_ROWS = 2_000_000
# PIVOT is a MULTI: it makes a temporary type before it selects.
_QUERIES = {"SELECT", "EXPLAIN", "MULTI"}
_REFUSALS = ("Permission denied", "Permission Error", "read-only mode", "has been locked")
_READ_ONLY = "sql is read-only. To export, save its output as CSV; to remove a sweep, use: postsharpe delete"
_FILE_READERS = ("read_csv", "read_csv_auto", "read_json", "read_parquet")


def _shut_out_files(connection: Connection, query: str) -> None:
    """Read each data file that a query names into a table of that name, then end all access to files."""
    for name in set(re.findall(r"""['"]([^'"]+\.\w+)['"]""", query)):
        if glob.glob(os.path.expanduser(name)):
            with suppress(duckdb.Error):
                connection.execute(f'CREATE TEMP TABLE "{name}" AS FROM {quoted(name)}')
    for reader in _FILE_READERS:
        connection.execute(f"""CREATE TEMP MACRO {reader}(name) AS TABLE FROM query_table('"' || name || '"')""")
    connection.execute("SET enable_external_access = false")


def _answer(connection: Connection, query: str, fetch: Callable[[Connection], T]) -> T:
    try:
        query.encode()
        kinds = {statement.type.name for statement in connection.extract_statements(query)}
        if not kinds:
            raise InputError('The query is empty. Try: postsharpe sql "FROM rank_overall"')
        if kinds - _QUERIES:
            raise InputError(f"{min(kinds - _QUERIES)} is not a query, and {_READ_ONLY}")
        if re.fullmatch(r"(?i)\s*SHOW\s+TABLES[\s;]*", query):
            # In a store of format 1, today's views hide older ones of the same names.
            query = "SELECT DISTINCT name FROM (SHOW TABLES) ORDER BY name"
        return fetch(connection.execute(query))
    except duckdb.InterruptException:
        raise
    except (duckdb.Error, UnicodeError) as error:
        refused = any(sign in str(error) for sign in _REFUSALS)
        hint = _READ_ONLY if refused else 'To list the views, run: postsharpe sql "SHOW TABLES"'
        raise InputError(f"{error}\n{hint}") from None


def _confined(path: Path, query: str, fetch: Callable[[Connection], T]) -> T:
    opened: list[Connection] = []

    def work(spill: str) -> T:
        # First, so that the threads which DuckDB starts on opening are bound too.
        bound = forbid_writing(except_in=spill)
        with reading(path) as connection:
            opened.append(connection)
            show_public_views(connection, stored_format(connection, path))
            connection.execute(f"SET temp_directory = {quoted(spill)}")
            if not bound:
                _shut_out_files(connection, query)
            connection.execute("SET lock_configuration = true")
            return _answer(connection, query, fetch)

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


def _printable(result: Connection) -> Table:
    columns = [column[0] for column in result.description]
    rows = result.fetchmany(MAX_PRINTED_ROWS + 1)
    if len(rows) > MAX_PRINTED_ROWS:
        raise InputError(
            f"The result has over {MAX_PRINTED_ROWS:,} rows, too many to print. Add a WHERE or a LIMIT, "
            "or use postsharpe.sql() or a DuckDB client."
        )
    return Table(columns, rows)


def query_rows(path: Path, query: str) -> Table:
    return _confined(path, query, _printable)


def query_frame(path: Path, query: str) -> "pd.DataFrame":
    import pandas  # noqa: F401  (here, so that no thread which a library starts on import is bound)

    return _confined(path, query, Connection.df)
