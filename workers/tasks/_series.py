"""Running one estimator or interval method on simulated backtests, with failures kept to their rows."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from estimators.from_sharpes import ESTIMATORS, INTERVALS, Sample

from .._model import Floats, Task
from .._names import Series, is_plugin
from ..plugins._binding import absent_values
from ..plugins._caller import Caller, Outcome, caller_of
from ..plugins._faults import describe
from ..plugins._process_settings import restoring_settings
from ..plugins._results import read_estimate, read_interval
from ._backtests import Backtests
from ._matrix_methods import is_matrix_method
from ._reuse import reusing


class Column(NamedTuple):
    """A series' results on some backtests: per-period values, (rows, width), and by row any error and diagnostics."""

    values: Floats
    errors: dict[int, str]
    diagnostics: dict[int, Mapping[str, float]]


def _caller(name: str, task: Task) -> Caller:
    absent = absent_values(name, task.sampler, task.selection)
    return caller_of(name, Series.of(name).kind, task.parameter_names, absent)


def series_reads(name: str, task: Task) -> tuple[str, ...]:
    """Name what a series needs of a backtest. The costly parts are `rho`, as estimated, and `returns`."""
    if is_plugin(name):
        return _caller(name, task).binding.reads
    if is_matrix_method(name):
        return ("returns",)
    return ("rho",) if Series.of(name).is_interval or ESTIMATORS[name].rho == "estimated" else ()


def compute_builtin(name: str, sample: Sample, true_rho: Floats, level: float) -> Floats:
    """Return per-period values, (rows, width). `sample.rho` is the estimated correlation."""
    if Series.of(name).is_interval:
        return np.column_stack(INTERVALS[Series.of(name).listed](sample, level))
    estimator = ESTIMATORS[name]
    return estimator.function(sample.with_rho(true_rho) if estimator.rho == "true" else sample)[:, None]


def _builtin_rows(name: str, backtests: Backtests, sample: Sample, rows: slice) -> Floats:
    """Compute a built-in series for the winners, or else its mean over the strategies that were picked."""
    true_rho, level = backtests.rho[rows], backtests.task.interval_level
    if backtests.picks is None:
        return compute_builtin(name, sample, true_rho, level)
    picked = [sharpes[picks] for sharpes, picks in zip(backtests.sharpes[rows], backtests.picks[rows], strict=True)]
    counts = np.array([[len(sharpes)] for sharpes in picked])
    total = np.zeros(counts.shape)
    for place in range(counts.max()):
        # A row with fewer picks repeats its last, which then does not count.
        one_each = np.array([sharpes[min(place, len(sharpes) - 1)] for sharpes in picked])
        total += np.where(place < counts, compute_builtin(name, sample.picking(one_each), true_rho, level), 0.0)
    return total / counts


def _builtin_row(name: str, backtests: Backtests, row: int) -> Outcome:
    try:
        if is_matrix_method(name):
            fit = backtests.fit(Series.of(name).listed, row)
            if Series.of(name).is_interval:
                return fit.interval(backtests.task.interval_level), None, None
            return fit.estimate(), None, fit.diagnostics
        rows = slice(row, row + 1)
        return _builtin_rows(name, backtests, backtests.sample(rows), rows).squeeze(), None, None
    except Exception as error:
        return None, error, None


def row_function(name: str, backtests: Backtests) -> Callable[[int], Outcome]:
    """Return a function from a row's number to its outcome, per period. Use it within `restoring_settings`."""
    if not is_plugin(name):
        return lambda row: _builtin_row(name, backtests, row)
    caller, origins = _caller(name, backtests.task), backtests.origins
    read = read_interval if Series.of(name).is_interval else read_estimate
    return lambda row: caller(origins[row], backtests.arguments(caller, row), read)


def compute_together(name: str, group: Sequence[Backtests]) -> Column | None:
    """Run a built-in estimator on the winners of several k at once. For any other series, or a failure, give None."""
    if (estimator := ESTIMATORS.get(name)) and group[0].picks is None:
        with suppress(Exception):
            samples = [one.whole.with_rho(one.rho) if estimator.rho == "true" else one.whole for one in group]
            return Column(estimator.of_samples(samples)[:, None], {}, {})
    return None


def compute_series(name: str, backtests: Backtests) -> Column:
    if not is_plugin(name) and not is_matrix_method(name):
        with suppress(Exception):  # The loop below then finds the rows at fault, and records why.
            return Column(_builtin_rows(name, backtests, backtests.whole, slice(None)), {}, {})
    function = reusing(row_function(name, backtests), name, series_reads(name, backtests.task), backtests)
    values = np.full((len(backtests.n_obs), Series.of(name).width), np.nan)
    column, by_row = Column(values, {}, {}), values if Series.of(name).is_interval else values[:, 0]
    with restoring_settings():
        for row in range(len(values)):
            if row not in backtests.failures:
                value, error, diagnostics = function(row)
                if error is None:
                    by_row[row] = value
                else:
                    column.errors[row] = describe(error)
                if diagnostics:
                    column.diagnostics[row] = diagnostics
    return column
