"""Clean tables of strategies need no option, and seldom get a warning. A doubt says who would win otherwise."""

import re

import numpy as np
import pandas as pd
import pytest

from estimators import InputError
from tests.preparing.tables import curves, draw, holds, prepared


def market(rng, n, k=1):
    """Daily returns with fat tails and spells of high volatility."""
    volatility = 0.008 * np.exp(4 * pd.Series(rng.normal(size=n + 200)).ewm(60).mean().to_numpy()[200:, None])
    return pd.DataFrame(3e-4 + volatility * rng.standard_t(4, (n, k)), pd.bdate_range("2011", periods=n))


def crossovers(rng):
    returns = market(rng, 1200)[0]
    price = (1 + returns).cumprod()
    held = {f"{f}/{s}": price.rolling(f).mean() > price.rolling(s).mean() for f in (5, 20) for s in (50, 100, 200)}
    return pd.DataFrame(held).shift(fill_value=False).mul(returns, axis=0)


def funded(rng):
    return (market(rng, 800, 5) * [rng.uniform(0.02, 0.1), 1, 1, 0.5, 1] + 1.5e-4).add_prefix("book ")


def levered(rng):
    return (market(rng, 1000, 6) * [0.25, 0.25, 1, 1, 4, 5]).clip(lower=-0.8).add_prefix("x")


def sold_options(rng):
    """Small premiums, and one crash that makes most of each seller's variance."""
    months = (1 + market(rng, 2600)[0]).resample("ME").prod() - 1
    months.iloc[rng.integers(len(months))] = -0.25
    return pd.DataFrame({f"put {away}": 0.02 / away - (-months - away / 100).clip(lower=0) for away in (2, 5, 8, 10)})


@pytest.mark.slow
def test_ordinary_tables_are_right_with_no_option():
    families, said = (crossovers, funded, levered, sold_options), []
    for seed in range(40):
        returns = families[seed % 4](np.random.default_rng(seed))
        for table, values, expected in ((returns, None, returns), (curves(returns), "prices", returns[1:])):
            panel, notes = prepared(table, values=values)
            holds(panel, expected)
            said.append(" ".join(notes.warnings))
    assert sum("typing error" in text for text in said) < 0.05 * len(said)


def test_a_seller_of_options_who_has_not_lost_yet_is_no_rate():
    rng = np.random.default_rng(1)
    table, premium = draw(rng, k=2, n=100, frequency="ME"), 0.002 * np.exp(rng.normal(0, 0.7, 100))
    table = table.assign(near=3 * premium - 0.05 * (np.arange(100) % 9 == 4), far=premium)
    holds(prepared(table)[0], table)


def test_a_doubt_names_the_winner_without_that_column(read):
    rng = np.random.default_rng(3)
    returns = draw(rng, k=4, n=120, frequency="ME")
    quiet, runner_up = rng.normal(0.003, 0.003, 120), (returns.mean() / returns.std()).idxmax()
    result = read(table := returns.assign(xq=quiet))
    [doubt], [line] = result.to_dict()["doubts"], result.warnings
    assert (result.selected, doubt["name"], doubt["otherwise"]) == ("xq", "xq", runner_up)
    assert doubt["reason"] in line
    for settled in (read(table, keep="xq"), read(table, exclude="xq"), read(table, selected=runner_up)):
        assert (settled.doubts, settled.warnings) == ([], ())


def test_a_doubt_that_changes_nothing_gets_no_line(read):
    returns = draw(np.random.default_rng(4), k=4, n=200, frequency="B") + 0.002
    result = read(returns.assign(fade_signal=40 * (returns["oak"][::-1].to_numpy() - 0.004) / 8))
    assert (result.n_strategies, result.doubts, result.warnings) == (5, [], ())


def test_a_selected_blend_has_the_luck_of_its_members(read):
    returns = draw(np.random.default_rng(5), k=30, n=300, frequency="B")
    table = returns.assign(xq=returns[(returns.mean() / returns.std()).nlargest(4).index].mean(axis=1))
    result, trials = read(table, selected="xq"), read(returns, portfolio=4)
    assert result.selected == "xq"
    for figure in ("observed", "estimate", "lower", "upper"):
        assert getattr(result, figure) == pytest.approx(trials.portfolio[figure], abs=1e-3)
    assert result.overfitting["p_value"] == trials.overfitting["p_value"]


@pytest.mark.slow
def test_restarts_of_curves_that_often_stand_still_are_noticed():
    noticed = 0
    for seed in range(10):
        folds = (1 + crossovers(np.random.default_rng(seed))).groupby(np.arange(1200) // 400).cumprod()
        try:
            noticed += bool(re.search("starts again|restarted", " ".join(prepared(folds, values="prices")[1].warnings)))
        except InputError as stop:
            noticed += "as if restarted" in str(stop)
    assert noticed >= 8
