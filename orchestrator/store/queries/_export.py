"""Streaming a user's query into a file. The draft of that file is all that the query's threads may write."""

import os
from pathlib import Path

from estimators import InputError
from orchestrator.display import csv_text

from ..file._catalog import Connection, identifier, quoted
from ..file._location import is_same_file, log_file, work_folder
from ._user_sql import run_confined

# Text that does not match is left as it is by `csv_text`, which is far slower than this test.
_MAY_NEED_ESCAPING = r"^['=+\-@]|[\\\p{C}\p{Zl}\p{Zp}]"
# DuckDB keeps what it has read until it reaches its limit. Beyond this one, sorts and joins use the temporary folder.
_MEMORY_BYTES = 2**30


def _refuse_the_store(path: Path, out: Path) -> None:
    folder = work_folder(path)
    own = [path, log_file(path), *folder.rglob("*")]
    inside = any(is_same_file(folder, parent) for parent in Path(os.path.realpath(out)).parents)
    if inside or any(is_same_file(out, file) for file in own):
        raise InputError(f"{out} belongs to the store, so it is left alone. Give the output another name.")


def _refuse_an_input(connection: Connection, out: Path) -> None:
    opened = connection.execute("SELECT DISTINCT path FROM duckdb_logs_parsed('FileSystem') WHERE op = 'OPEN'")
    if any(is_same_file(out, os.path.expanduser(name)) for (name,) in opened.fetchall()):
        raise InputError(f"The query reads {out}, so it is left alone. Give the output another name.")


def _csv_columns(connection: Connection, columns: list[tuple[str, str]]) -> str:
    """Select columns, given by name and type, with their text escaped as in the printed CSV."""
    selected = []
    for place, (name, kind) in enumerate(columns, 1):
        value = f"#{place}"
        if any(word in kind for word in ("VARCHAR", "ENUM", "JSON", "VARIANT")):
            text = f"{value}::VARCHAR"
            value = f"if(regexp_matches({text}, {quoted(_MAY_NEED_ESCAPING)}), postsharpe_csv({text}), {text})"
        selected.append(f"{value} AS {identifier(csv_text(name))}")
    connection.create_function("postsharpe_csv", csv_text)
    return ", ".join(selected)


def export_query(path: Path, query: str, draft: Path, kind: str, *, out: Path) -> int:
    """Write a query's rows into `draft`, as "parquet" or "csv", and return their number.

    The caller makes the draft and renames it to `out`, which is refused if it is the store's or the query reads it.
    """
    _refuse_the_store(path, out)
    replaces = out.exists()

    def copy(connection: Connection, query: str) -> int:
        result = connection.sql(query)
        if replaces:  # Most inputs are opened at once, and can be refused before any work.
            _refuse_an_input(connection, out)
        connection.register("postsharpe_export", result)
        columns = list(zip(result.columns, map(str, result.types), strict=True))
        selected = _csv_columns(connection, columns) if kind == "csv" else "*"
        options = f"FORMAT {quoted(kind)}, USE_TMP_FILE false"
        statement = f"COPY (SELECT {selected} FROM postsharpe_export) TO {quoted(draft)} ({options})"
        [(rows,)] = connection.execute(statement).fetchall()
        if replaces:
            _refuse_an_input(connection, out)
        return int(rows)

    return run_confined(path, query, copy, output=draft, log_files=replaces, memory=_MEMORY_BYTES)
