"""The options that settle how an ambiguous file is read."""

import math
from dataclasses import dataclass
from functools import partial
from numbers import Real

from estimators import InputError
from orchestrator.calling import Declared, option

_written = partial(option, group="How the file is written")


def check_number(flag: str, value: object, low: float, high: float, meaning: str) -> None:
    """Refuse anything but a real number strictly between `low` and `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        raise InputError(f"{flag} is {value!r}. Give {meaning}.")


@dataclass(frozen=True, kw_only=True)
class FileOptions(Declared):
    sheet: str | None = _written(None, "The workbook's sheet to read.", metavar="NAME")
    header_line: int | None = _written(None, "The line that holds the names, from 1; 0 for none.", metavar="N")
    decimal: str | None = _written(None, "The decimal mark, if ambiguous.", choices=("point", "comma"))
    date_order: str | None = _written(None, "The order within dates, if ambiguous.", choices=("dmy", "mdy", "ymd"))
    encoding: str | None = _written(None, "The text's code page, such as cp1250.", metavar="NAME")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.header_line is not None:
            check_number("--header-line", self.header_line, -1, math.inf, "a line number, or 0 for no header")
