"""Estimators and intervals that need only the Sharpe ratios."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._adaptive import NODES, prior_tables, winner_posterior
    from ._binning import BLOCK_ROWS
    from ._methods import ESTIMATORS, INTERVALS, PAPER_METHODS, estimate, interval, methods
    from ._priors import ATOMS, FADE_END, FADE_START
    from ._sample import Floats, Sample, checked_sample
    from ._shrinkage import expected_normal_max
else:
    __getattr__ = lazy_exports(__name__)
