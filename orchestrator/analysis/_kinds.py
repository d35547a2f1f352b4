"""The three kinds of table, and their columns. Needs no NumPy."""

from collections.abc import Sequence
from dataclasses import fields
from hashlib import sha256
from typing import NamedTuple

from orchestrator.display import Table


class Kind(NamedTuple):
    """A kind of table.

    `key` heads the column of names. `columns` follow `n`, each with its standard error but for `failed`; a new one
    goes last. `leaders` maps each statistic to the one whose leader its gap is taken from. The first orders the rows.
    The leader is the nearest to a statistic's entry in `targets`, or else the lowest. That of coverage is the study's.
    """

    key: str
    columns: tuple[str, ...]
    leaders: dict[str, str]
    targets: dict[str, float]

    def with_losses(self, names: Sequence[str]) -> "Kind":
        """Put a user's losses before the statistics."""
        columns = [column for name in names for column in (name, f"{name}_gap")]
        return self._replace(columns=(*columns, *self.columns), leaders={name: name for name in names} | self.leaders)

    def header(self) -> list[str]:
        names = [self.key, "n"]
        for column in self.columns:
            names += [column] if column == "failed" else [column, f"{column}_se"]
        return names


KINDS = {
    "rank": Kind(
        "estimator",
        ("kendall", "spearman", "kendall_gap", "spearman_gap", "failed"),
        {"kendall": "kendall", "spearman": "spearman"},
        {"kendall": 1, "spearman": 1},
    ),
    "error": Kind(
        "estimator",
        ("bias", "rmse", "failed", "bias_gap", "rmse_gap"),
        {"rmse": "rmse", "bias": "rmse"},
        {"bias": 0},
    ),
    "coverage": Kind(
        "method",
        ("coverage", "median_width", "failed", "mean_width", "coverage_gap", "median_width_gap", "mean_width_gap"),
        {"coverage": "coverage", "median_width": "coverage", "mean_width": "coverage"},
        {},
    ),
}
# Names what tables hold, so that those which a store has kept are computed again once a statistic is added.
EDITION = sha256(repr([KINDS, [field.name for field in fields(Table)]]).encode()).hexdigest()[:12]


def show_of(statistic: str) -> str | None:
    """Name the kind of table that has a statistic, such as "error" for "rmse_gap"."""
    return next((show for show, kind in KINDS.items() if statistic in kind.columns and statistic != "failed"), None)


# The axes that a table is grouped by; none for the whole sweep.
Axes = tuple[str, ...]
