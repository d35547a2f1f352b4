"""The names of series and plug-ins: `module:function`, with settings as in `lab:local(delta=2)`. Needs no NumPy."""

import ast
import math
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import Any

from estimators import InputError

# An estimator and an interval method are both a series of results; this prefix tells them apart.
_INTERVAL_PREFIX = "interval:"
# A plug-in that was given as a Python object has no module of its own.
GIVEN_PREFIX = "__main__:"
MAX_VARIANTS = 200
_LONGEST_NAME = 200
# Quoted text, or any one character.
_TOKEN = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|.""", re.DOTALL)


@dataclass(frozen=True)
class Series:
    """An estimator or an interval method. The names of layouts, models and selections have the same parts.

    Attributes
    ----------
    name : as a store holds it, such as "interval:lab:local(delta=2)"
    listed : as a study lists it, "lab:local(delta=2)"
    function : what it is a variant of, "lab:local". The brackets of a given function are only part of its label.
    module : "lab", or "" for a built-in
    """

    name: str
    listed: str
    function: str
    module: str
    is_interval: bool
    is_plugin: bool
    is_given: bool

    @staticmethod
    @lru_cache(maxsize=4096)
    def of(name: str) -> "Series":
        """Take a name apart."""
        listed = name.removeprefix(_INTERVAL_PREFIX)
        is_given = listed.startswith(GIVEN_PREFIX)
        function = listed if is_given else listed.partition("(")[0]
        module, colon, _ = function.partition(":")
        return Series(name, listed, function, module if colon else "", listed != name, bool(colon), is_given)

    @staticmethod
    def interval(method: str) -> "Series":
        return Series.of(_INTERVAL_PREFIX + method)

    @property
    def kind(self) -> str:
        """The key of a study that lists it."""
        return "intervals" if self.is_interval else "estimators"

    @property
    def width(self) -> int:
        """How many numbers one result has."""
        return 2 if self.is_interval else 1

    @cached_property
    def base(self) -> str:
        """The stored name less its settings, which all its variants share."""
        return _INTERVAL_PREFIX * self.is_interval + self.function

    @cached_property
    def settings(self) -> Mapping[str, Any]:
        return {key: values[0] for key, values in _written_settings(self.listed).items()}

    @property
    def texts(self) -> list[str]:
        """The strings among its settings, any of which may name a data file."""
        return [] if self.is_given else _texts(tuple(self.settings.values()))


def is_plugin(name: str) -> bool:
    return Series.of(name).is_plugin


def split_names(text: str) -> list[str]:
    """Split names at the commas that stand outside brackets."""
    names, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in {"(", "["}) - (token in {")", "]"})
        if token == "," and depth <= 0:
            names.append("")
        else:
            names[-1] += token
    return [name.strip() for name in names if name.strip()]


def _value(literal: Any) -> Any:
    """Check one value of a setting. A list inside it becomes a tuple, which no call can change for the next."""
    if isinstance(literal, list | tuple):
        return tuple(map(_value, literal))
    if isinstance(literal, float) and math.isfinite(literal):
        return literal + 0.0
    if literal is None or isinstance(literal, int | str):
        return literal
    raise ValueError(literal)


def _written_settings(name: str) -> dict[str, list[Any]]:
    """Return the values that a name lists for each setting, in the order of the settings' names."""
    head, bracket, tail = name.partition("(")
    example = f"{head}(delta=2), or {head}(delta=[2, 4]) for one variant with each value"
    try:
        with warnings.catch_warnings(action="ignore"):
            call = ast.parse(f"f({tail}" if bracket else "f()", mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        call = None
    if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)) or call.args:
        raise InputError(f"cannot read the settings of {name!r:.200}. Give each a name, as in {example}.")
    settings: dict[str, list[Any]] = {}
    for keyword in call.keywords:
        if keyword.arg is None or keyword.arg in settings:
            raise InputError(f"{name!r:.200} must name each setting once, as in {example}.")
        try:
            literal = ast.literal_eval(keyword.value)
            settings[keyword.arg] = list(map(_value, literal if isinstance(literal, list) else [literal]))
        except (ValueError, TypeError, RecursionError):
            raise InputError(
                f"in {name!r:.200}, {keyword.arg} is not a plain value. Write a finite number, text in quotes, True, "
                "False, None, or a tuple of those. Nothing is evaluated."
            ) from None
        if not settings[keyword.arg]:
            raise InputError(f"in {name!r:.200}, the list for {keyword.arg} is empty. Give at least one value.")
    return dict(sorted(settings.items()))


def spelt_out(name: str) -> list[str]:
    """Return one name for each combination of the listed values, with the settings sorted and spaced alike."""
    head, settings = name.partition("(")[0].strip(), _written_settings(name)
    if (count := math.prod(map(len, settings.values()))) > MAX_VARIANTS:
        raise InputError(f"{head} has {count:,} variants; the limit is {MAX_VARIANTS}. Shorten the lists.")
    choices = [[f"{key}={value!r}" for value in values] for key, values in settings.items()]
    names = [f"{head}({', '.join(chosen)})" if chosen else head for chosen in product(*choices)]
    if settings and max(map(len, names)) > _LONGEST_NAME:
        raise InputError(f"a variant of {head} has a name of over {_LONGEST_NAME} characters. Shorten its settings.")
    return names


def variants(name: str) -> list[str]:
    """Return the canonical names that a name stands for. One with no settings stands for itself."""
    return [name] if Series.of(name).base == name else spelt_out(name)


def _texts(value: Any) -> list[str]:
    if isinstance(value, tuple):
        return [text for item in value for text in _texts(item)]
    return [value] if isinstance(value, str) else []
