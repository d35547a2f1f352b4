"""Each of `joint`'s shortcuts gives what the plain computation does."""

import numpy as np
import pytest
from scipy.signal import lfilter

from estimators.from_returns import joint

PLAIN = {
    "_duplicates._FEWEST_TO_SWEEP": 10**9,
    "_subspace._MOST_FOR_COVARIANCES": 0,
    "_long_run_variance._FEW_LAGS": 1,
    "_numerics._KEPT_NORMALS": 0,
    "_posterior._NEGLIGIBLE": 0.0,
}


def clusters(rng, n, k):
    return np.repeat(rng.normal(size=(n, k // 10)), 10, axis=1) + rng.normal(size=(n, k)) * rng.uniform(0, 0.4, k)


CASES = {
    "few strategies": lambda rng: rng.normal(size=(300, 30)) + rng.normal(size=(300, 1)),
    "more than the directions": lambda rng: clusters(rng, 400, 120),
    "fewer distinct than the directions": lambda rng: np.tile(rng.normal(size=(400, 20)), 4),
    "a brief memory": lambda rng: lfilter([1], [1, -0.2], rng.normal(size=(400, 20)), axis=0),
    "a long memory": lambda rng: lfilter([1], [1, -0.9], rng.normal(size=(400, 20)), axis=0),
    "many clusters": lambda rng: clusters(rng, 40, 1500),
    "a fine grid": lambda rng: rng.normal(size=(40, 1500)).cumsum(axis=1),
}


@pytest.mark.parametrize("case", CASES)
def test_the_shortcuts_change_only_the_last_digits(case, monkeypatch):
    returns = CASES[case](np.random.default_rng(0))
    fast = joint(returns)
    for name, value in PLAIN.items():
        monkeypatch.setattr(f"estimators.from_returns.{name}", value)
    plain = joint(returns)
    assert np.array([fast.mean, fast.sd]) == pytest.approx(np.array([plain.mean, plain.sd]), abs=1e-11)
