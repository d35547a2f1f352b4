"""The sections that are computed beyond the corrected Sharpe ratio and its tests, in the order that they show."""

from collections.abc import Callable, Iterable

from .._section import Section
from ..computing import Selection
from ._benchmark import benchmark
from ._doubts import doubts
from ._forecast import forecast
from ._history import history
from ._live import live
from ._portfolio import portfolio
from ._short_list import short_list
from ._steering import steering

# Each yields those of its sections that apply.
BUILDERS: tuple[Callable[[Selection], Iterable[Section]], ...] = (
    doubts,
    benchmark,
    forecast,
    history,
    live,
    portfolio,
    short_list,
    steering,
)
