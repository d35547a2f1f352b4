"""The options that say which columns and rows hold the strategies' returns, and in what form."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

from estimators import InputError
from orchestrator.calling import option
from postsharpe.reading import FileOptions, check_number

_Day = str | int | date | None
CUMULATIVE = {"prices", "cumulative-returns", "cumulative-pnl"}
# The curves that money can be paid into.
ACCOUNTS = {"prices", "cumulative-pnl"}
VALUES = ("returns", "log-returns", "gross-returns", "prices", "cumulative-returns", "cumulative-pnl")
UNITS = ("fraction", "percent")
_CHOOSING, _HOLDS = "Choosing columns and rows", "What the file holds"
_choosing = partial(option, group=_CHOOSING, needs="returns")
_holds = partial(option, group=_HOLDS, needs="returns")
_against = partial(option, group="Rates and benchmarks", needs="returns")


def _several(given: Any) -> list[Any]:
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


@dataclass(frozen=True, kw_only=True)
class Settings(FileOptions):
    """The options that a `Reading` states under the same names."""

    values: str | None = _holds(
        None,
        "What the columns hold; by default simple returns, with a refusal if they look like prices.",
        metavar="KIND",
        choices=VALUES,
    )
    units: str | None = _holds(None, "Whether 1% is written 0.01 or 1.", choices=UNITS)
    periods_per_year: float | None = option(
        None, "Overrides the frequency of the dates; 252 without dates.", metavar="N", group=_HOLDS
    )
    gaps: str = _holds(
        "common",
        "Use the rows all strategies have, each one's own rows, or only strategies without gaps; or read an "
        "empty cell as a period without a position.",
        choices=("common", "own", "complete", "zero"),
    )
    resample: str | None = _holds(
        None, "Compound every record to one return for each such period.", choices=("week", "month", "quarter", "year")
    )
    allow_implausible: bool = option(
        False, "Answer even if the best Sharpe ratio is one that backtests hardly give.", group=_HOLDS
    )
    start: _Day = _choosing(None, "The first date to use: 2020-03-16, 2020-03 or 2020.", metavar="DATE")  # noqa: RUF009
    end: _Day = _choosing(None, "The last date to use; a month or a year counts whole.", metavar="DATE")  # noqa: RUF009
    risk_free_annual: float | str | None = _against(None, "An annual rate to subtract: 0.03 or 3%.", metavar="RATE")
    risk_free_column: str | None = _against(
        None, "A column of per-period risk-free returns to subtract.", metavar="NAME"
    )
    risk_free_per: str | None = _against(
        None, "Whether that column is an annual yield, if in doubt.", choices=("year", "period")
    )
    # Offered only by `BacktestOptions`, since a population has no use for them.
    benchmark: Any = None
    benchmark_column: Any = None
    benchmark_values: str | None = None
    benchmark_units: str | None = None
    live_from: _Day = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("benchmark", "benchmark_column"):
            object.__setattr__(self, name, _several(getattr(self, name)) or None)
        if self.periods_per_year is not None:
            check_number("--periods-per-year", self.periods_per_year, 0.01, 1e12, "a number above 0.01, such as 252")
        if self.risk_free_annual is not None and self.risk_free_column is not None:
            raise InputError("Give --risk-free-annual or --risk-free-column, not both.")
        if self.risk_free_per is not None and self.risk_free_column is None:
            raise InputError("--risk-free-per describes a column. Name it with --risk-free-column.")
        if self.resample is not None and self.risk_free_column is not None:
            raise InputError("With --resample, give the rate as --risk-free-annual, and --exclude its column.")
        if self.benchmark is None and (self.benchmark_column or self.benchmark_values or self.benchmark_units):
            raise InputError("--benchmark-column, --benchmark-values and --benchmark-units need --benchmark.")
        if not -1 < self.annual_rate < 10:
            raise InputError(f"--risk-free-annual is {self.risk_free_annual!r}. Give a rate such as 3%.")

    @property
    def benchmark_names(self) -> list[str]:
        """The benchmarks that are given as text, and so may be columns."""
        return [given for given in _several(self.benchmark) if isinstance(given, str)]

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
class ReturnsOptions(Settings):
    """The further options steer the guess, or replace it. `shared` marks those that serve several files at once."""

    plain: bool = _holds(False, "Take every column of numbers for a strategy, and guess nothing.")
    reading: Any = _holds(  # noqa: RUF009
        None, "Read the file as this output of `inspect` says, and guess nothing.", metavar="FILE.toml"
    )
    rows: str | None = _holds(
        None, "What the table's rows are, if in doubt.", choices=("periods", "strategies", "years")
    )
    flows: Sequence[str] = _holds((), "Columns of money paid into equity curves, which is no profit.", metavar="NAME")
    only: Sequence[str] = option(
        (), "Use only these strategies or columns; takes wildcards.", metavar="PATTERN", group=_CHOOSING
    )
    exclude: Sequence[str] = option((), "Columns to leave out; takes wildcards.", metavar="NAME", group=_CHOOSING)
    keep: Sequence[str] = option(
        (), "Columns to count though they look like no strategy.", metavar="NAME", group=_CHOOSING
    )
    shared: bool = False
    selected: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        steering = [name for name in ("plain", "rows", "flows", "only", "exclude", "keep") if getattr(self, name)]
        if self.reading is not None and steering:
            raise InputError(
                f"--reading gives every column its role, so --{steering[0]} has no use beside it. Give that to "
                "`postsharpe inspect` for a new reading, or edit this one."
            )
        if self.plain and self.rows not in {None, "periods"}:
            raise InputError("--plain takes each column for a strategy and each row for a period. Leave out --rows.")
        if self.flows and self.values not in ACCOUNTS:
            raise InputError("--flows are taken out of equity curves. Give --values prices or --values cumulative-pnl.")


@dataclass(frozen=True, kw_only=True)
class BacktestOptions(ReturnsOptions):
    """For returns that are to be assessed."""

    live_from: _Day = _choosing(  # noqa: RUF009
        None, "The first date of live trading or of a holdout. Only earlier rows make the pick.", metavar="DATE"
    )
    benchmark: Any = _against(  # noqa: RUF009
        None,
        "A column or file of a benchmark's returns. Every figure is then of the return beyond its beta.",
        metavar="COLUMN_OR_FILE",
        repeats=True,
    )
    benchmark_column: str | Sequence[str] | None = _against(
        None, "In a benchmark's file of several series, one to use.", metavar="NAME", repeats=True
    )
    benchmark_values: str | None = _against(
        None,
        "As --values, for the benchmarks. No risk-free rate is taken off excess-returns.",
        metavar="KIND",
        choices=(*VALUES, "excess-returns"),
    )
    benchmark_units: str | None = _against(None, "As --units, for the benchmark.", choices=UNITS)


@dataclass(frozen=True, kw_only=True)
class TrialsOptions(BacktestOptions):
    """For input that may be a table of Sharpe ratios instead."""

    sharpe_column: str | None = option(
        None,
        "In a table of Sharpe ratios, the column that holds them; -NAME if it holds minus them.",
        metavar="NAME",
        group="Sharpe ratios in place of returns",
    )
