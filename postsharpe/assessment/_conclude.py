"""From evidence to an assessment: the steps in their order."""

from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np

import estimators
from estimators.from_returns import JointFit
from orchestrator.display import for_caller, say
from postsharpe.reading import Floats, Notes

from ._assessment import Assessment
from ._detail import Detail, equity_curves
from ._options import JOINT, STEERED, Options
from .computing import (
    Belief,
    Evidence,
    Selection,
    Tested,
    choose_methods,
    choose_strategy,
    count_trials,
    deflated,
    fit_returns,
    is_steered,
    lo_factor,
    run_tests,
    sharpes_posterior,
    steered_tests,
    warn_of_dependence,
    with_blend,
    without_blend,
)
from .sections import BUILDERS, belief

_FEW_OBSERVATIONS = 30
# From this many returns, a step takes long enough to announce.
_SLOW_CELLS = 4_000_000


def _announce(step: str, evidence: Evidence) -> None:
    if evidence.panel and evidence.panel.values.size >= _SLOW_CELLS:
        say(step.format(f"{len(evidence.names):,} strategies"))


def _fit_and_test(evidence: Evidence, j: int, notes: Notes) -> tuple[JointFit | None, Tested]:
    """Both are of the trials alone. A selected blend then gets what the fit says of its members."""
    trials = without_blend(evidence)
    tried = j if trials is evidence else int(trials.sharpes.argmax())
    _announce("Correcting the Sharpe ratios of {}.", evidence)
    fit = fit_returns(trials)
    _announce("Testing {} for overfitting.", evidence)
    tested = steered_tests(fit, tried) if evidence.is_steered else run_tests(trials, tried)
    if fit and trials is not evidence:
        fit, tested.figures["selected_p_value"] = with_blend(fit, evidence, j), None
        notes.assume("The blend has the luck of its members, and the tests are of the trials without it (--selected).")
    return fit, tested


def _estimates(evidence: Evidence, fit: JointFit | None, j: int, place: int) -> dict[str, float]:
    """Every estimator that can speak of strategy j, per period. Most need it to be the best of a fixed search."""
    found = {"biased": evidence.sharpes[j]}
    if evidence.is_whole_fixed_search and place == 1 and without_blend(evidence) is evidence:
        given = evidence.sharpes, evidence.effective_n_obs(j)
        found = {name: estimators.estimate(*given, name, rho=evidence.rho) for name in estimators.methods()}
    elif evidence.is_whole_fixed_search:
        found["grand_mean"] = evidence.sharpes.mean()
    if fit:
        found[STEERED if evidence.is_steered else JOINT] = fit.estimate(j)
    return {name: float(value) for name, value in found.items()}


def _corrected(evidence: Evidence, fit: JointFit | None, j: int, own: list[float], level: float) -> dict[str, Floats]:
    """Every strategy's corrected figures. Without returns only strategy j's `own` are known."""
    k = len(evidence.names)
    if fit:
        sharpes = evidence.scale * np.array([fit.mean, *fit.interval(level)])
        columns = np.vstack([sharpes, fit.probability_positive()])
    else:
        columns = np.full((4, k), np.nan)
        columns[:, j] = own
    return dict(zip(("estimate", "lower", "upper", "probability_positive"), columns, strict=True))


def conclude(source: str, evidence: Evidence, options: Options, notes: Notes) -> Assessment:
    trials = without_blend(evidence)
    trials = replace(trials, n_unsaved=count_trials(trials, options, notes) - len(trials.names))
    evidence = replace(evidence, n_unsaved=trials.n_unsaved, is_steered=is_steered(trials, options, notes))
    j, place = choose_strategy(evidence, options, notes)
    method, interval = choose_methods(evidence, options, j, place, notes)
    panel, scale, n_obs, level = evidence.panel, evidence.scale, evidence.n_obs(j), float(options.level)
    if panel and (plain := [name for name in (method, interval) if name not in {JOINT, STEERED}]):
        warn_of_dependence(panel, j, n_obs, evidence.rho, plain, notes)
    if n_obs < _FEW_OBSERVATIONS:
        notes.warn(
            f"With only {n_obs} observations the normal approximation is poor and the interval too narrow. "
            "Use a longer history or more frequent returns."
        )

    fit, tested = _fit_and_test(evidence, j, notes)
    estimates = _estimates(evidence, fit, j, place)
    posterior: Belief
    if fit and interval != "posterior":
        posterior = fit.of(j)
    else:
        posterior = sharpes_posterior(evidence, evidence.effective_n_obs(j))
        estimates[STEERED if evidence.is_steered else "adaptive"] = posterior.mean
    limits: Any = posterior.interval(level)
    if interval not in {JOINT, STEERED, "posterior"}:
        limits = estimators.interval(
            evidence.sharpes, evidence.effective_n_obs(j), interval, level=level, rho=evidence.rho
        )

    selection = Selection(evidence, options, j, place, estimates[method], posterior, fit, tested.figures, notes)
    sections = tuple(section for build in BUILDERS for section in build(selection))
    records = {key: value for section in sections for key, value in section.record().items()}

    observed, estimate, lower, upper = (scale * float(x) for x in (evidence.sharpes[j], estimates[method], *limits))
    chance, (worst, best) = posterior.probability_positive(), posterior.predictive(level, evidence.periods_per_year)
    corrected = _corrected(evidence, fit, j, [estimate, lower, upper, chance], level)
    detail = Detail(
        names=list(evidence.names),
        chosen=j,
        columns={"observed": scale * evidence.sharpes, **corrected, "n_obs": evidence.counts.astype(np.int64)},
        parameters=evidence.parameters,
        top=options.top,
        all_estimators=options.all_estimators,
        posterior=JOINT if fit and not evidence.is_steered else method,
        luck=None if tested.luck is None else scale * tested.luck,
        validation=tested.validation,
        curves=equity_curves(panel, j, evidence.periods_per_year, belief(selection), level) if panel else None,
        as_flags={for_caller(note): note for note in (*notes.assumptions, *notes.warnings)},
        left_out=tuple(map(asdict, notes.left_out_columns)),
        sections=sections,
    )
    return Assessment(
        source=source,
        selected=evidence.names[j],
        observed=observed,
        estimate=estimate,
        lower=lower,
        upper=upper,
        level=level,
        estimates={name: scale * value for name, value in estimates.items()},
        deflated_sharpe_probability=deflated(evidence, j, len(evidence.names)),
        n_obs=n_obs,
        n_strategies=len(evidence.names),
        n_trials=evidence.n_trials,
        periods_per_year=evidence.periods_per_year,
        rho=evidence.known_rho,
        assumptions=tuple(map(for_caller, notes.assumptions)),
        warnings=tuple(map(for_caller, notes.warnings)),
        recommended=method,
        interval_method=interval,
        search=STEERED if evidence.is_steered else "fixed",
        place=place,
        parameters=dict(evidence.parameters.get(evidence.names[j], {})),
        probability_positive=chance,
        predictive=(scale * worst, scale * best),
        observed_lo=observed * lo_factor(fit.autocorrelations[j], evidence.periods_per_year) if fit else None,
        overfitting=tested.figures,
        _detail=detail,
        **{entry.name: records[entry.name] for entry in fields(Assessment) if entry.name in records},
    )
