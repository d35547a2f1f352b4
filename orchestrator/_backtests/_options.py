"""The user's choices, checked in one place. Messages spell them as on the command line."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

from estimators import InputError
from estimators._errors import suggest

CHOICES = {
    "values": ("returns", "log-returns", "gross-returns", "prices", "cumulative-returns", "cumulative-pnl"),
    "units": ("fraction", "percent"),
    "gaps": ("common", "own", "complete"),
    "decimal": ("point", "comma"),
    "date_order": ("dmy", "mdy", "ymd"),
}


def check_number(option: str, value: object, low: float, high: float, meaning: str) -> None:
    """Refuse anything but a real number strictly between `low` and `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        raise InputError(f"{option} is {value!r}. Give {meaning}.")


@dataclass(frozen=True)
class Options:
    """See `assess` for the fields. `shared` marks options that serve several files at once."""

    periods_per_year: float | None = None
    risk_free_annual: float | str | None = None
    risk_free_column: str | None = None
    level: float = 0.9
    values: str | None = None
    units: str | None = None
    exclude: Sequence[str] = ()
    keep: Sequence[str] = ()
    gaps: str = "common"
    sheet: str | None = None
    header_line: int | None = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    shared: bool = False

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            value = getattr(self, name)
            if value is not None and value not in choices:
                raise InputError(f"Unknown --{name.replace('_', '-')} {value!r}. {suggest(str(value), choices)}")
        for name in ("exclude", "keep"):
            names = getattr(self, name)
            object.__setattr__(self, name, (names,) if isinstance(names, str) else tuple(map(str, names)))
        check_number("--level", self.level, 0, 1, "a probability between 0 and 1, such as 0.9")
        if self.periods_per_year is not None:
            check_number("--periods-per-year", self.periods_per_year, 0.01, 1e12, "a number above 0.01, such as 252")
        if self.header_line is not None:
            check_number("--header-line", self.header_line, -1, math.inf, "a line number, or 0 for no header")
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
