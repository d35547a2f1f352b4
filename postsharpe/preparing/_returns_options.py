"""The options that say which columns and rows hold the strategies' returns, and in what form."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from estimators import InputError
from orchestrator.calling import option
from postsharpe.reading import FileOptions, check_number

_Day = str | int | date | None


@dataclass(frozen=True, kw_only=True)
class ReturnsOptions(FileOptions):
    """`shared` marks options that serve several files at once."""

    periods_per_year: float | None = option(
        None, "Overrides the frequency of the dates; 252 without dates.", metavar="N"
    )
    risk_free_annual: float | str | None = option(
        None, "An annual rate to subtract: 0.03 or 3%.", metavar="RATE", needs="returns"
    )
    risk_free_column: str | None = option(
        None, "A column of per-period risk-free returns to subtract.", metavar="NAME", needs="returns"
    )
    values: str | None = option(
        None,
        "What the columns hold; by default simple returns, with a refusal if they look like prices.",
        metavar="KIND",
        choices=("returns", "log-returns", "gross-returns", "prices", "cumulative-returns", "cumulative-pnl"),
        needs="returns",
    )
    units: str | None = option(
        None, "Whether 1% is written 0.01 or 1.", choices=("fraction", "percent"), needs="returns"
    )
    only: Sequence[str] = option((), "Use only these strategies or columns; takes wildcards.", metavar="PATTERN")
    exclude: Sequence[str] = option((), "Columns to leave out; takes wildcards.", metavar="NAME")
    keep: Sequence[str] = option((), "Columns to count though they look like no strategy.", metavar="NAME")
    start: _Day = option(  # noqa: RUF009
        None, "The first date to use: 2020-03-16, 2020-03 or 2020.", metavar="DATE", needs="returns"
    )
    end: _Day = option(  # noqa: RUF009
        None, "The last date to use; a month or a year counts whole.", metavar="DATE", needs="returns"
    )
    gaps: str = option(
        "common",
        "Use the rows all strategies have, each one's own rows, or only strategies without gaps; or read an "
        "empty cell as a period without a position.",
        choices=("common", "own", "complete", "zero"),
        needs="returns",
    )
    allow_implausible: bool = option(False, "Answer even if the best Sharpe ratio is one that backtests hardly give.")
    shared: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.periods_per_year is not None:
            check_number("--periods-per-year", self.periods_per_year, 0.01, 1e12, "a number above 0.01, such as 252")
        if self.risk_free_annual is not None and self.risk_free_column is not None:
            raise InputError("Give --risk-free-annual or --risk-free-column, not both.")
        if not -1 < self.annual_rate < 10:
            raise InputError(f"--risk-free-annual is {self.risk_free_annual!r}. Give a rate such as 3%.")

    @property
    def annual_rate(self) -> float:
        """The risk-free rate as a fraction a year."""
        given = str(self.risk_free_annual or 0).strip()
        try:
            rate = float(given.removesuffix("%"))
        except ValueError:
            raise InputError(f"--risk-free-annual is {given!r}. Give a rate such as 0.03 or 3%.") from None
        if given.endswith("%"):
            return rate / 100
        if 0.25 <= abs(rate) < math.inf:
            raise InputError(
                f"--risk-free-annual {given} would be {rate:.0%} a year. Write it with a percent sign: "
                f"{rate:g}% or {rate * 100:g}%."
            )
        return rate


@dataclass(frozen=True, kw_only=True)
class TrialsOptions(ReturnsOptions):
    """For input that may be a table of Sharpe ratios instead."""

    sharpe_column: str | None = option(
        None, "In a table of Sharpe ratios, the column that holds them; -NAME if it holds minus them.", metavar="NAME"
    )
