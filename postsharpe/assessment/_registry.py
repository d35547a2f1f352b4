"""The sections that are computed beyond the corrected Sharpe ratio and its tests, in the order that they show."""

from collections.abc import Callable, Iterable

from ._forecast import forecast
from ._history import history
from ._section import Section
from ._selection import Selection

# Each yields those of its sections that apply.
BUILDERS: tuple[Callable[[Selection], Iterable[Section]], ...] = (forecast, history)
