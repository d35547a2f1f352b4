"""A selected blend, which is no trial of its own: it has the luck of its members."""

from dataclasses import replace

import numpy as np

from estimators import InputError
from estimators.from_returns import JointFit, Mixture, single_record
from estimators.unsaved import equal_mix
from postsharpe.reading import quoted

from ._evidence import Evidence


def without_blend(evidence: Evidence) -> Evidence:
    """Return the trials alone. A blend may have been made with hindsight, which no test of them allows for."""
    returns = evidence.returns
    if returns is None or not returns.blends.keys() & set(evidence.names):
        return evidence
    kept = np.array([name not in returns.blends for name in evidence.names])
    panel = returns.panel.without(~kept)
    trials = replace(evidence, names=panel.names, sharpes=evidence.sharpes[kept], counts=evidence.counts[kept])
    trials = replace(trials, returns=replace(returns, panel=panel))
    # The hedge still has the blend's row, so this is not left to be computed from it.
    vars(trials)["tested"] = evidence.tested[:, kept]
    return trials


def with_blend(fit: JointFit, evidence: Evidence, j: int) -> JointFit:
    """Add strategy j, a blend, to the fit of the trials: with what that says of this mix of its members."""
    assert evidence.returns
    panel, name = evidence.returns.panel, evidence.names[j]
    trials, blend = panel.without(np.arange(len(panel.names)) == j), panel.values[j]
    members = [trials.names.index(member) for member in evidence.returns.blends[name] if member in trials.names]
    if not members:
        raise InputError(f"no member of the blend {quoted(name)} competes. Count it as a trial with --keep.")

    # An equal mix of the members, each scaled by its weight, is the blend.
    weighted, rows = trials.values.copy(), ~np.isnan(trials.values[members].sum(axis=0) + blend)
    weighted[members] *= np.linalg.lstsq(weighted[members][:, rows].T, blend[rows], rcond=None)[0][:, None]
    mix, own = equal_mix(weighted.T, members, fit), single_record(blend)
    parts, lags = len(fit.distribution.shares), fit.autocorrelations.shape[1]
    normal = (1 / parts, mix.mean, mix.sd**2)
    return JointFit(
        evidence.sharpes,
        evidence.counts,
        np.insert(fit.noise, j, evidence.noise_factor * own.noise[0]),
        np.insert(fit.long_run_variance, j, own.long_run_variance[0]),
        np.insert(fit.autocorrelations, j, np.pad(own.autocorrelations[0], (0, lags))[:lags], axis=0),
        np.insert(fit.mean, j, mix.mean),
        Mixture(*(np.insert(part, j, x, axis=1) for part, x in zip(fit.distribution, normal, strict=True))),
    )
