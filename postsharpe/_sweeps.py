"""The public functions that make, finish and remove sweeps."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from estimators import InputError
from orchestrator import planning, running, store
from orchestrator.calling import public, takes
from orchestrator.display import Table, say, warn
from orchestrator.files import explaining_a_jobs_files
from orchestrator.store import DEFAULT_DB, PathLike, store_path
from postsharpe.preparing import ReturnsOptions

from ._population import read_population

if TYPE_CHECKING:
    import pandas as pd

Study = PathLike | Mapping[str, Any]


def _request(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options that replace a study's own, with the population read as its options say."""
    population = read_population(options.get("population"), **ReturnsOptions.among(options))
    return running.DesignOptions.among(options) | {"population": population}


def run_study(study: Study, db: PathLike, options: dict[str, Any]) -> "list[running.Answer]":
    path, settings = store_path(db), running.RunSettings.checked(options)
    with planning.plugin_scope(), explaining_a_jobs_files():
        designs = planning.designs_for(study, settings.sweep, store=path, **_request(options))
        return running.execute(path, designs, settings)


def plan_study(study: Study, db: PathLike | None, options: dict[str, Any]) -> Table:
    """Size a study against a store. With none named, the default one counts, unless the study conflicts with it."""
    path, settings = store_path(DEFAULT_DB if db is None else db), running.RunSettings.checked(options, planning=True)
    with planning.plugin_scope():
        designs = planning.designs_to_size(study, settings.sweep, path, _request(options))
        if any(design.study.precision for design in designs):
            say("This is the cost of the study's own size. How far it must grow shows only once it has some results.")
        try:
            return running.dry_run(path, designs, settings)
        except InputError as error:
            if db is not None or not path.exists():
                raise
            warn(f"The study is sized as for a new store, since `run` would refuse it in {path}. {error}")
            return running.dry_run(None, designs, settings)


def resume_stored(sweep: str | None, db: PathLike, options: dict[str, Any]) -> "list[running.Answer]":
    return running.resume_sweeps(store_path(db), sweep, running.RunSettings.checked(options))


@public
@takes(*running.RUN_OPTIONS, ReturnsOptions)
def run(study: Study, *, db: PathLike = DEFAULT_DB, **options: Any) -> list[str]:
    """Run a study, computing only what the store lacks of it.

    The same call again resumes the sweep, and a larger design extends it. A sweep never shrinks. With `precision`, it
    grows until its standard errors are that small, and a warning names any that are not.

    Parameters
    ----------
    study : str, path or dict
        A built-in study's name, "paper", a TOML file, or a dict with the keys of such a file.
    db : str or path
        The store: one DuckDB file.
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
    return [answer.sweep for answer in run_study(study, db, options)]


@public
@takes(*running.PLAN_OPTIONS, ReturnsOptions)
def plan(study: Study, *, db: PathLike | None = None, **options: Any) -> "pd.DataFrame":
    """Check a study, and return its size and what `run` would cost. A short pilot is computed, and nothing is stored.

    Parameters
    ----------
    study
        As for `run`.
    db : str or path, optional
        The store, whose results need not be computed again; by default `run`'s. A study that conflicts with a store
        named here is refused, as `run` would refuse it.
    **options

    Returns
    -------
    DataFrame
        A row for each sweep, with its numbers of cells, simulations and results; the results that are `pending`; and
        the `estimated_seconds` and `estimated_bytes` that those will take, which `no_pilot` leaves out.

    Examples
    --------
    >>> import postsharpe
    >>> postsharpe.plan("ranking", corners=10).simulations.tolist()
    [1200]
    """
    return plan_study(study, db, options).frame()


@public
@takes(*running.RESUME_OPTIONS)
def resume(sweep: str | None = None, *, db: PathLike = DEFAULT_DB, **options: Any) -> list[str]:
    """Finish a sweep from the study in the store. Its plug-ins run in the folder where it was last run.

    Parameters
    ----------
    sweep : str, optional
        By default every sweep that has work left, or the one that has what `recompute` and `drop` name.
    db : str or path
        The store.
    **options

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
    return [answer.sweep for answer in resume_stored(sweep, db, options)]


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
        If sweeps of one name differ in seed, design or code, in a result that two stores hold, or in the probes that
        every shard computes. Nothing has been added then.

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
