"""Gaps, constants, rates, prices and units."""

import numpy as np
import pandas as pd
import pytest

from estimators import InputError


def said(result):
    return " ".join(result.warnings)


@pytest.fixture
def rate(frame):
    return pd.Series(np.repeat([0.0001, 0.00012, 0.00015, 0.0002], 30), frame.index)


@pytest.mark.slow
@pytest.mark.parametrize("gap", ["", "NA", "#N/A", " n/a ", "-", "NULL", "#DIV/0!", "-99.99", "-999"])
def test_a_gap_drops_its_row_and_says_so(gap, frame, read, agrees):
    gappy = frame.astype(object)
    gappy.iloc[7, 0] = gap
    result = read(gappy.to_csv())
    agrees(result, frame.drop(frame.index[7]))
    assert "Dropped 1 of 120 rows from every strategy, because of gaps in 'trend'" in said(result)


def test_a_loss_of_99_dollars_is_no_gap(frame, read, agrees):
    dollars = frame * 1e4
    dollars.iloc[7, 0] = -99.99
    agrees(read(dollars), dollars)


def test_gap_policies(frame, read, agrees):
    frame.iloc[:30, 0] = np.nan
    agrees(read(frame), frame[30:])
    agrees(read(frame, gaps="complete"), frame.drop(columns="trend"))
    own = read(frame, gaps="own")
    assert own.estimates["grand_mean"] == pytest.approx((frame.mean() / frame.std()).mean() * 252**0.5)
    assert own.n_obs == round(4 / (1 / 90 + 3 / 120))
    assert "90 to 120" in " ".join(own.assumptions)


def test_over_its_own_rows_a_short_record_competes_and_is_shrunk_harder(frame, read):
    young = frame["value"][-40:] - frame["value"][-40:].mean() + 0.004
    result = read(frame.assign(young=young, stub=frame["carry"][-10:] + 0.05), gaps="own")
    assert "Left out 'stub': under half" in said(result)
    rows = result.to_frame()
    assert (result.selected, result.n_strategies) == ("young", 5)
    assert rows.estimate["young"] / rows.observed["young"] < rows.estimate["carry"] / rows.observed["carry"]


@pytest.mark.parametrize(("days", "window"), [(250, 5), (1260, 5), (1260, 21)])
def test_overlapping_sums_are_returns_and_running_sums_are_not(days, window, read, agrees):
    values = np.random.default_rng(0).normal(0, 0.01, (days, 30))
    daily = pd.DataFrame(values, pd.bdate_range("2020-01-01", periods=days)).add_prefix("s")
    sums = daily.rolling(window).sum().dropna()
    agrees(read(sums), sums)
    for curves in (daily.cumsum(), daily.cumsum() / 10):
        with pytest.raises(InputError, match="like prices"):
            read(curves)


def test_a_short_column_does_not_cut_the_others(frame, read, agrees):
    result = read(frame.assign(new=frame["carry"][-10:] + 0.05))
    agrees(result, frame)
    assert "Left out 'new': under half" in said(result)


def test_a_change_of_winner_is_announced(frame, read):
    frame.iloc[:50, 0] = np.nan
    frame.iloc[:50, 2] += 0.02
    assert "'value' would have won" in said(read(frame))


def test_scattered_gaps(frame, read):
    for j in range(4):
        frame.iloc[j::6, j] = np.nan
    with pytest.raises(InputError, match=r"only 40 rows of 120.*--gaps own"):
        read(frame)
    assert read(frame, gaps="own").n_obs == 100


def test_gaps_do_not_change_the_length_of_a_period(frame, read, agrees):
    gappy = frame.copy()
    gappy.iloc[::3, 0] = np.nan
    agrees(read(gappy), gappy.dropna())
    weekends = frame.asfreq("D").assign(coin=lambda f: np.random.default_rng(0).normal(0, 0.03, len(f)))
    agrees(read(weekends), weekends.dropna())


@pytest.mark.slow
@pytest.mark.parametrize(
    "flat",
    [
        0.0,
        0.001,
        100.0,
        np.resize([0.3, 0.1 + 0.2], 120),
        np.resize([0, 1e-17, 2e-17], 120),
        np.resize([0.000198, 0.000199], 120),
        np.resize([0.0001, 0.0002, 0.0], 120),
        np.nan,
    ],
)
def test_a_constant_cannot_win(flat, frame, read, agrees):
    result = read(frame.assign(flat=flat).to_csv())
    agrees(result, frame)
    assert "Left out 'flat'" in said(result)


def test_constant_within_the_common_window(frame, read, agrees, rate):
    frame.iloc[:30, 0] = np.nan
    extended = frame.assign(flat=np.r_[frame["value"][:30], np.full(90, 0.01)], bill=rate)
    agrees(read(extended, risk_free_column="bill"), frame.sub(rate, axis=0)[30:])


def test_copies_count_once(frame, read, agrees):
    result = read(pd.concat([frame.assign(again=frame["carry"]), frame[["trend"]]], axis=1))
    agrees(result, frame)
    assert "2 duplicate columns: 'again' = 'carry', 'trend' = 'trend'" in said(result)


def test_a_single_strategy(frame, read):
    one = frame[["carry"]]
    for source in (one, one.to_csv(), one.to_csv(index=False, decimal=",", sep=";"), one.assign(flat=0.01)):
        with pytest.raises(InputError, match="single strategy, 'carry'"):
            read(source)
    with pytest.raises(InputError, match="perfectly correlated"):
        read(one.assign(levered=2 * one["carry"]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "curve"),
    [
        ("prices", lambda f: 100 * (1 + f).cumprod()),
        ("cumulative-returns", lambda f: (1 + f).cumprod() - 1),
        ("cumulative-pnl", lambda f: 1e6 * f.cumsum()),
        ("gross-returns", lambda f: 1 + f),
    ],
)
def test_curves_are_caught_and_converted(kind, curve, frame, read, agrees):
    text = curve(frame)[::-1].to_csv()
    with pytest.raises(InputError, match=f"like prices.*--values {kind}"):
        read(text)
    agrees(read(text, values=kind), frame if kind == "gross-returns" else frame[1:])
    assert "as asked" in said(read(text, values="returns"))


@pytest.mark.parametrize("rows", [5, 15, 120])
def test_steady_prices_are_not_mistaken_for_constants(rows, frame, read):
    with pytest.raises(InputError, match="like prices"):
        read((1 + frame[:rows] / 10).cumprod())


def test_one_curve_among_returns(frame, read, agrees):
    mixed = frame.assign(nav=(1 + frame["carry"]).cumprod())
    with pytest.raises(InputError, match=r"'nav' may be no strategy.*a level.*--exclude"):
        read(mixed)
    agrees(read(mixed, exclude="N*"), frame)


def test_a_gap_in_prices_is_not_bridged(frame, read, agrees):
    prices = (1 + frame).cumprod()
    prices.iloc[10, 0] = np.nan
    agrees(read(prices, values="prices"), frame.drop(frame.index[[0, 10, 11]]))


def test_returns_given_as_prices(frame, read):
    with pytest.raises(InputError, match="zero or less"):
        read(frame, values="prices")


def test_log_returns(frame, read, agrees):
    agrees(read(np.log1p(frame), values="log-returns"), frame)
    agrees(read(100 * np.log1p(frame), values="log-returns", units="percent"), frame)
    assert "--values log-returns" in said(read(frame.add_suffix("_log")))


def test_an_annual_rate_in_either_units(frame, read, agrees):
    excess = frame - (1.05 ** (1 / 252) - 1)
    agrees(read(frame, risk_free_annual=0.05), excess)
    agrees(read(frame.map("{:.2%}".format), risk_free_annual="5%"), excess)
    agrees(read(100 * frame, risk_free_annual="5%", units="percent"), excess)
    with pytest.raises(InputError, match="--units percent"):
        read(100 * frame, risk_free_annual="5%")
    with pytest.raises(InputError, match="500% a year"):
        read(frame, risk_free_annual=5)


def test_quiet_percentages_are_not_taken_for_fractions(frame, read):
    with pytest.raises(InputError, match="--units percent"):
        read(10 * frame, risk_free_annual="5%")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["RF", "x"])
def test_a_rate_is_no_strategy(name, frame, rate, read, agrees):
    both = frame.assign(**{name: rate})
    result = read(both)
    agrees(result, frame)
    assert f"--risk-free-column '{name}'" in said(result)
    assert read(both, exclude=[name]).warnings == ()
    assert read(both, keep=[name]).selected == name
    agrees(read(both, risk_free_column=name), frame.sub(rate, axis=0))
    agrees(read(100 * both, risk_free_column=name, units="percent"), frame.sub(rate, axis=0))


def test_a_rate_beside_prices(frame, rate, read, agrees):
    prices, excess = (1 + frame).cumprod(), frame.sub(rate, axis=0)[1:]
    for cash in (rate, (1 + rate).cumprod()):
        agrees(read(prices.assign(rf=cash), values="prices", risk_free_column="rf"), excess)
        agrees(read(prices.assign(rf=cash), values="prices"), frame[1:])


def test_an_annual_yield_is_not_subtracted_each_day(frame, rate, read):
    with pytest.raises(InputError, match="each period's return"):
        read(frame.assign(rf=252 * rate), risk_free_column="rf")


@pytest.mark.parametrize("option", ["exclude", "keep", "risk_free_column"])
def test_a_misspelt_name_is_refused(option, frame, read):
    with pytest.raises(InputError, match="'cary'"):
        read(frame, **{option: "cary"})


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda f: f.rename(columns={"value": "Benchmark"}), "named like a benchmark"),
        (lambda f: f[:20], "only 20 observations"),
        (lambda f: f.assign(value=np.r_[1.5, f["value"][1:]]), "1.5 in 'value' at 2023-01-02"),
        (lambda f: f.assign(value=np.r_[np.zeros(40), f["value"][40:]]), "leading zeros"),
        (lambda f: f.assign(levered=2 * f["carry"]), "'carry', 'levered' tie"),
        (lambda f: f.assign(seer=f["trend"] + 0.006), "look ahead"),
    ],
)
def test_doubts_are_voiced(change, warning, frame, read):
    assert warning in said(read(change(frame)))


def test_a_column_that_is_never_negative(frame, read):
    held = frame.assign(position=(frame["trend"] > 0).astype(int))
    assert "Left out 'position'" in said(read(held))
    with pytest.raises(InputError, match=r"'held' may be no strategy.*--exclude 'held'"):
        read(held.rename(columns={"position": "held"}))
    assert read(held, keep=["position"]).selected == "position"


def test_mixed_units_against_a_rate(frame, read):
    mixed = frame.assign(value=100 * frame["value"])
    assert "Left out 'value': it is far larger" in said(read(mixed))
    with pytest.raises(InputError, match=r"far larger.*--keep 'carry'"):
        read(frame.assign(carry=100 * frame["carry"]))
    assert "scale of 'value'" in said(read(mixed, risk_free_annual=0.03, keep="value"))
