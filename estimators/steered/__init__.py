"""Answers for a search in which an optimiser chose each trial from the results before it. See docs/steered.md."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._noticing import builds_on_the_best, climbs, is_sorted
    from ._posterior import shows_exploration, steered, steered_sharpes
else:
    __getattr__ = lazy_exports(__name__)
