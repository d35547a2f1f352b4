"""The objects that our SQL files define, and those that a store holds, which may be a user's."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import duckdb

Connection = duckdb.DuckDBPyConnection


class Definition(NamedTuple):
    """One CREATE statement. A name without a schema is public; a private one has the schema of its format."""

    kind: str
    name: str
    rest: str

    @property
    def public(self) -> bool:
        return "." not in self.name

    @property
    def key(self) -> "Key":
        return self.kind == "MACRO", self.name

    def sql(self, modifier: str = "") -> str:
        return f"CREATE {modifier} {self.kind} {self.name}{self.rest}"


# Whether it is a macro, and its name. Tables and views share one set of names, and macros another.
Key = tuple[bool, str]


def quoted(text: object) -> str:
    """Return a string literal of SQL."""
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    """Return a quoted name of SQL."""
    return '"' + name.replace('"', '""') + '"'


def _sql_file(name: str) -> str:
    text = (Path(__file__).with_name("sql") / name).read_text(encoding="utf-8")
    return re.sub(r"(?m)--( .*)?$", "", text)


@cache
def definitions(name: str) -> tuple[Definition, ...]:
    """Return the statements of a file in `sql/`. `{{rows}}` stands for rank_statistics.sql over those rows."""
    statistics = _sql_file("rank_statistics.sql")
    text = re.sub(r"(?s)\{\{(.*?)\}\}", lambda rows: statistics.format(rows=rows[1]), _sql_file(name))
    statements = re.findall(r'(?ms)^CREATE (\w+) ([\w.]+(?:"[^"]*")?)(.*?);$', text)
    return tuple(Definition(*parts) for parts in statements)


def _comparable(text: str) -> str:
    """Remove what differs between a definition just parsed and the same one as any DuckDB reads it from a file."""
    text = re.sub(r'^CREATE (TEMP\w* )?|NOT MATERIALIZED |main\.(?="row")|"', "", text)
    return re.sub(r"(?<=EXCLUDE \()[^)]*", lambda names: ", ".join(sorted(names[0].split(", "))), text)


def public_objects(connection: Connection, database: str, *, macros: bool) -> dict[Key, str]:
    """Map what a database has in its schema `main` to its definition, in this DuckDB's own spelling."""
    sources = ["false, table_name, sql FROM duckdb_tables()", "false, view_name, sql FROM duckdb_views()"]
    if macros:  # They are slow to list.
        sources.append("true, function_name, parameters::VARCHAR || macro_definition FROM duckdb_functions()")
    where = f"WHERE database_name = '{database}' AND schema_name = 'main' AND NOT internal"
    found: dict[Key, str] = {}
    for is_macro, name, text in connection.execute(
        " UNION ALL ".join(f"SELECT {source} {where}" for source in sources)
    ).fetchall():
        key = is_macro, name.lower()
        # A macro has a row for each overload.
        found[key] = found.get(key, "") + _comparable(text)
    return found


def unchanged(connection: Connection, ours: Sequence[Definition], held: dict[Key, str]) -> set[Key]:
    """Return which of our public objects the store still holds as we made them."""
    connection.execute(";".join(definition.sql("TEMP") for definition in ours))
    made = public_objects(connection, "temp", macros=any(definition.kind == "MACRO" for definition in ours))
    connection.execute(";".join(f"DROP {definition.kind} temp.main.{definition.name}" for definition in ours))
    return {key for key, text in made.items() if held.get(key) == text}
