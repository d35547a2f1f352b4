"""Picking strategies by a rule of the user's."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._model import Task
from ..plugins._binding import absent_values
from ..plugins._caller import Caller, caller_of
from ..plugins._process_settings import restoring_settings
from ..plugins._results import read_selection
from ._backtests import Backtests


def selection_caller(task: Task) -> Caller | None:
    if task.selection is None:
        return None
    absent = absent_values(task.selection, task.sampler, task.selection)
    return caller_of(task.selection, "selection", task.parameter_names, absent)


def select(backtests: Backtests) -> Backtests:
    """Apply the task's selection, if it has one. The truth becomes the mean of the picked strategies' own."""
    caller = selection_caller(backtests.task)
    if caller is None:
        return backtests
    read = partial(read_selection, n_strategies=backtests.sharpes.shape[1])
    picks, failures = [], dict(backtests.failures)
    with restoring_settings():
        for row, origin in enumerate(backtests.origins):
            picks.append(np.zeros(1, np.intp))  # A failed row keeps this stand-in.
            if row not in failures:
                picked, error, _ = caller(origin, backtests.arguments(caller, row), read)
                if error is None:
                    picks[row] = picked
                else:
                    failures[row] = (f"selection {caller.name}", error)
    truth = np.array([theta[picked].mean() for theta, picked in zip(backtests.theta, picks, strict=True)])
    return replace(backtests, picks=picks, truth=truth, failures=failures)
