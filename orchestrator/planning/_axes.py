"""An axis of a study: a value, a list, or a range that is drawn once for each corner."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators import suggest
from workers import Floats

_KINDS = ("uniform", "log_uniform")
_EXAMPLE = "Write { uniform = [low, high] } or { log_uniform = [low, high] }."


class Range(NamedTuple):
    kind: Literal["uniform", "log_uniform"]
    low: float
    high: float
    whole: bool

    def quantiles(self, u: Floats) -> NDArray[Any]:
        """Turn uniform draws into values of the range."""
        kind, low, high, whole = self
        if kind == "uniform":
            values = np.floor(low + u * (high - low + 1)) if whole else low + u * (high - low)
        else:
            values = np.exp(math.log(low) + u * (math.log(high) - math.log(low)))
        values = np.clip(values, low, high)
        return np.rint(values).astype(np.int64) if whole else values


Axis = Range | tuple[float, ...]


def distinct(values: Sequence[Any]) -> tuple[Any, ...]:
    if not values:
        raise ValueError("the list is empty. Give at least one value.")
    seen = set()
    for value in values:
        if value in seen:
            raise ValueError(f"{value!r} is listed twice. Remove one.")
        seen.add(value)
    return tuple(values)


def largest(axis: Axis) -> float:
    return axis.high if isinstance(axis, Range) else max(axis)


@dataclass(frozen=True)
class Bounds:
    """The numbers that an axis takes. With `whole` left open, each keeps its type, and a range may say `whole`."""

    lowest: float
    highest: float
    whole: bool | None = False

    def _number(self, value: Any, whole: bool | None) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float) or value != value:
            raise ValueError(f"{value!r:.60} is not a number. Write a number without quotes.")
        if not self.lowest <= value <= self.highest:
            nearest = self.lowest if value < self.lowest else self.highest
            raise ValueError(
                f"{value} is outside {self.lowest:,} to {self.highest:,}. The nearest valid value is {nearest}."
            )
        if whole and value % 1:
            raise ValueError(f"{value} is not a whole number. The nearest valid value is {round(value)}.")
        return int(value) if whole or (whole is None and isinstance(value, int)) else float(value) + 0.0

    def _range(self, table: dict[str, Any]) -> Range:
        table = dict(table)
        whole = table.pop("whole", False) if self.whole is None else self.whole
        if not isinstance(whole, bool):
            raise ValueError(f"whole is {whole!r:.60}. Write whole = true.")
        if len(table) != 1:
            but = " Beside it, whole = true draws whole numbers." if self.whole is None else ""
            raise ValueError(f"a range has exactly one key. {_EXAMPLE}{but}")
        [(kind, limits)] = table.items()
        if kind not in _KINDS:
            raise ValueError(f"unknown range {kind!r}. {suggest(str(kind), _KINDS)}")
        if not isinstance(limits, list | tuple) or len(limits) != 2:
            raise ValueError(f"a range needs two numbers. {_EXAMPLE}")
        low, high = (self._number(limit, whole) for limit in limits)
        if low >= high:
            raise ValueError(f"the range runs from {low} to {high}. Put the lower limit first, or give one value.")
        if kind == "log_uniform" and low <= 0:
            raise ValueError(f"a log_uniform range cannot start at {low}. Start above 0, or use uniform.")
        return Range("uniform" if kind == "uniform" else "log_uniform", low, high, whole)

    def parse(self, value: Any) -> Axis:
        if isinstance(value, dict):
            return self._range(value)
        items = value if isinstance(value, list | tuple) else [value]
        return distinct([self._number(item, self.whole) for item in items])

    def dump(self, axis: Axis) -> Any:
        if not isinstance(axis, Range):
            return list(axis)
        return {axis.kind: [axis.low, axis.high]} | ({"whole": True} if axis.whole and self.whole is None else {})
