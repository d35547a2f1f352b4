"""The risk-free return of each period, from --risk-free-annual or from a column."""

from dataclasses import dataclass, replace

import numpy as np

from estimators import InputError
from postsharpe.reading import Floats, Notes, quoted

from ._behaviour import carried_forward
from ._conversion import to_simple_returns
from ._panel import Panel
from ._returns_options import CUMULATIVE, ReturnsOptions
from ._vocabulary import ANNUAL_WORDS, QUOTED_RATES, words_of

# Bills have seldom paid more than the first for long. No annual rate as a fraction is as large as the second.
_HIGH_RATE, _NO_FRACTION = 0.10, 0.3


def _per_period(rate: Panel, options: ReturnsOptions) -> Panel:
    """Beside curves or gross returns, the rate may be written like them or as plain returns."""
    x = rate.values[0][~np.isnan(rate.values[0])]
    grows = options.values in CUMULATIVE and len(x) > 2 and np.mean(np.diff(x) > 0) > 0.9
    gross = options.values == "gross-returns" and (x > 0.9).all()
    if grows or gross or options.values == "log-returns":
        rate = to_simple_returns(rate, replace(options, units=options.units or "fraction"), Notes())
    return replace(rate, values=rate.values / 100) if options.units == "percent" and not rate.percent[0] else rate


def _from_annual(rate: Panel, options: ReturnsOptions, periods: float, notes: Notes) -> Panel:
    """Divide a quoted yield by the periods in a year. It holds until the next one is quoted."""
    in_percent = not rate.percent[0] and (options.units == "percent" or rate.moments.high[0] > _NO_FRACTION)
    unit = "in percent" if in_percent else "as a fraction"
    notes.assume(f"{quoted(rate.names[0])} is an annual rate {unit}, and is divided by {periods:g} (--risk-free-per).")
    return replace(rate, values=carried_forward(rate.values) / (100 if in_percent else 1) / periods)


def _refuse_yield(name: str, annual: float, periods: float) -> None:
    words = words_of(name)
    # Beside daily returns, a yield that is taken for a day's return is absurd, and needs no title to show it.
    titled = ANNUAL_WORDS.search(words) or (QUOTED_RATES.search(words) and periods < 100)
    if periods > 1 and (titled or abs(annual) > _HIGH_RATE):
        raise InputError(
            f"the risk-free column {quoted(name)} may be an annual yield: as each period's return it comes to "
            f"{annual:,.1%} a year. If it is a yield, give --risk-free-per year. If it is each period's return, in "
            "the units of the other columns (--units), give --risk-free-per period."
        )


@dataclass(frozen=True)
class RiskFree:
    """The rate as a fraction a period: a column of the table, or else one constant."""

    column: Panel | None
    constant: float = 0.0

    @classmethod
    def of(
        cls, column: Panel | None, panel: Panel, options: ReturnsOptions, periods: float, notes: Notes
    ) -> "RiskFree | None":
        """Return the rate that the options ask to subtract from a panel, if any."""
        if column is None and not options.annual_rate:
            notes.assume("No risk-free rate is subtracted (--risk-free-annual, --risk-free-column).")
            return None
        if column is None:
            notes.assume(f"A risk-free rate of {options.annual_rate * 100:g}% a year, compounded, is subtracted.")
            return cls(None, (1 + options.annual_rate) ** (1 / periods) - 1)
        yearly = options.risk_free_per == "year"
        rate = cls(_from_annual(column, options, periods, notes) if yearly else _per_period(column, options))
        annual = float(np.mean(rate._over(panel))) * periods
        if options.risk_free_per is None:
            _refuse_yield(column.names[0], annual, periods)
        notes.assume(f"The risk-free column {quoted(column.names[0])}, {annual:.2%} a year on average, is subtracted.")
        return rate

    def _over(self, panel: Panel) -> Floats | float:
        if self.column is None:
            return self.constant
        rates = self.column.on_lines(panel.lines)
        missing = np.isnan(rates) & ~np.isnan(panel.values).all(axis=0)
        if missing.any():
            raise InputError(
                f"the risk-free column {quoted(self.column.names[0])} has no value at "
                f"{panel.when(int(missing.argmax()))}. Fill it in, or delete the row."
            )
        return rates

    def subtracted_from(self, panel: Panel) -> Panel:
        return replace(panel, values=panel.values - self._over(panel))
