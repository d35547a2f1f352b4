"""Answers for a search of which only the best few trials were kept, and for a mix of them. See docs/unsaved.md."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._best_of import best_of, best_of_sharpes
    from ._checks import check_trials, checked_returns
    from ._mix import equal_mix
    from ._significance import is_short_list, trials_to_explain, unsaved_p_value
else:
    __getattr__ = lazy_exports(__name__)
