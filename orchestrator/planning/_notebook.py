"""Plug-ins that are given as Python objects: naming them, and packing them for the workers.

Such a function travels by value, with everything of the user's that it reads, so the workers run it as it stands in
memory. The store keeps only its name and its digest.
"""

import io
import re
import sys
from collections.abc import Callable, Mapping
from functools import partial
from types import ModuleType
from typing import Any

from estimators import InputError
from orchestrator.display import is_command, warn
from workers import GIVEN_PREFIX, Given, Series, current_scope, one_line, spelt_out, with_settings

from ._identity import Identity, ray_pickle, uncached

MAX_PICKLED_BYTES = 100 * 2**20


def _label(function: Any, key: str) -> str:
    """Name a function by what it is, and not by a variable that happens to hold it."""
    if isinstance(function, partial):
        fixed = [*(("", value) for value in function.args), *((f"{k}=", v) for k, v in function.keywords.items())]
        shown = [f"{prefix}{value}" for prefix, value in fixed if isinstance(value, int | float | str)]
        settings = re.sub(r"[^\w=.+ -]", "", " ".join(shown))[:60]
        return _label(function.func, key) + (f"({settings})" if settings else "")
    name = str(getattr(function, "__name__", type(function).__name__))
    return name if name != "<lambda>" else "lambda" if key == "estimators" else f"lambda_{key.removesuffix('s')}"


def _pickled(function: Callable[..., Any], modules: set[ModuleType]) -> bytes:
    cloudpickle = ray_pickle()

    class Pickler(cloudpickle.Pickler):  # type: ignore[name-defined]
        def reducer_override(self, thing: Any) -> Any:
            return uncached(thing) or super().reducer_override(thing)

    registered = cloudpickle.list_registry_pickle_by_value()
    added = [m for m in modules if sys.modules.get(m.__name__) is m and m.__name__ not in {*registered, "__main__"}]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        Pickler(file := io.BytesIO()).dump(function)
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()


def _adopt(name: str, function: Callable[..., Any]) -> None:
    identity = Identity()
    try:
        digest, pickled = identity.digest(function), _pickled(function, identity.modules)
    except Exception as error:
        through = f" through {' -> '.join(identity.trail)}" if identity.trail else ""
        raise InputError(
            f"{name!r} reads something{through} that cannot be sent to the workers ({one_line(error)}). Make that "
            "inside the function, or put the function in a file and name it as 'module:function'."
        ) from None
    if len(pickled) > MAX_PICKLED_BYTES:
        raise InputError(
            f"{name!r} reads {len(pickled) / 2**20:,.0f} MB of data; the limit is {MAX_PICKLED_BYTES // 2**20} MB. "
            "Let it read only what it needs, or load the data from a file."
        )
    if identity.generators:
        warn(
            f"{name!r} reads a random generator of its own, so its results may depend on how the work is divided. "
            "Give it an argument named rng, and draw from that."
        )
    current_scope().given[name] = Given(function, digest, pickled, frozenset(identity.imports))


def recall(name: str) -> None:
    """See that a plug-in which was once given as an object is at hand, by finding it in the caller's notebook."""
    if not Series.of(name).is_given or name in current_scope().given:
        return
    label = name.removeprefix(GIVEN_PREFIX)
    notebook = {} if is_command() else vars(sys.modules["__main__"])
    function = notebook.get(label.partition("(")[0])
    if not callable(function):
        raise InputError(
            f"{name!r} stands for a function of a notebook or script, and a store keeps no code. In that notebook, "
            "call postsharpe.run again with the same function. The command line can only run a function that is in a "
            "file: for best() in mine.py, write 'mine:best'."
        )
    _adopt(name, with_settings(function, name))


def with_names(value: Any, key: str, origin: str) -> Any:
    """Replace each function in a study's list, and each entry of a dict of name to function, by a plug-in's name."""
    given = current_scope().given
    names: list[Any] = []
    try:
        for item in value if isinstance(value, list) else [value]:
            if not callable(item) and not isinstance(item, Mapping):
                names += spelt_out(item) if isinstance(item, str) and Series.of(item).is_given else [item]
                continue
            for label, function in item.items() if isinstance(item, Mapping) else [(_label(item, key), item)]:
                if not callable(function) or not isinstance(label, str):
                    raise InputError("a dict must map names to functions, as in {'half': lambda sharpes, n_obs: ...}.")
                if not label.strip() or len(label) > 100 or not label.isprintable():
                    raise InputError(f"{label!r:.60} cannot name a function. Give up to 100 printable characters.")
                name, copy = GIVEN_PREFIX + label, 1
                # Lambdas, and the closures of one factory, have only their order to tell them apart.
                while name in given and given[name].function is not function:
                    name = f"{GIVEN_PREFIX}{label}_{(copy := copy + 1)}"
                _adopt(name, function)
                names.append(name)
    except InputError as error:
        raise InputError(f"{origin} cannot be run:\n  {key}: {error}") from None
    return names if isinstance(value, str | list | Mapping) or callable(value) else value
