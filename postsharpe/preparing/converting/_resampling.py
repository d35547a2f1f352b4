"""--resample: records of different frequencies, brought to whole weeks, months, quarters or years."""

from dataclasses import replace

import numpy as np

from estimators import InputError
from postsharpe.reading import Integers, Notes, Stamps

from .. import _thresholds as limit
from .._options import CUMULATIVE
from .._panel import Panel, carried_forward
from .._reading import Reading
from ._values import as_fractions, to_simple_returns

_MONTHS = {"month": 1, "quarter": 3, "year": 12}


def _period_numbers(stamps: Stamps, period: str) -> Integers:
    if period == "week":
        # Day 0, 1970-01-01, was a Thursday.
        return (stamps.astype("datetime64[D]").astype(np.int64) + 3) // 7
    return stamps.astype("datetime64[M]").astype(np.int64) // _MONTHS[period]


def _last_days(numbers: Integers, period: str) -> Stamps:
    if period == "week":
        return (7 * numbers + 3).astype("datetime64[D]")
    return ((numbers + 1) * _MONTHS[period]).astype("datetime64[M]").astype("datetime64[D]") - 1


def resampled(panel: Panel, reading: Reading, notes: Notes) -> Panel:
    """Return curves as their last value in each period, and anything else as simple returns compounded over it."""
    if reading.resample is None:
        return panel
    if panel.stamps is None:
        raise InputError("--resample needs dates, and the table has none. Add a column of dates.")
    numbers, starts = np.unique(_period_numbers(panel.stamps, reading.resample), return_index=True)
    ends = np.append(starts[1:], len(panel.lines)) - 1
    counts = np.add.reduceat(~np.isnan(panel.values), starts, axis=1, dtype=np.int64)
    coarse = replace(panel.periods(ends), stamps=_last_days(numbers, reading.resample))
    if reading.values in CUMULATIVE:
        values = carried_forward(panel.values)[:, ends]
    else:
        returns = as_fractions(to_simple_returns(panel, reading, notes), reading, notes)
        values = np.multiply.reduceat(1 + np.nan_to_num(returns.values), starts, axis=1) - 1
        coarse = replace(coarse, percent=returns.percent)
    # A record that begins or ends within a period has no return for the whole of it.
    for row in counts:
        held = np.flatnonzero(row)
        for end in (0, -1) if len(held) > 2 else ():
            beside = held[1:4] if end == 0 else held[-4:-1]
            if row[held[end]] < limit.FILLED_SHARE * np.median(row[beside]) and (
                end or reading.values not in CUMULATIVE
            ):
                row[held[end]] = 0
    notes.assume(f"Every record is compounded to one return a {reading.resample} (--resample).")
    return replace(coarse, values=np.where(counts > 0, values, np.nan))
