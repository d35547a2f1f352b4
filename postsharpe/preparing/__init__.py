"""Cells to returns: which cells are a strategy's, and what they come to.

`_shape` decides how a table is laid out, `_reshape` reads it so and unites the tables of a folder, `_roles` says what
each column is (from `_vocabulary` and `_behaviour`), `_contest` acts on that, and `_cleaning` turns the values into
the excess returns that compete. `_sharpe_table` reads a table of Sharpe ratios.
Each step either is sure of its reading, or records it in the notes, or raises InputError with the remedy.
"""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._cleaning import Returns
    from ._frequency import TRADING_DAYS
    from ._labels import find_strategy
    from ._moments import BLOCK_CELLS, centred
    from ._panel import Panel
    from ._prepared import read_returns, read_teams
    from ._returns_options import ReturnsOptions, TrialsOptions
    from ._sharpe_table import is_file, read_sharpe_table
    from ._validation import UNUSABLE_TRIALS, check_winner
else:
    __getattr__ = lazy_exports(__name__)
