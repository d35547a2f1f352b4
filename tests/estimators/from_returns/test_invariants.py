"""What `joint` keeps to on any matrix."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estimators import InputError
from estimators.from_returns import joint

N = 400


def normals(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


@st.composite
def matrices(draw):
    """Independent, equally correlated or grid-like strategies, with or without skill."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    k, kind = draw(st.sampled_from([2, 3, 12, 70])), draw(st.sampled_from(["independent", "equal", "grid"]))
    noise = rng.standard_normal((N, k))
    if kind != "independent":
        noise = rng.standard_normal((N, 1)) + (noise if kind == "equal" else noise.cumsum(axis=1) / 3)
    noise /= noise.std(axis=0)
    edge = draw(st.sampled_from([0.0, 0.1, 0.3]))
    return noise + edge * noise.T @ noise[:, rng.integers(k)] / N


def figures(fit):
    """Every strategy's estimate and limits, (3, k), in standard errors."""
    return np.array([fit.mean, *fit.interval(0.9)]) * N**0.5


@given(matrices(), st.integers(0, 100))
def test_the_order_and_scale_of_columns_change_nothing(returns, seed):
    rng = np.random.default_rng(seed)
    order, scales = rng.permutation(returns.shape[1]), 10 ** rng.uniform(-200, 200, returns.shape[1])
    assert figures(joint(returns[:, order] * scales)) == pytest.approx(figures(joint(returns))[:, order], abs=1e-6)


@given(matrices(), st.sampled_from([np.argmax, np.argmin]), st.sampled_from([0.0, 0.01, 0.05]))
def test_fifty_near_copies_barely_move_the_answer(returns, choose, blur):
    fit = joint(returns)
    best = fit.sharpes.argmax()
    copies = returns[:, [choose(fit.sharpes)]] + blur * normals(N, 50)
    assert figures(joint(np.hstack([returns, copies])))[:, best] == pytest.approx(figures(fit)[:, best], abs=0.2)


@pytest.mark.slow
@settings(max_examples=6)
@given(matrices())
def test_the_answer_is_continuous_as_a_loser_rises_to_win_and_the_rest_fade(returns):
    lift = np.eye(returns.shape[1])[returns.mean(axis=0).argmin()] / N**0.5
    low, high, steepest = 0.0, 24.0, []
    # Zooming in on the steepest step again and again would leave a jump as large as it was.
    for steps in (48, 8, 8, 8, 8):
        heights = np.linspace(low, high, steps + 1)
        changes = np.abs(np.diff([figures(joint(returns + h * lift)) for h in heights], axis=0)).max(axis=(1, 2))
        low, high = heights[changes.argmax() :][:2]
        steepest.append(changes.max())
    assert steepest[0] < 2.5
    assert steepest[-1] < 0.01


@given(matrices(), st.sampled_from([-0.1, 0.1]))
def test_no_level_of_skill_is_favoured(returns, shift):
    shifted = joint(returns + shift * returns.std(axis=0, ddof=1))
    # A prior on the level would move them all. Higher ratios are a little noisier, which may move one.
    assert np.abs(shifted.mean - shift - joint(returns).mean).mean() * N**0.5 < 0.04


def test_the_same_values_give_the_same_bits_whatever_their_layout_and_are_left_alone():
    returns = normals(300, 60).cumsum(axis=1)
    returns[:50, 3] = np.nan
    other = np.asfortranarray(returns)
    other.flags.writeable = False
    assert (figures(joint(returns)) == figures(joint(other))).all()
    assert np.array_equal(returns, other, equal_nan=True)


def ragged():
    returns = normals(N, 10)
    returns[:200, :5] = returns[200:, 5:] = returns[2:, 9] = np.nan
    return returns


ONE = normals(N, 1)
AWKWARD = {
    "two strategies": normals(N, 2),
    "two periods": normals(2, 5),
    "three periods": normals(3, 200),
    "far more strategies than periods": normals(20, 1500),
    "rank two": normals(N, 2) @ normals(2, 40),
    "exact copies": np.tile(ONE, 10),
    "copies at other costs": ONE - np.arange(10) / 100,
    "mirror images": np.hstack([ONE, -ONE]),
    "seldom trading": normals(N, 40) * (normals(N, 40, seed=1) > 2.3),
    "one trade each": np.eye(50, 20),
    "huge ratios": normals(N, 10) + 50,
    "one huge ratio": normals(N, 10) + 1e6 * np.eye(1, 10),
    "never trading": np.zeros((N, 3)),
    "a constant and an empty column": np.hstack([normals(N, 3), 0 * ONE + 0.1, np.nan * ONE]),
    "records that never meet": ragged(),
    "random walks": normals(N, 10).cumsum(axis=0),
    "differences": np.diff(normals(N, 10), axis=0),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_matrices_get_finite_and_ordered_figures(name):
    fit = joint(AWKWARD[name])
    best = fit.sharpes.argmax()
    assert np.isfinite([fit.mean, fit.sd, fit.noise, fit.long_run_variance]).all()
    assert fit.mean.max() <= fit.sharpes[best]
    assert 0 <= fit.probability_positive()[best] <= 1
    for level in (0.01, 0.9, 1 - 1e-9):
        lower, upper = fit.interval(level)
        assert np.isfinite([lower, upper, upper - lower]).all()
        assert ((lower <= fit.mean) & (fit.mean <= upper) & (lower < upper)).all()
        assert fit.interval(level, best) == pytest.approx((lower[best], upper[best]), rel=1e-9)


def test_copies_of_one_backtest_get_the_figures_of_one_backtest():
    fit = joint(ONE + 1e-3 * normals(N, 200, seed=1))
    assert figures(fit) == pytest.approx(fit.sharpes * N**0.5 + np.array([[0], [-1.73], [1.73]]), abs=0.03)


@pytest.mark.parametrize("extra", [ONE - 2, 0 * ONE], ids=["very bad", "never trades"])
def test_a_hopeless_strategy_keeps_its_ratio_and_leaves_the_others_alone(extra):
    returns = normals(N, 30, seed=1).cumsum(axis=1)
    fit = joint(np.hstack([returns, extra]))
    # It still counts in the mean distance between strategies, which decides who is a neighbour.
    assert figures(fit)[:, :-1] == pytest.approx(figures(joint(returns)), abs=0.05)
    assert fit.mean[-1] == fit.sharpes[-1]


def test_a_winner_far_ahead_of_its_near_duplicates_keeps_its_ratio():
    returns = normals(N, 12).cumsum(axis=1) / 3 + normals(N, 1, seed=1)
    for lead in range(9, 17):
        fit = joint(returns / returns.std(axis=0) + np.eye(12)[6] * lead / N**0.5)
        assert (fit.sharpes[6] - fit.mean[6]) * N**0.5 == pytest.approx(0, abs=0.5)


def test_single_precision_gives_the_same_answer(monkeypatch):
    returns = normals(N, 90).cumsum(axis=1)
    double = figures(joint(returns))
    monkeypatch.setattr("estimators._blocks._MOST_IN_DOUBLE", 0)
    single = figures(joint(returns))
    assert single == pytest.approx(double, abs=1e-3)
    assert (single != double).any()


@pytest.mark.parametrize(
    ("returns", "cause"), [(ONE, "shape"), (ONE.T, "shape"), (ONE[:, 0], "shape"), ([[1, 2], [3, -np.inf]], "infinity")]
)
def test_unusable_returns_are_refused(returns, cause):
    with pytest.raises(InputError, match=cause):
        joint(returns)
