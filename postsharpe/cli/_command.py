"""How a command takes its options, and how its help lists them."""

from collections.abc import Callable
from dataclasses import Field
from functools import partial
from typing import Annotated, Any, get_args

import typer
from typer.core import TyperCommand

from orchestrator.calling import Declared, declared, with_keywords
from orchestrator.display import warn

_EXAMPLES = "\n\nExamples:\n"
_UNGROUPED = "Options"


class Command(TyperCommand):
    """A command whose help lists its options by group, and ends with what follows "Examples:" in its docstring."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.help, _, self._examples = (self.help or "").partition(_EXAMPLES)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Warn of an option that is given twice. The last value counts, so that a script can override a default."""
        values, _, given = self.make_parser(ctx).parse_args(args=list(args))
        for option in dict.fromkeys(given):
            if given.count(option) > 1 and not (option.multiple or getattr(option, "is_flag", False)):
                commas = " To use several, join them with commas." * ("commas" in str(getattr(option, "help", "")))
                last = values[str(option.name)]
                warn(f"{option.opts[0]} is given {given.count(option)} times. The last counts: {last}.{commas}")
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {"Arguments": [], _UNGROUPED: []}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                group = getattr(parameter, "rich_help_panel", None) or _UNGROUPED
                groups.setdefault("Arguments" if parameter.param_type_name == "argument" else group, []).append(record)
        for title, records in groups.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        if self._examples:
            with formatter.section("Examples"):
                formatter.write("".join(f"  {line.strip()}\n" for line in self._examples.splitlines()))


def _flag(entry: Field[Any]) -> tuple[Any, Any]:
    """Return the annotation and the default under which Typer offers an option."""
    about, choices, metavar = (entry.metadata[key] for key in ("description", "choices", "metavar"))
    flag = partial(typer.Option, metavar=metavar, rich_help_panel=entry.metadata["group"])
    if choices and "|" not in metavar:
        about += f" One of: {', '.join(choices)}."
    if entry.default is False:
        return Annotated[bool, flag(f"--{entry.name.replace('_', '-')}", help=about)], False
    if entry.default == () or entry.metadata["repeats"]:
        return Annotated[list[str], flag(help=f"{about} Repeatable.", show_default=False)], []
    kinds = get_args(entry.type) or (entry.type,)
    kind: Any = next((number for number in (float, int) if number in kinds and str not in kinds), str) | None
    return Annotated[kind, flag(help=about, show_default=entry.default is not None)], entry.default


def with_flags(*options: type[Declared]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Offer declared options as flags, which a command receives as `**options`."""
    return lambda command: with_keywords(command, {entry.name: _flag(entry) for entry in declared(*options)})
