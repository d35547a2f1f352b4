"""Noticing a steered search, and what its answer holds."""

import runpy
from itertools import product

import numpy as np
import optuna
import pandas as pd
import pytest

from estimators import InputError
from estimators.steered import steered
from orchestrator.display import as_command
from postsharpe import assess_sharpes
from tests.support import ROOT
from workers.simulation._steering import steered_search

DAYS = pd.bdate_range("2020-01-01", periods=750)
NOTICED = "taken for a search that an optimiser steered"


def searched(seed=0, edge=0.0, trials=100):
    rng = np.random.default_rng(seed)
    returns, _ = steered_search(rng, "genetic", rng.standard_normal((len(DAYS), 12)), np.full(12, edge), trials)
    return pd.DataFrame(0.01 * returns, DAYS).add_prefix("trial_")


def by_sharpe(frame):
    return frame[(frame.mean() / frame.std()).sort_values().index]


def renamed(frame):
    return frame.set_axis([f"s{j}" for j in range(frame.shape[1])], axis=1)


def from_sharpes(ratios, **options):
    with as_command():
        return assess_sharpes(annual=ratios, n_obs=len(DAYS), **options)


def test_luck_that_an_optimiser_found_passes_for_an_edge_only_in_a_fixed_search(read):
    fixed, unaided, told = (read(searched(), search=search) for search in ("fixed", None, "steered"))
    assert fixed.overfitting["p_value"] < 0.05 < told.overfitting["p_value"]
    assert (fixed.search, unaided.to_dict()["search"], told.recommended) == ("fixed", "steered", "steered")
    assert unaided.estimate == told.estimate < fixed.estimate / 2
    assert told.estimate == pytest.approx(
        steered(searched()).mean[searched().columns.get_loc(told.selected)] * 252**0.5
    )
    assert told.overfitting["p_value"] == pytest.approx(1 - told.probability_positive)
    assert [NOTICED in warning and "--search fixed" in warning for warning in unaided.warnings] == [True]
    assert not told.warnings


def test_what_needs_fixed_trials_is_withheld_with_the_reason(read):
    result = read(searched(edge=0.05), search="steered", method="james_stein")
    record = result.to_dict()
    assert (record["walk_forward"], record["deflated_sharpe_probability"], result.overfitting["pbo"]) == (None,) * 3
    assert set(result.estimates) == {"biased", "steered"}
    assert "are not used" in result.warnings[0]
    assert "clearly above zero" in result.verdict
    assert result.verdict.endswith("data that the optimiser never saw before you rely on it.")
    assert "are withheld" in " ".join(result.summary().split())
    with pytest.raises(InputError, match="--search steered"):
        read(searched(), method="steered")


def test_the_trials_numbers_restore_their_order(read):
    assert read(by_sharpe(searched())).search == "steered"
    ratios = by_sharpe(searched()).mean() / by_sharpe(searched()).std() * 252**0.5
    assert (from_sharpes(ratios).search, from_sharpes(ratios.tolist()).search) == ("steered", "fixed")


@pytest.mark.parametrize("grid", [product(range(11, 0, -2), range(14, 42, 4)), product([1], range(2, 90, 2))])
def test_a_grid_that_rises_along_its_order_is_fixed(grid, read):
    market = pd.Series(0.01 * np.random.default_rng(0).standard_normal(len(DAYS)), DAYS)
    market += 0.003 * np.sign(np.sin(np.arange(len(DAYS)) / 110))
    means = {days: market.cumsum().rolling(days, min_periods=1).mean() for days in range(1, 90)}
    frame = renamed(pd.concat([np.sign(means[a] - means[b]).shift().fillna(0) * market for a, b in grid], axis=1))
    sharpes = frame.mean() / frame.std() * 252**0.5
    assert np.corrcoef(sharpes.rank(), range(len(sharpes)))[0, 1] > 0.4
    assert read(frame).search == read(renamed(by_sharpe(frame))).search == from_sharpes(sharpes).search == "fixed"


def test_a_search_whose_order_is_lost_and_a_long_one_are_noticed(read):
    assert read(renamed(by_sharpe(searched()))).search == "steered"
    assert read(searched(trials=700)).search == "steered"


def test_with_a_benchmark_the_markets_return_is_no_edge(read):
    market = pd.Series(0.002 + 0.01 * np.random.default_rng(9).standard_normal(len(DAYS)), DAYS)
    geared = searched().add(2 * market, axis=0)
    assert read(geared, search="steered").overfitting["p_value"] < 0.05
    beyond = read(geared, benchmark=market)
    assert (beyond.search, beyond.overfitting["p_value"] > 0.05) == ("steered", True)


def test_the_best_few_and_bare_ratios_rest_on_the_best_and_the_number_of_trials(read):
    frame = by_sharpe(searched())
    few = read(frame.iloc[:, -10:], trials=100, search="steered")
    bare = from_sharpes(searched().mean() / searched().std() * 252**0.5)
    assert bare.search == "steered"
    assert bare.estimate == pytest.approx(few.estimate, abs=0.05)
    for result in few, bare:
        assert "could be luck" in result.verdict
        assert "rests on the best Sharpe ratio" in " ".join(result.summary().split())
    assert "only the best of a larger search" in read(frame.iloc[:, -10:], search="steered").verdict


def test_a_short_list_is_noticed_by_its_late_numbers_or_else_warned_of_in_the_verdict(read):
    best = by_sharpe(searched()).iloc[:, -10:]
    assert read(best, trials=100).search == "steered"
    unknown, fixed = (read(renamed(best), trials=100, search=search) for search in (None, "fixed"))
    assert unknown.estimate == fixed.estimate
    assert "If an optimiser chose the trials" in unknown.verdict
    assert "optimiser" not in fixed.verdict


@pytest.mark.filterwarnings("ignore:BruteForceSampler is experimental")
@pytest.mark.parametrize(("sampler", "search"), [("TPESampler", "steered"), ("BruteForceSampler", "fixed")])
def test_an_optuna_export_is_steered_unless_it_is_a_whole_grid(sampler, search):
    rng, study = np.random.default_rng(0), optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=0))
    study.optimize(lambda t: 0 * t.suggest_int("fast", 1, 3) * t.suggest_int("slow", 4, 7) + rng.normal(), n_trials=12)
    result = from_sharpes(study.trials_dataframe(), sharpe_column="value")
    assert result.search == search
    assert any("titles of Optuna" in warning for warning in result.warnings) == (search == "steered")


@pytest.mark.slow
def test_the_example_finds_no_edge_in_a_random_walk(capsys):
    runpy.run_path(str(ROOT / "examples" / "optuna_search.py"))
    assert "This could be luck: after a steered search" in capsys.readouterr().out
