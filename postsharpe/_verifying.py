"""The public function that checks a store's results."""

import math
from typing import TYPE_CHECKING

from estimators import InputError
from orchestrator import running
from orchestrator.calling import public
from orchestrator.display import Table
from orchestrator.store import DEFAULT_DB, PathLike, store_path

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_SAMPLE = 200


def verify_stored(sweep: str | None, db: PathLike, sample: int | str, timeout: float | None) -> tuple[Table, list[str]]:
    if sample != "all" and not (str(sample).isdecimal() and int(sample) > 0):
        raise InputError(f"--sample is {sample!r}. Give a number of results above 0, or all.")
    if timeout is not None and not 0 < timeout < math.inf:
        raise InputError(f"--timeout is {timeout:g}. Give a number of seconds above 0.")
    return running.verify_sweeps(store_path(db), sweep, None if sample == "all" else int(sample), timeout)


@public
def verify(
    sweep: str | None = None,
    *,
    db: PathLike = DEFAULT_DB,
    sample: int | str = DEFAULT_SAMPLE,
    timeout: float | None = None,
    quiet: bool = False,
) -> "pd.DataFrame":
    """Recompute stored results, and count those that differ. Nothing is written.

    Plug-ins run from their files on this machine, and never from the store. A warning shows one differing pair of each
    estimator, and names any that could not be checked.

    Parameters
    ----------
    sweep : str, optional
        By default every sweep.
    db : str or path
        The store.
    sample : int or "all"
        How many results of each estimator and interval to recompute. They are spread over the cells.
    timeout : float, optional
        The seconds that one call of a plug-in may take; by default 20.
    quiet : bool
        Print no progress.

    Returns
    -------
    DataFrame
        The columns `sweep`, `estimator`, `checked` and `differing`.

    Examples
    --------
    >>> import postsharpe
    >>> [name] = postsharpe.run("ranking", corners=5, estimators="gmleb", sweep="verified", quiet=True)
    >>> postsharpe.verify(name, sample=20, quiet=True).values.tolist()
    [['verified', 'gmleb', 20, 0]]
    """
    return verify_stored(sweep, db, sample, timeout)[0].frame()
