"""Searches of which only the best were kept, single records, and mixes."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from estimators import InputError
from estimators.unsaved import best_of_sharpes
from postsharpe import assess, assess_sharpes, rank_teams


@pytest.fixture(scope="module")
def search():
    """500 rules with no skill over three years, best first."""
    values = np.random.default_rng(0).normal(0, 0.01, (756, 500))
    frame = pd.DataFrame(values, pd.bdate_range("2020", periods=756)).add_prefix("s")
    return frame[(frame.mean() / frame.std()).sort_values(ascending=False).index]


@pytest.fixture
def top(search):
    return search.iloc[:, :10].copy()


def annual(returns):
    return returns.mean() / returns.std() * 252**0.5


@pytest.mark.parametrize("kept", [1, 10])
def test_the_luck_of_unsaved_trials_is_not_called_an_edge(kept, search):
    result = assess(search.iloc[:, :kept], trials=500)
    assert result.lower < 0 < result.estimate < result.observed / 3
    assert result.overfitting["p_value"] == pytest.approx(assess(search).overfitting["p_value"], abs=0.15)
    assert "This could be luck" in result.verdict or "There is no sign" in result.verdict
    assert f"the best of 500 tried ({kept} given)" in repr(result)
    assert (result.n_strategies, result.n_trials, result.to_dict()["n_trials"]) == (kept, 500, 500)


def test_what_needs_the_unsaved_trials_is_not_available(top):
    result = assess(top, trials=500)
    record, tests = result.to_dict(), result.overfitting
    assert {name for name, value in record["estimates"].items() if value is not None} == {"biased", "joint"}
    missing = tests["pbo"], tests["effective_trials"], record["deflated_sharpe_probability"], record["walk_forward"]
    assert missing == (None,) * 4
    assert "Probability of overfitting   not available: it needs the unsaved trials" in repr(result)


def test_trials_equal_to_those_given_change_nothing(frame):
    assert assess(frame, trials=4).to_dict() == assess(frame).to_dict()
    given = {"annual": [1.4, 0.9, -0.2], "n_obs": 500}
    assert assess_sharpes(**given, trials=3).to_dict() == assess_sharpes(**given).to_dict()


def test_trials_that_were_given_but_cannot_compete_are_not_unsaved(frame, read):
    whole = frame.assign(idle=0.0, twin=frame.carry)
    counted = read(whole, trials=6).to_dict()
    assert "counts the 2 that did not compete" in counted["assumptions"].pop()
    assert counted == read(whole).to_dict()
    assert read(whole, trials=7).overfitting["pbo"] is None


@pytest.mark.parametrize("kept", [1, 10])
def test_more_trials_never_help_and_one_more_is_no_jump(kept, search):
    returns, counts = search.iloc[:, :kept], [kept, kept + 1, 2 * kept, 500, 10**6]
    results = [assess(returns, trials=trials) for trials in counts]
    bare = [assess_sharpes(annual=annual(returns), n_obs=756, trials=trials) for trials in counts]
    for estimates in ([result.estimate for result in results], [result.estimate for result in bare]):
        assert estimates == sorted(estimates, reverse=True)
        # One more trial takes no more than its share, in log N, of the first doubling's fall.
        assert estimates[0] - estimates[1] <= np.log2(1 + 1 / kept) * (estimates[0] - estimates[2]) + 1e-9
    p_values = [result.overfitting["p_value"] for result in results]
    assert p_values == sorted(p_values)


def test_kept_ratios_are_not_taken_to_be_uncorrelated(top):
    unknown, zero = (assess_sharpes(annual=annual(top), n_obs=756, trials=500, rho=rho) for rho in (None, 0))
    assert unknown.estimate == pytest.approx(252**0.5 * best_of_sharpes(annual(top) / 252**0.5, 756, 500).mean)
    assert unknown.upper - unknown.lower > zero.upper - zero.lower
    assert (unknown.rho, zero.rho) == (None, 0)
    assert "much alike" in " ".join(repr(unknown).split()).partition("Assumed")[0]
    assert "uncorrelated" not in repr(unknown)


def test_a_runner_up_with_gaps_is_corrected_too(top):
    top.iloc[:100, 3] = np.nan
    options = {"gaps": "own", "selected": top.columns[3]}
    result = assess(top, trials=500, **options)
    assert result.observed == pytest.approx(annual(top).iloc[3])
    assert result.estimate < assess(top, trials=10, **options).estimate / 3
    assert result.overfitting["selected_p_value"] > result.overfitting["p_value"]


def test_each_team_tried_that_many(search, top, tmp_path):
    teams = rank_teams({"ten": top, "one": search.iloc[:, :1]}, trials=500, report=tmp_path / "page.html", quiet=True)
    assert {team.source: team.estimate for team in teams}["ten"] == assess(top, trials=500).estimate
    assert "the best of 500 tried (1 given)" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trials": 3}, "trials=3 is fewer than the 4 strategies given"),
        ({"trials": 0}, "`trials` is 0"),
        ({"trials": 4.5}, "whole number"),
        ({"trials": 50, "method": "james_stein"}, "james_stein needs every strategy"),
        ({"trials": 50, "interval": "hybrid"}, "hybrid needs every strategy"),
        ({"portfolio": 5}, "portfolio=5 is more than the 4 given"),
        ({"portfolio": 0}, "`portfolio` is 0"),
    ],
)
def test_what_cannot_be_answered_stops(options, message, frame):
    with pytest.raises(InputError, match=message):
        assess(frame, **options)


def test_a_single_ratio_asks_for_the_trials_and_says_how_many_would_explain_it():
    needed = int(np.log(0.95) / stats.t.logcdf(1.5 * 5**0.5, 1259)) + 1
    with pytest.raises(InputError, match=f"single strategy.*`trials`.* {needed} or more independent trials"):
        assess_sharpes(annual=[1.5], n_obs=1260)
    with pytest.raises(InputError, match="even if nothing else was tried"):
        assess_sharpes(annual=0.3, n_obs=1260)


def test_the_trials_that_explain_a_record_are_where_its_p_value_passes_the_threshold(search):
    record = search.iloc[:, :1]
    with pytest.raises(InputError, match=f"single strategy, '{record.columns[0]}'") as caught:
        assess(record)
    needed = int(str(caught.value).partition(" or more")[0].split()[-1])
    fewer, enough = (assess(record, trials=trials).overfitting["p_value"] for trials in (needed - 1, needed))
    assert fewer <= 0.05 < enough


def test_the_only_strategy_tried_keeps_its_ratio(search):
    result = assess(search.iloc[:, :1], trials=1)
    assert result.estimate == pytest.approx(result.observed)
    assert result.upper - result.lower == pytest.approx(2 * 1.645 / 3**0.5, rel=0.1)
    assert (result.rho, result.overfitting["pbo"]) == (None, None)
    assert "the only one tried" in result._repr_html_()


def test_a_short_list_is_noticed_until_the_trials_are_given(search, top, read):
    with pytest.warns(UserWarning, match="closer together.*`trials`"):
        results = assess(top), assess_sharpes(annual=annual(top), n_obs=756)
    for result in results:
        assert ". These may be only the best of a larger search: " in result.verdict
        assert result.verdict.endswith("tried in all (--trials).")
        assert "If these are all that were tried" in repr(result)
    assert "a list of only the best" in " ".join(repr(results[0]).split())
    assert read(top, trials=10).warnings == read(search.iloc[:, ::10]).warnings == ()


def test_a_list_that_is_not_the_best_is_noticed(search, read):
    [warning] = read(search.iloc[:, [0, 200, 400]], trials=500).warnings
    assert f"'{search.columns[400]}' is seldom among the best 3 of 500" in warning


@pytest.mark.parametrize("kept", [10, 500])
def test_a_mix_of_lucky_strategies_is_corrected(kept, search):
    result = assess(search.iloc[:, :kept].iloc[:, ::-1], trials=500, portfolio=5)
    mix = result.portfolio
    assert mix == result.to_dict()["portfolio"]
    assert mix["members"] == list(search.columns[:5])
    assert mix["observed"] == pytest.approx(annual(search.iloc[:, :5].mean(axis=1)))
    assert mix["lower"] < 0 < mix["upper"] < mix["observed"] / 2


def test_a_mix_of_one_is_the_winner_and_needs_returns(frame):
    result = assess(frame, portfolio=1)
    for key in ("observed", "estimate", "lower", "upper"):
        assert result.portfolio[key] == pytest.approx(getattr(result, key))
    assert assess(frame).portfolio is None
    with pytest.raises(InputError, match="Leave out `portfolio`"):
        assess_sharpes(annual=[1, 2], n_obs=500, portfolio=2)
