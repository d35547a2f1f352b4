"""Users' SQL expressions over the results of some sweeps.

An expression is only ever put, in brackets, into a query of ours. It is first parsed alone, and must be one expression
with no subquery: only a query can call a table function, and some of those write. The store is open read-only, and
DuckDB is denied every other file.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any, NamedTuple

import duckdb

from estimators import InputError

from ..file._catalog import Connection, identifier, quoted
from ..file._formats import initialise

_NAMED = re.compile(r'(.*\S)\s+AS\s+(?:(\w+)|"((?:[^"]|"")+)")', re.IGNORECASE | re.DOTALL)
_NOT_OF_ONE_ROW = re.compile(r'"class":"(SUBQUERY|STAR|WINDOW|PARAMETER|POSITIONAL_REFERENCE)"')
_FAULTS = (duckdb.ProgrammingError, duckdb.DataError, duckdb.NotSupportedError, duckdb.PermissionException)
_ACTIONS = {"--where": "filter by", "--by": "group by", "--loss": "take the loss"}


class Expression(NamedTuple):
    """Checked SQL, the name of its column, its type, and whether a cell's columns alone decide it.

    The type is BOOLEAN, BIGINT, DOUBLE or VARCHAR.
    """

    sql: str
    name: str
    type: str
    of_cells: bool

    @property
    def is_numeric(self) -> bool:
        return self.type in {"BIGINT", "DOUBLE"}


def named(text: str) -> tuple[str, str | None]:
    """Split "SQL AS name". The name may be missing."""
    match = _NAMED.fullmatch(text.strip())
    return (match[1], match[2] or match[3].replace('""', '"')) if match else (text.strip(), None)


def _is_whole(declared: Any) -> bool:
    if isinstance(declared, list):
        return all(isinstance(value, int) and abs(value) < 2**63 for value in declared)
    return bool(declared.get("whole"))


def _plain_type(name: str) -> str:
    if re.fullmatch(r"U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)", name):
        return "BIGINT"
    if re.fullmatch(r"FLOAT|DOUBLE|DECIMAL\(\d+,\d+\)", name):
        return "DOUBLE"
    return name if name == "BOOLEAN" else "VARCHAR"


def _cause(error: Exception) -> str:
    """Return what DuckDB has to say of the user's SQL, and nothing of ours."""
    return str(error).partition("\n")[0].split("Error: ", 1)[-1].removesuffix(" in FROM clause!").rstrip(".!")


class Rows:
    """The rows of the view `results` or `intervals` that some sweeps have and some conditions keep.

    `studies` holds each sweep's study. Their own parameters are columns too, where the name is free.
    """

    def __init__(
        self, connection: Connection, studies: Mapping[str, Any], view: str = "results", where: Iterable[str] = ()
    ) -> None:
        self.connection, self.studies, self._view = connection, studies, view
        declared: dict[str, list[Any]] = {}
        for study in studies.values():
            for name, values in (study.get("parameters") or {}).items():
                declared.setdefault(name, []).append(values)
        self.parameters = {
            name: Expression(f"parameters[{quoted(name)}]::{kind}", name, kind, of_cells=True)
            for name, values in declared.items()
            for kind in ["BIGINT" if all(map(_is_whole, values)) else "DOUBLE"]
        }
        self._columns = connection.sql(f"SELECT * EXCLUDE (series_id) FROM _v4.{view}").columns
        # SQL takes no notice of case.
        taken = [name.lower() for name in (*self._columns, "series_id", "sweep_id", *declared)]
        self._own = [name for name in declared if taken.count(name.lower()) == 1]
        self._checked: list[str] = []
        self.where = [self.expression("--where", text, "BOOLEAN") for text in where]
        self.of_cells = all(condition.of_cells for condition in self.where)

    @property
    def asks_more(self) -> bool:
        """Whether there is more to it than one whole sweep and its axes."""
        return bool(self._checked) or len(self.studies) > 1

    def _source(self, *, of_cells: bool) -> str:
        own = "".join(f", {self.parameters[name].sql} AS {identifier(name)}" for name in self._own)
        # On a grid, a cell has no unit.
        columns, view = ("* EXCLUDE (unit)", "cells") if of_cells else ("*", self._view)
        return f"(SELECT {columns}{own} FROM _v4.{view} WHERE sweep IN ({', '.join(map(quoted, self.studies))}))"

    def kept(self, *, of_cells: bool) -> str:
        """Return the FROM and WHERE of the rows that are kept, or of their cells."""
        return f"FROM {self._source(of_cells=of_cells)} WHERE {' AND '.join(c.sql for c in self.where) or 'true'}"

    def _refusal(self, what: str, cause: str) -> InputError:
        columns = [*self._columns, *self._own]
        unknown = re.search(r'olumn "(.*)"', cause)
        near = get_close_matches(unknown[1].lower(), columns, n=1) if unknown else []
        hint = f"Did you mean {near[0]!r}? " if near else "Text goes in single quotes. " if unknown else ""
        return InputError(f"Cannot {what}: {cause}. {hint}Write one SQL expression over: {', '.join(columns)}.")

    def _is_one_expression(self, sql: str) -> bool:
        # The bare SELECT shows that its brackets balance, and the query that binds it later that it has no clauses.
        statements = self.connection.extract_statements(f"SELECT {sql}")
        [(tree,)] = self.connection.execute(f"SELECT json_serialize_sql({quoted(f'SELECT {sql}')})").fetchall()
        nodes = [statement["node"] for statement in json.loads(tree).get("statements", ())]
        selected = [item for node in nodes for item in node.get("select_list", ())]
        return len(statements) == len(selected) == 1 and not _NOT_OF_ONE_ROW.search(tree)

    def _type(self, sql: str, *, of_cells: bool) -> str:
        # A WHERE takes no aggregate, window or UNNEST, even inside a macro.
        query = f"SELECT {sql} FROM {self._source(of_cells=of_cells)} WHERE {sql} IS NULL"
        return _plain_type(str(self.connection.sql(query).types[0]))

    def expression(self, flag: str, text: str, *types: str) -> Expression:
        """Check "SQL" or "SQL AS name", as given to an option that takes these types, or any."""
        what, (bare, name) = f"{_ACTIONS[flag]} {text!r}", named(text)
        # The new line ends a comment.
        sql = f"({bare}\n)"
        if not self._checked:
            self.connection.execute("SET enable_external_access = false")
            # DuckDB would hold the results in a hash table, and look the cells up in it.
            self.connection.execute("SET disabled_optimizers = 'join_order,build_side_probe_side'")
        self._checked.append(text)
        try:
            if "\0" in bare or not self._is_one_expression(bare.encode().decode()):
                raise self._refusal(what, f"{flag} takes one expression of one row, with no subquery or window")
            try:
                kind, of_cells = self._type(sql, of_cells=True), True
            except duckdb.BinderException:
                kind, of_cells = self._type(sql, of_cells=False), False
        except (*_FAULTS, UnicodeError) as error:
            raise self._refusal(what, _cause(error).replace("WHERE clause", "it")) from None
        if types and kind not in types:
            raise self._refusal(what, f"it is {'not true or false' if flag == '--where' else 'no number'}")
        return Expression(f"{sql}::{kind}", name or ("loss" if flag == "--loss" else bare), kind, of_cells)

    @contextmanager
    def blaming_expressions(self) -> Iterator[None]:
        """Turn a fault that only some row brings out, such as a cast that fails, into a message."""
        try:
            yield
        except _FAULTS as error:
            if not self._checked:
                raise
            cause = f"{_cause(error)}. Leave such rows out with --where, or make them NULL with try(...)"
            raise self._refusal(f"compute {' or '.join(map(repr, self._checked))}", cause) from None


def check_by(texts: Sequence[str], parameters: Iterable[str]) -> None:
    """Refuse what no sweep with these parameters of its own could be grouped by. Needs no store."""
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        connection.execute("ATTACH ':memory:' AS file")
        initialise(connection)
        rows = Rows(connection, {"": {"parameters": {name: {} for name in parameters}}})
        for text in texts:
            if named(text)[0] not in rows.parameters:
                rows.expression("--by", text)
