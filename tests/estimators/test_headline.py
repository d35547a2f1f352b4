"""The figures that the docs give for `adaptive`, on draws that played no part in its tuning."""

import numpy as np
import pytest

from estimators import estimate, interval


def backtests(rng, theta, n_days):
    """Observed per-period Sharpe ratios for rows of annualised true ones, and each winner's truth."""
    theta = theta / 252**0.5
    n = n_days[:, None]
    sharpes = (theta + rng.normal(size=theta.shape) / np.sqrt(n)) / np.sqrt(rng.chisquare(n - 1, theta.shape) / (n - 1))
    return sharpes, n_days, theta[np.arange(len(theta)), sharpes.argmax(axis=1)]


def rmse(batches, method):
    return np.sqrt(np.mean([(estimate(x, n, method) - truth) ** 2 for x, n, truth in batches]) * 252)


def coverage(batches):
    limits = [(*interval(x, n), truth) for x, n, truth in batches]
    return np.mean([(lower <= truth) & (truth <= upper) for lower, upper, truth in limits])


def test_on_the_ranking_design():
    rng, batches, days = np.random.default_rng(0), [], np.tile([126, 252, 504, 1008, 2016], 24)
    for k in np.geomspace(10, 2500, 60).round().astype(int):
        size = (40, k)
        shapes = [rng.normal(size=size), rng.uniform(-(3**0.5), 3**0.5, size), rng.choice([-1.0, 1.0], size)]
        batches.append(backtests(rng, np.vstack(shapes) * rng.random((120, 1)), days))
    # Over 7,200 draws the ratio has a standard error near 0.008, and the coverage one of 0.003.
    assert rmse(batches, "adaptive") / rmse(batches, "james_stein") == pytest.approx(0.806, abs=0.03)
    assert coverage(batches) == pytest.approx(0.92, abs=0.015)


HELD_OUT = [
    lambda rng, size: rng.standard_t(2.5, size),
    lambda rng, size: rng.gumbel(size=size),
    lambda rng, size: rng.pareto(3, size),
    lambda rng, size: np.abs(rng.normal(size=size)),
    lambda rng, size: -rng.lognormal(0, 1, size),
    lambda rng, size: rng.triangular(0, 0.3, 1, size),
    lambda rng, size: rng.beta(0.5, 0.5, size),
    lambda rng, size: (rng.random(size) < 0.03) * rng.exponential(size=size),
    lambda rng, size: (rng.random(size) < 0.25) + 0.2 * rng.normal(size=size),
    lambda rng, size: rng.choice([-3.0, 0, 1, 3], size, p=[0.1, 0.4, 0.45, 0.05]),
    lambda rng, size: rng.normal(size=size) - 40 * (rng.random(size) < 0.02),
]


@pytest.mark.slow
def test_on_shapes_held_out_of_the_tuning():
    rng, batches = np.random.default_rng(0), []
    days, spread = np.tile([252, 1260], 90), np.tile([0.3, 0.7, 1.5], 60)[:, None]
    for shape in HELD_OUT:
        unit = shape(rng, 200_000).std()
        batches += [backtests(rng, shape(rng, (180, k)) / unit * spread, days) for k in (20, 150, 1000)]
    assert rmse(batches, "adaptive") / rmse(batches, "gmleb") == pytest.approx(0.94, abs=0.03)
    assert coverage(batches) == pytest.approx(0.85, abs=0.02)
