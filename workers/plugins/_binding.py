"""How a plug-in is called: which of the values on offer go to which of its parameters."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from estimators import InputError

from .._names import Series
from .._scope import scoped
from ._loading import load_plugin, parameters_of


class Kind(NamedTuple):
    """A kind of plug-in.

    Attributes
    ----------
    leading : the values that come first, under any names
    offered : the values that must be asked for by name
    result_keys : where a dict holds the result; empty for the kinds that decide a simulation, and give no dict
    """

    leading: tuple[str, ...]
    offered: tuple[str, ...]
    result_keys: tuple[str, ...] = ()


_OF_A_BACKTEST = ("rho", "returns", "rng", "periods_per_year", "truths")
# By the study's key that lists them.
KINDS = {
    "layouts": Kind(("rng", "n_strategies"), ("spread", "level")),
    "returns": Kind(("rng", "n_days", "n_strategies"), ("rho",)),
    "selection": Kind(("sharpes", "n_obs"), _OF_A_BACKTEST),
    "estimators": Kind(("sharpes", "n_obs"), ("selected", *_OF_A_BACKTEST), ("estimate",)),
    "intervals": Kind(("sharpes", "n_obs"), ("level", "selected", *_OF_A_BACKTEST), ("lower", "upper")),
}


class Binding(NamedTuple):
    """A function, with the names of the values that it takes by position and by keyword."""

    function: Callable[..., Any]
    positional: tuple[str, ...]
    keywords: tuple[str, ...]

    @property
    def reads(self) -> tuple[str, ...]:
        return self.positional + self.keywords

    def __call__(self, values: Mapping[str, Any]) -> Any:
        function, positional, keywords = self
        if not keywords:
            return function(*map(values.__getitem__, positional))
        return function(*map(values.__getitem__, positional), **{key: values[key] for key in keywords})


def _fixed(name: str) -> Mapping[str, Any]:
    """Return the arguments that a variant's settings, or `functools.partial`, have fixed."""
    function = load_plugin(name)
    return function.keywords if isinstance(function, partial) else {}


def declared(name: str) -> dict[str, inspect.Parameter]:
    """Return the parameters of a plug-in that are not fixed."""
    parameters = parameters_of(load_plugin(name), name)
    return {key: parameter for key, parameter in parameters.items() if key not in _fixed(name)}


@scoped
def absent_values(name: str, sampler: str, selection: str | None) -> tuple[str, ...]:
    """Name what a study does not offer a plug-in.

    An optional `truths` keeps its default, as does an optional `selected` if there is no selection: a function may be
    older than the meaning of those names.
    """
    absent = [] if sampler == "literal" else ["returns"]
    parameters = declared(Series.of(name).listed)
    for key in ("truths",) if selection else ("truths", "selected"):
        if key in parameters and parameters[key].default is not inspect.Parameter.empty:
            absent.append(key)
    return tuple(absent)


@scoped
def bind(name: str, kind: str, own: tuple[str, ...], absent: tuple[str, ...] = ()) -> Binding:
    """Match a plug-in's parameters with what its kind offers, less `absent`, and with the study's `own` parameters.

    A parameter with one of those names gets that value wherever it stands. The first few, if named otherwise, get
    the leading values. `**keywords` gets the study's own parameters, and any other parameter keeps its default.
    """
    leading, offered, _ = KINDS[kind]
    parameters = declared(name)
    known = {*leading, *offered}.difference(absent).union(own)
    positional: list[str] = []
    keywords: list[str] = []
    for place, (key, parameter) in enumerate(parameters.items()):
        in_line = place == len(positional) and parameter.kind <= parameter.VAR_POSITIONAL
        # After one of these, a parameter with a default is a setting of the user's, as in f(returns, folds=5).
        has_enough = {"returns", "truths"}.difference(own).intersection(positional)
        if parameter.kind == parameter.VAR_KEYWORD:
            keywords += [other for other in own if other not in (*positional, *keywords, *_fixed(name))]
        elif parameter.kind == parameter.VAR_POSITIONAL:
            positional += leading[place:] if in_line else ()
        elif key in known:
            by_place = in_line and (place < len(leading) or parameter.kind == parameter.POSITIONAL_ONLY)
            (positional if by_place else keywords).append(key)
        elif in_line and place < len(leading) and (parameter.default is parameter.empty or not has_enough):
            positional.append(leading[place])
    binding = Binding(load_plugin(name), tuple(positional), tuple(keywords))
    try:
        inspect.Signature(list(parameters.values())).bind(*positional, **dict.fromkeys(keywords))
        if set(binding.reads) < set(leading):
            raise TypeError("it takes too few arguments")
    except TypeError as error:
        raise InputError(
            f"{name!r} cannot be called ({error}). Define it with parameters ({', '.join(leading)}), followed by any "
            f"of {', '.join((*offered, *own))}. Give any other a default, a setting as in "
            "module:function(name=1), or a value under [parameters]."
        ) from None
    return binding
