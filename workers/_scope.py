"""What a process holds for the sweep at hand: its shared data, and whatever has been loaded for it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

from ._model import DAYS_PER_YEAR, SharedData

F = TypeVar("F", bound=Callable[..., Any])


class Given(NamedTuple):
    """A plug-in that was given as a Python object, as it stood at that moment.

    Attributes
    ----------
    modules : the user's own modules that it imports as it runs
    """

    function: Callable[..., Any]
    digest: str
    pickled: bytes
    modules: frozenset[str]


@dataclass
class Scope:
    """`given` is filled on the driver, and `shared_data` wherever tasks are computed.

    While `replaying`, someone may be watching a plug-in's prints or stepping through it, so it is called only once.
    """

    given: dict[str, Given] = field(default_factory=dict)
    shared_data: SharedData = field(default_factory=SharedData)
    loaded: dict[Any, Any] = field(default_factory=dict)
    replaying: bool = False


_OUTERMOST = Scope()
_SCOPE = ContextVar("scope", default=_OUTERMOST)
current_scope = _SCOPE.get


@contextmanager
def fresh_scope() -> Iterator[None]:
    """Start with nothing given or loaded, and forget it all afterwards."""
    token = _SCOPE.set(Scope())
    try:
        yield
    finally:
        _SCOPE.reset(token)


def set_shared_data(shared_data: SharedData) -> None:
    """Make this the shared data of the tasks that follow."""
    scope = current_scope()
    if scope.shared_data is not shared_data:
        scope.shared_data, scope.loaded = shared_data, {}


def scoped(function: F) -> F:
    """Keep a function's results for as long as the scope and its shared data last."""

    @wraps(function)
    def kept(*args: Any) -> Any:
        loaded = current_scope().loaded
        if (function, args) not in loaded:
            loaded[function, args] = function(*args)
        return loaded[function, args]

    return cast(F, kept)


def periods_per_year() -> float:
    """The frequency of the returns that are drawn."""
    population = current_scope().shared_data.population
    return population.periods_per_year if population else DAYS_PER_YEAR
