"""Whether 1.5 means 1.5% or 150%, and how the risk-free column is written."""

from dataclasses import replace

import numpy as np

from estimators import InputError
from postsharpe.reading import quoted

from .. import _thresholds as limit
from .._moments import moments
from .._options import CUMULATIVE
from .._panel import Panel
from .._reading import Reading
from .._vocabulary import ANNUAL_WORDS, QUOTED_RATES, words_of
from ..converting import per_period_rate
from ._calendar import rough_periods


def with_units(panel: Panel, reading: Reading) -> Reading:
    """Propose the units by the median volatility: fractions if it is low, and money if it is too high for percent."""
    if reading.units is not None or reading.values == "prices" or panel.percent.all() or len(panel.lines) < 2:
        return reading
    bare = panel.without(panel.percent)
    m = moments(np.diff(bare.values, axis=1)) if reading.values in CUMULATIVE else bare.moments
    # Records that are to be resampled each have a frequency of their own.
    periods = rough_periods(panel, reading) * (m.count / len(panel.lines) if reading.resample else 1)
    volatility = float(np.median(m.sd * np.sqrt(periods)))
    units: str | None = "fraction"
    why = f"the median annual volatility is {volatility:,.1%}"
    if volatility > limit.LARGEST_VOLATILITY:
        units = "money" if volatility > 100 * limit.LARGEST_VOLATILITY and not panel.percent.any() else None
        why += f" if 0.01 means 1%, and {volatility / 100:,.1%} if 1 means 1%"
    return replace(reading, units=units, reasons={**reading.reasons, "units": why})


def with_rate(column: Panel, reading: Reading) -> Reading:
    """Beside curves or gross returns, the rate may be written like them, as plain returns, or as an annual yield."""
    x, periods = column.values[0][~np.isnan(column.values[0])], reading.periods_per_year or limit.TRADING_DAYS
    grows = reading.values in CUMULATIVE and len(x) > 2 and np.mean(np.diff(x) > 0) > limit.TRACKS
    alike = (
        grows
        or reading.values == "log-returns"
        or (reading.values == "gross-returns" and (x > 1 - limit.NEAR_ONE).all())
    )
    yearly = reading.risk_free_per == "year"
    in_percent = reading.units == "percent" or (yearly and (x > limit.NO_ANNUAL_FRACTION).any())
    reading = replace(
        reading,
        risk_free_values=reading.values if alike and not yearly else "returns",
        risk_free_units="percent" if in_percent and not column.percent[0] else "fraction",
    )
    if reading.risk_free_per is not None or len(x) < 2:
        return reading
    name, annual = column.names[0], float(np.nanmean(per_period_rate(column, reading).values)) * periods
    # Beside daily returns, a yield that is taken for a day's return is absurd, and needs no title to show it.
    titled = ANNUAL_WORDS.search(words_of(name)) or (QUOTED_RATES.search(words_of(name)) and periods < 100)
    if periods > 1 and (titled or abs(annual) > limit.HIGH_RATE):
        raise InputError(
            f"the risk-free column {quoted(name)} may be an annual yield: as each period's return it comes to "
            f"{annual:,.1%} a year. If it is a yield, give --risk-free-per year. If it is each period's return, in "
            "the units of the other columns (--units), give --risk-free-per period."
        )
    return replace(reading, risk_free_per="period")
