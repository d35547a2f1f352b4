"""Every option of `estimate` and `assess`."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from orchestrator.calling import option
from orchestrator.display import OPTION_VALUES
from postsharpe.preparing import TrialsOptions
from postsharpe.reading import check_number

JOINT, STEERED = "joint", "steered"
# `method` declares no choices, since listing the estimators would load NumPy for `--help`.
OPTION_VALUES["method"] = (JOINT, "adaptive")
_ANSWER, _METHODS = "What the answer holds", "Methods"


@dataclass(frozen=True, kw_only=True)
class Options(TrialsOptions):
    report: str | os.PathLike[str] | None = option(  # noqa: RUF009
        None, "Also write the verdict, with its figures, as one self-contained page.", metavar="PAGE.html"
    )
    trials: int | None = option(
        None,
        "How many strategies were tried in all, if the input holds only the best of them, or a single record. With "
        "teams, each tried this many.",
        metavar="N",
    )
    search: str | None = option(
        None,
        "Whether the trials were fixed beforehand, as in a grid or a random search, or steered by an optimiser such as "
        "Optuna. By default the trials are examined for signs of steering.",
        choices=("fixed", STEERED),
    )
    selected: str | int | tuple[Any, ...] | Mapping[str, Any] | None = option(
        None, "The strategy that you picked, by name or parameters, if it is not the best backtest.", metavar="NAME"
    )
    horizon: float = option(1, "The years ahead that the forecast covers.", metavar="YEARS", group=_ANSWER)
    portfolio: int | None = option(
        None,
        "Also correct an equal mix of this many of the best backtests.",
        metavar="M",
        needs="returns",
        group=_ANSWER,
    )
    top: int = option(5, "How many of the best backtests to list.", metavar="N", group=_ANSWER)
    quiet: bool = option(False, "Show no progress.", group=_ANSWER)
    level: float = option(0.9, "The intervals' probability.", metavar="P", group=_METHODS)
    method: str | None = option(
        None,
        "The estimator behind the corrected Sharpe ratio: any in the table of estimators. By default joint, or "
        "adaptive with only Sharpe ratios.",
        metavar="NAME",
        group=_METHODS,
    )
    interval: str | None = option(
        None,
        "The interval's method. By default joint, or posterior with adaptive or with only Sharpe ratios.",
        metavar="NAME",
        choices=(JOINT, "posterior", "hybrid", "polyhedral"),
        group=_METHODS,
    )
    all_estimators: bool = option(
        False, "Also print what every estimator says. Other formats always hold that.", group=_METHODS
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("--level", self.level, 0, 1, "a probability between 0 and 1, such as 0.9")
        check_number("--horizon", self.horizon, 0, 1000, "a number of years above 0, such as 1 or 0.5")
        check_number("--top", self.top, -1, math.inf, "the number of strategies to list, such as 10")
        if self.trials is not None:
            check_number("--trials", self.trials, 0, 10**15, "the number of strategies tried in all, such as 500")
        if self.portfolio is not None:
            check_number("--portfolio", self.portfolio, 0, math.inf, "the number of strategies to mix, such as 5")
