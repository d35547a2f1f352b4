"""Reading all that the report shows of a sweep, so that the store is free again before any drawing."""

from dataclasses import dataclass

import pandas as pd

from orchestrator import store
from orchestrator.analysis import compare_table, published_study, sweep_tables
from orchestrator.display import Table
from orchestrator.store import Connection, Sweep

_RANK_AXES = ("layout", "n_days", "n_strategies", "spread", "rho")
_ERROR_AXES = ("layout", "returns")


@dataclass(frozen=True)
class Findings:
    """One sweep's results. Tables are keyed by their grouping, with None for the whole sweep.

    `accuracy` and `regret` hold those views' rows for a grid, with a column for each of the study's own `parameters`.
    They are None for random corners, whose cells have too few replicates to plot. `sources` has the plug-in, the name
    and the text of each file that the store keeps.
    """

    sweep: Sweep
    parameters: list[str]
    ranks: dict[str | None, Table]
    errors: dict[str | None, Table]
    coverage: dict[str | None, Table]
    comparison: Table | None
    accuracy: pd.DataFrame | None
    regret: pd.DataFrame | None
    versions: dict[str, list[str]]
    sources: list[tuple[str, str, str]]

    @property
    def picked(self) -> str:
        """Name the strategy whose true Sharpe ratio is estimated."""
        return "selection" if self.sweep.study.get("selection") else "winner"


def gather(connection: Connection, sweep: Sweep) -> Findings:
    parameters = list(sweep.study.get("parameters") or ())
    grid = sweep.study["corners"] is None
    varying = [axis for axis in store.axes(sweep) if len(store.grouping(connection, sweep, axis).labels) > 1]
    axes = {"rank": () if grid else _RANK_AXES, "error": _ERROR_AXES, "coverage": _ERROR_AXES}
    wanted: list[tuple[str, tuple[str, ...]]] = []
    for show in axes if sweep.study["intervals"] else ("rank", "error"):
        wanted += [(show, ()), *((show, (axis,)) for axis in (*axes[show], *parameters) if axis in varying)]
    tables = sweep_tables(connection, sweep, wanted)
    ranks = {by: table for (show, by), table in tables.items() if show == "rank"}

    def showing(kind: str) -> dict[str | None, Table]:
        return {by[0] if by else None: table for (show, by), table in tables.items() if show == kind}

    def cells(view: str) -> pd.DataFrame:
        frame = store.view_frame(connection, view, sweep.name)
        return frame.assign(**{name: [values[name] for values in frame["parameters"]] for name in parameters})

    return Findings(
        sweep,
        parameters,
        showing("rank"),
        showing("error"),
        showing("coverage"),
        comparison=compare_table(connection, sweep, ranks) if published_study(sweep) else None,
        accuracy=cells("accuracy") if grid else None,
        regret=cells("regret") if grid else None,
        versions=store.versions_used(connection, sweep),
        sources=store.load_sources(connection, sweep),
    )
