"""The checked, sorted batch of Sharpe ratios that every estimator reads."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators import InputError

Floats = NDArray[np.float64]

# Squares of standardised values must stay finite.
_LARGEST = 1e100


@dataclass(frozen=True)
class Sample:
    """A batch of backtests. Derived arrays are computed once and shared, so treat them as read-only.

    Attributes
    ----------
    x : (batch, k) per-period Sharpe ratios, ascending in each row, C-contiguous
    n_obs : (batch,) observations behind each row
    rho : (batch,) mean pairwise correlation of each row's returns
    picked : (batch,) the Sharpe ratio of the strategy to estimate, if that is not the winner
    """

    x: Floats
    n_obs: Floats
    rho: Floats
    picked: Floats | None = None

    @property
    def k(self) -> int:
        return self.x.shape[1]

    @property
    def top(self) -> Floats:
        """The winner's Sharpe ratio, (batch,)."""
        return self.x[:, -1]

    @property
    def selected(self) -> Floats:
        """The Sharpe ratio of the strategy to estimate, (batch,)."""
        return self.top if self.picked is None else self.picked

    @property
    def selected_z(self) -> Floats:
        """Its entry of `z`, (batch,)."""
        return (self.selected - self.mean) / self.se

    @cached_property
    def se(self) -> Floats:
        """One standard error, 1 / sqrt(n_obs), (batch,)."""
        return 1.0 / np.sqrt(self.n_obs)

    @cached_property
    def mean(self) -> Floats:
        """The grand mean, (batch,)."""
        # Rounding can put the mean of equal values just outside them.
        return np.clip(self.x.mean(axis=1), self.x[:, 0], self.top)

    @cached_property
    def z(self) -> Floats:
        """Centred values in standard errors, ascending, (batch, k)."""
        return (self.x - self.mean[:, None]) / self.se[:, None]

    @cached_property
    def gap(self) -> Floats:
        """The winner's lead over the runner-up in standard errors, (batch,)."""
        return (self.top - self.x[:, -2]) / self.se

    def _with(self, **fields: Floats) -> "Sample":
        other = Sample(self.x, self.n_obs, self.rho)
        other.__dict__.update(self.__dict__ | fields)
        return other

    def with_rho(self, rho: Floats) -> "Sample":
        """Return the same batch with another correlation, sharing what is already computed."""
        return self._with(rho=rho)

    def picking(self, sharpes: Floats) -> "Sample":
        """Return the same batch, for estimating the strategies that have these Sharpe ratios, (batch,)."""
        return self._with(picked=sharpes)


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError("complex values")
        array = np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be real numbers, in rows of equal length ({error}).") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity. Leave those values out, or correct them.")
    return np.asarray(array)


def _per_row(name: str, values: ArrayLike, batch: int) -> Floats:
    array = _numbers(name, values)
    if array.shape not in {(), (batch,)}:
        raise InputError(f"{name} has shape {array.shape}. Give one number, or one for each of {batch} rows.")
    return np.full(batch, array)


def checked_sample(sharpes: ArrayLike, n_obs: ArrayLike, rho: ArrayLike, fewest: int = 2) -> Sample:
    """Check a caller's arguments, all in this one place, and sort a copy of the Sharpe ratios."""
    x = _numbers("sharpes", sharpes)
    if x.ndim not in {1, 2}:
        raise InputError(f"sharpes has shape {x.shape}. Give shape (k,) or (batch, k).")
    x = np.atleast_2d(x)
    if x.shape[1] < fewest:
        raise InputError(f"Selection needs at least {fewest} strategies, not {x.shape[1]}. Give every one tried.")
    if (np.abs(x) > _LARGEST).any():
        raise InputError(f"sharpes holds a value beyond {_LARGEST:g}. Leave out constant return series.")
    n = _per_row("n_obs", n_obs, len(x))
    if ((n < 2) | (n > 1e15)).any():
        raise InputError("n_obs must be from 2 to 1e15: the number of returns behind each Sharpe ratio.")
    correlation = _per_row("rho", rho, len(x))
    if ((correlation < -1) | (correlation >= 1)).any():
        raise InputError("rho must be at least -1 and below 1: the mean pairwise correlation of the returns.")
    return Sample(np.sort(np.ascontiguousarray(x), axis=1), n, correlation)
