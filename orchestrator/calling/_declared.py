"""Options that are declared once, as fields of a dataclass, and serve as both keywords and flags."""

import inspect
import textwrap
from collections.abc import Callable, Iterator, Mapping
from dataclasses import Field, dataclass, field, fields
from typing import Any, TypeVar

from estimators import InputError, suggest
from orchestrator.display import OPTION_VALUES

F = TypeVar("F", bound=Callable[..., Any])


def option(
    default: Any,
    description: str,
    *,
    metavar: str | None = None,
    choices: tuple[str, ...] = (),
    needs: str | None = None,
    group: str | None = None,
    repeats: bool = False,
) -> Any:
    """Declare a field that users can set. With a default of `()` it repeats, and with False it is a switch.

    `needs` names the kind of input without which the option means nothing, such as "returns". `group` is its heading
    in `--help`, where options with none come first. With `repeats`, the flag repeats whatever the default, and gives a
    list of text.
    """
    metavar = metavar or "|".join(choices) or None
    about = {"description": description, "metavar": metavar, "group": group}
    return field(default=default, metadata=about | {"choices": choices, "needs": needs, "repeats": repeats})


def _flag(entry: Field[Any]) -> str:
    return f"--{entry.name.replace('_', '-')}"


def declared(*options: type[Any]) -> Iterator[Field[Any]]:
    """Yield the fields that users can set: of each class its own first, and then its bases'."""
    by_name = {entry.name: entry for each in options for entry in fields(each) if entry.metadata}
    names = (name for each in options for owner in each.__mro__ for name in inspect.get_annotations(owner))
    return (by_name[name] for name in dict.fromkeys(names) if name in by_name)


@dataclass(frozen=True, kw_only=True)
class Declared:
    """A set of options, whose choices are checked and whose repeated values become tuples of text."""

    def __post_init__(self) -> None:
        for entry in declared(type(self)):
            value, choices = getattr(self, entry.name), entry.metadata["choices"]
            if choices:
                OPTION_VALUES[entry.name] = choices
                if value is not None and value not in choices:
                    raise InputError(f"Unknown {_flag(entry)} {value!r}. {suggest(str(value), choices)}")
            if entry.default == ():
                object.__setattr__(self, entry.name, (value,) if isinstance(value, str) else tuple(map(str, value)))

    @classmethod
    def among(cls, options: Mapping[str, Any]) -> dict[str, Any]:
        """Return those of a call's options that are this class's."""
        return {entry.name: options[entry.name] for entry in fields(cls) if entry.name in options}

    def flags_needing(self, kind: str) -> list[str]:
        """Return the flags of the options that were given and that need this kind of input."""
        needing = [entry for entry in declared(type(self)) if entry.metadata["needs"] == kind]
        # A value may be a Series, which has no plain comparison with the default.
        values = [(entry, getattr(self, entry.name)) for entry in needing]
        return [_flag(entry) for entry, x in values if type(x) is not type(entry.default) or x != entry.default]


def with_keywords(function: F, keywords: dict[str, tuple[Any, Any]]) -> F:
    """Replace a function's `**options` by keywords, each with its annotation and default."""
    signature = inspect.signature(function)
    own = [parameter for parameter in signature.parameters.values() if parameter.kind != parameter.VAR_KEYWORD]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)
        for name, (annotation, default) in keywords.items()
        if name not in signature.parameters
    ]
    function.__dict__["__signature__"] = signature.replace(parameters=[*own, *added])
    function.__annotations__.update({parameter.name: parameter.annotation for parameter in added})
    return function


def takes(*options: type[Declared]) -> Callable[[F], F]:
    """Spell out a function's `**options`: in its signature, and in place of a line `**options` in its docstring."""

    def decorate(function: F) -> F:
        entries = list(declared(*options))
        lines = []
        for entry in entries:
            kind = " or ".join(map(repr, entry.metadata["choices"])) or "optional"
            lines += [
                f"{entry.name} : {kind}",
                *textwrap.wrap(entry.metadata["description"], 110, initial_indent="    ", subsequent_indent="    "),
            ]
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace(
            "\n**options\n", "\n".join(["", *lines, ""])
        )
        return with_keywords(function, {entry.name: (entry.type, entry.default) for entry in entries})

    return decorate
