"""The digest of a Python object: the same in every process that builds it alike, and different after any change.

It follows all that a function can reach: its code, defaults, closure and the globals that it names. Libraries count
by name alone. Comments, docstrings, file names, line numbers and addresses do not count.
"""

import dis
import inspect
import logging
import sys
import warnings
from bisect import bisect_left
from collections.abc import Iterator
from functools import cache, cached_property
from hashlib import sha256
from importlib.machinery import EXTENSION_SUFFIXES
from random import Random
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from workers.plugins.fingerprints import is_own, source_paths

_CACHED_FUNCTION: Any = type(cache(len))
# The flag of a class that was made at run time.
_HEAP_TYPE = 1 << 9
# What the compiler emits, or not, according to the layout of the lines and to the imports in the same cell.
_PADDING = {"NOP", "EXTENDED_ARG", "PUSH_NULL"}
# What Python itself keeps in a module or a class.
_BOOKKEEPING = {
    *("__builtins__", "__cached__", "__file__", "__loader__", "__package__", "__path__", "__spec__", "__doc__"),
    *("__dict__", "__weakref__", "__module__", "__firstlineno__", "__slotnames__", "_abc_impl", "__warningregistry__"),
}


@cache
def ray_pickle() -> Any:
    """Return Ray's copy of cloudpickle, which every node has. In Jupyter, importing Ray would ask for ipywidgets."""
    advice = logging.getLogger("ray.widgets.util")
    level = advice.level
    advice.setLevel(logging.WARNING)
    try:
        with warnings.catch_warnings():
            # So would tqdm, which Ray imports if it is installed.
            warnings.filterwarnings("ignore", "IProgress not found")
            from ray import cloudpickle
    finally:
        advice.setLevel(level)
    return cloudpickle


def _by_value(module: str | None) -> bool:
    """Tell whether a module's contents travel with a function. A library and a compiled module go by name."""
    if module == "__main__" or module not in sys.modules:
        return True
    loaded = sys.modules[module]
    file = getattr(loaded, "__file__", None) or next(iter(getattr(loaded, "__path__", ())), None)
    if not file:  # Built into Python, or made as a program ran.
        return module.partition(".")[0] not in sys.stdlib_module_names and "." not in module
    return is_own(module, file) and not file.endswith(tuple(EXTENSION_SUFFIXES))


def _is_library_name(thing: Any) -> bool:
    """Tell whether a function or class is what its module and name stand for in a library."""
    if _by_value(module := getattr(thing, "__module__", None)):
        return False
    found: Any = sys.modules[str(module)]
    for name in thing.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is thing or (isinstance(thing, type) and not thing.__flags__ & _HEAP_TYPE)


def uncached(thing: Any) -> tuple[Any, ...] | None:
    """Tell pickle how to rebuild what `functools` caches. By itself it sends a bare name, or trips on a lock."""
    if isinstance(thing, _CACHED_FUNCTION) and _by_value(thing.__module__):
        return cache, (thing.__wrapped__,)
    if type(thing) is cached_property:
        return cached_property, (thing.func,), {"attrname": thing.attrname}
    return None


def _named(code: CodeType, operations: set[str]) -> Iterator[str]:
    """Yield the names on which code, and the code nested in it, does these operations."""
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in operations)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _named(constant, operations)


def _code_parts(code: CodeType) -> list[Any]:
    steps = [step for step in dis.get_instructions(code) if step.opname not in _PADDING]
    offsets = [step.offset for step in steps]

    def operand(step: dis.Instruction) -> Any:
        if step.opcode in dis.hasconst:
            return code.co_consts[step.arg or 0]
        return bisect_left(offsets, step.argval) if step.opcode in dis.hasjrel else step.argval

    entries = vars(dis.Bytecode(code))["exception_entries"]
    handlers = [[bisect_left(offsets, offset) for offset in entry[:3]] for entry in entries]
    kinds = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
    signature = (code.co_varnames, code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, kinds)
    return [signature, handlers, [(step.opname.replace("LOAD_METHOD", "LOAD_ATTR"), operand(step)) for step in steps]]


class Identity:
    """Digests an object, and notes what it meets on the way.

    Attributes
    ----------
    modules : the user's modules whose functions, classes or values were reached
    imports : the user's modules that a function imports as it runs
    generators : whether a random generator was reached
    trail : the names by which the object at hand was reached; after an error, the culprit's
    """

    def __init__(self) -> None:
        self.modules: set[ModuleType] = set()
        self.imports: set[str] = set()
        self.generators = False
        self.trail: list[str] = []
        # By id, each object met and its digest. Holding the object keeps the id from being used again.
        self._seen: dict[int, tuple[Any, str]] = {}

    def digest(self, thing: Any) -> str:
        if thing is None or type(thing) in {bool, float, complex, str}:
            return repr(thing)
        if type(thing) in {int, bytes}:
            return hex(thing) if type(thing) is int else "b" + sha256(thing).hexdigest()
        if id(thing) not in self._seen:
            self._seen[id(thing)] = thing, f"circle {len(self.trail)}"
            digests = [type(thing).__name__, *map(self.digest, self._parts(thing))]
            self._seen[id(thing)] = thing, sha256("\n".join(digests).encode(errors="backslashreplace")).hexdigest()
        return self._seen[id(thing)][1]

    def _members(self, members: Any) -> Iterator[str]:
        for name in sorted(members.keys() - _BOOKKEEPING):
            self.trail.append(name)
            yield f"{name} {self.digest(members[name])}"
            self.trail.pop()

    def _note(self, module: str | None) -> None:
        if module in sys.modules and _by_value(module):
            self.modules.add(sys.modules[module])

    def _function(self, function: FunctionType) -> list[Any]:
        code, space = function.__code__, function.__globals__
        self._note(function.__module__)
        reached = {name: space[name] for name in _named(code, {"LOAD_GLOBAL", "LOAD_NAME"}) if name in space}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            try:
                reached[name] = cell.cell_contents
            except ValueError:  # The enclosing function never set it.
                continue
        # A module that is imported inside the function is read from its file, on the worker.
        own = {module: source_paths(f"{module}:") for module in _named(code, {"IMPORT_NAME"}) if is_own(module)}
        self.imports |= own.keys()
        files = [file for path in sorted(set().union(*own.values())) for file in sorted(path.rglob("*.py")) or [path]]
        sources = [file.read_bytes() for file in files if file.suffix == ".py"]
        defaults = [function.__defaults__, function.__kwdefaults__]
        return [code, defaults, sources, *self._members(reached), *self._members(vars(function))]

    def _parts(self, thing: Any) -> list[Any]:
        """Return the values that together make an object what it is."""
        kind = type(thing)
        if kind in {list, tuple}:
            return list(thing)
        if kind is dict:
            return [part for item in thing.items() for part in item]
        if isinstance(thing, set | frozenset):
            return sorted(map(self.digest, thing))
        if isinstance(thing, CodeType):
            return _code_parts(thing)
        if isinstance(thing, ModuleType):
            self._note(thing.__name__)
            return list(self._members(vars(thing))) if _by_value(thing.__name__) else [thing.__name__]
        if isinstance(thing, FunctionType | type) and _is_library_name(thing):
            return [thing.__module__, thing.__qualname__]
        if isinstance(thing, FunctionType):
            return self._function(thing)
        if isinstance(thing, type):
            self._note(thing.__module__)
            return [thing.__name__, thing.__bases__, *self._members(vars(thing))]
        return self._state(thing)

    def _state(self, thing: Any) -> list[Any]:
        """Return an instance's contents: as pickle has them, unless that depends on the history of the process."""
        if type(thing) is np.ndarray:
            return [str(thing.dtype), thing.shape, thing.tolist() if thing.dtype.hasobject else thing.tobytes()]
        if pandas := sys.modules.get("pandas"):
            if type(thing) is pandas.DataFrame:
                return [thing.index, thing.columns, *(column for _, column in thing.items())]
            if type(thing) is pandas.Series or isinstance(thing, pandas.Index):
                labels = thing.names if isinstance(thing, pandas.Index) else [thing.name, thing.index]
                return [*labels, str(thing.dtype), np.asarray(thing)]
        if type(thing).__module__.startswith("numba.core.registry"):
            return [thing.py_func]
        # Every distribution of SciPy's holds NumPy's global generator, which each process seeds differently.
        if thing is np.random.mtrand._rand:
            return []
        self.generators |= isinstance(thing, np.random.Generator | np.random.RandomState | Random)
        reducer = ray_pickle().Pickler.dispatch_table.get(type(thing))
        reduced = uncached(thing) or (reducer(thing) if reducer else thing.__reduce_ex__(4))
        if isinstance(reduced, str):
            return [getattr(thing, "__module__", None), reduced]
        return [type(thing), *(list(part) if isinstance(part, Iterator) else part for part in reduced)]
