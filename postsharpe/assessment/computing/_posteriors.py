"""What is believed of the selected strategy's true Sharpe ratio, by any of the posteriors. Figures are per period."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtr, ndtri

import estimators
from estimators.from_returns import JointFit, Mixture, Posterior
from estimators.steered import steered, steered_sharpes
from estimators.unsaved import best_of, best_of_sharpes

from ._evidence import Evidence

_MOST_STEPS = 12
_CLOSE = 1e-3
_FARTHEST_SCORE = 3.7


@dataclass(frozen=True)
class AdaptivePosterior:
    """The posterior behind `adaptive`, read through its intervals. It describes the best backtest only."""

    evidence: Evidence
    n_obs: int
    mean: float
    _intervals: dict[float, tuple[float, float]] = field(default_factory=dict)

    def interval(self, level: float) -> tuple[float, float]:
        if level not in self._intervals:
            lower, upper = estimators.interval(self.evidence.sharpes, self.n_obs, level=level, rho=self.evidence.rho)
            self._intervals[level] = float(lower), float(upper)
        return self._intervals[level]

    @property
    def sd(self) -> float:
        """That of a normal distribution with the same 90% interval."""
        lower, upper = self.interval(0.9)
        return float((upper - lower) / (2 * ndtri(0.95)))

    def probability_positive(self) -> float:
        """Find the quantile that is zero. Against normal scores the quantiles are nearly a line, so few steps do."""
        score, scores, quantiles = _FARTHEST_SCORE, list[float](), list[float]()
        for _ in range(_MOST_STEPS):
            reach = max(abs(score), 1e-3)
            scores += [-reach, reach]
            quantiles += self.interval(float(2 * ndtr(reach) - 1))
            last, score = score, float(np.interp(0.0, sorted(quantiles), sorted(scores)))
            if abs(abs(score) - abs(last)) < _CLOSE:
                break
        return float(ndtr(-score))

    def predictive(self, level: float, horizon: float) -> tuple[float, float]:
        """Add the noise of normal, independent returns to each arm of the interval, in quadrature."""
        lower, upper = self.interval(level)
        centre = min(max(self.mean, lower), upper)
        noise = ndtri((1 - level) / 2) * math.sqrt((1 + centre**2 / 2) / horizon)
        return centre - math.hypot(centre - lower, noise), centre + math.hypot(upper - centre, noise)


Belief = Posterior | AdaptivePosterior


def fit_returns(evidence: Evidence) -> JointFit | None:
    """Fit `joint` or `steered`, carried on to any trials that were not saved."""
    panel, factor, model = evidence.panel, evidence.noise_factor, steered if evidence.is_steered else best_of
    if panel is None:
        return None
    if factor == 1:
        return model(panel.values.T, evidence.n_trials)
    # Ratios that are `factor` times smaller stand to the usual standard errors as these do to the wider ones.
    fit = model(panel.values.T - (1 - 1 / factor) * panel.moments.mean, evidence.n_trials)
    shares, means, variances = fit.distribution
    scaled = Mixture(shares, factor * means, factor**2 * variances)
    return replace(fit, sharpes=evidence.sharpes, noise=factor * fit.noise, mean=factor * fit.mean, distribution=scaled)


def sharpes_posterior(evidence: Evidence, n_obs: int) -> Belief:
    """The winner's posterior by `adaptive` or `steered`, carried on to any trials that were not saved."""
    if evidence.is_steered:
        return steered_sharpes(float(evidence.sharpes.max()), n_obs, evidence.n_trials)
    if not evidence.is_whole_search:
        return best_of_sharpes(evidence.sharpes, n_obs, evidence.n_trials, evidence.known_rho)
    mean = estimators.estimate(evidence.sharpes, n_obs, "adaptive", rho=evidence.rho)
    return AdaptivePosterior(evidence, n_obs, float(mean))
