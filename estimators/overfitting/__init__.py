"""Tests of overfitting on the whole matrix of returns."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._cross_validation import CrossValidation, cross_validate
    from ._deflation import deflated_sharpe_probability
    from ._reality_check import RealityCheck, reality_check
    from ._scaling import FEWEST_RETURNS
else:
    __getattr__ = lazy_exports(__name__)
