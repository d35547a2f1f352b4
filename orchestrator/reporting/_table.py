"""The function `table`: a table of statistics, and its figure. Matplotlib is imported only for that."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from estimators import InputError
from orchestrator.analysis import TableOptions, table_rows
from orchestrator.calling import public, takes
from orchestrator.display import Table
from orchestrator.files import output_path, replacing
from orchestrator.store import DEFAULT_DB, PathLike, store_path

if TYPE_CHECKING:
    import pandas as pd


def printed_table(sweeps: Sequence[str], db: PathLike, options: Mapping[str, Any]) -> Table:
    """Return the table that some `TableOptions` ask for, under the names to print, and write its figure."""
    if (plot := options.get("plot")) is None:
        return table_rows(sweeps, db, **options).relabelled()
    from orchestrator.display import FIGURE_FORMATS, house_style

    from ._plot import picture_of

    target = output_path(plot, "PNG, PDF or SVG", [f".{form}" for form in FIGURE_FORMATS], [store_path(db)])
    found = table_rows(sweeps, db, **options)
    if len(found.axes) - (len(sweeps) > 1) > 2:
        raise InputError("--plot draws a table of at most two axes. Fix the others with --where.")
    if not any(name.endswith("_se") for name in found.columns):
        raise InputError("--plot has nothing to draw. Add a --statistic that has a standard error.")
    with house_style(), replacing(target) as draft:
        picture = picture_of(found, len(sweeps) > 1, TableOptions(**options))
        draft.write_bytes(picture.to_bytes(Path(plot).name.rpartition(".")[2].lower(), dpi=200))
    found.notes.append(f"Wrote {plot}. {picture.caption}")
    return found.relabelled()


@public
@takes(TableOptions)
def table(sweep: str, *others: str, db: PathLike = DEFAULT_DB, **options: Any) -> "pd.DataFrame":
    """Show how well each estimator does in a sweep, and its paired gap from another, with Monte Carlo standard errors.

    Parameters
    ----------
    sweep : str
        The sweep's name.
    *others : str
        Sweeps to set beside it.
    db : str or path
        The store.
    **options

    Returns
    -------
    DataFrame
        A row for each group and estimator, the best first. A gap is the row's figure less the reference's, on the
        simulations that both have. `attrs["notes"]` says if results are missing, or pooled over a parameter.

    Examples
    --------
    >>> import postsharpe
    >>> names = postsharpe.run("ranking", sweep="brief", corners=4, quiet=True)
    >>> errors = postsharpe.table("brief", by="layout", show="error", reference="biased")
    >>> list(errors.columns[:8])
    ['layout', 'estimator', 'n', 'bias', 'bias_se', 'rmse', 'rmse_se', 'failed']
    >>> own = postsharpe.table("brief", by="n_days > 1000 AS long", loss="abs(estimate - truth) AS mae")
    >>> list(own.columns[:7])
    ['long', 'estimator', 'n', 'mae', 'mae_se', 'mae_gap', 'mae_gap_se']
    """
    return printed_table([sweep, *others], db, options).frame()
