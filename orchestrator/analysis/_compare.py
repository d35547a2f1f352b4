"""A sweep's rank tables beside the paper's.

_published.csv holds the figures of the eight rank tables in Steven E. Pav, "Post-Selection Estimation of
Sharpe Ratios".
"""

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from estimators import InputError
from orchestrator.display import Table
from orchestrator.planning import find_studies, parse_study
from orchestrator.store import Connection, Sweep

from ._kinds import KINDS, Axes
from ._sweep_tables import sweep_tables

PUBLISHED_STUDIES = ("ranking", "ranking-correlated")
_DESIGN = ("layouts", "returns", "n_strategies", "n_days", "spread", "rho")
_STATISTICS = tuple(KINDS["rank"].leaders)
_SUFFIXES = ("", "_se", "_paper", "_diff", "_gap", "_gap_se")


def _design(study: dict[str, Any]) -> list[Any]:
    return [sorted(study[key]) if isinstance(study[key], list) else study[key] for key in _DESIGN]


def published_study(sweep: Sweep) -> str | None:
    """Return the published study whose design a sweep has, whatever its name, seed and size."""
    if sweep.study.get("selection"):
        return None
    for name in PUBLISHED_STUDIES:
        [source] = find_studies(name)
        if _design(parse_study(source.fields, source.origin).model_dump(mode="json")) == _design(sweep.study):
            return name
    return None


def compare_table(connection: Connection, sweep: Sweep, ranks: Mapping[Axes, Table] | None = None) -> Table:
    """Return every published row of the sweep's study, with ours and the difference.

    `ranks` are any of its rank tables that the caller has already.
    """
    if selection := sweep.study.get("selection"):
        raise InputError(
            f"The paper picks the highest Sharpe ratio, and sweep {sweep.name!r} picks by {selection!r}, so their "
            "tables measure different things. See its own with: postsharpe table"
        )
    study = published_study(sweep)
    if study is None:
        raise InputError(
            f"The paper has tables only for the designs of {' and '.join(PUBLISHED_STUDIES)}, and sweep "
            f"{sweep.name!r} has another. See its own with: postsharpe table"
        )
    with Path(__file__).with_name("_published.csv").open(encoding="utf-8", newline="") as file:
        published = [row for row in csv.DictReader(file) if row["study"] == study]
    ours: dict[tuple[str, str, str], dict[str, Any]] = {}
    groupings = {row["grouping"]: () if row["grouping"] == "overall" else (row["grouping"],) for row in published}
    tables = {("rank", by): table for by, table in (ranks or {}).items()}
    tables |= sweep_tables(connection, sweep, [("rank", by) for by in groupings.values() if ("rank", by) not in tables])
    for grouping, by in groupings.items():
        table = tables["rank", by]
        ours |= {(grouping, str(row.get(grouping, "all")), row["estimator"]): row for row in table.records()}
    records = []
    for row in published:
        labels = {key: row[key] for key in ("grouping", "group", "estimator")}
        record: dict[str, Any] = ours.get((row["grouping"], row["group"], row["estimator"]), {}) | labels
        for name in _STATISTICS:
            record[f"{name}_paper"] = float(row[name])
            if record.get(name) is not None:
                record[f"{name}_diff"] = record[name] - float(row[name])
        records.append(record)
    figures = [name + suffix for name in _STATISTICS for suffix in _SUFFIXES]
    figures += [name for name in ("failed", "oracle") if name in tables["rank", ()].columns]
    return Table.of([*labels, *figures], records, [*tables["rank", ()].notes, *_agreement(records)])


def _agreement(records: list[dict[str, Any]]) -> list[str]:
    differences: dict[str, list[float]] = {}
    for record in records:
        if "kendall_diff" in record:
            differences.setdefault(record["estimator"], []).append(abs(record["kendall_diff"]))
    if not differences:
        return []
    means = {name: sum(values) / len(values) for name, values in differences.items()}
    worst = max(means, key=means.__getitem__)
    return [
        f"Kendall against the paper, in {sum(map(len, differences.values()))} of {len(records)} rows: "
        f"largest difference {max(map(max, differences.values())):.3f}; "
        f"largest mean absolute difference {means[worst]:.3f} ({worst})."
    ]
