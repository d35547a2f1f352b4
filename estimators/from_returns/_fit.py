"""What a fit says of the true Sharpe ratios: of one strategy, and of all."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from estimators.from_sharpes import Floats

from ._mixture import Mixture
from ._standardising import effective_length


def _limits(distribution: Mixture, level: float, mean: Floats | float) -> tuple[Floats, Floats]:
    """The central interval. At low levels a skewed posterior's would leave out its mean, and is stretched to it."""
    tail = (1 - level) / 2
    return np.minimum(distribution.quantile(tail), mean), np.maximum(-distribution.flipped().quantile(tail), mean)


def _above_zero(distribution: Mixture) -> Floats:
    return np.minimum(distribution.flipped().below(0.0), 1.0)


@dataclass(frozen=True)
class Posterior:
    """What is believed of one true Sharpe ratio. All figures are per period.

    Attributes
    ----------
    observed, count, noise : the observed Sharpe ratio, the number of returns behind it, and its standard error
    mean : the estimate
    distribution : the posterior behind the interval
    """

    observed: float
    count: float
    noise: float
    mean: float
    distribution: Mixture = field(repr=False)

    @property
    def sd(self) -> float:
        """The posterior's standard deviation."""
        return float(np.sqrt(self.distribution.variance))

    def interval(self, level: float) -> tuple[float, float]:
        """Equal-tailed limits for the true Sharpe ratio."""
        lower, upper = _limits(self.distribution, level, self.mean)
        return float(lower), float(upper)

    def probability_positive(self) -> float:
        """The posterior probability that the true Sharpe ratio is above zero."""
        return float(_above_zero(self.distribution))

    def predictive(self, level: float, horizon: float) -> tuple[float, float]:
        """Equal-tailed limits for the Sharpe ratio that will be observed over the next `horizon` periods."""
        future_noise = self.noise**2 * effective_length(self.count) / effective_length(horizon)
        future = self.distribution._replace(variances=self.distribution.variances + future_noise)
        lower, upper = _limits(future, level, self.mean)
        return float(lower), float(upper)


@dataclass(frozen=True)
class JointFit:
    """What the whole matrix says of every strategy. All figures are per period, and all arrays are (k,).

    Attributes
    ----------
    sharpes, counts : the observed Sharpe ratios, and the number of returns behind each
    noise : their standard errors, allowing for length, autocorrelation, skew and kurtosis
    long_run_variance : the long-run variance of the returns over their one-period variance
    autocorrelations : (k, lags) theirs from lag 1, each weighted by the evidence for it
    mean : the posterior mean of the true Sharpe ratios
    distribution : the posterior behind the intervals
    """

    sharpes: Floats
    counts: Floats
    noise: Floats
    long_run_variance: Floats
    autocorrelations: Floats = field(repr=False)
    mean: Floats
    distribution: Mixture = field(repr=False)

    @cached_property
    def sd(self) -> Floats:
        """The posterior standard deviation of the true Sharpe ratios."""
        return np.sqrt(self.distribution.variance)

    @cached_property
    def _chances(self) -> Floats:
        return _above_zero(self.distribution)

    def of(self, j: int) -> Posterior:
        """The posterior of strategy j alone."""
        figures = (float(column[j]) for column in (self.sharpes, self.counts, self.noise, self.mean))
        observed, count, noise, mean = figures
        return Posterior(observed, count, noise, mean, self.distribution.of(j))

    def estimate(self, j: int) -> float:
        """The posterior mean of strategy j's true Sharpe ratio."""
        return float(self.mean[j])

    def interval(self, level: float, j: int | None = None) -> tuple[float, float] | tuple[Floats, Floats]:
        """Equal-tailed limits for the true Sharpe ratio of strategy j, or of every strategy."""
        return _limits(self.distribution, level, self.mean) if j is None else self.of(j).interval(level)

    def probability_positive(self) -> Floats:
        """Each strategy's posterior probability that its true Sharpe ratio is above zero. It is computed once."""
        return self._chances

    def predictive(self, level: float, j: int, horizon: float) -> tuple[float, float]:
        """Equal-tailed limits for the Sharpe ratio that strategy j will show over the next `horizon` periods."""
        return self.of(j).predictive(level, horizon)
