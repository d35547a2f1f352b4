"""The public functions that read a store. Imports are local where they would slow `status`."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

from estimators import InputError
from orchestrator.calling import public
from orchestrator.display import Table
from orchestrator.files import evident_encoding, output_path, replacing
from orchestrator.store import (
    DEFAULT_DB,
    PathLike,
    export_query,
    get_sweep,
    query_frame,
    query_rows,
    reading,
    store_path,
)

from ._asking import asked_table
from ._options import TableOptions
from ._status import status_table

if TYPE_CHECKING:
    import pandas as pd

    from workers import Block


def status_rows(db: PathLike) -> Table:
    return status_table(store_path(db))


@public
def status(*, db: PathLike = DEFAULT_DB) -> "pd.DataFrame":
    """List a store's sweeps, and how far each has got.

    Parameters
    ----------
    db : str or path
        The store.

    Returns
    -------
    DataFrame
        A row for each sweep: its `state` (finished, running or unfinished), `seed` and `simulations`, and its
        `planned`, `done`, `failed` and `pending` results. A simulation has one for each estimator and interval.

    Examples
    --------
    >>> import postsharpe
    >>> names = postsharpe.run("ranking", sweep="brief", corners=4, quiet=True)
    >>> postsharpe.status().set_index("sweep").loc["brief", "state"]
    'finished'
    """
    return status_rows(db).frame()


def table_rows(
    sweep: str | Sequence[str],
    db: PathLike,
    by: str | Sequence[str] | None = None,
    show: str = "rank",
    part: "Sequence[Block] | None" = None,
    **options: Any,
) -> Table:
    """Return the table of a sweep, or of several. `options` are the other fields of `TableOptions`."""
    with reading(store_path(db)) as connection:
        sweeps = [get_sweep(connection, name) for name in ([sweep] if isinstance(sweep, str) else sweep)]
        return asked_table(connection, sweeps, TableOptions(by=by, show=show, **options), part)


def compare_rows(sweep: str, db: PathLike) -> Table:
    from ._compare import compare_table

    with reading(store_path(db)) as connection:
        return compare_table(connection, get_sweep(connection, sweep))


@public
def compare(sweep: str, *, db: PathLike = DEFAULT_DB) -> "pd.DataFrame":
    """Set a ranking sweep beside the paper's tables.

    Parameters
    ----------
    sweep : str
        A sweep with the design of "ranking" or "ranking-correlated", of any name, seed and size.
    db : str or path
        The store.

    Returns
    -------
    DataFrame
        Every published row, with the sweep's Kendall and Spearman, the paper's, and their differences.

    Examples
    --------
    >>> import postsharpe
    >>> names = postsharpe.run("ranking", sweep="brief", corners=4, quiet=True)
    >>> rows = postsharpe.compare("brief")
    >>> rows.loc[0, ["grouping", "estimator"]].tolist(), float(rows.loc[0, "kendall_paper"])
    (['overall', 'james_stein'], 0.57)
    """
    return compare_rows(sweep, db).frame()


def _query_text(query: str) -> str:
    """Return the query itself, or for "-" the one on standard input."""
    if query != "-":
        return query
    data = getattr(sys.stdin, "buffer", sys.stdin).read() if sys.stdin else ""
    try:
        text = data if isinstance(data, str) else data.decode(evident_encoding(data) or "utf-8")
    except UnicodeError:
        raise InputError("The query on standard input is not UTF-8 text. Save it as UTF-8.") from None
    return text.removeprefix("\ufeff")


def sql_rows(query: str, db: PathLike) -> Table:
    return query_rows(store_path(db), _query_text(query))


def sql_export(query: str, db: PathLike, out: PathLike) -> int:
    """Stream a query's rows into a Parquet or CSV file, and return how many there were."""
    path = store_path(db)
    target = output_path(out, "Parquet or CSV", (".parquet", ".csv"), [path])
    kind: Literal["csv", "parquet"] = "csv" if os.fspath(out).lower().endswith(".csv") else "parquet"
    text = _query_text(query)
    with replacing(target) as draft:
        return export_query(path, text, draft, kind, out=target)


@overload
def sql(query: str, *, out: None = None, db: PathLike = DEFAULT_DB) -> "pd.DataFrame": ...
@overload
def sql(query: str, *, out: PathLike, db: PathLike = DEFAULT_DB) -> Path: ...
@public
def sql(query: str, *, out: PathLike | None = None, db: PathLike = DEFAULT_DB) -> "pd.DataFrame | Path":
    """Query a store's views. The store is held only meanwhile, so this is safe during a sweep.

    Parameters
    ----------
    query : str
        DuckDB SQL, or "-" to read it from standard input. It may read files of your own, and can write nothing.
    out : str or path, optional
        Stream the rows, however many, into this .parquet or .csv file. An earlier file of that name is replaced,
        unless it is the store or the query reads it.
    db : str or path
        The store.

    Returns
    -------
    DataFrame or Path
        The query's rows, or with `out` the file.

    Examples
    --------
    >>> import postsharpe
    >>> names = postsharpe.run("ranking", sweep="brief", corners=4, quiet=True)
    >>> postsharpe.sql("SELECT DISTINCT n FROM rank_overall WHERE sweep = 'brief'")
         n
    0  480
    >>> postsharpe.sql("FROM results WHERE sweep = 'brief'", out="brief.parquet").name
    'brief.parquet'
    """
    if out is None:
        return query_frame(store_path(db), _query_text(query))
    sql_export(query, db, out)
    return Path(out).expanduser()
