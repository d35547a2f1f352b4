"""The contract that every interval keeps, then each against an independent calculation."""

import mpmath as mp
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr, ndtri

from estimators import InputError, estimate, interval
from estimators.from_sharpes._hybrid import critical_value
from estimators.from_sharpes._registry import INTERVALS

N_OBS = 10_000
SE = 0.01
METHODS = ("posterior", "polyhedral", "hybrid")
every_method = pytest.mark.parametrize("method", METHODS)


def limits(z, method, **options):
    """Both limits for values in standard errors, in standard errors."""
    return np.array(interval(SE * np.asarray(z), N_OBS, method, **options)) / SE


def simulate(rng, theta, rho):
    """Return observed values in standard errors, and each row's truth."""
    common, own = rng.normal(size=(len(theta), 1)), rng.normal(size=theta.shape)
    z = theta + np.sqrt(rho) * common + np.sqrt(1 - rho) * own
    return z, theta[np.arange(len(z)), z.argmax(axis=1)]


def coverage(bounds, truth):
    return np.mean((bounds[0] <= truth) & (truth <= bounds[1]))


def test_the_contract_covers_every_method():
    interval([0.0, 1.0], 10)
    assert set(INTERVALS) == set(METHODS)


@every_method
def test_gives_floats_for_a_vector_and_arrays_for_a_batch(method):
    assert [type(limit) for limit in interval([0.1, 0.0, 0.05], 100, method)] == [float, float]
    for batch in (0, 1, 3):
        x = np.tile([0.1, 0.0], (batch, 1))
        assert [limit.shape for limit in interval(x, 100, method)] == [(batch,), (batch,)]


@every_method
@pytest.mark.parametrize("k", [2, 300])
def test_a_row_is_the_same_in_any_batch(method, k):
    rng = np.random.default_rng(k)
    z = rng.standard_t(3, (140, k)) * rng.uniform(0.5, 5, (140, 1))
    z[7, 0] = z[7].max() + 1e-9
    rho = rng.uniform(-0.2, 0.99, 140)
    whole = limits(z, method, rho=rho)
    for rows in (rng.permutation(140), np.arange(9, 30), [139], [7]):
        np.testing.assert_array_equal(limits(z[rows], method, rho=rho[rows]), whole[:, rows])


@every_method
def test_follows_a_shift_and_ignores_order(method):
    rng = np.random.default_rng(0)
    z = rng.normal(size=(30, 40)) * np.geomspace(1, 20, 30)[:, None]
    expected = limits(z, method, rho=0.3)
    np.testing.assert_allclose(limits(z + 77.7, method, rho=0.3) - 77.7, expected, rtol=1e-9, atol=1e-9)
    np.testing.assert_array_equal(limits(rng.permuted(z, axis=1), method, rho=0.3), expected)


@every_method
def test_higher_levels_give_nested_intervals(method):
    z = np.random.default_rng(1).normal(size=(40, 25)) * 1.5
    bounds = np.array([limits(z, method, level=level) for level in (0.01, 0.5, 0.9, 0.99, 1 - 1e-9)])
    assert (bounds[:, 0] < bounds[:, 1]).all()
    assert (np.diff(bounds[:, 0], axis=0) < 0).all()
    # Near a tie both hybrid limits hug the band's lower end, which falls as the level rises.
    assert (np.diff(bounds[:, 1], axis=0) > 0).all() or method == "hybrid"


@every_method
@pytest.mark.parametrize("rho", [0.0, 0.6])
def test_a_lone_winner_gets_the_textbook_interval(method, rho):
    # The hybrid spends a little of its error rate on the band.
    tolerance = {"posterior": 0.01, "polyhedral": 1e-6, "hybrid": 0.05}[method]
    bounds = limits([0.0, 1.0, -1.0, 1e6], method, rho=rho) - 1e6
    np.testing.assert_allclose(bounds, ndtri([0.05, 0.95]), atol=tolerance)


@pytest.mark.slow
@every_method
@pytest.mark.parametrize("level", [1e-300, 0.9, np.nextafter(1, 0)])
@pytest.mark.parametrize("rho", [-1.0, -0.01, 1e-300, 0.999999, np.nextafter(1, 0)])
def test_awkward_input_gives_ordered_limits(method, level, rho):
    z = [[0, 0, 0], [0, 1, 1], [-1, 0, 1e-12], [-1, 0, 1e-300], [-1e6, 0, 1], [0, 1, 1e6], [-1e90, 0, 1e90]]
    lower, upper = limits(z, method, level=level, rho=rho)
    assert (lower <= upper).all()
    assert method == "polyhedral" or np.isfinite([lower, upper]).all()


@pytest.mark.parametrize("level", [0, 1, 90, -0.5, np.nan, "0.9", None, True, [0.9]])
def test_refuses_a_bad_level(level):
    with pytest.raises(InputError, match="level must be"):
        interval([0.0, 0.1], 100, level=level)


def test_refuses_a_bad_method_or_sample():
    with pytest.raises(InputError, match="Did you mean 'hybrid'"):
        interval([0.0, 0.1], 100, "hybird")
    with pytest.raises(InputError, match="NaN"):
        interval([0.0, np.nan], 100)


@pytest.mark.parametrize("method", ["polyhedral", "hybrid"])
@pytest.mark.parametrize(("lead", "rho"), [(0.0, 0.0), (3.0, 0.0), (1.0, 0.7)])
def test_covers_fixed_true_values(method, lead, rho):
    theta = np.zeros((4000, 30))
    theta[:, 0] = lead
    z, truth = simulate(np.random.default_rng(2), theta, rho)
    # The hybrid may cover up to 0.9 / 0.99. The margin is three standard errors.
    assert 0.9 - 0.015 < coverage(limits(z, method, rho=rho), truth) < 0.91 + 0.015


def upper_tail(t):
    return mp.erfc(t / mp.sqrt(2)) / 2


def root(decreasing, low, high):
    for _ in range(110):
        middle = (low + high) / 2
        low, high = (middle, high) if decreasing(middle) > 0 else (low, middle)
    return float(low)


@pytest.mark.slow
@pytest.mark.parametrize("level", [0.01, 0.9, 0.999, 1 - 2.0**-40])
@pytest.mark.parametrize("gap", [1e-13, 1e-10, 9e-6, 2e-5, 1e-3, 0.07, 0.5, 2.0, 7.0, 40.0])
def test_polyhedral_against_high_precision(gap, level):
    with mp.workdps(70):
        tail = (1 - mp.mpf(level)) / 2
        expected = [
            -root(lambda d, p=p: upper_tail(d) / upper_tail(d - gap) - p, mp.mpf(-50), mp.mpf(1e16))
            for p in (tail, 1 - tail)
        ]
    found = limits([-gap / 2, 0.0], "polyhedral", level=level, rho=0.5)
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-7)


def exceedance(c, k, rho):
    """P(max abs(Z) > c), by adaptive quadrature over the common factor."""
    a, b = np.sqrt(rho), np.sqrt(1 - rho)

    def integrand(f):
        outside = min(ndtr((a * f - c) / b) + ndtr((-a * f - c) / b), 1 - 1e-16)
        return -np.expm1(k * np.log1p(-outside)) * np.exp(-f * f / 2) * np.sqrt(2 / np.pi)

    breaks = np.unique(np.clip((c + b * np.arange(-12, 9)) / a, 0, 12))
    return quad(integrand, 0, 13, points=breaks, epsabs=0, epsrel=1e-10, limit=500)[0]


@pytest.mark.parametrize("k", [2, 100, 1_000_000])
@pytest.mark.parametrize("beta", [0.099, 0.01, 1e-6, 1e-14])
def test_critical_value_against_quadrature(k, beta):
    rho = np.array([1e-9, 0.01, 0.3, 0.6, 0.9, 0.99, 0.999999])
    found = [exceedance(c, k, r) for c, r in zip(critical_value(k, rho, beta), rho, strict=True)]
    np.testing.assert_allclose(found, beta, rtol=1e-5)


def test_critical_value_without_positive_correlation_is_sidaks():
    c = critical_value(50, np.array([0.0, -0.02]), 0.01)
    np.testing.assert_allclose((1 - 2 * ndtr(-c)) ** 50, 0.99, rtol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("level", [0.01, 0.9, 1 - 2.0**-40])
@pytest.mark.parametrize("gap", [1e-10, 1e-3, 0.3, 2.0, 40.0])
def test_hybrid_against_high_precision(gap, level):
    with mp.workdps(50):
        alpha = 1 - mp.mpf(level)
        tail = (alpha - alpha / 10) / (2 * (1 - alpha / 10))
        c = mp.mpf(critical_value(3, np.array([0.5]), (1 - level) / 10)[0])

        def survival(d):
            return (upper_tail(d) - upper_tail(c)) / (upper_tail(max(d - gap, -c)) - upper_tail(c))

        expected = [-root(lambda d, p=p: survival(d) - p, -c, c) for p in (tail, 1 - tail)]
    found = limits([-50.0, -gap / 2, 0.0], "hybrid", level=level, rho=0.5)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6)


def test_an_exact_tie_leaves_the_whole_line_or_the_band():
    assert interval([0.0, 0.1, 0.1], 100, "polyhedral") == (-np.inf, np.inf)
    c = ndtri((1 + 0.99 ** (1 / 3)) / 2)
    np.testing.assert_allclose(limits([0.0, 1.0, 1.0], "hybrid"), [1 - c, 1 + c])


@pytest.mark.slow
@pytest.mark.parametrize("rho", [0.0, 0.7])
def test_posterior_covers_holds_the_estimate_and_beats_hybrid(rho):
    rng = np.random.default_rng(3)
    theta = rng.normal(size=(1500, 60)) * rng.uniform(0, 2, (1500, 1))
    z, truth = simulate(rng, theta, rho)
    bounds = limits(z, "posterior", rho=rho)
    assert 0.87 < coverage(bounds, truth) < 0.94
    assert coverage(bounds, estimate(SE * z, N_OBS, "adaptive", rho=rho) / SE) > 0.995
    assert np.median(np.diff(bounds, axis=0)) < np.median(np.diff(limits(z, "hybrid", rho=rho), axis=0))


@pytest.mark.slow
def test_posterior_is_continuous():
    path = np.arange(0, 18, 0.01)
    z = np.tile(np.random.default_rng(4).normal(size=8), (len(path), 1))
    z[:, 0] = path
    assert np.abs(np.diff(limits(z, "posterior"))).max() < 10 * 0.01


@pytest.mark.parametrize(("scatter", "rho"), [(0.0, 0.0), (0.05, 0.0), (0.001, 0.999999)])
def test_posterior_counts_duplicates_as_one_backtest(scatter, rho):
    z = scatter * np.random.default_rng(5).normal(size=200)
    np.testing.assert_allclose(limits(z, "posterior", rho=rho), ndtri([0.05, 0.95]), atol=0.05)
