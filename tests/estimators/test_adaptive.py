"""The adaptive estimator: against a plain sum, at its edges, and against its rivals."""

import numpy as np
import pytest

from estimators import estimate
from estimators.from_sharpes import _priors

N_OBS = 10_000
SE = 0.01


def adaptive(z, rho=0.0):
    """The estimate for values in standard errors, in standard errors."""
    return estimate(SE * np.asarray(z), N_OBS, "adaptive", rho=rho) / SE


def plain_posterior_mean(z):
    """The same model with no bins, tables or fading: every value under every prior."""
    masses, share, log_weight = _priors.priors()
    centred = np.sort(z) - z.mean()
    kernel = np.exp(-0.5 * (centred[:, None] - _priors.ATOMS) ** 2) / np.sqrt(2 * np.pi)
    density = kernel @ masses.T + 1e-8
    score = np.log(density).sum(axis=0) + np.log(share * np.sqrt(1 + masses @ _priors.ATOMS**2)) + log_weight
    drops = masses @ (kernel[-1] * (centred[-1] - _priors.ATOMS)) / density[-1]
    return z.max() - np.average(drops, weights=np.exp(score - score.max()))


def test_priors_are_centred_distributions():
    masses, share, _ = _priors.priors()
    assert masses.min() >= 0
    np.testing.assert_allclose(masses.sum(axis=1), 1)
    assert share.sum() == pytest.approx(len(_priors.FAMILIES))
    # The atoms end, so the widest priors lose some of a tail.
    whole = masses[:, [0, -1]].max(axis=1) < 1e-7
    assert whole.mean() > 0.8
    assert np.abs(masses[whole] @ _priors.ATOMS).max() < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("k", [2, 3, 10, 100, 500])
@pytest.mark.parametrize("spread", [0.0, 0.8])
def test_agrees_with_a_plain_sum(k, spread):
    z = np.random.default_rng(k).normal(0, np.hypot(1, spread), (8, k))
    errors = adaptive(z) - [plain_posterior_mean(row) for row in z]
    assert np.abs(errors).max() < 0.06


@pytest.mark.parametrize("k", [2, 37, 700])
def test_a_row_is_the_same_in_any_batch(k):
    rng = np.random.default_rng(k)
    x = rng.standard_t(3, (150, k)) * rng.uniform(0.01, 0.2, (150, 1))
    n_obs, rho = rng.integers(50, 3000, 150), rng.uniform(-0.001, 0.9, 150)
    whole = estimate(x, n_obs, "adaptive", rho=rho)
    for rows in (rng.permutation(150), np.arange(3, 40), [149], [0]):
        np.testing.assert_array_equal(estimate(x[rows], n_obs[rows], "adaptive", rho=rho[rows]), whole[rows])


@pytest.mark.parametrize("k", [2, 20, 5000])
def test_depends_only_on_differences_in_units_of_the_own_noise(k):
    rng = np.random.default_rng(k)
    z = rng.normal(size=(20, k)) * np.geomspace(0.5, 20, 20)[:, None]
    expected = adaptive(z)
    np.testing.assert_allclose(adaptive(z + 321.5) - 321.5, expected, rtol=0, atol=1e-9)
    np.testing.assert_allclose(adaptive(z / 1000, rho=0.999999) * 1000, expected, rtol=0, atol=1e-7)
    np.testing.assert_allclose(estimate(z / 10, 100, "adaptive") * 10, expected, rtol=0, atol=1e-9)
    np.testing.assert_array_equal(adaptive(rng.permuted(z, axis=1)), expected)


@pytest.mark.parametrize("k", [2, 30])
@pytest.mark.parametrize("direction", [-1, 1])
def test_is_continuous_as_one_value_moves_away(k, direction):
    path = direction * np.arange(0, 20, 0.004)
    z = np.tile(np.random.default_rng(k).normal(size=k), (len(path), 1))
    z[:, 0] = path
    assert np.abs(np.diff(adaptive(z))).max() < 10 * 0.004


@pytest.mark.parametrize("k", [2, 3, 1000])
@pytest.mark.parametrize("rho", [-1.0, 0.0, 0.999999])
def test_equal_values_are_their_own_estimate(k, rho):
    assert estimate(np.full(k, 0.07), 500, "adaptive", rho=rho) == 0.07


def test_near_duplicates_shrink_to_their_mean():
    z = 3 + 0.1 * np.random.default_rng(0).normal(size=200)
    assert adaptive(z) == pytest.approx(z.mean(), abs=0.02)


@pytest.mark.parametrize("distance", [20, 1e6, 1e90])
def test_a_far_loser_is_ignored_and_a_far_winner_believed(distance):
    z = np.random.default_rng(1).normal(size=100)
    assert adaptive(np.r_[z, -distance]) == pytest.approx(adaptive(z), abs=1e-9)
    assert adaptive(np.r_[z, distance]) == pytest.approx(distance, rel=1e-12)


def test_a_very_wide_spread_leaves_the_maximum_alone():
    z = np.random.default_rng(2).normal(size=(300, 50))
    drops = [(spread * z.max(axis=1) - adaptive(spread * z)).mean() for spread in (3, 30, 300, 3000)]
    assert drops == sorted(drops, reverse=True)
    assert drops[-1] < 0.01


def test_a_million_strategies():
    z = np.random.default_rng(3).normal(size=1_000_000)
    assert adaptive(z) == pytest.approx(0, abs=0.15)
    assert adaptive(np.r_[z, 9]) == pytest.approx(9, abs=0.5)
    assert adaptive(np.sqrt(2) * z) == pytest.approx(np.sqrt(2) * z.max() / 2, abs=0.5)


SHAPES = {
    "normal": (lambda rng, size: rng.normal(size=size), 1.15),
    "uniform": (lambda rng, size: rng.uniform(-2, 2, size), 1.0),
    "halves": (lambda rng, size: rng.choice([-1.0, 1.0], size), 1.0),
    "laplace": (lambda rng, size: rng.laplace(size=size), 1.15),
    "spikes": (lambda rng, size: 4.0 * (rng.random(size) < 0.03), 1.15),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_error_against_the_better_of_james_stein_and_gmleb(shape):
    draw, bound = SHAPES[shape]
    rng = np.random.default_rng(4)
    theta = SE * (5 + draw(rng, (1500, 150)) * rng.uniform(0, 3, (1500, 1)))
    x = theta + SE * rng.normal(size=theta.shape)
    truth = theta[np.arange(len(x)), x.argmax(axis=1)]
    ours, *rivals = (
        np.linalg.norm(estimate(x, N_OBS, method) - truth) for method in ("adaptive", "james_stein", "gmleb")
    )
    assert ours < bound * min(rivals)
