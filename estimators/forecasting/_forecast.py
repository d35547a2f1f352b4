"""From a posterior for the backtest's true Sharpe ratio to a forecast of what comes after it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from estimators.from_sharpes import Floats

# The forecast's one constant: half of an edge is kept when it stands this many standard deviations from zero.
_HALF_KEPT = 2.0
_PATHS, _MOST_STEPS = 2000, 252
# A walk that is looked at in steps misses this many steps' standard deviations at each extreme (Siegmund, 1979).
_OVERSHOOT = 0.5826


def shrink(mean: float, sd: float) -> float:
    """Return the part of a posterior mean that tends to last. A doubtful edge goes, and a clear one mostly stays.

    forecast = mean t^2 / (t^2 + 4),  t = mean / sd
    """
    return mean * (mean / math.hypot(mean, _HALF_KEPT * sd)) ** 2 if mean else 0.0


@dataclass(frozen=True)
class Forecast:
    """A normal belief about a strategy's true Sharpe ratio from now on, and so about the ratios that it will show.

    Attributes
    ----------
    mean, sd : of the true ratio
    noise : the variance of an observed ratio, times the number of returns. About 1 for independent returns. It is
        the one variance behind the range, the chance of a profit, the paths and the drawdown
    """

    mean: float
    sd: float
    noise: float

    def _luck(self, periods: float) -> float:
        """The variance of an observed ratio. Like Student's t, it varies as if it had two returns fewer."""
        return self.noise / max(periods - 2, min(periods, 1))

    def spread(self, periods: float) -> float:
        """The standard deviation of the ratio shown over so many periods: sqrt(sd^2 + noise / (periods - 2))."""
        return math.sqrt(self.sd**2 + self._luck(periods))

    def limits(self, level: float, periods: float) -> tuple[float, float]:
        """Equal-tailed limits for the ratio shown over so many periods."""
        reach = -float(ndtri((1 - level) / 2)) * self.spread(periods)
        return self.mean - reach, self.mean + reach

    def path_limits(self, level: float, periods: ArrayLike) -> tuple[Floats, Floats]:
        """Equal-tailed limits for the sum of h returns at unit volatility: h mean +- z sqrt(h^2 sd^2 + h noise)."""
        h = np.asarray(periods, dtype=float)
        reach = -ndtri((1 - level) / 2) * np.sqrt(np.square(h * self.sd) + h * self.noise)
        return h * self.mean - reach, h * self.mean + reach

    def percentile(self, observed: float, periods: float) -> float:
        """The chance of showing less than `observed` over so many periods."""
        return float(ndtr((observed - self.mean) / self.spread(periods)))

    def probability_profit(self, periods: float) -> float:
        """The chance that so many returns add up to more than zero, and so show a ratio above it."""
        return 1 - self.percentile(0.0, periods)

    def updated(self, observed: float, periods: float) -> "Forecast":
        """Learn from a ratio that played no part in the pick, and so needs no correction.

        mean' = mean + w (observed - mean),  sd'^2 = (1 - w) sd^2,  w = sd^2 / spread^2
        """
        weight = (self.sd / self.spread(periods)) ** 2
        return replace(self, mean=self.mean + weight * (observed - self.mean), sd=self.sd * math.sqrt(1 - weight))

    def drawdown(self, level: float, periods: float, volatility: float) -> float:
        """The deepest loss from a peak, as a share of it, that is exceeded with probability 1 - `level`.

        It is simulated, with a fixed seed. Log wealth, in units of `volatility`, is a random walk whose drift is a
        draw from this belief less volatility / 2.
        """
        steps, rng = min(math.ceil(periods), _MOST_STEPS), np.random.default_rng(0)
        stride = periods / steps
        drifts = self.mean - volatility / 2 + self.sd * rng.standard_normal((_PATHS, 1))
        moves = drifts * stride + math.sqrt(self.noise * stride) * rng.standard_normal((_PATHS, steps))
        paths = np.cumsum(moves, axis=1)
        falls = np.maximum.accumulate(np.maximum(paths, 0.0), axis=1) - paths
        between_steps = 2 * _OVERSHOOT * math.sqrt(self.noise) * max(math.sqrt(stride) - 1, 0.0)
        return -math.expm1(-volatility * (float(np.quantile(falls.max(axis=1), level)) + between_steps))
