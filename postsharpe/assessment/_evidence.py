"""Either kind of input, read and reduced to what a conclusion needs."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from estimators import InputError
from postsharpe.preparing import TRADING_DAYS, Panel, Returns, read_sharpe_table
from postsharpe.reading import Floats, Notes, check_number

from ._options import Options
from ._statistics import mean_correlation

_IMPLAUSIBLE_SHARPE = 8.0
_FOR_RETURNS = ("risk_free_annual", "risk_free_column", "values", "units", "gaps", "start", "end")


@dataclass(frozen=True)
class Evidence:
    """The strategies that competed.

    Attributes
    ----------
    names, sharpes, counts : (k,) their per-period Sharpe ratios, and the number of returns behind each
    rho : their mean pairwise correlation
    parameters : by name, those of each strategy that has any
    returns : as they were read, if known
    """

    names: list[str]
    sharpes: Floats
    counts: Floats
    rho: float
    periods_per_year: float
    parameters: dict[str, dict[str, Any]] = field(default_factory=dict)
    returns: Returns | None = None

    @property
    def panel(self) -> Panel | None:
        return self.returns.panel if self.returns else None

    @property
    def scale(self) -> float:
        """What annualises a Sharpe ratio."""
        return math.sqrt(self.periods_per_year)

    def n_obs(self, j: int) -> int:
        """One count for all. The harmonic mean gives the average noise, but strategy j's own may be larger."""
        return round(min(self.counts[j], 1 / np.mean(1 / self.counts)))


def returns_evidence(returns: Returns, notes: Notes) -> Evidence:
    panel, rho = returns.panel, mean_correlation(returns.panel)
    if rho > 1 - 1e-9:
        raise InputError(
            "all columns are perfectly correlated, as for a single strategy at several sizes. Give one "
            "column for every distinct strategy tried."
        )
    if panel.stamps is not None:
        notes.assumptions.insert(0, f"Returns run from {panel.when(0)} to {panel.when(-1)}.")
    m = panel.moments
    return Evidence(panel.names, m.sharpes, m.count, rho, returns.periods_per_year, returns.parameters, returns)


def check_sharpe_options(n_obs: int, rho: float | None, options: Options) -> None:
    check_number("--n-obs", n_obs, 1, 1e15, "the number of returns behind each Sharpe ratio, a whole number from 2")
    if rho is not None:
        check_number("--rho", rho, math.nextafter(-1, -2), 1, "a mean correlation, at least -1 and below 1")
    plain = Options()
    if given := [
        f"--{name.replace('_', '-')}" for name in _FOR_RETURNS if getattr(options, name) != getattr(plain, name)
    ]:
        raise InputError(f"Leave out {' and '.join(given)}: such options apply to returns, not to Sharpe ratios.")


def sharpes_evidence(
    given: object, annual: bool, n_obs: int, rho: float | None, options: Options, notes: Notes
) -> Evidence:
    periods = float(options.periods_per_year or TRADING_DAYS)
    if rho is None:
        notes.assume("The strategies are uncorrelated (--rho). Variants of one idea seldom are.")
    table = read_sharpe_table(given, options, notes)
    values = table.values
    notes.assume(
        f"The Sharpe ratios given are {'annualised' if annual else 'per period'}, over "
        f"{n_obs / periods:.3g} years at {periods:g} periods a year (--periods-per-year)."
    )
    notes.assume("Returns are normal, and independent over time.")
    if rho is not None and rho < -1 / (len(values) - 1):
        notes.warn(
            f"{len(values):,} strategies cannot have a mean correlation below {-1 / (len(values) - 1):.3g}. "
            "Check --rho."
        )
    if not annual and values.max() * math.sqrt(periods) > _IMPLAUSIBLE_SHARPE:
        notes.warn(
            f"{values.max():g} per period is {values.max() * math.sqrt(periods):.1f} annualised. If the "
            "list is annualised already, give it as --annual-sharpes."
        )
    sharpes = values / math.sqrt(periods) if annual else values
    return Evidence(
        table.names, sharpes, np.full(len(values), float(n_obs)), float(rho or 0), periods, table.parameters
    )
