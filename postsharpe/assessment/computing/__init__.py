"""From the input to the figures: which strategy is assessed, what is believed of it, and the tests of luck."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._blend import with_blend, without_blend
    from ._choices import check_methods, choose_methods, choose_strategy
    from ._dependence import warn_of_dependence
    from ._evidence import Evidence, check_sharpe_options, returns_evidence, sharpes_evidence
    from ._live_record import live_record
    from ._overfitting import (
        NOT_FIXED,
        SIGNIFICANT,
        UNSAVED,
        Overfitting,
        Tested,
        deflated,
        run_tests,
        steered_tests,
        untested,
    )
    from ._posteriors import Belief, fit_returns, sharpes_posterior
    from ._search import is_steered
    from ._selection import Selection
    from ._statistics import lo_factor
    from ._trials import count_trials
else:
    __getattr__ = lazy_exports(__name__)
