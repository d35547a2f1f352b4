"""The plain words say only what the figures support."""

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

from orchestrator.display import Format
from postsharpe import assess, assess_sharpes, rank_teams
from postsharpe.assessment import present


def printed(result):
    """The verdict, and the remarks below it."""
    return " ".join(" ".join(repr(result).split("\n\n")[1:3]).split())


def sentences(result):
    return re.split(r"(?<=\.) ", result.verdict)


def test_every_claim_holds_in_every_combination(frame):
    base, p_values, chances = replace(assess(frame), _detail=None), (0.001, 0.03, 0.1, 0.6), (0.2, 0.7, 0.92, 0.97)
    for p_value, own, chance, pbo, place in product(p_values, p_values, chances, (0, 0.3, 0.45, 0.9), (1, 3)):
        if own < p_value:
            continue
        tests = base.overfitting | {"p_value": p_value, "selected_p_value": own, "pbo": pbo}
        result = replace(base, overfitting=tests, probability_positive=chance, place=place, lower=chance - 0.95)
        words = printed(result)
        assert len(sentences(result)) == 3
        claims = {
            "Its Sharpe ratio is clearly above zero": own <= 0.01 and chance == 0.97,
            "There is evidence that it is above zero": (own == 0.03 and chance >= 0.9)
            or (own <= 0.01 and chance == 0.92),
            "reaches below zero": own <= 0.05 and chance == 0.92,
            "not this one": p_value <= 0.05 < own,
            "The evidence is mixed": own <= 0.05 and chance < 0.9,
            "another strategy's": p_value <= 0.05 < own,
            "leaves more doubt": own <= 0.05 and chance < 0.9,
            "more hopeful": p_value > 0.05 and chance >= 0.9,
            "This could be luck": p_value > 0.05 and chance == 0.7,
            "follow it live": own <= 0.05 and chance >= 0.9,
            "Set this strategy aside": p_value > 0.05 and chance < 0.5,
            "no sign of an edge": p_value > 0.05 and chance < 0.5,
            "held up": pbo == 0,
            "does not prove a profit": pbo == 0 and p_value > 0.05,
            "say little about which": pbo == 0.45 and p_value <= 0.05,
            "hardly helped": pbo == 0.45 and p_value > 0.05,
            "a list of only the best": pbo == 0.9,
            "skill": False,
        }
        assert {claim: claim in words for claim in claims} == claims, words
        assert " 100%" not in words
        assert " 0%" not in words


@pytest.mark.parametrize(
    ("mean", "headline", "picking"),
    [
        ([0.003] + [0] * 9, "Its Sharpe ratio is clearly above zero", "held up"),
        ([-0.002] * 10, "There is no sign", "Picking by backtest"),
    ],
)
def test_clear_cases(mean, headline, picking):
    returns = pd.DataFrame(np.random.default_rng(0).normal(mean, 0.01, (1000, 10)))
    result = assess(returns, periods_per_year=252)
    expectation, sureness, _ = sentences(result)
    assert expectation.startswith(f"Expect a Sharpe ratio near {result.forecast['estimate']:.2f} over the next year")
    assert sureness.startswith(headline)
    assert picking in printed(result)


def test_the_most_urgent_of_several_cautions_takes_the_verdict_and_the_others_follow_it():
    rng, dates = np.random.default_rng(0), pd.bdate_range("2015", periods=1500)
    shared = rng.normal(np.repeat([0.005, 0, -0.004], [400, 800, 300]), 0.01)
    own = rng.normal(0, 0.003, (1500, 6))
    own[:1200] -= own[:1200].mean(axis=0)
    with pytest.warns(UserWarning, match="closer together"):
        result = assess(pd.DataFrame(shared[:, None] + own, dates).add_prefix("s"), live_from=str(dates[1200].date()))
    _, sureness, step = sentences(result)
    assert (sureness[:27], step[:25]) == ("The live record falls short", "Find out how live trading")
    for rest in ("only the best of a larger search", "The edge has faded", "(--trials)", "(--benchmark)"):
        assert rest in printed(result).removeprefix(result.verdict)


def test_nothing_is_claimed_of_tests_that_were_not_run(frame):
    words = assess(frame.head(31)).verdict
    assert "The history is too short to rule out luck: 31 returns" in words
    assert "of the time" not in words
    words = printed(assess_sharpes(annual=[3.0, 2.9, 2.5], n_obs=2520, rho=0.7))
    assert "It is promising, as far as Sharpe ratios can tell" in words
    assert "correlation 0.7" in words


def test_a_corrected_figure_below_the_mean_is_explained(frame):
    base = assess(frame)
    mean = base.estimates["grand_mean"]
    texts = [" ".join(repr(replace(base, estimate=mean + gap)).split()) for gap in (-0.1, 0.1)]
    assert [f"below the strategies' mean, {mean:.2f}, which is partly luck" in text for text in texts] == [True, False]


def test_only_a_benchmark_lets_the_verdict_speak_of_an_edge(read):
    values = np.random.default_rng(0).normal([0.003, 0, 0, 0], 0.01, (1000, 4))
    returns = pd.DataFrame(values, pd.bdate_range("2020", periods=1000), ["a", "b", "c", "market"])
    plain, hedged = read(returns, exclude="market"), read(returns, benchmark="market")
    assert "edge" not in plain.verdict
    assert sentences(hedged)[1].startswith("The edge over 'market' looks real: ")
    assert "over the backtest beyond 'market'" in repr(hedged)


def test_the_advice_to_give_a_benchmark_reaches_teams_and_csv():
    rng, dates = np.random.default_rng(0), pd.bdate_range("2020", periods=500)
    flips = pd.DataFrame(rng.integers(0, 2, (500, 20)) * rng.normal(0.001, 0.01, (500, 1)), dates).add_prefix("s")
    apart = pd.DataFrame(rng.normal(0, 0.01, (500, 5)), dates).add_prefix("s")
    teams = rank_teams({"flips": flips, "apart": apart})
    text, (_, messages) = " ".join(present(teams, Format.table)[0].split()), present(teams, Format.csv)
    for shown in (text, " ".join(messages)):
        assert "flips: Measure it against its market" in shown
        assert shown.count("--benchmark") == 1
