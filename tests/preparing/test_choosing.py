"""Choosing strategies and dates, empty cells as zeros, and the stop at an absurd answer."""

import numpy as np
import pandas as pd
import pytest

from estimators import InputError
from postsharpe.preparing import find_strategy


def test_only(frame, read, agrees):
    rows = frame.melt(var_name="strategy", value_name="ret", ignore_index=False).assign(cost=lambda t: t["ret"] ** 2)
    for source in (frame.assign(note="x"), frame.T, rows):
        agrees(read(source, only=["c*", "value"]), frame[["carry", "value", "café"]])
        with pytest.raises(InputError, match="--only 'cary' matches none"):
            read(source, only="cary")


def test_a_parameter_picks_its_strategies(frame, read, agrees):
    grid = frame.set_axis(pd.MultiIndex.from_product([[5, 50], [20, 30]], names=["fast", "slow"]), axis=1)
    agrees(read(grid.to_csv(), only="fast=5"), grid[[5]], names=False)
    agrees(read(grid.to_csv(), exclude="fast=5, slow=30"), grid.drop(columns=[(5, 30)]), names=False)


@pytest.mark.parametrize(
    ("start", "end", "rows"),
    [
        ("2023-02-06", "20230414", slice("2023-02-06", "2023-04-14")),
        ("2023-02", "2023-04", slice("2023-02-01", "2023-04-30")),
        (pd.Timestamp("2023-03-01"), 2023, slice("2023-03-01", None)),
        ("Jan 10, 2023", "2023Q1", slice("2023-01-10", "2023-03-31")),
    ],
)
def test_start_and_end(start, end, rows, frame, read, agrees):
    agrees(read(frame, start=start, end=end), frame[rows])
    agrees(read((1 + frame).cumprod(), values="prices", start=start, end=end), frame[rows])


def test_dates_that_cannot_be_used(frame, read):
    for source, start, message in (
        (frame, "01/02/2023", "Write it like"),
        (frame, "2024", "runs from 2023-01-02 to 2023-06-16"),
        (frame.reset_index(drop=True), "2023", "need dates"),
    ):
        with pytest.raises(InputError, match=message):
            read(source, start=start)


def test_empty_when_flat(frame, read, agrees):
    sparse = frame.where(np.random.default_rng(0).random(frame.shape) < 0.4)
    assert sparse.isna().all(axis=1).any()
    with pytest.raises(InputError, match="--gaps zero"):
        read(sparse)
    for source in (sparse, sparse.to_csv(), sparse.to_csv(index=False)):
        agrees(read(source, gaps="zero"), sparse.fillna(0))


def test_a_curve_keeps_its_value_when_flat(frame, read, agrees):
    prices = (1 + frame).cumprod()
    prices.iloc[10:20, 1] = np.nan
    agrees(read(prices, values="prices", gaps="zero"), prices.ffill().pct_change()[1:])


def test_a_winner_that_seldom_traded(frame, read):
    rare = np.where(np.arange(120) % 15 == 3, 0.01, 0)
    result = read((frame - 0.002).assign(rare=rare), risk_free_annual="1%")
    assert "'rare' has traded in only 8 of 120 periods" in " ".join(result.warnings)


@pytest.mark.parametrize(("frequency", "edge"), [("B", 0.012), ("ME", 0.02)])
def test_an_absurd_answer_stops(frequency, edge, frame, read):
    seer = frame.assign(seer=frame["trend"][::-1].to_numpy() + edge)
    seer.iloc[0, -1] = -0.001
    seer.index = pd.date_range("2001", periods=120, freq=frequency)
    with pytest.raises(InputError, match=r"'seer' would win.*looks ahead.*--allow-implausible"):
        read(seer)
    assert read(seer, allow_implausible=True).selected == "seer"


@pytest.mark.parametrize(("frequency", "rows", "edge"), [("B", 10, 0), ("min", 1000, 0), ("h", 2000, 0.15)])
def test_short_samples_and_intraday_returns_do_not(frequency, rows, edge, read):
    values = np.random.default_rng(0).normal(edge, 1, (rows, 50)) / 1000
    assert read(pd.DataFrame(values, pd.date_range("2024", periods=rows, freq=frequency))).observed > 10


def test_a_bare_table_on_its_side_stops(frame, read):
    with pytest.raises(InputError, match="each row is a strategy"):
        read(frame.to_numpy().T)


def test_finding_a_strategy():
    names = ["fast=5, slow=30", "fast=5, slow=60", "trial 27: fast=8, slow=30", "Carry"]
    parameters = {name: {"fast": f, "slow": s} for name, f, s in zip(names, (5, 5, 8), (30, 60, 30), strict=False)}
    for wanted, position in (("slow=60,fast=5", 1), ({"fast": 8}, 2), (27, 2), ((5, 30), 0), ("carry", 3)):
        assert find_strategy(wanted, names, parameters) == position
    with pytest.raises(InputError, match="fits several"):
        find_strategy("fast=5", names, parameters)
    with pytest.raises(InputError, match="Did you mean 'Carry'"):
        find_strategy("Cary", names, parameters)
