"""The estimator and interval that use the whole matrix of returns. docs/joint.md describes the model."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._fit import JointFit, Posterior
    from ._joint import WIDENING, joint, measure_errors, single_record
    from ._mixture import Mixture
    from ._numerics import fixed_normals, times
    from ._standardising import standardise
else:
    __getattr__ = lazy_exports(__name__)
