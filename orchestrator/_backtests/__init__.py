"""A user's own backtests in, an assessment of the winner out.

An input becomes a table of uninterpreted cells (`_sources`), then a panel of numbers (`_layout`), then
aligned excess returns (`_cleaning`), then an assessment (`_evidence`). Each step either is sure of its
reading, or records it in the notes, or raises InputError with the remedy.
"""

from ._api import assess, assess_sharpes, rank_teams
from ._assessment import Assessment

__all__ = ["Assessment", "assess", "assess_sharpes", "rank_teams"]
