"""The tests of overfitting, as an assessment reports them."""

from typing import NamedTuple, TypedDict

import numpy as np
from scipy.special import ndtri

from estimators import InputError
from estimators.from_returns import JointFit
from estimators.overfitting import (
    FEWEST_RETURNS,
    CrossValidation,
    RealityCheck,
    cross_validate,
    deflated_sharpe_probability,
    reality_check,
)
from estimators.unsaved import unsaved_p_value
from postsharpe.reading import Floats

from ._evidence import Evidence
from ._statistics import shape

UNSAVED = "it needs the unsaved trials"
NOT_FIXED = "it needs trials that were fixed beforehand"
# A p-value counts as evidence up to this.
SIGNIFICANT = 0.05
_DRAWS = 10_000
# That of the reality check. No model is trusted further.
_LEAST_P_VALUE = 0.0005


class Overfitting(TypedDict):
    """A figure that cannot be had is None, and `unavailable` then says why."""

    pbo: float | None
    p_value: float | None
    effective_trials: float | None
    selected_p_value: float | None
    deflated_sharpe_probability: float | None
    unavailable: str | None


def untested(reason: str | None = "the tests need the strategies' returns") -> Overfitting:
    return Overfitting(
        pbo=None,
        p_value=None,
        effective_trials=None,
        selected_p_value=None,
        deflated_sharpe_probability=None,
        unavailable=reason,
    )


class Tested(NamedTuple):
    """The figures, and what the pictures show of them. `luck` holds draws of the best per-period Sharpe ratio."""

    figures: Overfitting
    luck: Floats | None = None
    validation: CrossValidation | None = None


def deflated(evidence: Evidence, j: int, trials: float) -> float | None:
    """The deflated Sharpe probability. It needs the spread of all the trials' Sharpe ratios, free of steering."""
    if evidence.n_unsaved or evidence.is_steered:
        return None
    moments = shape(evidence.panel.values[j]) if evidence.panel else ()
    spread = float(evidence.sharpes.std(ddof=1)) if len(evidence.names) > 1 else 0.0
    return deflated_sharpe_probability(
        float(evidence.sharpes[j]), evidence.effective_n_obs(j), trials, spread, *moments
    )


def _normal_maxima(trials: float, draws: int) -> Floats:
    """Evenly spaced quantiles of the largest of that many independent standard normals."""
    return -ndtri(-np.expm1(np.log((np.arange(draws) + 0.5) / draws) / trials))


def _assumed_luck(evidence: Evidence) -> Floats:
    """Draw the best of equally correlated normal Sharpe ratios."""
    rho, shared = max(evidence.rho, 0.0), np.random.default_rng(0).standard_normal(_DRAWS)
    own = _normal_maxima(evidence.n_trials, _DRAWS)
    return (np.sqrt(1 - rho) * own + np.sqrt(rho) * shared) / np.sqrt(evidence.counts[0])


def _standard_error(evidence: Evidence, check: RealityCheck, j: int) -> float:
    """What turns strategy j's statistic into its Sharpe ratio. Beside a benchmark, another series was tested."""
    statistic = check.statistics[j]
    return float(evidence.sharpes[j] / statistic if evidence.hedge and statistic else check.errors[j])


def _with_unsaved(evidence: Evidence, check: RealityCheck, j: int) -> Tested:
    """Only the p-values carry over to trials that were not saved. Those are taken to be as alike as the saved ones."""
    figures = untested(UNSAVED)
    figures["p_value"] = unsaved_p_value(evidence.tested, evidence.n_trials, check)
    figures["selected_p_value"] = unsaved_p_value(evidence.tested, evidence.n_trials, check, j)
    independent = evidence.n_unsaved * check.effective_trials / len(evidence.names)
    maxima = np.maximum(check.maxima, _normal_maxima(independent, len(check.maxima)))
    return Tested(figures, maxima * _standard_error(evidence, check, j))


def steered_tests(fit: JointFit | None, j: int) -> Tested:
    """Resampling cannot repeat an optimiser's choices. The p-values are posterior chances of being at or below zero."""
    if fit is None:
        return Tested(untested())
    best = int(fit.sharpes.argmax())
    if fit.counts[[best, j]].min() < FEWEST_RETURNS:
        return Tested(untested(f"the tests need {FEWEST_RETURNS} returns"))
    figures = untested(NOT_FIXED)
    figures["p_value"], figures["selected_p_value"] = (
        max(1 - fit.of(i).probability_positive(), _LEAST_P_VALUE) for i in (best, j)
    )
    return Tested(figures)


def run_tests(evidence: Evidence, j: int) -> Tested:
    if evidence.panel is None:
        return Tested(untested(), _assumed_luck(evidence))
    try:
        check = reality_check(evidence.tested)
    except InputError as reason:
        return Tested(untested(str(reason)))
    if evidence.n_unsaved:
        return _with_unsaved(evidence, check, j)
    figures, validation = untested(None), None
    figures["p_value"], figures["selected_p_value"] = check.p_value, check.p_value_of(j)
    figures["effective_trials"] = check.effective_trials
    figures["deflated_sharpe_probability"] = deflated(evidence, j, check.effective_trials)
    if len(evidence.names) == 1:
        figures["unavailable"] = "there was nothing to pick from"
    else:
        try:
            validation = cross_validate(evidence.panel.values.T)
            figures["pbo"] = validation.pbo
        except InputError as reason:
            figures["unavailable"] = str(reason)
    return Tested(figures, check.maxima * _standard_error(evidence, check, j), validation)
