"""The built-in estimators and intervals that need the matrix of returns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimators import from_returns, overfitting, steered, unsaved

from .._model import Floats
from .._names import Series

JOINT, STEERED = "joint", "steered"
# As `unsaved(kept=10)`: it sees only the returns of that many of the best strategies, and the number of trials.
UNSAVED = "unsaved"


class MatrixFit(NamedTuple):
    """A fit, the places in it of the strategies to estimate, and any further numbers."""

    fit: "from_returns.JointFit"
    places: list[int]
    diagnostics: dict[str, float]

    def estimate(self) -> float:
        return sum(map(self.fit.estimate, self.places)) / len(self.places)

    def interval(self, level: float) -> list[float]:
        if len(self.places) > 1:
            raise ValueError(f"this interval is for one strategy, and the selection picked {len(self.places)}")
        return [float(limit) for limit in self.fit.interval(level, self.places[0])]


def is_matrix_method(name: str) -> bool:
    return Series.of(name).function in {JOINT, STEERED, UNSAVED}


def fit_matrix(method: str, returns: Floats, sharpes: Floats, selected: Sequence[int]) -> MatrixFit:
    """Fit a method, named as a study lists it, to the strategies that traded."""
    traded = np.asarray(returns.any(axis=0))
    if not all(traded[index] for index in selected):
        raise ValueError("the selected strategy did not trade in this backtest")
    trading, places = returns if traded.all() else returns[:, traded], [int(traded[:i].sum()) for i in selected]
    if method == JOINT:
        return MatrixFit(from_returns.joint(trading), places, {})
    if method == STEERED:
        fit = steered.steered(trading)
        return MatrixFit(fit, places, {"p_value": 1 - fit.of(int(fit.sharpes.argmax())).probability_positive()})
    ranked = np.argsort(-sharpes, kind="stable")
    kept = returns[:, ranked[traded[ranked]][: Series.of(method).settings["kept"]]]
    p_value = unsaved.unsaved_p_value(kept, len(sharpes), overfitting.reality_check(kept))
    return MatrixFit(unsaved.best_of(kept, len(sharpes)), [0], {"p_value": p_value})
