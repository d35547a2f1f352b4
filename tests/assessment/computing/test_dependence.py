import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from postsharpe.assessment.computing._statistics import dependence


def noise(rng, n, k, rho=0.0):
    return 0.01 * (rho**0.5 * rng.normal(size=(n, 1)) + (1 - rho) ** 0.5 * rng.normal(size=(n, k)))


def dated(values):
    return pd.DataFrame(values, pd.bdate_range("2020-01-01", periods=len(values))).add_prefix("s")


def test_the_statistics_match_direct_formulas():
    values = lfilter([1], [1, -0.3], noise(np.random.default_rng(0), 600, 500, 0.2), axis=0).T
    measured = dependence(values, 7)
    assert measured.with_winner == pytest.approx(np.corrcoef(values)[7], abs=1e-12)
    direct = np.mean([np.corrcoef(x[1:], x[:-1])[0, 1] for x in values])
    assert measured.autocorrelation == pytest.approx(direct + 1 / 600, abs=1e-3)


@pytest.mark.parametrize("rho", [0.0, 0.9])
def test_the_autocorrelations_error_is_its_spread(rho):
    rng = np.random.default_rng(0)
    measured = [dependence(noise(rng, 60, 40, rho).T, 0) for _ in range(1000)]
    value, error = np.array([(m.autocorrelation, m.autocorrelation_error) for m in measured]).T
    assert abs(value.mean()) < 4 * value.std() / 1000**0.5
    assert error.mean() == pytest.approx(value.std(), rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(("coefficient", "effect"), [(0.13, "understated"), (-0.13, "overstated")])
def test_mild_autocorrelation_in_every_strategy_is_noticed(coefficient, effect, read):
    daily = dated(lfilter([1], [1, -coefficient], noise(np.random.default_rng(0), 2520, 100), axis=0))
    [warning] = read(daily, method="adaptive").warnings
    assert f"mean lag-one autocorrelation of {coefficient}" in warning
    assert effect in warning
    assert read(daily.resample("W").sum(), method="adaptive").warnings == ()
    assert read(daily).warnings == ()


def test_the_winners_near_duplicates_are_named(read):
    rng = np.random.default_rng(0)
    frame = dated(np.repeat(noise(rng, 500, 6, 0.3), 3, axis=1) + 0.2 * noise(rng, 500, 18))
    group = frame.columns.to_numpy().reshape(6, 3)[(frame.mean() / frame.std()).argmax() // 3]
    [warning] = read(frame, interval="hybrid").warnings
    assert "near-duplicate" in warning
    assert {name for name in frame if f"'{name}'" in warning} == set(group)
    assert read(dated(frame.to_numpy().reshape(500, 6, 3).mean(axis=2)), interval="hybrid").warnings == ()
    assert read(frame).warnings == ()


@pytest.mark.slow
@pytest.mark.parametrize("rho", [0.0, 0.5, 0.97])
@pytest.mark.parametrize("k", [2, 50])
def test_equicorrelated_independent_returns_draw_no_warning(k, rho, read):
    assert read(dated(noise(np.random.default_rng(0), 500, k, rho)), method="adaptive").warnings == ()
