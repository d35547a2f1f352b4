"""Finding users' own functions: `module:function` in a file, or `__main__:name` for one given as an object."""

import inspect
import pickle
import sys
from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any, TypeVar

from estimators import InputError, PostsharpeError, suggest

from .._names import Series
from .._scope import current_scope, scoped
from ._calls import guarded_import, is_interruption
from ._faults import one_line
from ._global_generators import borrowing_global_generators
from ._process_settings import ProcessSettings, restoring_settings
from .fingerprints import PROJECT_PACKAGES, compiling_sources

T = TypeVar("T")

# By name, each module that was imported as a plug-in, and the process-wide settings that its import left.
_imports: dict[str, tuple[ModuleType, ProcessSettings]] = {}


def _loaded(name: str, load: Callable[[], T]) -> tuple[T, ProcessSettings]:
    """Run the code that loads a plug-in, and leave this process's settings and generators as they were."""
    settings = ProcessSettings()
    with guarded_import(name), compiling_sources(), borrowing_global_generators(), restoring_settings():
        settings.put_in_force()
        return settings.context.run(load), settings


def _module(name: str, module_name: str) -> tuple[ModuleType, ProcessSettings]:
    if module_name in _imports and _imports[module_name][0] is sys.modules.get(module_name):
        return _imports[module_name]
    try:
        _imports[module_name] = _loaded(name, partial(import_module, module_name))
    except BaseException as error:
        if is_interruption(error):
            raise
        missing = isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(f"{error.name}.")
        remedy = "Put the module beside the study file or in the current folder" if missing else "Fix it"
        raise InputError(f"cannot import {module_name!r} ({one_line(error)}). {remedy}.") from None
    return _imports[module_name]


def _imported(name: str) -> tuple[Callable[..., Any], ProcessSettings]:
    module_name, _, function_name = Series.of(name).function.partition(":")
    if not all(map(str.isidentifier, [*module_name.split("."), function_name])):
        raise InputError(f"{name!r} is not module:function. For best() in mine.py, write 'mine:best'.")
    if module_name.partition(".")[0] in PROJECT_PACKAGES:
        raise InputError(f"{name!r} is in a module named like one of postsharpe's own. Rename your file.")
    module, settings = _module(name, module_name)
    function = getattr(module, function_name, None)
    if not callable(function):
        names = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        origin = getattr(module, "__file__", None) or module_name
        hint = suggest(function_name, names) if names else "Define it there."
        raise InputError(f"{origin} has no function {function_name!r}. {hint}")
    return with_settings(function, name), settings


def with_settings(function: Callable[..., Any], name: str) -> Callable[..., Any]:
    """Return the variant of a function that a canonical name describes."""
    if not (settings := Series.of(name).settings):
        return function
    parameters = parameters_of(function, name).values()
    if not any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters):
        known = [p.name for p in parameters if p.kind in {p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY}]
        unknown = [key for key in settings if key not in known]
        if unknown:
            raise InputError(f"{name.partition('(')[0]} has no argument {unknown[0]!r}. {suggest(unknown[0], known)}")
    return partial(function, **settings)


def parameters_of(function: Callable[..., Any], name: str) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError) as error:
        raise InputError(f"{name!r} does not tell its parameters ({error}). Wrap it in a function.") from None


@scoped
def _plugin(name: str) -> tuple[Callable[..., Any], ProcessSettings]:
    if not Series.of(name).is_given:
        return _imported(name)
    scope = current_scope()
    if name not in scope.shared_data.functions:
        return scope.given[name].function, ProcessSettings()
    try:
        return _loaded(name, partial(pickle.loads, scope.shared_data.functions[name]))
    except BaseException as error:
        if is_interruption(error):
            raise
        raise PostsharpeError(f"cannot load {name!r} ({one_line(error)}).") from None


def load_plugin(name: str) -> Callable[..., Any]:
    """Return the function of a plug-in, named as a study lists it."""
    return _plugin(name)[0]


def starting_settings(name: str) -> ProcessSettings:
    """Return a copy of the process-wide settings that loading a plug-in left."""
    return ProcessSettings(like=_plugin(name)[1])
