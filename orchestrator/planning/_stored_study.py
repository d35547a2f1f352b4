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

# A longer module is generated, or is data.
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
    parameters = fields.pop("parameters", {})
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


def plugin_sources(parts: Iterable[str]) -> dict[str, dict[str, str]]:
    """Map the function of each plug-in among these parts to the text of the user's modules that it may run."""
    sources: dict[str, dict[str, str]] = {}
    for plugin in map(Series.of, parts):
        if plugin.is_plugin and not plugin.is_given and plugin.function not in sources:
            files = sources[plugin.function] = {}
            with suppress(InputError, OSError):  # Loading the plug-in reports these.
                for module in own_modules(plugin.module):
                    shown = not module.is_compiled and module.file.stat().st_size <= _MOST_SOURCE_BYTES
                    text = decode_source(module.file.read_bytes()) if shown else "# Not kept: compiled, or over 1 MB."
                    files[module.file.relative_to(module.root).as_posix()] = text
    return sources
