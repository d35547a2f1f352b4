"""What is believed of the selected strategy's true Sharpe ratio, by either posterior. Figures are per period."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr, ndtri

import estimators
from estimators.from_returns import JointFit

from ._evidence import Evidence

_MOST_STEPS = 12
_CLOSE = 1e-3
_FARTHEST_SCORE = 3.7


@dataclass(frozen=True)
class JointPosterior:
    fit: JointFit
    j: int

    def mean(self) -> float:
        return self.fit.estimate(self.j)

    def sd(self) -> float:
        return float(self.fit.sd[self.j])

    def probability_positive(self) -> float:
        return float(self.fit.probability_positive()[self.j])

    def predictive(self, level: float, horizon: float) -> tuple[float, float]:
        return self.fit.predictive(level, self.j, horizon)


@dataclass(frozen=True)
class AdaptivePosterior:
    """The posterior behind `adaptive`, read through its intervals. It describes the best backtest only."""

    evidence: Evidence
    n_obs: int
    estimate: float
    _intervals: dict[float, tuple[float, float]] = field(default_factory=dict)

    def _interval(self, level: float) -> tuple[float, float]:
        if level not in self._intervals:
            lower, upper = estimators.interval(self.evidence.sharpes, self.n_obs, level=level, rho=self.evidence.rho)
            self._intervals[level] = float(lower), float(upper)
        return self._intervals[level]

    def mean(self) -> float:
        return self.estimate

    def sd(self) -> float:
        """That of a normal distribution with the same 90% interval."""
        lower, upper = self._interval(0.9)
        return float((upper - lower) / (2 * ndtri(0.95)))

    def probability_positive(self) -> float:
        """Find the quantile that is zero. Against normal scores the quantiles are nearly a line, so few steps do."""
        score, scores, quantiles = _FARTHEST_SCORE, list[float](), list[float]()
        for _ in range(_MOST_STEPS):
            reach = max(abs(score), 1e-3)
            scores += [-reach, reach]
            quantiles += self._interval(float(2 * ndtr(reach) - 1))
            last, score = score, float(np.interp(0.0, sorted(quantiles), sorted(scores)))
            if abs(abs(score) - abs(last)) < _CLOSE:
                break
        return float(ndtr(-score))

    def predictive(self, level: float, horizon: float) -> tuple[float, float]:
        """Add the noise of normal, independent returns to each arm of the interval, in quadrature."""
        lower, upper = self._interval(level)
        centre = min(max(self.estimate, lower), upper)
        noise = ndtri((1 - level) / 2) * math.sqrt((1 + centre**2 / 2) / horizon)
        return centre - math.hypot(centre - lower, noise), centre + math.hypot(upper - centre, noise)


Posterior = JointPosterior | AdaptivePosterior
