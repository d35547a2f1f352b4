"""Either kind of input, read and reduced to what a conclusion needs."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from estimators import InputError
from estimators.forecasting import Hedge
from postsharpe.preparing import TRADING_DAYS, UNUSABLE_TRIALS, Panel, Returns, read_sharpe_table
from postsharpe.reading import Floats, Notes, check_number

from .._options import Options
from ._hedging import hedged
from ._statistics import mean_correlation

_IMPLAUSIBLE_SHARPE = 8.0


@dataclass(frozen=True)
class Evidence:
    """The strategies that competed.

    Attributes
    ----------
    names, sharpes, counts : (k,) their per-period Sharpe ratios, and the number of returns behind each
    known_rho : their mean pairwise correlation. It is None for one record or a kept list, unless it was given
    parameters : by name, those of each strategy that has any
    returns : as they were read, if known
    hedge : their regression on any benchmarks. `returns` then hold what is left beyond those
    n_unsaved : the further strategies that were tried, did worse, and are not in the input
    optimiser : the sign that the input is an optimiser's export, if there is one
    is_steered : whether an optimiser chose each trial from the results before it
    """

    names: list[str]
    sharpes: Floats
    counts: Floats
    known_rho: float | None
    periods_per_year: float
    parameters: dict[str, dict[str, Any]] = field(default_factory=dict)
    returns: Returns | None = None
    hedge: Hedge | None = None
    n_unsaved: int = 0
    optimiser: str | None = None
    is_steered: bool = False

    @property
    def rho(self) -> float:
        return self.known_rho or 0.0

    @property
    def n_trials(self) -> int:
        return len(self.names) + self.n_unsaved

    @property
    def is_whole_search(self) -> bool:
        """Whether there are several strategies, and they are all that were tried."""
        return len(self.names) > 1 and not self.n_unsaved

    @property
    def is_whole_fixed_search(self) -> bool:
        """Whether they are also free of hindsight, as walking forward and the paper's estimators need them to be."""
        return self.is_whole_search and not self.is_steered

    @cached_property
    def tested(self) -> Floats:
        """The (n, k) series whose means the reality check tests."""
        assert self.returns
        return (self.hedge.for_testing() if self.hedge else self.returns.panel.values).T

    @property
    def noise_factor(self) -> float:
        """What estimating the betas multiplies the standard errors by."""
        return self.hedge.noise_factor if self.hedge else 1.0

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

    def effective_n_obs(self, j: int) -> int:
        """The count whose standard errors include the `noise_factor`."""
        return max(round(self.n_obs(j) / self.noise_factor**2), 2)


def count_unsaved(kept: int, trials: int | None, notes: Notes) -> int:
    """Count the trials beyond those kept. There are none if the rest are exactly those that could not compete."""
    if trials is None or trials <= kept:
        return 0
    unusable = sum(column.role in UNUSABLE_TRIALS for column in notes.left_out_columns)
    if kept > 1 and trials == kept + unusable:
        notes.assume(f"--trials {trials} counts the {unusable:,} that did not compete, so no trial is missing.")
        return 0
    return trials - kept


def returns_evidence(returns: Returns, options: Options, notes: Notes) -> Evidence:
    returns, hedge = hedged(returns, options, notes)
    panel = returns.panel
    rho = mean_correlation(panel) if len(panel.names) > 1 else None
    if rho is not None and rho > 1 - 1e-9:
        raise InputError(
            "all columns are perfectly correlated, as for a single strategy at several sizes. Give one "
            "column for every distinct strategy tried."
        )
    if panel.stamps is not None:
        notes.assumptions.insert(0, f"Returns run from {panel.when(0)} to {panel.when(-1)}.")
    m = panel.moments
    figures = panel.names, m.sharpes, m.count, rho, returns.periods_per_year, returns.parameters
    return Evidence(*figures, returns, hedge, optimiser=returns.optimiser)


def check_sharpe_options(n_obs: int, rho: float | None, options: Options) -> None:
    check_number("--n-obs", n_obs, 1, 1e15, "the number of returns behind each Sharpe ratio, a whole number from 2")
    if rho is not None:
        check_number("--rho", rho, math.nextafter(-1, -2), 1, "a mean correlation, at least -1 and below 1")
    if given := options.flags_needing("returns"):
        raise InputError(f"Leave out {' and '.join(given)}: such options apply to returns, not to Sharpe ratios.")


def sharpes_evidence(
    given: object, annual: bool, n_obs: int, rho: float | None, options: Options, notes: Notes
) -> Evidence:
    periods = float(options.periods_per_year or TRADING_DAYS)
    table = read_sharpe_table(given, options, notes, n_obs)
    values = table.values
    if rho is None and len(values) > 1:
        if count_unsaved(len(values), options.trials, notes):
            alike = "The strategies kept are much alike, as the best few usually are (--rho)."
        else:
            rho, alike = 0.0, "The strategies are uncorrelated (--rho). Variants of one idea seldom are."
        notes.assumptions.insert(0, alike)
    notes.assume(
        f"The Sharpe ratios given are {'annualised' if annual else 'per period'}, over "
        f"{n_obs / periods:.3g} years at {periods:g} periods a year (--periods-per-year)."
    )
    notes.assume("Returns are normal, and independent over time.")
    if rho is not None and rho * (len(values) - 1) < -1:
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
    counts = np.full(len(values), float(n_obs))
    rho = None if rho is None else float(rho)
    return Evidence(table.names, sharpes, counts, rho, periods, table.parameters, optimiser=table.optimiser)
