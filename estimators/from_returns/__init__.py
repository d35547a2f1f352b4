"""The estimator and interval that use the whole matrix of returns. docs/joint.md describes the model."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._fit import JointFit, Posterior
    from ._joint import WIDENING, joint, single_record
    from ._mixture import Mixture
    from ._standardising import standardise
else:
    __getattr__ = lazy_exports(__name__)
