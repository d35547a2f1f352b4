"""Calling a plug-in: under its own settings, with the global generators seeded, and now and then twice."""

from collections.abc import Callable
from copy import deepcopy
from inspect import unwrap
from types import CodeType
from typing import Any

import numpy as np

from estimators import PostsharpeError

from .._model import Origin
from .._names import Series
from .._scope import current_scope, scoped
from .._streams import global_seed, new_stream
from ._binding import KINDS, Binding, bind
from ._calls import guarded_call, is_interruption
from ._global_generators import GLOBAL_GENERATORS, GlobalGenerator
from ._loading import starting_settings
from ._results import WARNINGS, split_diagnostics

Reader = Callable[[Any], Any]

# A plug-in's first good call in a process is checked by making it again, and then one call in this many.
_CHECK_EVERY = 250
# A model that picks one of two histories gives the same one this often in a row once in a million times.
_OTHER_REPLICATES = 20
_MAKES_A_GENERATOR = {"default_rng", "RandomState", "Generator", "Random", "rvs"}
_USE_RNG = "Give it an argument named rng, and draw from that alone."

# A result, or else None and the exception that came instead; then any diagnostics. A named tuple is slower to make.
Outcome = tuple[Any, BaseException | None, dict[str, float] | None]
# The global generators that a call drew from, and the state in which it left its `rng`.
Drawn = tuple[set[GlobalGenerator], str | None]


class UnseededCallError(Exception):
    """A plug-in drew from a global generator that was not seeded for it. From now on it will be, so start again."""


@scoped
def plugin_warnings() -> list[str]:
    """What the checks have found that the user should know, though it is no reason to stop."""
    return []


@scoped
def global_draws() -> set[str]:
    """The plug-ins that have drawn from a global generator."""
    return set()


def _agree(first: Any, second: Any) -> bool:
    """Compare results, allowing for the rounding that threads and memory alignment can change."""
    if np.shape(first) != np.shape(second):
        return False
    return np.array_equal(first, second) or np.allclose(first, second, rtol=1e-6, atol=1e-9, equal_nan=True)


def _names_reached(function: Any) -> set[str]:
    """Return the names that a function's code mentions, and those of the functions beside it that it mentions."""
    function = unwrap(getattr(function, "func", function))
    beside = getattr(function, "__globals__", {})
    names: set[str] = set()
    queue = [getattr(function, "__code__", None)]
    while queue:
        if isinstance(code := queue.pop(), CodeType):
            helpers = [beside[name] for name in beside.keys() & set(code.co_names) - names]
            queue += [*code.co_consts, *(h.__code__ for h in helpers if getattr(h, "__globals__", None) is beside)]
            names.update(code.co_names)
    return names


class Caller:
    """Makes one plug-in's calls in this process. Use within `restoring_settings` and `borrowing_global_generators`."""

    def __init__(self, name: str, kind: str, binding: Binding) -> None:
        self.name, self.binding, self.reads = name, binding, frozenset(binding.reads)
        self._invoke = binding.__call__
        self._kind, self._result_keys = kind, KINDS[kind].result_keys
        self._listed = Series.of(name).listed
        self._settings = starting_settings(self._listed)
        # The global generators that it has been seen to use, and the others.
        self._used: list[GlobalGenerator] = []
        self._unused = list(GLOBAL_GENERATORS)
        self._calls_to_check = 0

    def __call__(self, origin: Origin, values: dict[str, Any], read: Reader) -> Outcome:
        """Call the plug-in with those of the values that it asks for, and pass its result through `read`."""
        if self._calls_to_check:
            self._calls_to_check -= 1
            return self._call(origin, values, read, False)
        untouched = deepcopy(values)
        outcome, drawn = self._watched_call(origin, values, read)
        value, error, _ = outcome
        if error is None and not current_scope().replaying:
            self._check(origin, untouched, read, value, drawn)
            self._calls_to_check = _CHECK_EVERY
        return outcome

    def _result(self, values: dict[str, Any], read: Reader) -> Outcome:
        result = self._settings.context.run(self._invoke, values)
        if self._result_keys and not isinstance(result, (float, tuple)):
            result, diagnostics = split_diagnostics(result, self._result_keys)
            return read(result), None, diagnostics
        return read(result), None, None

    def _call(self, origin: Origin, values: dict[str, Any], read: Reader, seed_all: bool = True) -> Outcome:
        """Make one call. Unless `seed_all`, only the global generators that it is known to use get the call's seed."""
        settings = self._settings
        settings.put_in_force()
        settings.warnings = 0
        for generator in self._used:
            generator.seed(global_seed(origin, self.name))
        for generator in self._unused:
            if seed_all or not generator.in_step:
                generator.seed_with_twin(global_seed(origin, self.name))
        try:
            outcome = guarded_call(self.name, origin.number, origin.replicate, self._result, values, read)
        except BaseException as error:
            if is_interruption(error):
                raise
            outcome = None, error, None
        for generator in self._unused:
            if generator.has_moved():
                global_draws().add(self.name)
                self._used.append(generator)
                self._unused = [other for other in self._unused if other is not generator]
                if not seed_all:
                    self._calls_to_check = 0
                    raise UnseededCallError
        if settings.warnings:
            return outcome[0], outcome[1], (outcome[2] or {}) | {WARNINGS: settings.warnings}
        return outcome

    def _watched_call(self, origin: Origin, values: dict[str, Any], read: Reader) -> tuple[Outcome, Drawn]:
        """Make one call, and tell what it drew."""
        known, self._used, self._unused = self._used, [], list(GLOBAL_GENERATORS)
        outcome = self._call(origin, values, read)
        drawn = set(self._used), repr(values["rng"].bit_generator.state) if "rng" in values else None
        self._used = list(dict.fromkeys([*known, *self._used]))
        self._unused = [generator for generator in GLOBAL_GENERATORS if generator not in self._used]
        return outcome, drawn

    def _check(self, origin: Origin, values: dict[str, Any], read: Reader, first: Any, drawn: Drawn) -> None:
        """Stop for a plug-in whose simulations could not be redone, and warn of one that is only in doubt."""
        (again, error, _), drawn_again = self._watched_call(origin, values, read)
        if error is None and not _agree(first, again):
            finding = (
                f"{self._listed} does not repeat itself: called twice for one replicate, it gave two results. It "
                "may keep a random generator in its module, or make one with no seed."
            )
            if not self._result_keys:
                raise PostsharpeError(f"{finding} Its simulations could be neither told apart nor redone. {_USE_RNG}")
            self._warn(f"{finding} Its results depend on how the work is divided, and cannot be redone. {_USE_RNG}")
        elif error is None and drawn != drawn_again:
            self._warn(
                f"{self._listed} drew random numbers in one call that it did not draw when the call was repeated. "
                "If it keeps them, as a cache does, its results depend on how the work is divided. Draw them in every "
                "call from an argument named rng, or fill the cache from np.random.default_rng(0)."
            )
        elif self._kind == "layouts" and self._looks_random() and self._ignores_replicate(origin, values, read, first):
            self._warn(
                f"{self.name} draws random numbers, but gives every replicate the same ones, as when a function sets a "
                f"seed of its own. The results hold for that one set of true Sharpe ratios. For others: {_USE_RNG}"
            )
        if self._kind == "returns" and self._ignores_replicate(origin, values, read, first):
            self._warn(
                f"{self.name} gives every replicate the same draws, as when a function sets a seed of its own. The "
                "results and their standard errors hold for that one history alone. For a new history in each "
                "replicate, draw from its argument rng."
            )

    def _looks_random(self) -> bool:
        return bool(self._used or _MAKES_A_GENERATOR & _names_reached(self.binding.function))

    def _ignores_replicate(self, origin: Origin, values: dict[str, Any], read: Reader, first: Any) -> bool:
        for replicate in range(_OTHER_REPLICATES + 1):
            if replicate != origin.replicate:
                others = values | {"rng": new_stream(f"check|{replicate}")}
                other, error, _ = self._call(origin._replace(replicate=replicate), others, read)
                if error is not None or not _agree(first, other):
                    return False
        return True

    def _warn(self, text: str) -> None:
        if text not in plugin_warnings():
            plugin_warnings().append(text)


@scoped
def caller_of(name: str, kind: str, own: tuple[str, ...], absent: tuple[str, ...] = ()) -> Caller:
    """Return the one caller of a series, layout, model or selection. The other arguments are those of `bind`."""
    return Caller(name, kind, bind(Series.of(name).listed, kind, own, absent))
