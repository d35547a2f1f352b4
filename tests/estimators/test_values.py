"""The estimators against R, against plain transcriptions of their definitions, and against mpmath.

reference/estimators.json was computed in R 4.2.2, with EbayesThresh 1.4-13 and epsiwal 0.1.0.
"""

import json
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from scipy.stats import norm

from estimators import InputError, estimate

REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "estimators.json").read_text())
TOLERANCES = {
    "empirical_bayes": 1e-4,
    "polyhedral_median": 1e-3,
    "polyhedral_median_rho_half": 1e-3,
    "gmleb": 0.05,
}


@pytest.mark.parametrize("case", REFERENCE)
def test_matches_r(case):
    assert case["expected"]
    for name, expected in case["expected"].items():
        rho = 0.5 if name.endswith("_rho_half") else 0.0
        value = estimate(case["sharpes"], case["n_obs"], name.removesuffix("_rho_half"), rho=rho)
        assert abs(value - expected) * case["n_obs"] ** 0.5 <= TOLERANCES[name], name


def plain_gmleb(z):
    grid = np.linspace(z.min(), z.max(), 300)
    likelihood = norm.pdf(z[:, None] - grid)
    weights = np.full(300, 1 / 300)
    for _ in range(100):
        weights = np.maximum(weights * (likelihood.T @ (1 / (likelihood @ weights))) / len(z), 1e-200)
    posterior = weights * likelihood[z.argmax()]
    return posterior @ grid / posterior.sum()


def plain_sure(z):
    risks = [len(z) - 2 * np.sum(abs(z) <= t) + np.sum(np.minimum(z**2, t**2)) for t in abs(z)]
    return max(z.max() - abs(z)[np.argmin(risks)], 0)


def plain_james_stein(z, rho=0.0):
    return max(1 - (len(z) - 2) * (1 - rho) / np.sum(z**2), 0) * z.max()


def plain_expected_max(z):
    k, gamma = len(z), 0.5772156649015329
    return z.max() - (1 - gamma) * norm.ppf(1 - 1 / k) - gamma * norm.ppf(1 - 1 / (k * np.e))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "plain", "tolerance"),
    [
        ("biased", np.max, 1e-12),
        ("grand_mean", np.mean, 1e-12),
        ("james_stein", plain_james_stein, 1e-12),
        ("james_stein_corr", lambda z: plain_james_stein(z, 0.4), 1e-12),
        ("expected_max", plain_expected_max, 1e-10),
        ("sure", plain_sure, 1e-12),
        ("gmleb", plain_gmleb, 0.05),
    ],
)
def test_matches_its_definition(method, plain, tolerance):
    rng = np.random.default_rng(0)
    for trial in range(60):
        k = int(np.exp(rng.uniform(np.log(3), np.log(800))))
        shape = [rng.standard_normal(k), rng.choice([-1, 1], k), np.r_[3, np.zeros(k - 1)]][trial % 3]
        z = rng.uniform(0, 3) * shape + rng.standard_normal(k)
        z -= z.mean()
        assert 10 * (estimate(0.3 + z / 10, 100, method, rho=0.4) - 0.3) == pytest.approx(plain(z), abs=tolerance)


def tail(t):
    return mp.erfc(t / mp.sqrt(2)) / 2


@pytest.mark.parametrize("gap", [1e-10, 1e-7, 1e-4, 6e-4, 8e-4, 0.009, 0.011, 0.1, 0.6, 0.8, 1.0, 3.0, 9.0, 40.0])
@pytest.mark.parametrize(
    ("method", "equation"),
    [
        ("polyhedral_median", lambda mu, gap: tail(gap - mu) / tail(-mu) - 0.5),
        ("polyhedral_mle", lambda mu, gap: mp.npdf(mu) / tail(-mu) - (gap - mu)),
    ],
)
def test_polyhedral_estimates_bracket_the_high_precision_root(method, equation, gap):
    value = 2 * estimate([-1.0, 0.0, gap / 2], 4, method)
    with mp.workdps(80):
        slack = 1e-9 * max(abs(value), 1)
        assert equation(mp.mpf(value) - slack, mp.mpf(gap)) < 0 < equation(mp.mpf(value) + slack, mp.mpf(gap))


def test_only_the_polyhedral_median_of_the_papers_nine_reads_rho():
    x = REFERENCE[1]["sharpes"]
    names = ["biased", "grand_mean", "james_stein", "gmleb", "sure", "empirical_bayes", "expected_max"]
    names += ["polyhedral_median", "polyhedral_mle"]
    assert [m for m in names if estimate(x, 252, m) != estimate(x, 252, m, rho=0.5)] == ["polyhedral_median"]


def test_a_misspelt_method_gets_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean 'james_stein'"):
        estimate([0.1, 0.2], 252, "james-stien")
