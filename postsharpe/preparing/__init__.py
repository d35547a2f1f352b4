"""Cells to returns: which cells are a strategy's, and what they come to.

A `Reading` says everything about how a source is read. `guessing` proposes one, with its evidence, or `_toml` loads
one. `converting` obeys it, and `_checks` refuses what is implausible under any. `_prepared` has those steps in their
order, `_thresholds` every limit that they judge by, and `trials` reads a table of Sharpe ratios.
"""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._checks import check_winner
    from ._labels import find_strategy
    from ._moments import BLOCK_CELLS, centred
    from ._options import BacktestOptions, ReturnsOptions, TrialsOptions
    from ._panel import Panel
    from ._prepared import describe_reading, read_returns, read_teams, with_reading
    from ._reading import UNUSABLE_TRIALS
    from ._thresholds import TRADING_DAYS
    from .converting import Returns
    from .trials import is_file, read_sharpe_table
else:
    __getattr__ = lazy_exports(__name__)
