"""The checks of arguments that this package's functions share."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from estimators import InputError
from estimators.from_sharpes import Floats

_MOST_TRIALS = 10**15


def checked_returns(returns: ArrayLike) -> Floats:
    matrix = np.asarray(returns, dtype=np.float64)
    if matrix.ndim != 2 or len(matrix) < 2 or not matrix.size:
        raise InputError(f"The returns have shape {matrix.shape}. Give at least 2 periods, with a column a strategy.")
    return matrix


def check_trials(trials: int, kept: int) -> None:
    if isinstance(trials, bool) or not isinstance(trials, Integral) or not kept <= trials <= _MOST_TRIALS:
        raise InputError(
            f"trials must be a whole number from {kept:,} to {_MOST_TRIALS:.0e}, not {trials!r}. "
            f"Count every strategy that was tried, with the {kept:,} given."
        )
