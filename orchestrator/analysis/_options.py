"""The options of `table`. Each is declared here once, as both a flag and a keyword."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from orchestrator.calling import Declared, option

Texts = str | Sequence[str] | None

_QUESTION = "Asking your own question"
_OUTPUT = "For a paper"


@dataclass(frozen=True, kw_only=True)
class TableOptions(Declared):
    show: str = option(
        "rank",
        "rank for Kendall and Spearman, error for bias and RMSE, or coverage for the coverage and width of intervals.",
        metavar="rank|error|coverage",
    )
    by: Texts = option(  # noqa: RUF009
        None,
        "Group by layout, n_days, n_strategies, spread, rho, level, returns, a study's own parameter, or "
        '"SQL AS name". Two give a two-way table.',
        metavar="AXIS",
        repeats=True,
    )
    reference: str | None = option(
        None,
        "The estimator or interval that gaps are taken from. By default it is each group's leader, or with several "
        "sweeps the same estimator in the first.",
        metavar="NAME",
    )
    where: Texts = option(  # noqa: RUF009
        None,
        "Keep the results for which this holds: SQL over the columns of the view results, or for coverage of "
        "intervals, and the study's own parameters.",
        metavar="SQL",
        group=_QUESTION,
        repeats=True,
    )
    loss: Texts = option(  # noqa: RUF009
        None,
        'Add the mean of "SQL AS name", with its error and its gap. The lowest leads.',
        metavar="SQL",
        group=_QUESTION,
        repeats=True,
    )
    bins: int | str | Sequence[Any] | Mapping[str, Any] | None = option(
        None,
        "Group numbers by their values, in N bands of about equal size, or cut after a,b,c. NAME= before it means "
        "only that axis.",
        metavar="values|N|a,b,c",
        group=_QUESTION,
        repeats=True,
    )
    estimators: Texts = option(  # noqa: RUF009
        None, "Show only these estimators or intervals, in this order. Takes commas.", metavar="NAMES", group=_OUTPUT
    )
    statistic: Texts = option(  # noqa: RUF009
        None, "Show only this one, such as rmse_gap, with its error.", metavar="NAME", group=_OUTPUT, repeats=True
    )
    label: Texts | Mapping[str, str] = option(  # noqa: RUF009
        None,
        "Print an estimator, a sweep or a group under another name. Python also takes a dict.",
        metavar="OLD=NEW",
        group=_OUTPUT,
        repeats=True,
    )
    plot: str | os.PathLike[str] | None = option(  # noqa: RUF009
        None, "Also draw the table, in this .png, .svg or .pdf file.", metavar="FILE", group=_OUTPUT
    )
