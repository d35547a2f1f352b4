"""The public functions that list and print studies: the built-in ones, or those of a store."""

from typing import TYPE_CHECKING

from orchestrator.calling import public
from orchestrator.display import Table
from orchestrator.store import PathLike, all_sweeps, get_sweep, reading, store_path

from ._study_files import BUILTIN, PAPER, find_studies, study_text

if TYPE_CHECKING:
    import pandas as pd


def study_rows(db: PathLike | None = None) -> Table:
    if db is not None:
        with reading(store_path(db)) as connection:
            sweeps = all_sweeps(connection).values()
        return Table(["name", "description"], [[sweep.name, sweep.study["description"]] for sweep in sweeps])
    rows = [[name, find_studies(name)[0].fields["description"]] for name in BUILTIN]
    rows.insert(len(PAPER), ["paper", "The five above, on one Ray instance"])
    return Table(["name", "description"], rows)


@public
def studies(*, db: PathLike | None = None) -> "pd.DataFrame":
    """List the built-in studies, or the sweeps of a store.

    Parameters
    ----------
    db : str or path, optional
        The store.

    Returns
    -------
    DataFrame
        Each study's `name`, which `study_toml` takes, and its `description`.

    Examples
    --------
    >>> import postsharpe
    >>> list(postsharpe.studies()["name"][:2])
    ['ranking', 'ranking-correlated']
    """
    return study_rows(db).frame()


@public
def study_toml(name: str, *, db: PathLike | None = None) -> str:
    """Return a built-in study as TOML to edit, or a stored sweep's design as TOML that gives the same rows.

    Parameters
    ----------
    name : str
        One of the names that `studies` lists, other than "paper".
    db : str or path, optional
        The store that holds the sweep. Comments say what else a run needs, such as plug-ins or a population.

    Returns
    -------
    str
        The text of a study file. Parsed, it is a dict that `run` and `plan` take.

    Examples
    --------
    >>> import tomllib
    >>> import postsharpe
    >>> study = tomllib.loads(postsharpe.study_toml("ranking")) | {"n_days": 252}
    >>> int(postsharpe.plan(study)["simulations"][0])
    12000
    """
    if db is None:
        return study_text(name)
    from ._stored_study import stored_study_text

    with reading(store_path(db)) as connection:
        return stored_study_text(get_sweep(connection, name))
