"""Finding users' own functions: `module:function` in a file, or `__main__:name` for one given as an object."""

import inspect
import pickle
from collections.abc import Callable
from importlib import import_module
from typing import Any

from estimators import InputError, suggest

from ._names import bare, is_given, is_plugin  # noqa: F401
from ._scope import current_scope, scoped
from .fingerprints import PROJECT_PACKAGES, logging_imports
from .isolation import guarded_import, one_line


def _imported(name: str) -> Callable[..., Any]:
    module_name, _, function_name = name.partition(":")
    if not all(map(str.isidentifier, [*module_name.split("."), function_name])):
        raise InputError(f"{name!r} is not module:function. For best() in mine.py, write 'mine:best'.")
    if module_name.partition(".")[0] in PROJECT_PACKAGES:
        raise InputError(f"{name!r} is in a module named like one of postsharpe's own. Rename your file.")
    try:
        with guarded_import(name), logging_imports():
            module = import_module(module_name)
    except (Exception, SystemExit) as error:
        missing = isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(f"{error.name}.")
        remedy = "Put the module beside the study file or in the current folder" if missing else "Fix it"
        raise InputError(f"cannot import {module_name!r} ({one_line(error)}). {remedy}.") from None
    function = getattr(module, function_name, None)
    if not callable(function):
        names = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        origin = getattr(module, "__file__", None) or module_name
        hint = suggest(function_name, names) if names else "Define it there."
        raise InputError(f"{origin} has no function {function_name!r}. {hint}")
    return function


@scoped
def load_plugin(name: str) -> Callable[..., Any]:
    """Return the function of a plug-in, named as a study lists it."""
    if not is_given(name):
        return _imported(name)
    scope = current_scope()
    if name not in scope.shared_data.functions:
        return scope.given[name].function
    with guarded_import(name):
        function: Callable[..., Any] = pickle.loads(scope.shared_data.functions[name])
    return function
