"""Settings that hold for a whole process, of which each plug-in gets a set of its own.

A plug-in sees what its import and its own calls have set, as if it were alone, and nobody else sees any of it. NumPy
and `decimal` keep theirs in context variables, so for those a context is enough. The others are swapped, but only when
another plug-in's turn comes or `restoring_settings` ends. A run of calls to one plug-in therefore pays nothing.
"""

import locale
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import Context
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.random.mtrand import get_bit_generator, set_bit_generator
from scipy import special

T = TypeVar("T")

# Its `_data` is copied in a hundredth of the time that decoding every variable takes.
_ENVIRON: Any = os.environ
_MPMATH_DEFAULT_BITS = 53


class _Setting(NamedTuple):
    read: Callable[[], Any]
    write: Callable[[Any], object]


def _attribute(owner: object, name: str) -> _Setting:
    return _Setting(partial(getattr, owner, name), partial(setattr, owner, name))


def _folder() -> str | None:
    try:
        return os.getcwd()
    except OSError:  # It has been removed.
        return None


def _set_folder(folder: str | None) -> None:
    with suppress(OSError):
        os.chdir(folder or os.curdir)


def _set_environment(variables: dict[Any, Any]) -> None:
    for key in _ENVIRON._data.keys() - variables.keys():
        del _ENVIRON[_ENVIRON.decodekey(key)]
    for key, value in variables.items() - _ENVIRON._data.items():
        _ENVIRON[_ENVIRON.decodekey(key)] = _ENVIRON.decodevalue(value)


def _set_filters(filters: list[Any]) -> None:
    warnings.resetwarnings()
    warnings.filters[:] = filters  # type: ignore[index]


def _mpmath_bits() -> int:
    return getattr(getattr(sys.modules.get("mpmath"), "mp", None), "prec", _MPMATH_DEFAULT_BITS)


_SETTINGS = {
    "folder": _Setting(_folder, _set_folder),
    "environment": _Setting(lambda: _ENVIRON._data.copy(), _set_environment),
    "filters": _Setting(lambda: list(warnings.filters), _set_filters),
    "showwarning": _attribute(warnings, "showwarning"),
    "stdout": _attribute(sys, "stdout"),
    "stderr": _attribute(sys, "stderr"),
    "recursion": _Setting(sys.getrecursionlimit, sys.setrecursionlimit),
    "locale": _Setting(partial(locale.setlocale, locale.LC_ALL), partial(locale.setlocale, locale.LC_ALL)),
    "scipy.special": _Setting(special.geterr, lambda errors: special.seterr(**errors)),
    "bit generator": _Setting(get_bit_generator, set_bit_generator),
    "mpmath": _Setting(_mpmath_bits, lambda bits: setattr(sys.modules["mpmath"].mp, "prec", bits)),
}

# The plug-in whose settings are in force; what they were before the first plug-in's turn, and when this one's began.
_holder: "ProcessSettings | None" = None
_ours: dict[str, Any] = {}
_as_handed_over: dict[str, Any] = {}


def _hand_to(successor: "ProcessSettings | None") -> None:
    global _holder, _ours, _as_handed_over
    current = {name: setting.read() for name, setting in _SETTINGS.items()}
    if not _holder:
        _ours = current
    elif current != _as_handed_over:
        _holder.changed = {name: value for name, value in current.items() if value != _ours[name]}
    _holder, _as_handed_over = successor, _ours | successor.changed if successor else _ours
    if current != _as_handed_over:
        for name, value in _as_handed_over.items():
            if value != current[name]:
                _SETTINGS[name].write(value)


def _note_warning(message: Warning | str, category: type[Warning], filename: str, lineno: int, *rest: Any) -> None:
    """Count every warning, and show each distinct one once."""
    if _holder:
        _holder.warnings += 1
        if (key := (str(message), category, filename, lineno)) in _holder.shown:
            return
        _holder.shown.add(key)
    _ours["showwarning"](message, category, filename, lineno, *rest)


class ProcessSettings:
    """One plug-in's settings. They begin as a copy of another's, or else as the process has them.

    Attributes
    ----------
    context : its context variables
    changed : the other settings in which it differs from the process, as of the end of its last turn
    warnings, shown : how many warnings it has raised, and which have been shown
    """

    def __init__(self, like: "ProcessSettings | None" = None) -> None:
        self.context: Context = like.context.copy() if like else Context()
        # By default Python passes on only the first warning from each line, and the others would go uncounted.
        filters = [*_ours["filters"]] if _holder else [*warnings.filters]
        counting = {"filters": [*filters, ("always", None, Warning, None, 0)], "showwarning": _note_warning}
        self.changed: dict[str, Any] = dict(like.changed) if like else counting
        self.warnings = 0
        self.shown: set[object] = set()

    def put_in_force(self) -> None:
        """Use within `restoring_settings`, and call the plug-in through `context.run`."""
        if _holder is not self:
            _hand_to(self)


@contextmanager
def restoring_settings() -> Iterator[None]:
    """Put the process's own settings back afterwards."""
    try:
        yield
    finally:
        if _holder:
            _hand_to(None)


@contextmanager
def default_error_handling() -> Iterator[None]:
    """Compute as a worker does, whatever a notebook, or a module that it has imported, has set for NumPy and SciPy."""
    with np.errstate(all="warn", under="ignore"), special.errstate(all="ignore"):
        yield
