"""What lets a store explain itself: a sweep's design as a study file, and its plug-ins' source."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.util import decode_source
from textwrap import wrap
from typing import Any

from estimators import InputError
from orchestrator.display import printable
from orchestrator.store import Sweep
from workers import Series
from workers.plugins.fingerprints import own_modules

from ._design import plugins
from ._schema import TARGET_KEYS, Study, parse_study

# For one plug-in, which may be part of a large library.
_MOST_SOURCE_BYTES = 1_000_000


def _character(char: str) -> str:
    if char in '"\\':
        return "\\" + char
    # TOML has no way to write half of a surrogate pair.
    return char if char.isprintable() else "?" if "\ud800" <= char <= "\udfff" else f"\\U{ord(char):08X}"


def _toml(value: Any) -> str:
    """Write a value so that it reads back exactly. A checked study's keys never need quotes."""
    if isinstance(value, str):
        return f'"{"".join(map(_character, value))}"'
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(item)}' for key, item in value.items())} }}"
    return repr(value).lower()


def _needs(study: Study) -> Iterator[str]:
    """Say what a run needs that a study file cannot hold."""
    own = [Series.of(name) for name in plugins(study)]
    if modules := dict.fromkeys(plugin.module for plugin in own if not plugin.is_given):
        yield f"Keep the plug-ins' modules beside this file, with any data that they read: {', '.join(modules)}."
    if given := [plugin.listed for plugin in own if plugin.is_given]:
        yield (
            f"Neither this file nor the store can hold a notebook's function: {', '.join(given)}. Run this study in "
            "that notebook, or put the function in a file and name it below as module:function."
        )
    if facts := study.population:
        yield (
            f"This file cannot hold the population: {facts.n_strategies:,} strategies over {facts.periods:,} periods, "
            f"at {facts.periods_per_year:g} a year. Give `run` the same returns with --population. The store has a "
            "copy, which `verify` and `resume` use."
        )


def stored_study_text(sweep: Sweep) -> str:
    """Return the study that gives a sweep's rows in a fresh store, however the sweep grew to them."""
    study = parse_study(sweep.study, f"Sweep {sweep.name!r}")
    fields = study.model_dump(mode="json", exclude={"population"}) | {"name": sweep.name}
    parameters: Any = fields.pop("parameters", {})
    lines = [
        f"# {printable(line)}"
        for need in _needs(study)
        for line in wrap(need, 100, break_long_words=False, break_on_hyphens=False)
    ]
    for key, value in fields.items():
        if value not in (None, ""):
            # With a target, `run` might grow the sweep beyond the stored rows.
            lines.append(f"{'# ' if key in TARGET_KEYS else ''}{key} = {_toml(value)}")
    if parameters:
        lines += ["", "[parameters]", *(f"{name} = {_toml(axis)}" for name, axis in parameters.items())]
    return "\n".join(lines) + "\n"


def _files(home: str) -> dict[str, str]:
    """Return the text of a module, and of as many as fit of the user's modules that it may run."""
    files, left_out, room = {}, [], _MOST_SOURCE_BYTES
    with suppress(InputError, OSError):  # Loading the plug-in reports these.
        for module in sorted(own_modules(home), key=lambda module: module.name != home):
            name, size = module.file.relative_to(module.root).as_posix(), module.file.stat().st_size
            if module.is_compiled or size > room:
                left_out.append(name)
            else:
                files[name], room = decode_source(module.file.read_bytes()), room - size
    return files | ({"Files that are compiled, or too long to keep": "\n".join(left_out)} if left_out else {})


def plugin_sources(parts: Iterable[str]) -> dict[str, dict[str, str]]:
    """Map the function of each plug-in among these parts to its files' text. A notebook's function has none."""
    own = {plugin.function: plugin.module for plugin in map(Series.of, parts) if plugin.module and not plugin.is_given}
    return {function: _files(module) for function, module in own.items()}
