"""Fingerprints, which keep the results of differing code out of one sweep.

Built-in parts are run on fixed inputs, so a change in NumPy's streams shows as well as a change in ours.
A plug-in is known by its source, which shows an edit without running it. Recomputing shows the other changes.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np
from scipy.special import ndtri

from estimators.from_sharpes import checked_sample

from .._model import Cell, Floats, Population, SharedData
from .._names import Series, is_plugin
from .._scope import current_scope, fresh_scope, set_shared_data
from .._streams import corner_stream
from ..plugins._process_settings import default_error_handling
from ..plugins.fingerprints import code_digest, same_code
from ..simulation._draws import draw
from ._matrix_methods import fit_matrix, is_matrix_method
from ._series import compute_builtin

Print = list[float] | str


def _scores(count: int) -> Floats:
    """Return evenly scattered normal scores, so that a probe need not depend on a random stream."""
    scores: Floats = ndtri((np.arange(1, count + 1) * 0.6180339887498949) % 1)
    return scores


def _matrix(n: int, k: int) -> Floats:
    """Return made-up returns, in which neighbouring strategies are alike."""
    noise = ndtri((np.arange(1, n * k + 1) ** 2 * 7919 % 104_729 + 0.5) / 104_729).reshape(n, k)
    returns: Floats = noise + 0.5 * noise.cumsum(axis=1) + 0.1 * _scores(k)
    return returns


def _stream_probe(sampler: str, returns: str, layout: str) -> list[float]:
    values = corner_stream(1, "spread").random(2).tolist()
    with fresh_scope():
        set_shared_data(SharedData(Population(_matrix(64, 50), 252)))
        for n_days, rho in ((6, 0.0), (300, 0.4)):
            cell = Cell(0, layout, returns, n_days, 40, 0.7, 0.9, rho)
            draws, _ = draw(1, cell, range(2), sampler, with_rho=True)
            values += [float(part.sum()) for part in (draws.sharpes, np.abs(draws.theta), draws.rho_hat)]
    return values


def _matrix_probe(name: str) -> list[float]:
    values = []
    for n, k in ((200, 3), (300, 40), (60, 90)):
        returns = _matrix(n, k)
        fit = fit_matrix(Series.of(name).listed, returns, returns.mean(axis=0) / returns.std(axis=0), [1])
        values += fit.interval(0.9) if Series.of(name).is_interval else [fit.estimate()]
    return values


def _series_probe(name: str) -> list[float]:
    values = []
    for k in (3, 40, 1500):
        noise = _scores(k)
        rows = [noise, 1.5 * noise, noise + 3 * (np.arange(k) % 2), noise + 6 * (np.arange(k) == 0)]
        sample = checked_sample(np.array(rows) / 20, 400, [0.0, 0.3, 0.1, 0.6])
        values += compute_builtin(name, sample, sample.rho, 0.9).ravel().tolist()
    return values


def stream_part(sampler: str, returns: str, layout: str) -> str:
    """Name the part that stands for one kind of random draw."""
    model, layout = ("gaussian" if is_plugin(name) else Series.of(name).function for name in (returns, layout))
    return f"draws {sampler} {model} {layout}"


@cache
@default_error_handling()
def _builtin(part: str) -> list[float]:
    if part.startswith("draws "):
        return _stream_probe(*part.split()[1:])
    return _matrix_probe(part) if is_matrix_method(part) else _series_probe(part)


def fingerprint(part: str) -> Print:
    """Return the fingerprint of a series, a plug-in or a `stream_part`."""
    series = Series.of(part)
    if series.is_given:
        return current_scope().given[series.listed].digest
    return code_digest(series.function) if series.is_plugin else _builtin(part)


def same_print(then: Print, now: Print) -> bool:
    """Compare two fingerprints. Rounding, which varies by processor, is no change."""
    if isinstance(then, str) or isinstance(now, str):
        return then == now
    return len(then) == len(now) and np.allclose(then, now, rtol=1e-8, atol=1e-10)


def _same(part: str, then: Print) -> bool:
    series = Series.of(part)
    if series.is_given:
        # Only the driver has the object. A worker has the very bytes that the driver checked.
        return series.listed not in current_scope().given or then == fingerprint(part)
    if isinstance(then, str):
        return same_code(series.function, then)
    return same_print(then, _builtin(part))


def changed_parts(expected: Mapping[str, Print]) -> list[str]:
    """Return the parts that behave differently here."""
    return [part for part, then in expected.items() if not _same(part, then)]
