"""The posterior of the best m of N: what it keeps to on any input, and its integral."""

import numpy as np
import pytest
from scipy.stats import norm

import estimators
from estimators import InputError
from estimators.from_returns import joint
from estimators.unsaved import _censored, best_of, best_of_sharpes, equal_mix

N = 400


def search(kind, kept, seed=0):
    """The best columns of 100, best first."""
    rng = np.random.default_rng(seed)
    returns = rng.normal(size=(N, 100))
    if kind == "grid":
        returns = returns.cumsum(axis=1) / 5 + rng.normal(size=(N, 1))
    returns /= returns.std(axis=0)
    returns += {"edge": 0.4 * np.eye(100)[0], "losing": -0.3}.get(kind, 0.0)
    return returns[:, np.argsort(-sharpes(returns))[:kept]]


def sharpes(returns):
    return returns.mean(axis=0) / returns.std(axis=0, ddof=1)


def figures(posterior):
    """In standard errors."""
    return np.array([posterior.mean, posterior.sd, *posterior.interval(0.9)]) * N**0.5


def test_with_nothing_unsaved_it_is_joint_or_adaptive():
    returns = search("grid", 10)
    assert (figures(best_of(returns, 10).of(3)) == figures(joint(returns).of(3))).all()
    bare = best_of_sharpes(sharpes(returns), N, 10, rho=0.4)
    assert bare.mean == estimators.estimate(sharpes(returns), N, "adaptive", rho=0.4)
    assert bare.interval(0.9) == pytest.approx(estimators.interval(sharpes(returns), N, rho=0.4), abs=1e-5)


def test_one_trial_is_taken_at_face_value():
    record = search("independent", 1)
    assert best_of(record, 1).mean == pytest.approx(sharpes(record))
    assert best_of_sharpes([0.1], N, 1).interval(0.9) == pytest.approx(norm.interval(0.9, 0.1, N**-0.5))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["independent", "grid", "edge", "losing"])
@pytest.mark.parametrize("kept", [1, 2, 10])
def test_more_trials_never_raise_an_estimate(kind, kept):
    returns = search(kind, kept)
    counts = [kept, kept + 1, 2 * kept + 1, 30, 31, 100, 1000, 10**6, 10**15]
    means = [[*best_of(returns, n).mean, best_of_sharpes(sharpes(returns), N, n).mean] for n in counts]
    assert (np.diff(means, axis=0) <= 1e-15).all()


@pytest.mark.parametrize("trials", [80, 160])
def test_one_more_trial_makes_no_jump(trials):
    returns = search("independent", 80)
    for answer in (lambda n: best_of(returns, n).of(0), lambda n: best_of_sharpes(sharpes(returns), N, n)):
        assert figures(answer(trials + 1)) == pytest.approx(figures(answer(trials)), abs=0.05)


def test_a_long_list_with_no_skill_claims_no_certainty():
    ratios = norm.ppf(1 - (np.arange(5000) + 0.5) / 10_000) / N**0.5
    mean, sd, lower, upper = figures(best_of_sharpes(ratios, N, 10_000, rho=0.0))
    assert abs(mean) < 0.1 < sd
    assert lower < -0.1 < 0.1 < upper


def test_the_order_and_scale_of_columns_change_nothing():
    returns, order = search("grid", 10), np.random.default_rng(0).permutation(10)
    shuffled = best_of(returns[:, order] * np.geomspace(1e-100, 1e100, 10), 100)
    assert shuffled.mean == pytest.approx(best_of(returns, 100).mean[order], abs=1e-8)


def test_a_near_copy_shares_the_winners_edge_and_a_stranger_does_not():
    returns = search("edge", 5)
    copy = returns[:, 0] + np.random.default_rng(1).normal(-0.01, 0.1, N)
    fit = best_of(np.column_stack([returns, copy]), 100)
    assert fit.mean[[0, 5]] / fit.sharpes[[0, 5]] == pytest.approx(0.9, abs=0.1)
    assert fit.mean[1] < 0.5 * fit.sharpes[1]


def test_a_shorter_record_is_trusted_less():
    returns = np.random.default_rng(0).normal(size=(N, 6))
    returns[N // 4 :, 2] = np.nan
    returns += np.array([0.3, 0.25, 0.25, 0.2, 0.15, 0.15]) - np.nanmean(returns, axis=0)
    fit = best_of(returns, 100)
    assert fit.mean[2] < fit.mean[1] - 0.02
    assert fit.sd[2] > fit.sd[1]


@pytest.mark.parametrize(
    "returns",
    [np.zeros((N, 3)), np.tile(search("grid", 1), 4), search("grid", 3)[:2], search("grid", 5) + 50, np.eye(50, 1)],
    ids=["never trading", "copies", "two periods", "huge ratios", "one trade"],
)
def test_awkward_returns_get_finite_and_ordered_figures(returns):
    fit = best_of(returns, 1000)
    lower, upper = fit.interval(0.9)
    assert np.isfinite([lower, upper, fit.probability_positive()]).all()
    assert ((lower <= fit.mean) & (fit.mean <= upper) & (lower < upper)).all()


@pytest.mark.parametrize("z", [15, 100, 10_000])
@pytest.mark.parametrize("kept", [1, 10])
def test_an_unmistakable_record_is_hardly_shrunk(z, kept):
    ratios = (z - np.arange(kept) / 5) / N**0.5
    assert best_of_sharpes(ratios, N, 100).mean > 0.8 * ratios[0]


@pytest.mark.parametrize("trials", [9, 0, -1, 10.5, True, 10**16])
def test_an_impossible_number_of_trials_is_refused(trials):
    with pytest.raises(InputError, match="whole number from 10"):
        best_of(search("grid", 10), trials)


@pytest.mark.parametrize(("precision", "unseen"), [(0.01, 100.0), (1.0, 0.0), (1.0, 1e9), (500.0, 1e4)])
def test_the_integral_over_the_centre_matches_a_fine_grid(precision, unseen):
    centre, step = np.linspace(-80, 20, 100_001, retstep=True)
    log_f = -precision * (centre - 2) ** 2 / 2 + unseen * norm.logcdf((2.5 - centre) / 1.2)
    f = np.exp(log_f - log_f.max())
    mean = np.average(centre, weights=f)
    expected = log_f.max() + np.log(f.sum() * step), mean, np.average((centre - mean) ** 2, weights=f)
    found = _censored._integrate_centre(np.array([precision]), np.array([2.0]), np.array([unseen]), 2.5, 1.2)
    assert np.ravel(found) == pytest.approx(expected, rel=2e-3, abs=2e-3)


def test_a_mix_of_known_strategies_has_the_ratio_and_the_noise_of_its_returns():
    rng = np.random.default_rng(0)
    # Ratios so far apart teach nothing about each other. The volatilities differ a hundredfold.
    returns = (rng.normal(size=(40_000, 3)) + np.array([0.3, 0.15, 0.0])) * [1, 3, 100]
    posterior = equal_mix(returns, [0, 1], joint(returns))
    assert posterior.observed == pytest.approx(sharpes(returns[:, :2].mean(axis=1)))
    assert posterior.mean == pytest.approx(posterior.observed, abs=0.001)
    assert posterior.sd == pytest.approx(1.05 / 200, rel=0.05)


def test_a_mix_of_the_luckiest_is_not_an_edge():
    returns = search("independent", 100)
    posterior = equal_mix(returns, range(5), joint(returns))
    assert posterior.observed * N**0.5 > 4
    assert posterior.interval(0.9)[0] < 0


def test_a_mix_that_cancels_or_never_meets_is_refused():
    one = search("grid", 1)
    apart = np.where(np.arange(N)[:, None] % 2 == [0, 1], one, np.nan)
    for returns, cause in ((np.hstack([one, -one]), "cancel"), (apart, "share only 0")):
        with pytest.raises(InputError, match=cause):
            equal_mix(returns, [0, 1], joint(returns))
