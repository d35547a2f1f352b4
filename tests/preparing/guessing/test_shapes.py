"""Headers, keys, fields and stacked tables: what competes, and what it is called."""

import numpy as np
import pandas as pd
import pytest

from estimators import InputError


def said(result):
    return " ".join(result.warnings)


@pytest.fixture
def grid(frame):
    return frame.set_axis(pd.MultiIndex.from_product([[5, 10], [0.5, 0.1 + 0.2]], names=["fast", "band"]), axis=1)


@pytest.fixture
def bars(frame):
    close = 100 * (1 + frame).cumprod()
    volume = close * 0 + np.random.default_rng(0).integers(1e5, 5e6, close.shape)
    fields = {"Open": close.shift().bfill(), "High": 1.01 * close, "Low": 0.99 * close, "Volume": volume}
    return pd.concat({"Close": close[::-1].set_axis(close.index), "Adj Close": close, **fields}, axis=1)


def test_the_winner_is_named_by_its_parameters(grid, read):
    rows = grid.melt(value_name="ret", ignore_index=False)
    for source in (grid, grid.to_csv(), grid.T.to_csv(), rows, rows.assign(sharpe=rows["fast"] / 7)):
        result = read(source)
        assert result.selected == "fast=5, band=0.3"
        assert result.parameters == {"fast": 5, "band": pytest.approx(0.3)}


def test_words_remain_the_name_beside_parameters(frame, read):
    rows = frame.melt(var_name="strategy", value_name="ret", ignore_index=False)
    result = read(rows.assign(window=rows["strategy"].str[0].map(ord)))
    assert (result.selected, result.parameters["window"]) == ("carry", ord("c"))


def test_a_benchmark_beside_a_grid_keeps_its_name(grid, read, agrees):
    both = grid.copy()
    both["SPY", ""] = grid.iloc[::-1, 0].to_numpy()
    assert "Counted 'SPY'" in said(read(both.to_csv()))
    agrees(read(both.to_csv(), exclude="SPY"), grid, names=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "selected"),
    [
        ("5,5,10,10\n20,30,20,30", "5 30"),
        ("6,8,9,28\n0.01,0.02,0.03,0.05", "8 0.02"),
        ("5,,10,\n20,30,20,30", "5 30"),
        ("5,5,10,10\n\n20,30,20,30", "5 30"),
        ("0.01,0.02,0.05,0.1", "0.02"),
        ("-1,-0.5,0,2", "-0.5"),
        ("a,a,b,b\n0.01,0.02,0.01,0.02", "a 0.02"),
    ],
)
def test_numbers_as_names_without_dates(header, selected, frame, read, agrees):
    result = read(f"{header}\n{frame.to_csv(index=False, header=False)}")
    agrees(result, frame, names=False)
    assert result.selected == selected


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("first", [[0, 0, 0, 0], [-0.001, 0, -0.001, 0]])
def test_a_round_first_row_of_returns_is_data(first, header, frame, read, agrees):
    frame.iloc[0] = first
    agrees(read(frame.to_csv(index=False, header=header)), frame, names=header)


def test_round_starting_prices_are_data(frame, read, agrees):
    frame.iloc[0] = 0
    prices = (1 + frame).cumprod() * [10, 20, 50, 100]
    agrees(read(prices.to_csv(index=False, header=False), values="prices"), frame[1:], names=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "write",
    [
        lambda b: b,
        lambda b: b.rename_axis(columns=["Price", "Ticker"]).to_csv(),
        lambda b: b.swaplevel(axis=1).sort_index(axis=1).to_csv(),
        lambda b: b.set_axis([f"{name}.{field}" for field, name in b], axis=1).to_csv(),
        lambda b: b.set_axis([f"{field}_{name}" for field, name in b], axis=1).to_csv(),
        lambda b: b.stack(future_stack=True).to_csv(),
        lambda b: b.rename_axis(columns=["field", "ticker"]).melt(ignore_index=False).to_csv(),
        lambda b: b.T.to_csv(),
    ],
)
def test_one_field_of_a_price_download_competes(write, bars, frame, read, agrees):
    result = read(write(bars), values="prices")
    agrees(result, frame[1:])
    assert "'Volume'" in said(result)


def test_another_field_can_be_chosen(bars, read, agrees):
    agrees(read(bars, values="prices", only="Close"), bars["Close"].pct_change()[1:])
    assert read(bars, values="prices", exclude="Volume", keep="High").n_strategies > 4


def test_the_bars_of_one_asset_are_no_selection(bars, read):
    one = bars.xs("carry", axis=1, level=1)
    with pytest.raises(InputError, match=r"single strategy.*'Volume', 'SMA'"):
        read(one.assign(SMA=one["Close"].ewm(5).mean()), values="prices")


@pytest.mark.parametrize("name", ["Volume", "qty"])
def test_a_volume_beside_curves(name, bars, frame, read, agrees):
    result = read(bars["Adj Close"].assign(**{name: bars["Volume", "carry"]}), values="prices")
    agrees(result, frame[1:])
    assert f"Left out '{name}'" in said(result)


@pytest.mark.slow
@pytest.mark.parametrize(
    "names",
    [
        ["open", "high", "low", "close"],
        ["value", "equity", "turnover", "volume"],
        ["a_ret", "b_ret", "c_ret", "value"],
        ["sharpe", "sortino", "calmar", "omega"],
    ],
)
def test_strategies_may_be_named_like_fields(names, frame, read, agrees):
    frame.columns = names
    agrees(read(frame.to_csv()), frame)
    agrees(read(frame.to_csv(index=False)), frame)


def test_curves_may_be_named_like_fields(frame, read, agrees):
    frame.columns = ["equity", "value", "spread", "leverage"]
    agrees(read((1 + frame).cumprod(), values="prices"), frame[1:])
    agrees(read(frame.cumsum(), values="cumulative-pnl"), frame[1:])


def test_a_drawdown_beside_curves(frame, read, agrees):
    curves = (1 + frame).cumprod()
    agrees(read(curves.assign(Drawdown=curves["carry"] / curves["carry"].cummax() - 1), values="prices"), frame[1:])


def test_long_form_with_rows_only_when_in_a_position(grid, read, agrees):
    held = grid.where(np.random.default_rng(0).random(grid.shape) < 0.2).dropna(how="all")
    rows = held.melt(value_name="ret", ignore_index=False).dropna()
    agrees(read(rows, gaps="zero", periods_per_year=252), held.fillna(0), names=False)


@pytest.mark.slow
@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize(("start", "decimals"), [(20_000, 2), (45_000, 0), (2000, 0), (1.5e9, 0)])
def test_a_curve_is_never_taken_for_dates(start, decimals, dated, frame, read, agrees):
    curves = (start * (1 + frame).cumprod()).round(decimals).set_axis(["day", "ma_200_day", "any_time", "year"], axis=1)
    agrees(read(curves.to_csv(index=dated), values="prices"), curves.pct_change()[1:])


def test_long_form_warns_of_the_numbers_it_leaves(frame, read, agrees):
    rows = frame.melt(var_name="name", value_name="ret", ignore_index=False)
    rows = rows.assign(hedged=rows["ret"] - 0.001)
    assert "Left out 'hedged'" in said(read(rows))
    agrees(read(rows, only="hedged"), frame - 0.001)


def test_no_advice_deletes_or_merges_strategies(grid, read):
    rows = grid.melt(value_name="ret", ignore_index=False)
    for source in (rows.drop(columns="band"), rows[["ret"]], grid.droplevel(0, axis=1)):
        with pytest.raises(InputError, match="tells them apart") as refusal:
            read(source.to_csv())
        assert not any(advice in str(refusal.value) for advice in ("Keep one", "Rename"))


def test_a_table_on_its_side_with_totals(frame, read, agrees):
    result = read(frame.set_axis(frame.index.strftime("%m/%d/%Y")).T.assign(Total=frame.sum()).to_csv())
    agrees(result, frame)
    assert "Left out 'Total'" in said(result)


def test_numbered_strategies_stay_columns(read, agrees):
    wide = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (40, 60)))
    agrees(read(wide.set_axis([f"week {i}" for i in range(40)]).to_csv()), wide)
    agrees(read(wide.rename_axis("t").to_csv()), wide)


@pytest.fixture
def months(frame):
    return frame.set_axis(pd.date_range("2001", periods=120, freq="ME"))


@pytest.mark.slow
@pytest.mark.parametrize("between", ["\n Annual Factors: \n{}", "Annual\n{}", "\n{}", "{}", "\n", "\nAnnual\n", ""])
def test_years_under_months_are_another_table(between, months, read, agrees):
    header, _, years = months.resample("YE").sum().to_csv(date_format="  %Y").partition("\n")
    text = "Some factors, by month.\n\n" + months.to_csv(date_format="%Y%m") + between.format(header + "\n") + years
    for result in (read(text), read(text, exclude="column 1", periods_per_year=12)):
        agrees(result, months, periods=12)
        assert "holds 2 tables" in said(result)


def test_a_stacked_table_is_chosen_by_its_header(months, read, agrees):
    text = f"Value weights\n{months.to_csv()}\nEqual weights\n{(-months).to_csv()}\n{months.describe().to_csv()}"
    assert "left out line 125 'Equal weights' (120 rows)" in said(read(text))
    agrees(read(text, header_line=125), -months, periods=12)


def test_pages_are_one_table(months, read, agrees):
    agrees(read(f"Page 1\n{months[:50].to_csv()}\nPage 2\n{months[50:].to_csv()}"), months, periods=12)


def test_months_as_r_writes_them(months, read, agrees):
    fractions = months.set_axis((2001 + np.arange(120) / 12).round(3)).to_csv(index_label="Index")
    spaced = months.to_csv(sep=" ", date_format="%b_%Y", index_label="Index").replace("_", " ")
    for text in (fractions, spaced):
        agrees(result := read(text), months, periods=12)
        assert "2001-01-01 to 2010-12-01" in " ".join(result.assumptions)
