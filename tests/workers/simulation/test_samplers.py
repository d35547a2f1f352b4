import numpy as np
import pytest
from scipy import stats

from workers._model import Cell
from workers.simulation._draws import draw
from workers.simulation._layouts import layout_function
from workers.simulation._returns import draw_returns, parse_model


def cell(layout="gaussian", n=8, k=5, spread=None, level=None, rho=0.0):
    return Cell(0, layout, "gaussian", n, k, spread, level, rho)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "k", "rho"), [(8, 5, 0.6), (8, 5, 0.0), (4, 2, 0.3), (5, 11, 0.9)])
def test_the_exact_and_literal_samplers_agree_in_distribution(n, k, rho):
    """At small n, where a wrong sampler shows."""

    def summaries(seed, sampler):
        draws, _ = draw(seed, cell(n=n, k=k, spread=6.0, rho=rho), range(20_000), sampler, with_rho=True)
        x, theta, rho_hat, _ = draws
        truth = theta[np.arange(len(x)), x.argmax(axis=1)]
        return x.max(axis=1), x.var(axis=1), x.mean(axis=1), rho_hat, rho_hat * x.var(axis=1), truth

    for exact, literal in zip(summaries(1, "exact"), summaries(2, "literal"), strict=True):
        assert stats.ks_2samp(exact, literal).pvalue > 1e-3


@pytest.mark.parametrize("sampler", ["exact", "literal"])
def test_a_sharpe_ratio_is_a_scaled_noncentral_t(sampler):
    draws, _ = draw(0, cell("all_good", n=6, level=8.0, rho=0.5), range(20_000), sampler)
    law = stats.nct(5, 8 / 252**0.5 * 6**0.5)
    assert stats.kstest(draws.sharpes[:, 0] * 6**0.5, law.cdf).pvalue > 1e-3


@pytest.mark.parametrize("sampler", ["exact", "literal"])
def test_a_replicate_depends_on_the_seed_the_cell_and_its_number_alone(sampler):
    base = cell(spread=1.0, rho=0.2)
    whole = draw(3, base, range(10), sampler, with_rho=True)[0]
    np.testing.assert_array_equal(draw(3, base, range(7, 9), sampler)[0].sharpes, whole.sharpes[7:9])
    np.testing.assert_array_equal(draw(3, base, range(7, 9), sampler, with_rho=True)[0].rho_hat, whole.rho_hat[7:9])
    for other in (draw(4, base, range(10), sampler), draw(3, base._replace(corner=1), range(10), sampler)):
        assert not np.isin(other[0].sharpes, whole.sharpes).any()


@pytest.mark.parametrize(("layout", "kurtosis"), [("gaussian", 0), ("uniform", -1.2), ("bimodal", -2)])
def test_random_layouts_have_the_stated_spread_and_shape(layout, kurtosis):
    theta = layout_function(cell(layout, k=200_000, spread=0.7))(np.random.default_rng(0), None)
    assert (theta.mean(), theta.std()) == pytest.approx((0, 0.7), abs=0.006)
    assert stats.kurtosis(theta) == pytest.approx(kurtosis, abs=0.05)


@pytest.mark.parametrize(
    ("layout", "expected"), [("all_good", [2, 2, 2]), ("one_good", [2, -2, -2]), ("two_good", [2, 2, -2])]
)
def test_fixed_layouts(layout, expected):
    assert layout_function(cell(layout, k=3, level=2.0))(None, None).tolist() == expected


def returns(model):
    return draw_returns(np.random.default_rng(0), parse_model(model), np.arange(4) / 10, 200_000, 0.3)


@pytest.mark.parametrize("model", ["gaussian", "student_t(8)", "clustered(2)", "autocorrelated(0.4)"])
def test_every_returns_model_has_the_sharpe_ratios_it_reports(model):
    matrix, theta = returns(model)
    assert matrix.mean(axis=0) == pytest.approx(theta, abs=0.015)
    assert matrix.std(axis=0) == pytest.approx(1, abs=0.01)
    assert np.corrcoef(matrix.T)[0, 3] == pytest.approx(0.3, abs=0.01)


def test_each_returns_model_has_its_feature():
    assert stats.kurtosis(returns("student_t(8)")[0][:, 0]) > 0.5
    matrix, theta = returns("clustered(2)")
    assert np.corrcoef(matrix.T)[0, 1] == pytest.approx(0.3 + 0.7 * 0.95, abs=0.005)
    assert theta.tolist() == [0, 0, 0.2, 0.2]
    series = returns("autocorrelated(0.4)")[0][:, 0]
    assert np.corrcoef(series[1:], series[:-1])[0, 1] == pytest.approx(0.4, abs=0.01)
