"""What a strategy is likely to earn, what its own history says, and what it earns beyond a benchmark.

All figures are per period. docs/forecast.md and docs/benchmark.md give the methods and their evidence.
"""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._forecast import Forecast, shrink
    from ._hedging import Hedge, hedge, move_together
    from ._history import Era, Fade, eras, find_fade, sharpe_ratio, walk_forward
else:
    __getattr__ = lazy_exports(__name__)
