"""The model of a steered search: its headline, by the scoring of benchmarks/steered.py, and its invariants."""

import numpy as np
import pytest
from scipy.signal import lfilter

from estimators.from_returns import joint
from estimators.steered import _posterior, steered, steered_sharpes
from tests.support import load_benchmark

benchmark = load_benchmark("steered")
MARKET = 0.01 * np.random.default_rng(0).standard_t(5, 6000)
ROOT_YEAR = 252**0.5


def search(edge, seed=0):
    return benchmark.search(MARKET, benchmark.network, benchmark.annealing, edge, np.random.default_rng(seed))


def winner(fit):
    return fit.of(int(fit.sharpes.argmax()))


@pytest.mark.slow
def test_on_held_out_optimisers_it_beats_joint_and_holds_its_level():
    """135 searches, 27 of each edge. Optuna, where the gain is largest, is too slow for a test."""
    rows = {edge: [] for edge in benchmark.EDGES}
    for found in benchmark.searches([MARKET], 3, [benchmark.scipy_evolution, benchmark.annealing, benchmark.swarm]):
        fit = steered(found.returns)
        best = int(fit.sharpes.argmax())
        truth, (lower, upper) = found.truths[best] / ROOT_YEAR, fit.interval(0.9, best)
        errors = fit.mean[best] - truth, joint(found.returns).mean[best] - truth
        from_ten = winner(steered(found.returns[:, np.argsort(-fit.sharpes)[:10]], len(fit.sharpes)))
        claims = fit.of(best).probability_positive() >= 0.95, from_ten.probability_positive() >= 0.9
        rows[found.labels["edge"]].append([*np.square(errors), lower <= truth <= upper, *claims])
    means = {edge: np.mean(found, axis=0) for edge, found in rows.items()}
    ours, joints, covers, _, _ = np.mean(list(means.values()), axis=0)
    # On real assets these three optimisers give 0.82 in all, and 0.56 with no edge.
    assert (ours / joints) ** 0.5 < 0.95
    assert (means["none"][0] / means["none"][1]) ** 0.5 < 0.7
    assert covers > 0.85
    assert (np.mean([means[edge][3:] for edge in ("none", "fee", "trading costs")], axis=0) <= 0.08).all()
    assert means["strong"][3] > 0.65


def test_the_posterior_is_that_of_the_documented_normal_model(monkeypatch):
    """With one size and one level, plain linear algebra on the k by k matrices gives the same."""
    for name, value in {"_SIZES": [3.0], "_SIZE_MASSES": [1.0], "_LEVELS": [[1.0, -0.7, 0.5]]}.items():
        monkeypatch.setattr(_posterior, name, np.array(value))
    monkeypatch.setattr(_posterior, "_LONE_EDGE", (1e-99, 0.0, 6.0))
    rng = np.random.default_rng(0)
    rows, z = rng.standard_normal((12, 3)) @ rng.standard_normal((3, 200)), rng.normal(1, 1, 12)
    rows += rng.standard_normal((12, 200))
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(rows @ rows.T)
    w = (values / (values + 0.4)) ** 3
    prior = vectors * (9 * values * w / w.sum() + 0.03) @ vectors.T + 0.25
    gain = prior @ np.linalg.inv(prior + rows @ rows.T + 0.05 * np.eye(12))
    found = _posterior._from_trials(z, rows, np.ones(12))
    assert found.mean == pytest.approx(-0.7 + gain @ (z + 0.7))
    assert found.variance == pytest.approx(1.15**2 * np.diag(prior - gain @ prior))


def test_the_order_and_scale_of_the_trials_play_no_part():
    returns = search("weak").returns.astype(float)
    order = np.random.default_rng(0).permutation(returns.shape[1])
    assert steered(returns[:, order] * (1 + order)).mean == pytest.approx(steered(returns).mean[order], abs=1e-8)


def test_the_leading_directions_stand_for_all_of_them(monkeypatch):
    returns = search("strong").returns
    exact = winner(steered(returns))
    monkeypatch.setattr(_posterior, "_MOST_DIRECTIONS", 60)
    assert winner(steered(returns)).mean == pytest.approx(exact.mean, abs=0.1 * exact.noise)


def test_smoothing_and_gaps_make_no_edge():
    returns = search("none").returns.astype(float)
    plain, smoothed = winner(steered(returns)), winner(steered(lfilter([1], [1, -0.4], returns, axis=0)))
    assert smoothed.observed > 1.4 * plain.observed
    assert smoothed.probability_positive() == pytest.approx(plain.probability_positive(), abs=0.07)
    returns[:100, ::3] = np.nan
    assert winner(steered(returns)).probability_positive() < 0.9


def test_an_edge_that_one_trial_has_alone_is_kept_and_a_ruinous_trial_changes_nothing():
    returns = np.random.default_rng(0).standard_normal((1000, 100))
    usual = winner(steered(returns))
    assert usual.mean < 0.2 * usual.observed
    ruined = steered(np.column_stack([returns, returns[::-1, 0] - 1]))
    assert (winner(ruined).mean, ruined.mean[-1]) == pytest.approx((usual.mean, ruined.sharpes[-1]), abs=0.002)
    returns[:, 7] += 0.28
    assert steered(returns).mean[7] == pytest.approx(returns[:, 7].mean(), rel=0.1)


def test_from_the_best_ratio_alone_more_trials_explain_more_but_not_everything():
    chances = [steered_sharpes(5.5 / 1260**0.5, 1260, trials).probability_positive() for trials in (20, 200, 5000)]
    assert chances[0] > 0.99 > chances[1] > 0.9 > chances[2]
    assert steered_sharpes(0.4, 1260, 200).mean > 0.35
