"""The three kinds of table, and their columns. Needs no NumPy."""

from typing import NamedTuple


class Kind(NamedTuple):
    """A kind of table.

    `key` heads the column of names. `columns` follow `n`, each with its standard error but for `failed`; a new one
    goes last. `leaders` maps each statistic to the one whose leader its gap is taken from. The first orders the rows.
    """

    key: str
    columns: tuple[str, ...]
    leaders: dict[str, str]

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
    ),
    "error": Kind(
        "estimator",
        ("bias", "rmse", "failed", "bias_gap", "rmse_gap"),
        {"rmse": "rmse", "bias": "rmse"},
    ),
    "coverage": Kind(
        "method",
        ("coverage", "median_width", "failed", "mean_width", "coverage_gap", "median_width_gap", "mean_width_gap"),
        {"coverage": "coverage", "median_width": "coverage", "mean_width": "coverage"},
    ),
}


def show_of(statistic: str) -> str | None:
    """Name the kind of table that has a statistic, such as "error" for "rmse_gap"."""
    return next((show for show, kind in KINDS.items() if statistic in kind.columns and statistic != "failed"), None)


# The axes that a table is grouped by; none for the whole sweep.
Axes = tuple[str, ...]
