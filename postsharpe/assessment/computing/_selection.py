"""The strategy assessed, and all that is known of it. Sections are built from this."""

import math
from dataclasses import dataclass

from estimators.from_returns import JointFit
from postsharpe.reading import Notes

from .._options import Options
from ._evidence import Evidence
from ._overfitting import Overfitting
from ._posteriors import Belief


@dataclass(frozen=True)
class Selection:
    """Figures are per period; `evidence.scale` annualises them.

    Attributes
    ----------
    j, place : the strategy's index in `evidence`, and its place among the backtests, from 1
    estimate : its corrected Sharpe ratio, by whichever method was chosen
    posterior : of its true Sharpe ratio
    fit : of every strategy, if there are returns
    tests : of overfitting
    notes : for any further assumption or warning
    """

    evidence: Evidence
    options: Options
    j: int
    place: int
    estimate: float
    posterior: Belief
    fit: JointFit | None
    tests: Overfitting
    notes: Notes

    @property
    def mean(self) -> float:
        """The posterior's mean, whichever method was chosen."""
        return self.posterior.mean

    @property
    def sd(self) -> float:
        """The posterior's standard deviation."""
        return self.posterior.sd

    @property
    def noise(self) -> float:
        """The standard error of its observed Sharpe ratio. Without returns, that of normal and independent ones."""
        if self.fit:
            return float(self.fit.noise[self.j])
        return math.sqrt((1 + self.estimate**2 / 2) / self.evidence.counts[self.j])
