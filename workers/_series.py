"""Running one estimator or interval method on simulated backtests, with failures kept to their rows."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from estimators.from_sharpes import ESTIMATORS, INTERVALS, Sample

from ._backtests import Backtests
from ._binding import Binding, bind
from ._model import JOINT, Floats, Task
from ._names import INTERVAL_PREFIX, bare, is_plugin
from ._scope import periods_per_year
from ._streams import series_stream
from .isolation import describe, guarded_call

if TYPE_CHECKING:
    from estimators.from_returns import JointFit


def width(name: str) -> int:
    """Return how many numbers a series gives for a row."""
    return 2 if name.startswith(INTERVAL_PREFIX) else 1


def bind_series(name: str, own: tuple[str, ...], sampler: str) -> Binding:
    """Bind a plug-in estimator or interval, in a study with these parameters of its own."""
    kind = "intervals" if width(name) == 2 else "estimators"
    return bind(bare(name), kind, own, () if sampler == "literal" else ("returns",))


def _binding(name: str, task: Task) -> Binding:
    return bind_series(name, tuple(key for key, _ in task.listed[0].parameters), task.sampler)


def series_reads(name: str, task: Task) -> tuple[str, ...]:
    """Name what a series needs of a backtest. The costly parts are `rho`, as estimated, and `returns`."""
    if is_plugin(name):
        return _binding(name, task).reads
    if bare(name) == JOINT:
        return ("returns",)
    return ("rho",) if width(name) == 2 or ESTIMATORS[name].rho == "estimated" else ()


def compute_builtin(name: str, sample: Sample, true_rho: Floats, level: float) -> Floats:
    """Return per-period values, (rows, width). `sample.rho` is the estimated correlation."""
    if width(name) == 2:
        return np.column_stack(INTERVALS[bare(name)](sample, level))
    estimator = ESTIMATORS[name]
    return estimator.function(sample.with_rho(true_rho) if estimator.rho == "true" else sample)[:, None]


def compute_joint(name: str, fit: "JointFit", winner: int, level: float) -> Floats:
    return np.array(fit.interval(level, winner) if width(name) == 2 else [fit.estimate(winner)])


def _checked_call(plugin: Binding, values: dict[str, Any], size: int) -> Floats:
    result = plugin(values)
    numbers = np.hstack(result) if isinstance(result, tuple | list) and result else np.asarray(result)
    if numbers.size != size or numbers.dtype.kind not in "fiu":
        raise TypeError(f"expected {'one number' if size == 1 else '(lower, upper)'}, got {result!r:.80}")
    numbers = numbers.astype(np.float64).reshape(size)
    if numbers[0] > numbers[-1]:
        raise ValueError(f"the lower limit is above the upper: {result!r:.80}")
    return numbers


def _plugin_row(name: str, backtests: Backtests) -> Callable[[int], Floats]:
    task = backtests.task
    plugin = _binding(name, task)

    def call(row: int) -> Floats:
        cell, number, replicate = backtests.origins[row]
        # Arrays are copies, so that a function which sorts or edits its input cannot touch the others'.
        values = {
            "sharpes": backtests.sharpes[row].copy(),
            "n_obs": cell.n_days,
            "rho": float(backtests.rho_hat[row]),
            "level": task.interval_level,
            "periods_per_year": periods_per_year(),
            **dict(cell.parameters),
        }
        if "returns" in plugin.reads:
            values["returns"] = backtests.matrices[row].copy()
        if "rng" in plugin.reads:
            values["rng"] = series_stream(task.seed, cell, replicate, name)
        return guarded_call(name, number, replicate, _checked_call, plugin, values, width(name))

    return call


def row_function(name: str, backtests: Backtests) -> Callable[[int], Floats]:
    """Return a function from a row's number to its (width,) values, which lets errors through."""
    level = backtests.task.interval_level
    if is_plugin(name):
        return _plugin_row(name, backtests)
    if bare(name) == JOINT:
        return lambda row: compute_joint(name, *backtests.joint(row), level)
    return lambda row: compute_builtin(name, backtests.sample(one := slice(row, row + 1)), backtests.rho[one], level)[0]


def compute_series(name: str, backtests: Backtests) -> tuple[Floats, dict[int, str]]:
    """Return per-period values, (rows, width), and the error of each row that raised."""
    if not is_plugin(name) and bare(name) != JOINT:
        try:
            return compute_builtin(name, backtests.whole, backtests.rho, backtests.task.interval_level), {}
        except Exception:
            pass  # The loop below finds the rows at fault, and records why.
    function = row_function(name, backtests)
    values, errors = np.full((len(backtests.n_obs), width(name)), np.nan), {}
    for row in range(len(values)):
        if row not in backtests.failures:
            try:
                values[row] = function(row)
            except (Exception, SystemExit) as error:
                errors[row] = describe(error)
    return values, errors
