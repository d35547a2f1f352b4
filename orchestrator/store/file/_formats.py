"""The store's formats: making the current one, and reading or migrating an older one.

Each format N adds to the one before it: private tables in a schema `_vN`, and public views. To add one, write
its SQL in `sql/`, list the files in `_STEPS`, and put a store of it in `tests/reference`. Released files are never
edited.

- A new store takes every step, and a migration takes those that the file lacks.
- To read an older store, the same steps are taken in memory. A database named `_vN` then stands in for that schema, and
  the public views are temporary, so that every query is the same for every format.
- A format may define a public name anew. It then replaces ours, if the store holds that as we made it.
- Nothing that a user made or changed is replaced. Where one of our names is taken, ours gets the prefix `postsharpe_`.

Format 2 also moved the rows of format 1, which were in the schema `store`.

Every function takes a connection with the store attached as `file`.
"""

import re
from pathlib import Path

import duckdb

from estimators import InputError
from orchestrator.display import say

from ._catalog import Connection, Definition, Key, definitions, public_objects, unchanged

_STEPS = {
    2: ("format-2-tables.sql", "format-2-views.sql", "format-2-ranks.sql"),
    3: ("format-3.sql",),
    4: ("format-4-results.sql", "format-4-nodes.sql", "format-4-checks.sql", "format-4-package.sql"),
}
FORMAT = max(_STEPS)

# The tables, besides `_v2.simulations`, whose rows begin with series_id, cell and replicate.
RESULT_TABLES = ("_v2.failures", "_v3.diagnostics")

_PREFIX = "postsharpe_"


def stored_format(connection: Connection, path: Path) -> int:
    """Return a store's format, refusing a newer one and any other database."""
    try:
        rows = connection.execute("SELECT format FROM file.store.meta WHERE application = 'postsharpe'").fetchall()
    except (duckdb.CatalogException, duckdb.BinderException):
        rows = []
    if not rows:
        raise InputError(f"{path} is a DuckDB file, but no postsharpe store. Choose another file with --db.")
    [found] = rows[0]
    if not 1 <= found <= FORMAT:
        raise InputError(f"{path} has format {found}, and this version reads up to {FORMAT}. Upgrade postsharpe.")
    return int(found)


def _defined_in(formats: range) -> list[Definition]:
    """Return what these formats define. Of a name that is defined twice, the later definition counts."""
    latest: dict[Key, Definition] = {}
    for each in (each for number in formats for file in _STEPS[number] for each in definitions(file)):
        latest.pop(each.key, None)
        latest[each.key] = each
    return list(latest.values())


def _added_since(found: int) -> list[Definition]:
    return _defined_in(range(found + 1, FORMAT + 1))


def _schemas_since(found: int) -> list[str]:
    return [f"_v{number}" for number in _STEPS if number > found]


def our_view(name: str) -> str:
    """Return a public view as a subquery, since a user may have given its name to something else."""
    [query] = [each.rest.removeprefix(" AS") for each in _added_since(1) if each.name == name]
    return f"({query})"


def _still_ours(connection: Connection, found: int, wanted: list[Definition], held: dict[Key, str]) -> set[Key]:
    """Return which of the wanted names the store holds as its own format made them, with our prefix or without."""
    made = definitions("format-1-views.sql") if found == 1 else _defined_in(range(2, found + 1))
    if found > 1:  # Format 1's rest on one another, so they can only be made all together.
        redefined = [each for each in made if each.key in {other.key for other in wanted}]
        made = [*redefined, *(each._replace(name=_PREFIX + each.name) for each in redefined)]
    return unchanged(connection, made, held) if made else set()


def _public_since(connection: Connection, found: int) -> list[Definition]:
    """Return the public objects that an older store lacks, each under a name that is no user's."""
    wanted = [each for each in _added_since(found) if each.public]
    held = public_objects(connection, "file", macros=any(each.kind == "MACRO" for each in wanted))
    taken = held.keys() - _still_ours(connection, found, wanted, held)
    named = []
    for each in wanted:
        while each.key in taken:
            each = each._replace(name=_PREFIX + each.name)
        named.append(each)
    return named


def initialise(connection: Connection) -> None:
    """Make an empty file a store. `store.meta` is the same in every format, so that any version can read it."""
    connection.execute(
        "USE file; BEGIN; CREATE SCHEMA store; "
        "CREATE TABLE store.meta (application VARCHAR NOT NULL, format INTEGER NOT NULL); "
        f"INSERT INTO store.meta VALUES ('postsharpe', {FORMAT})"
    )
    for schema in _schemas_since(1):
        connection.execute(f"CREATE SCHEMA {schema}")
    for each in _added_since(1):
        connection.execute(each.sql())
    connection.execute("COMMIT; CHECKPOINT file")


def _rows_of_format_1(found: int) -> dict[str, Definition]:
    """Map each table that a store of format 1 has rows for to a view of those rows."""
    return {view.name: view for view in definitions("format-1-as-2.sql") if found == 1}


def begin_reading(connection: Connection, found: int) -> None:
    """Put today's private tables and views within reach, whatever the format, and leave the file as it is."""

    def reachable(name: re.Match[str]) -> str:
        # DuckDB cuts a database's own name from its views, after which `_v2.sweeps` would mean the public view. And a
        # view in memory finds the file's schemas only by their full names.
        return f"{name[1]} query_table('{'file.' if int(name[3]) <= found else ''}{name[2]}')"

    connection.execute("USE file")
    for schema in _schemas_since(found):
        connection.execute(f"ATTACH ':memory:' AS {schema}")
    old_rows = _rows_of_format_1(found)
    for each in _added_since(found):
        if not each.public:
            connection.execute(re.sub(r"(FROM|JOIN) (_v(\d+)\.\w+)", reachable, old_rows.get(each.name, each).sql()))


def show_public_views(connection: Connection, found: int) -> None:
    """After `begin_reading`, give a user's query the names that it would see after a migration."""
    if found < FORMAT:
        for each in _public_since(connection, found):
            connection.execute(each.sql("TEMP"))


def _migrate(connection: Connection, found: int, public: list[Definition]) -> None:
    for schema in _schemas_since(found):
        connection.execute(f"CREATE SCHEMA {schema}")
    for each in _added_since(found):
        if not each.public:
            connection.execute(each.sql())
    if found == 1:
        for table, view in _rows_of_format_1(found).items():
            connection.execute(f"INSERT INTO {table} BY NAME {view.rest.removeprefix(' AS')}")
        for view in definitions("format-2-as-1.sql"):
            connection.execute(f"DROP TABLE {view.name}; {view.sql()}")
    for each in public:
        connection.execute(each.sql("OR REPLACE"))
    connection.execute(f"UPDATE store.meta SET format = {FORMAT}")


def begin_writing(connection: Connection, path: Path) -> None:
    """Begin a transaction. An older store is migrated inside it, so both commit together or not at all."""
    found = stored_format(connection, path)
    connection.execute("USE file")
    if found == FORMAT:
        connection.execute("BEGIN")
        return
    try:
        public = _public_since(connection, found)
        connection.execute("BEGIN")
        _migrate(connection, found, public)
    except (duckdb.CatalogException, duckdb.BinderException, duckdb.DependencyException) as error:
        raise InputError(
            f"{path} cannot be brought to format {FORMAT}, because of something that was added or changed in it: "
            f"{str(error).splitlines()[0]}\nThe file is as it was. Rename or undo that, then try again."
        ) from None
    for each in public:
        if each.name.startswith(_PREFIX):
            say(f"{path} has its own {each.name.replace(_PREFIX, '')}, which is kept. Ours is named {each.name}.")
