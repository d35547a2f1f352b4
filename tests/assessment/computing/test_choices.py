"""Choosing the strategy, the estimator and the interval."""

import numpy as np
import pandas as pd
import pytest

import estimators
from estimators import InputError
from estimators.from_returns import joint
from postsharpe import assess, assess_sharpes

RATIOS = {"a": 1.4, "b": 0.9, "c": 0.2}


@pytest.mark.parametrize(
    ("options", "method", "interval"),
    [
        ({"method": "adaptive"}, "adaptive", "posterior"),
        ({"method": "gmleb", "interval": "polyhedral"}, "gmleb", "polyhedral"),
        ({"method": "james_stein", "interval": "hybrid"}, "james_stein", "hybrid"),
    ],
)
def test_the_headline_is_by_the_chosen_methods(options, method, interval, frame):
    sharpes = frame.mean() / frame.std()
    rho = assess(frame).rho
    for result in (assess(frame, **options), assess_sharpes(per_period=sharpes, n_obs=120, rho=rho, **options)):
        expected = (
            estimators.estimate(sharpes, 120, method, rho=rho),
            *estimators.interval(sharpes, 120, interval, rho=rho),
        )
        assert (result.estimate, result.lower, result.upper) == pytest.approx(252**0.5 * np.array(expected))
        assert (result.recommended, result.interval_method) == (method, interval)


def test_what_is_not_chosen_stays_joint_and_what_is_chosen_is_named(frame):
    plain, hybrid, stein = assess(frame), assess(frame, interval="hybrid"), assess(frame, method="james_stein")
    assert (hybrid.estimate, stein.lower) == (plain.estimate, plain.lower)
    assert "for its true Sharpe ratio, by hybrid" in repr(hybrid)
    assert "net of luck, by james_stein" in repr(stein)
    assert ", by " not in repr(plain)


def test_a_strategy_that_did_not_win(frame):
    result, fit = assess(frame, selected="trend", top=1), joint(frame)
    assert result.place == (frame.mean() / frame.std()).rank(ascending=False)["trend"] > 1
    expected = fit.sharpes[0], fit.estimate(0), *fit.interval(0.9, 0)
    assert (result.observed, result.estimate, result.lower, result.upper) == pytest.approx(
        252**0.5 * np.array(expected)
    )
    assert f"trend, number {result.place} of 4" in repr(result)
    assert result.overfitting["selected_p_value"] > result.overfitting["p_value"]
    record = result.to_dict()
    assert [row["strategy"] for row in record["leaders"]] == ["carry", "trend"]
    assert (record["estimates"]["adaptive"], record["estimates"]["biased"]) == (None, result.observed)


def test_naming_the_winner_changes_nothing(frame):
    assert assess(frame, selected="carry", method="adaptive") == assess(frame, method="adaptive")
    assert assess_sharpes(annual=RATIOS, n_obs=500, selected="a") == assess_sharpes(annual=RATIOS, n_obs=500)


def test_records_of_different_lengths_worry_only_the_other_methods(frame, read):
    frame.iloc[:30, 0] = np.nan
    worried = ["differ in length" in " ".join(read(frame, gaps="own", method=m).warnings) for m in ("joint", "sure")]
    assert worried == [False, True]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "jamesstein"}, "Did you mean 'james_stein'"),
        ({"method": "hybrid"}, 'is an interval.*interval="hybrid"'),
        ({"method": 3}, "method must be text"),
        ({"selected": "cary"}, "Did you mean 'carry'"),
        ({"selected": "trend", "interval": "hybrid"}, "'trend' is not the best of the trials.*Leave out `method`"),
        ({"report": 3}, "report must be text or a path"),
    ],
)
def test_a_choice_that_returns_cannot_serve(options, message, frame):
    with pytest.raises(InputError, match=message):
        assess(frame, **options)


@pytest.mark.parametrize("options", [{"method": "joint"}, {"interval": "joint"}, {"selected": "b"}])
def test_a_choice_that_needs_returns(options):
    with pytest.raises(InputError, match="the strategies' returns"):
        assess_sharpes(annual=RATIOS, n_obs=500, **options)


def test_selecting_a_column_that_was_left_out_gives_the_reason(frame):
    with pytest.raises(InputError, match=r"'idle' does not compete \(constant\).*Select another\.$"):
        assess(frame.assign(idle=0.0), selected="idle")


def test_a_selected_blend_has_the_luck_of_its_members(read):
    returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (500, 8))).add_prefix("s")
    mix = returns[(returns.mean() / returns.std()).nlargest(3).index].mean(axis=1)
    blend = read(returns.assign(mix=mix), selected="mix", periods_per_year=252, trials=8)
    followed = read(returns, portfolio=3, periods_per_year=252)
    assert followed.portfolio["observed"] == pytest.approx(mix.mean() / mix.std() * 252**0.5)
    assert (blend.estimate, blend.lower) == pytest.approx((followed.portfolio["estimate"], followed.portfolio["lower"]))
    assert blend.overfitting["p_value"] == followed.overfitting["p_value"]
