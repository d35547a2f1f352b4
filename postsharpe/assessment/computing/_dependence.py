"""Warnings of dependence that only `joint` models. docs/accuracy.md measures the harm of each."""

import math

import numpy as np

from postsharpe.preparing import Panel
from postsharpe.reading import Notes, listed, quoted

from ._statistics import Dependence, dependence

_STANDARD_ERRORS = 3
_WINNER_AUTOCORRELATION = 0.2
# Shared by all strategies, less does harm: their extra noise passes for differences in skill.
_SHARED_AUTOCORRELATION = 0.1
# The correlation of two strategies' own noise, beyond what all have in common.
_NEAR_DUPLICATE = 0.8
_ENOUGH_TO_CORRELATE = 30


def _autocorrelation(panel: Panel, best: int, n_obs: int, measured: Dependence) -> str | None:
    own = float(panel.moments.persistence[best])
    if abs(own) > max(_WINNER_AUTOCORRELATION, _STANDARD_ERRORS / math.sqrt(n_obs)):
        found, value = f"The returns of {quoted(panel.names[best])} have lag-one autocorrelation", own
    elif abs(measured.autocorrelation) > max(
        _SHARED_AUTOCORRELATION, _STANDARD_ERRORS * measured.autocorrelation_error
    ):
        found, value = "The strategies' returns have a mean lag-one autocorrelation of", measured.autocorrelation
    else:
        return None
    return f"{found} {value:.2f}, so their noise is probably {'understated' if value > 0 else 'overstated'}."


def _near_duplicates(panel: Panel, best: int, n_obs: int, measured: Dependence, rho: float) -> str | None:
    correlations, least = measured.with_winner, 1 - (1 - _NEAR_DUPLICATE) * (1 - max(rho, 0.0))
    twins = [j for j in np.argsort(-correlations) if j != best and correlations[j] > least]
    if not twins or n_obs < _ENOUGH_TO_CORRELATE:
        return None
    return (
        f"{quoted(panel.names[best])} is a near-duplicate of {listed(quoted(panel.names[j]) for j in twins)}: "
        f"correlation up to {correlations[twins[0]]:.2f}, against a mean of {rho:z.2f}."
    )


def warn_of_dependence(panel: Panel, best: int, n_obs: int, rho: float, methods: list[str], notes: Notes) -> None:
    """Say what the chosen `methods`, which see only Sharpe ratios and one correlation, miss in these returns."""
    measured, counts = dependence(panel.values, best), panel.moments.count
    ragged = "The strategies' records differ in length." if np.ptp(counts) else None
    missed = f"{' and '.join(map(quoted, methods))} cannot allow for that; joint, the default, does."
    for found in (
        _autocorrelation(panel, best, n_obs, measured),
        _near_duplicates(panel, best, n_obs, measured, rho),
        ragged,
    ):
        if found:
            notes.warn(f"{found} {missed}")
