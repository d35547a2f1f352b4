"""What every registered estimator must do."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import estimators
from estimators import InputError, estimate

pytestmark = pytest.mark.parametrize("method", estimators.methods())
N = 400
SE = N**-0.5
POLYHEDRAL = {"polyhedral_median", "polyhedral_mle"}


def backtests(seed, k, rows=None):
    rng = np.random.default_rng(seed)
    shape = (k,) if rows is None else (rows, k)
    return SE * rng.standard_normal(shape) * rng.uniform(0.5, 3, (*shape[:-1], 1))


@pytest.mark.slow
@given(seed=st.integers(0, 10**6), k=st.integers(2, 300), shift=st.floats(-2, 2))
def test_shift_equivariance(method, seed, k, shift):
    x = backtests(seed, k)
    moved = estimate(x + shift, N, method, rho=0.3) - shift
    assert moved == pytest.approx(estimate(x, N, method, rho=0.3), abs=1e-8, rel=1e-8)


def test_order_of_strategies_is_irrelevant(method):
    x = backtests(1, 50)
    assert estimate(np.random.default_rng(2).permutation(x), N, method) == estimate(x, N, method)


@pytest.mark.slow
@pytest.mark.parametrize("k", [2, 3, 37, 600])
def test_a_batch_equals_its_rows_bit_for_bit(method, k):
    x = backtests(3, k, rows=140)
    n, rho = np.linspace(100, 2000, 140).round(), np.linspace(0, 0.9, 140)
    batch = estimate(x, n, method, rho=rho)
    assert batch.shape == (140,)
    assert np.isfinite(batch).all()
    for i in range(0, 140, 9):
        assert batch[i] == estimate(x[i], n[i], method, rho=rho[i])
    np.testing.assert_array_equal(estimate(x[5:], n[5:], method, rho=rho[5:]), batch[5:])
    np.testing.assert_array_equal(estimate(np.asfortranarray(x), n, method, rho=rho), batch)


@pytest.mark.parametrize("k", [2, 3, 100])
def test_all_values_equal(method, k):
    value = estimate(np.full(k, 0.1), N, method)
    if method in POLYHEDRAL:
        assert value == -np.inf
    elif method == "expected_max":
        assert 0.1 - 3 * SE < value < 0.1
    else:
        assert value == pytest.approx(0.1, abs=0.05 * SE)


def test_a_tie_at_the_top(method):
    value = estimate([0.0, 0.02, 0.1, 0.1], N, method)
    assert value == -np.inf if method in POLYHEDRAL else 0 < value <= 0.1


def test_a_tie_lower_down_is_like_a_near_tie(method):
    near = estimate([0.0, 1e-9, 0.05, 0.12], N, method)
    assert estimate([0.0, 0.0, 0.05, 0.12], N, method) == pytest.approx(near, abs=1e-6)


@pytest.mark.parametrize("size", [50.0, 1e6])
def test_a_huge_winner_is_believed(method, size):
    x = np.r_[backtests(4, 30), size]
    expected = x.mean() if method == "grand_mean" else size
    # SURE's threshold is one of the centred values, which the outlier itself drags down.
    assert estimate(x, N, method) == pytest.approx(expected, abs=3 * SE + (size / 30 if method == "sure" else 0))


def test_a_huge_loser_leaves_a_finite_estimate(method):
    x = np.r_[backtests(5, 30), -1e6]
    assert -1e6 < estimate(x, N, method) <= x.max() + 1e-6


def test_input_is_left_alone_and_empty_batches_pass(method):
    x = backtests(6, 10, rows=2)
    before = x.copy()
    estimate(x, N, method)[:] = 0
    np.testing.assert_array_equal(x, before)
    assert estimate(x[:0], N, method).shape == (0,)


@pytest.mark.parametrize(
    ("sharpes", "n_obs", "rho", "cause"),
    [
        ([0.1, np.nan], N, 0, "NaN"),
        ([0.1, np.inf], N, 0, "infinity"),
        (np.ma.masked_less([0.1, 0.2, -99], -1), N, 0, "NaN"),
        ([0.1], N, 0, "at least 2 strategies"),
        ([[0.1, 0.2], [0.3]], N, 0, "equal length"),
        (np.zeros((2, 2, 2)), N, 0, "shape"),
        ([0.1, 0.2], 0, 0, "n_obs"),
        ([0.1, 0.2], [N, N], 0, "n_obs has shape"),
        ([0.1, 0.2], N, 1.0, "rho"),
    ],
)
def test_bad_input_is_refused(method, sharpes, n_obs, rho, cause):
    with pytest.raises(InputError, match=cause):
        estimate(sharpes, n_obs, method, rho=rho)
