"""Dates in their usual spellings, and the frequency they imply."""

import numpy as np
import pandas as pd
import pytest

from estimators import InputError

DAILY = [
    "%Y%m%d160000",
    "%d %m %Y",
    "%Y%m%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%y-%m-%d",
    "%d-%b-%y",
    "%B %d, %Y",
    "%a %d %b %Y",
]
DAILY += [
    "%d%b%Y",
    "%Y/%m/%d",
    "%Y年%m月%d日",
    "%m/%d/%Y 4:00 PM",
    "%Y-%m-%dT16:00:00Z",
    "%Y-%m-%d 00:00:00+09:00",
]


@pytest.mark.slow
@pytest.mark.parametrize("spelling", DAILY)
def test_daily_spellings(spelling, frame, read, agrees):
    result = read(frame[::-1].set_axis(frame.index[::-1].strftime(spelling)).to_csv())
    agrees(result, frame)
    assert result.assumptions[0] == "Returns run from 2023-01-02 to 2023-06-16."


@pytest.mark.slow
@pytest.mark.parametrize("title", ["date", None])
@pytest.mark.parametrize(("origin", "unit"), [("1899-12-30", "1D"), ("1970", "1s"), ("1970", "1ms")])
def test_serial_dates(origin, unit, title, frame, read, agrees):
    serials = (frame.index - pd.Timestamp(origin)) // pd.Timedelta(unit)
    result = read(frame.set_axis(serials.rename(title)).to_csv())
    agrees(result, frame)
    assert result.assumptions[0] == "Returns run from 2023-01-02 to 2023-06-16."


@pytest.mark.slow
@pytest.mark.parametrize(
    "spelling", ["%Y%m", "%Y.%m", "%Y-%m", "%b-%y", "%B %Y", "%m/%Y", "%YM%m", "%d/%m/%Y", "%m/%d/%Y"]
)
def test_monthly_spellings(spelling, frame, read, agrees):
    result = read(
        frame.set_axis(pd.date_range("1995", periods=120, freq="MS", name="Date").strftime(spelling)).to_csv()
    )
    agrees(result, frame, periods=12)
    assert result.assumptions[0] == "Returns run from 1995-01-01 to 2004-12-01."


def test_day_or_month_first_is_not_guessed(frame, read):
    text = frame[:12].set_axis([f"01/{month:02}/2023" for month in range(1, 13)]).to_csv()
    with pytest.raises(InputError, match=r"line 3.*01 February 2023 or 02 January 2023.*--date-order dmy"):
        read(text)
    assert read(text, date_order="dmy").periods_per_year == 12
    assert read(text, date_order="mdy").periods_per_year == 365


def test_mixed_orders_are_refused(frame, read):
    dates = [*frame.index[:60].strftime("%d/%m/%Y"), *frame.index[60:].strftime("%m/%d/%Y")]
    with pytest.raises(InputError, match="not in the order of the others"):
        read(frame.set_axis(dates).to_csv())


@pytest.mark.parametrize(
    ("frequency", "periods"),
    [("D", 365), ("W-FRI", 52), ("2W", 26), ("BME", 12), ("QE", 4), ("YE", 1), ("h", 8760)],
)
def test_frequencies(frequency, periods, frame, read, agrees):
    agrees(
        read(frame.set_axis(pd.date_range("1900-01-04", periods=120, freq=frequency)).to_csv()),
        frame,
        periods,
    )


@pytest.mark.parametrize(("frequency", "periods"), [("W", 52), ("M", 12), ("Q", 4), ("Y", 1)])
def test_pandas_periods(frequency, periods, frame, read, agrees):
    agrees(read(frame.set_axis(pd.period_range("1900", periods=120, freq=frequency)).to_csv()), frame, periods)


def test_six_day_weeks(frame, read):
    dates = pd.bdate_range("1930", periods=120, freq="C", weekmask="Mon Tue Wed Thu Fri Sat")
    result = read(frame.set_axis(dates))
    assert result.periods_per_year == pytest.approx(365.25 * 6 / 7, abs=2)
    assert "six-day weeks" in " ".join(result.assumptions)


def test_intraday_sessions(frame, read, agrees):
    stamps = pd.DatetimeIndex([day + pd.Timedelta(hours=h) for day in frame.index[:20] for h in range(10, 16)])
    agrees(read(frame.set_axis(stamps)), frame, periods=6 * 252)
    apart = frame.assign(Date=stamps.date, Time=stamps.time).to_csv(index=False)
    agrees(read(apart), frame, periods=6 * 252)


def test_the_end_of_summer_time_is_no_duplicate(frame, read):
    hourly = frame.set_axis(pd.date_range("2023-11-03", periods=120, freq="h", tz="America/New_York"))
    assert read(hourly).n_obs == read(hourly.to_csv()).n_obs == 120


def test_irregular_dates_are_announced(frame, read):
    dates = pd.Timestamp("2020") + pd.to_timedelta(np.cumsum(np.resize([2, 3, 4, 7], 120)), "D")
    result = read(frame.set_axis(dates))
    assert result.periods_per_year == pytest.approx(365.25 / 4, abs=1)
    assert "no usual calendar" in result.warnings[0]


def test_a_change_of_frequency_stops(frame, read):
    dates = pd.date_range("2020", periods=30, freq="MS").append(frame.index[:90])
    with pytest.raises(InputError, match=r"change their frequency.*--resample month"):
        read(frame.set_axis(dates))
    assert read(frame.set_axis(dates), resample="month").periods_per_year == 12


def test_no_dates_and_the_override(frame, read, agrees):
    assert "252 a year are assumed" in read(frame.to_csv(index=False)).warnings[0]
    told = read(frame.to_csv(index=False), periods_per_year=12)
    agrees(told, frame, periods=12)
    assert told.warnings == ()
    assert "but 252 fits" in read(frame, periods_per_year=12).warnings[0]


def test_a_repeated_row_is_dropped_once(frame, read, agrees):
    result = read(pd.concat([frame, frame[5:6]]))
    agrees(result, frame)
    assert "duplicate date and values: 2023-01-09" in result.warnings[0]


@pytest.mark.parametrize("title", ["date", None])
def test_a_bad_integer_date_is_never_a_return(title, frame, read):
    with pytest.raises(InputError, match=r"line 43.*20230231"):
        read(frame.rename_axis(title).to_csv(date_format="%Y%m%d").replace("20230228", "20230231"))


def test_year_and_month_name_columns(frame, read, agrees):
    months = pd.date_range("1995", periods=120, freq="MS")
    agrees(read(frame.assign(Year=months.year, Month=months.strftime("%b")).to_csv(index=False)), frame, 12)


def test_days_without_a_year(frame, read):
    with pytest.raises(InputError, match="without a year"):
        read(frame.to_csv(date_format="%b %d"))


def test_strategies_with_their_own_date_columns(frame, read, agrees):
    left, right = frame[["trend", "carry"]], frame[["value", "café"]]
    agrees(read(pd.concat([left.reset_index(), right.reset_index()], axis=1).to_csv(index=False)), frame)
    with pytest.raises(InputError, match="columns 1 and 4 hold different dates"):
        read(pd.concat([left.reset_index(), right.shift(5, "B").reset_index()], axis=1).to_csv(index=False))
