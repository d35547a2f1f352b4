"""The public functions that make, finish and remove sweeps. Imports are local so that Ray can load beside them."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from estimators import InputError
from orchestrator import planning, running, store
from orchestrator.calling import public, takes
from orchestrator.display import Table, warn
from orchestrator.store import DEFAULT_DB, PathLike, store_path
from postsharpe.preparing import ReturnsOptions

from ._population import read_population

if TYPE_CHECKING:
    import pandas as pd

Study = PathLike | Mapping[str, Any]
Methods = str | Callable[..., Any] | Sequence[Any] | Mapping[str, Any] | None
Names = str | Callable[..., Any] | Sequence[Any] | None
Shard = str | Sequence[int] | None

_OVERRIDES = ("seed", "corners", "replicates", "estimators", "intervals")


def _request(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options that replace a study's own, with the population read as the remaining options say."""
    reading = {key: value for key, value in options.items() if key not in {*_OVERRIDES, "population"}}
    population = read_population(options["population"], **reading)
    return {key: options.get(key) for key in _OVERRIDES} | {"population": population}


def run_study(
    study: Study, sweep: str | None, db: PathLike, settings: "running.RunSettings", options: dict[str, Any]
) -> "list[running.Answer]":
    path = store_path(db)
    return running.execute(path, lambda: planning.designs_for(study, sweep, store=path, **_request(options)), settings)


def plan_study(
    study: Study, sweep: str | None, db: PathLike | None, settings: "running.RunSettings", options: dict[str, Any]
) -> Table:
    """Size a study against a store. With none named, the default one counts, unless the study conflicts with it."""
    path = store_path(DEFAULT_DB if db is None else db)
    with planning.plugin_scope():
        designs = planning.designs_to_size(study, sweep, path, _request(options))
        try:
            return running.dry_run(path, designs, settings)
        except InputError as error:
            if db is not None or not path.exists():
                raise
            warn(f"The study is sized as for a new store, since `run` would refuse it in {path}. {error}")
            return running.dry_run(None, designs, settings)


@public
@takes(ReturnsOptions)
def run(
    study: Study,
    *,
    db: PathLike = DEFAULT_DB,
    sweep: str | None = None,
    seed: int | None = None,
    corners: int | None = None,
    replicates: int | None = None,
    estimators: Methods = None,
    intervals: Methods = None,
    population: Any = None,
    workers: int | None = None,
    address: str | None = None,
    timeout: float | None = None,
    recompute: Names = None,
    shard: Shard = None,
    quiet: bool = False,
    **options: Any,
) -> list[str]:
    """Run a study, computing only what the store lacks of it.

    The same call again resumes the sweep, and a larger design extends it. A sweep never shrinks.

    Parameters
    ----------
    study : str, path or dict
        A built-in study's name, "paper", a TOML file, or a dict with the keys of such a file.
    db : str or path
        The store: one DuckDB file.
    sweep : str, optional
        The sweep's name, by default the study's. For "paper", a prefix.
    seed, corners, replicates : int, optional
        Replace the study's own.
    estimators, intervals : str, function, list or dict, optional
        Replace the study's own: names, "module:function", or plain functions, which a dict can name.
    population : path, DataFrame or array, optional
        The history of returns that a study such as "resampled" draws from: anything that `assess` reads.
        The keywords after `quiet` say how to read it.
    workers : int, optional
        Worker processes of the local Ray. On a cluster, the most tasks at once.
    address : str, optional
        A Ray cluster to join, by default RAY_ADDRESS. Without either, a private local Ray is started.
    timeout : float, optional
        The seconds that one call of a plug-in may take. A longer one is ended, and recorded as failed.
    recompute : str, function or list, optional
        Plug-ins or estimators whose stored results are to be replaced, as after an edit.
    shard : str or pair of int, optional
        "I/N" computes only the I-th of N parts of about equal work, counted from 1. `merge` joins their stores.
    quiet : bool
        Print no progress.
    **options

    Returns
    -------
    list of str
        The sweep's name, or the five names for "paper".

    Raises
    ------
    InputError
        For a bad study, or one that conflicts with the stored sweep of its name or with its code.
    PostsharpeError
        For a fault of the machine, such as a missing file or a lack of memory. Finished work is kept.

    Examples
    --------
    >>> import postsharpe
    >>> def halved(sharpes, n_obs):
    ...     return sharpes.max() / 2
    >>> postsharpe.run("ranking", corners=5, estimators=["biased", halved], sweep="halving", quiet=True)
    ['halving']
    """
    options |= dict(zip(_OVERRIDES, (seed, corners, replicates, estimators, intervals), strict=True))
    settings = running.RunSettings.checked(address, workers, timeout, recompute, shard=shard)
    return [answer.sweep for answer in run_study(study, sweep, db, settings, options | {"population": population})]


@public
@takes(ReturnsOptions)
def plan(
    study: Study,
    *,
    db: PathLike | None = None,
    sweep: str | None = None,
    seed: int | None = None,
    corners: int | None = None,
    replicates: int | None = None,
    estimators: Methods = None,
    intervals: Methods = None,
    population: Any = None,
    workers: int | None = None,
    timeout: float | None = None,
    recompute: Names = None,
    shard: Shard = None,
    **options: Any,
) -> "pd.DataFrame":
    """Check a study, and return its size and what `run` would cost. A short pilot is computed, and nothing is stored.

    Parameters
    ----------
    study, sweep, seed, corners, replicates, estimators, intervals, population, timeout, recompute, shard
        As for `run`.
    db : str or path, optional
        The store, whose results need not be computed again; by default `run`'s. A study that conflicts with a store
        named here is refused, as `run` would refuse it.
    workers : int, optional
        The workers to estimate the time for, by default one for each core of this machine.
    **options

    Returns
    -------
    DataFrame
        A row for each sweep, with its numbers of cells, simulations and results; the results that are `pending`; and
        the `estimated_seconds` and `estimated_bytes` that those will take.

    Examples
    --------
    >>> import postsharpe
    >>> postsharpe.plan("ranking", corners=10).simulations.tolist()
    [1200]
    """
    options |= dict(zip(_OVERRIDES, (seed, corners, replicates, estimators, intervals), strict=True))
    settings = running.RunSettings.checked(None, workers, timeout, recompute, shard=shard, planning=True)
    return plan_study(study, sweep, db, settings, options | {"population": population}).frame()


@public
def resume(
    sweep: str | None = None,
    *,
    db: PathLike = DEFAULT_DB,
    workers: int | None = None,
    address: str | None = None,
    timeout: float | None = None,
    retry_failed: bool = False,
    recompute: Names = None,
    drop: Names = None,
    quiet: bool = False,
) -> list[str]:
    """Finish a sweep from the study in the store. Its plug-ins run in the folder where it was last run.

    Parameters
    ----------
    sweep : str, optional
        By default every sweep that has work left, or the one that has what `recompute` and `drop` name.
    db, workers, address, timeout, recompute, quiet
        As for `run`.
    retry_failed : bool
        Compute the failed results again, on the same draws.
    drop : str, function or list, optional
        Estimators or intervals to remove from the sweep, with their results.

    Returns
    -------
    list of str
        The sweeps' names.

    Examples
    --------
    >>> import postsharpe
    >>> [name] = postsharpe.run("ranking", corners=5, sweep="trimmed", quiet=True)
    >>> postsharpe.resume(name, drop="gmleb", quiet=True)
    ['trimmed']
    """
    settings = running.RunSettings.checked(address, workers, timeout, recompute, drop, retry_failed)
    return [answer.sweep for answer in running.resume_sweeps(store_path(db), sweep, settings)]


@public
def merge(*stores: PathLike | Sequence[PathLike], db: PathLike = DEFAULT_DB, quiet: bool = False) -> list[str]:
    """Add the results in other stores, such as those of shards, to one. The others are only read.

    A value that is there already is left as it is, so the same call again adds nothing. A value replaces a failure.

    Parameters
    ----------
    *stores : str, path, or list of those
        The stores to take results from, in any order.
    db : str or path
        The store to add them to. It is made if there is none.
    quiet : bool
        Print no progress.

    Returns
    -------
    list of str
        The names of the sweeps that the stores hold.

    Raises
    ------
    InputError
        If sweeps of one name differ in seed, design or code. Nothing has been added then.

    Examples
    --------
    >>> import postsharpe
    >>> for part in (1, 2):
    ...     _ = postsharpe.run("ranking", corners=5, shard=(part, 2), db=f"part-{part}.duckdb", quiet=True)
    >>> postsharpe.merge("part-1.duckdb", "part-2.duckdb", db="whole.duckdb", quiet=True)
    ['ranking']
    """
    sources = [source for given in stores for source in ([given] if isinstance(given, str | os.PathLike) else given)]
    if not all(isinstance(source, str | os.PathLike) for source in sources):
        raise InputError("Each of stores must be text or a path, or a list of those.")
    return running.merge_stores(list(map(store_path, sources)), store_path(db))


@public
def delete(sweep: str, *, db: PathLike = DEFAULT_DB) -> None:
    """Remove a sweep and its results from a store.

    Parameters
    ----------
    sweep : str
        Its name, as `status` lists it.
    db : str or path
        The store.

    Examples
    --------
    >>> import postsharpe
    >>> [name] = postsharpe.run("ranking", corners=5, sweep="trial", quiet=True)
    >>> postsharpe.delete(name)
    """
    store.delete_sweep(store_path(db), sweep)


@public
def replay(sweep: str, cell: int, replicate: int, estimator: str, *, db: PathLike = DEFAULT_DB) -> dict[str, Any]:
    """Redo one result in this process, with a warning if it or its code differs from what the store holds.

    A call that is stored as a crash or a timeout is not repeated, unless its code has changed.

    Parameters
    ----------
    sweep, cell, replicate, estimator
        As in the `results` and `failures` views.
    db : str or path
        The store.

    Returns
    -------
    dict
        The cell's columns, `sharpes_per_period`, `rho_hat` and `truth`, with either `estimate` (`lower` and `upper`
        for an interval) or the exception raised, as `error`.

    Examples
    --------
    >>> import postsharpe
    >>> [name] = postsharpe.run("ranking", corners=5, sweep="replayed", quiet=True)
    >>> result = postsharpe.replay(name, 0, 3, "biased")
    >>> len(result["sharpes_per_period"]) == result["n_strategies"]
    True
    """
    return running.replay_one(store_path(db), sweep, cell, replicate, estimator)
