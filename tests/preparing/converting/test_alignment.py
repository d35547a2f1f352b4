"""A benchmark's returns land in the right periods of the strategies' table."""

import numpy as np
import pandas as pd
import pytest

from postsharpe import InputError
from postsharpe.preparing._panel import Panel
from postsharpe.preparing.converting._alignment import align
from postsharpe.reading import Notes

DAYS = pd.bdate_range("2019-01-01", "2022-12-31")
DAILY = pd.Series(np.random.default_rng(0).normal(0, 0.01, len(DAYS)), DAYS)


def compounded(returns, rule):
    return (1 + returns).resample(rule).prod() - 1


def aligned(benchmark, calendar, wanted=None):
    n = len(benchmark)
    panel = Panel(["b"], benchmark.to_numpy()[None], np.ones(1, bool), benchmark.index.to_numpy(), np.arange(n), "row")
    return align(panel, calendar.to_numpy(), (calendar if wanted is None else wanted).to_numpy(), Notes())


def test_equal_frequencies_are_joined_on_dates():
    calendar = DAYS[100:400].delete([7, 50, 51, 52, 53, 54, 55, 56])
    assert np.array_equal(aligned(DAILY, calendar), DAILY[calendar])
    assert np.array_equal(aligned(DAILY, calendar, calendar[::3]), DAILY[calendar[::3]])


@pytest.mark.parametrize("rule", ["W-FRI", "W-WED", "ME", "BME", "MS", "BMS", "QE", "QS", "YE"])
def test_days_are_compounded_into_longer_periods(rule):
    expected = compounded(DAILY, rule)[1:-1] if rule[0] == "W" else compounded(DAILY, rule)
    assert aligned(DAILY, expected.index) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("own", "theirs"), [("MS", "ME"), ("ME", "MS"), ("BME", "ME"), ("ME", "QE"), ("W-SUN", "W-FRI")]
)
def test_different_labels_for_a_period_agree(own, theirs):
    expected = compounded(DAILY, theirs)
    assert aligned(compounded(DAILY, own), expected.index) == pytest.approx(expected)


def test_a_missing_month_does_not_lengthen_the_next():
    expected = compounded(DAILY, "ME").drop(pd.Timestamp("2020-05-31"))
    assert aligned(DAILY, expected.index) == pytest.approx(expected)


def test_a_short_first_month_and_an_unfinished_last():
    expected = compounded(DAILY["2019-02":"2019-08-14"], "ME")
    assert aligned(DAILY, expected.index[:-1].append(pd.DatetimeIndex(["2019-08-14"]))) == pytest.approx(expected)


def test_weekends():
    every = pd.date_range("2020-01-06", "2020-06-30")
    assert np.array_equal(aligned(DAILY, every), DAILY.reindex(every, fill_value=0))
    always_open = pd.Series(0.01, pd.date_range("2020-01-01", "2020-06-30"))
    assert aligned(always_open, pd.bdate_range("2020-01-09", periods=4)) == pytest.approx([0.01, 0.01, 0.030301, 0.01])


@pytest.mark.parametrize(
    "days",
    [
        pd.bdate_range("2019", "2021", freq="C", weekmask="Sun Mon Tue Wed Thu"),
        DAYS.union(pd.date_range("2019", "2020", freq="W-SAT")),
    ],
)
def test_other_weekends(days):
    daily = pd.Series(np.random.default_rng(2).normal(0, 0.01, len(days)), days)[:"2020"]
    expected = compounded(daily, "ME")
    assert aligned(daily, expected.index) == pytest.approx(expected)
    assert np.array_equal(aligned(daily, daily.index), daily)


def test_hours():
    hours = pd.DatetimeIndex([day + pd.Timedelta(hours=hour) for day in DAYS[:30] for hour in range(10, 17)])
    hourly = pd.Series(np.random.default_rng(1).normal(0, 0.01, len(hours)), hours)
    assert np.array_equal(aligned(hourly, hours[9:]), hourly[9:])
    assert aligned(hourly, DAYS[:30]) == pytest.approx(compounded(hourly, "B"))


def test_what_is_not_covered_is_unknown():
    part = DAILY["2020-01-15":"2020-12-10"].drop(pd.bdate_range("2020-06-08", "2020-06-26"))
    assert np.array_equal(aligned(part, DAYS), part.reindex(DAYS), equal_nan=True)
    months = pd.date_range("2020-01-31", "2020-12-31", freq="ME")
    assert months[np.isnan(aligned(part, months))].month.tolist() == [1, 6, 12]


def test_a_month_in_which_the_market_closed_for_a_week_is_covered():
    daily = DAILY.drop([*pd.bdate_range("2021-02-11", "2021-02-17"), *pd.bdate_range("2020-10-01", "2020-10-08")])
    expected = compounded(daily, "ME")
    assert aligned(daily, expected.index) == pytest.approx(expected)


def test_weeks_that_end_on_other_days_cover_nothing():
    assert np.isnan(aligned(compounded(DAILY, "W-WED"), compounded(DAILY, "W-FRI").index)).all()


def test_a_slower_benchmark_is_refused():
    with pytest.raises(InputError, match="every 31 days, and the strategies every day"):
        aligned(compounded(DAILY, "ME"), DAYS)
