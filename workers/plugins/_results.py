"""Reading what a plug-in returns. Whatever is not what its kind should give raises, and so fails that result."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._model import Floats, Indices
from ._labels import aligned, labels_of, strategies_labelled

# The diagnostic that counts a call's warnings.
WARNINGS = "warnings"
_LONGEST_NAME = 100
_PLAIN_NUMBERS = {float, int, np.float64}


def _has_masked(result: Any) -> bool:
    if isinstance(result, np.ndarray):
        return np.ma.is_masked(result) or (result.dtype == object and any(map(_has_masked, result.flat)))
    if isinstance(result, list | tuple) and not set(map(type, result)) <= _PLAIN_NUMBERS:
        return any(map(_has_masked, result))
    return False


def _unmasked(result: Any) -> Any:
    """Refuse masked values, which NumPy would turn into 0 or into the number that the mask hides."""
    if _has_masked(result):
        raise ValueError("got a masked value, which stands for no number")
    return result


def _real_array(result: Any) -> Floats:
    """Return a copy, since a plug-in may keep and reuse what it returns."""
    array = np.asarray(_unmasked(result))
    if array.dtype.kind == "c":
        raise TypeError("expected real numbers, got complex ones")
    return np.array(array, dtype=np.float64, order="C")


def _numbers(result: Any, size: int, expected: str) -> list[float]:
    if isinstance(result, tuple) and len(result) == size and all(isinstance(number, float) for number in result):
        return list(result)
    _unmasked(result)
    numbers: NDArray[Any] = np.hstack(result) if isinstance(result, tuple | list) and result else np.asarray(result)
    if numbers.size != size or numbers.dtype.kind not in "fiu":
        raise TypeError(f"expected {expected}, got {result!r:.80}")
    return [float(number) for number in numbers.flat]


def read_estimate(result: Any) -> float:
    return result if isinstance(result, float) else _numbers(result, 1, "one number")[0]


def read_interval(result: Any) -> list[float]:
    lower, upper = limits = _numbers(result, 2, "(lower, upper)")
    if lower > upper:
        raise ValueError(f"the lower limit is above the upper: {result!r:.80}")
    return limits


def read_truths(result: Any, n_strategies: int, names: list[Any]) -> Floats:
    """Read a layout. Its labels, if it has any, are put in `names` unless an earlier call has filled that."""
    values, labels = _real_array(result), labels_of(result)
    if values.shape != (n_strategies,) or not (np.abs(values) < 1e50).all():
        raise ValueError(f"expected {n_strategies} finite numbers, got {values!r:.80}")
    names[:] = names or labels or ()
    return aligned(values, labels, range(n_strategies))


def read_noise(result: Any, shape: tuple[int, int], names: list[Any]) -> Floats:
    """Read a model's noise, whose columns may have the layout's `names`. Rows stay in the order drawn."""
    noise = _real_array(result)
    if noise.shape != shape:
        raise ValueError(f"expected an array of shape (n_days, n_strategies) = {shape}, got {noise.shape}")
    # Wide enough for any tails, and yet it stops returns on the scale of 1%, whose truths would be 100 times off.
    root_mean_square = math.sqrt(np.einsum("ij,ij->", noise, noise) / noise.size)
    if not 0.05 < root_mean_square < 20:
        raise ValueError(
            f"expected finite noise with mean 0 and variance 1, got a root mean square of {root_mean_square:.3g}"
        )
    return aligned(noise, labels_of(result), range(shape[1]), names)


def read_selection(result: Any, n_strategies: int) -> Indices:
    """Read an index, several, or a True or False for each strategy."""
    picked = np.asarray(_unmasked(result))
    if picked.dtype == bool and picked.ndim == 1 and (labels := labels_of(result)):
        picked = np.sort(np.array(strategies_labelled(labels, n_strategies))[picked])
    elif picked.dtype == bool and picked.shape == (n_strategies,):
        picked = np.flatnonzero(picked)
    if not picked.size:
        raise ValueError("no strategy was picked")
    if picked.ndim > 1 or picked.dtype.kind not in "iu":
        raise TypeError(f"expected the index of a strategy, or a list of indices, got {result!r:.80}")
    indices = picked.ravel().tolist()
    if min(indices) < 0 or max(indices) >= n_strategies or len(set(indices)) < len(indices):
        raise ValueError(f"expected distinct indices from 0 to {n_strategies - 1}, got {result!r:.80}")
    return np.array(indices, dtype=np.intp)


def _diagnostic(name: Any, value: Any) -> float:
    if not isinstance(name, str) or not 0 < len(name) <= _LONGEST_NAME or not name.isprintable():
        raise TypeError(f"a diagnostic's name is up to {_LONGEST_NAME} printable characters, not {name!r:.80}")
    if name == WARNINGS:
        raise ValueError(f"the diagnostic {WARNINGS!r} is the sweep's own count. Give yours another name")
    if isinstance(value, float | int | np.bool_):
        return float(value)
    if value is None or _has_masked(value):
        return math.nan
    return _numbers(value, 1, f"one number for the diagnostic {name!r}")[0]


def split_diagnostics(result: Any, keys: tuple[str, ...]) -> tuple[Any, dict[str, float] | None]:
    """Return the result proper and the other numbers of a dict, or of a pandas object that is labelled like one."""
    if (labels := labels_of(result)) and set(keys) <= set(labels):
        result = {label: result[label] for label in labels}
    if not isinstance(result, Mapping):
        return result, None
    if not all(key in result for key in keys):
        raise TypeError(f"expected a dict with {' and '.join(map(repr, keys))}, got the keys {list(result)!r:.80}")
    diagnostics = {name: _diagnostic(name, value) for name, value in result.items() if name not in keys}
    return result[keys[0]] if len(keys) == 1 else [result[key] for key in keys], diagnostics
