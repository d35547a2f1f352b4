"""Finding damage. DuckDB checks a block only when it reads it, and counting a sweep's results reads none of them."""

from pathlib import Path

from ._catalog import Connection, identifier, quoted
from ._errors import damaged

_HEADER_BYTES = 3 * 4096


def _tables(connection: Connection, schemas: str) -> list[str]:
    """Return the full names of the file's tables, in the schemas that match a regular expression."""
    rows = connection.execute(
        "SELECT schema_name, table_name FROM duckdb_tables() "
        f"WHERE database_name = 'file' AND regexp_full_match(schema_name, {quoted(schemas)})"
    ).fetchall()
    return [f"file.{identifier(schema)}.{identifier(table)}" for schema, table in rows]


def _last_used_block(connection: Connection) -> int:
    blocks = [
        f"SELECT unnest(list_append(additional_block_ids, block_id)) FROM pragma_storage_info({quoted(name)})"
        for name in _tables(connection, ".*")
    ]
    blocks.append("SELECT block_id FROM pragma_metadata_info('file')")
    [(last,)] = connection.execute(f"SELECT max(#1) FROM ({' UNION ALL '.join(blocks)})").fetchall()
    return int(last)


def check_length(connection: Connection, path: Path) -> None:
    """Refuse a file that has lost its end, as after a copy that was cut short. This reads no rows."""
    [(block_size, blocks)] = connection.execute(
        "SELECT block_size, total_blocks FROM pragma_database_size() WHERE database_name = 'file'"
    ).fetchall()
    size = path.stat().st_size
    present = (size - _HEADER_BYTES) // block_size
    # DuckDB itself cuts free blocks off the end.
    if present < blocks and present <= _last_used_block(connection):
        raise damaged(path, f"it has {size:,} of {_HEADER_BYTES + blocks * block_size:,} bytes")


def check_rows(connection: Connection) -> None:
    """Read every value of our tables, so that DuckDB tests the checksum of every block that holds one."""
    # By default DuckDB would hold on to all that it has read.
    connection.execute("SET threads = 2; SET memory_limit = '256MB'")
    for table in _tables(connection, "store|_v[0-9]+"):
        connection.execute(f"SELECT bit_xor(hash(COLUMNS(*))) FROM {table}").fetchall()
    connection.execute("RESET memory_limit; RESET threads")
