"""Whether the code behind a stored sweep has changed, and what to tell the user if so."""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from platform import python_version

from estimators import InputError, suggest
from orchestrator.display import is_command, warn
from orchestrator.planning import FRESH_START, Design
from orchestrator.store import Sweep
from workers import GIVEN_PREFIX, Series, changed_parts, is_plugin, variants
from workers.plugins.fingerprints import data_digests
from workers.system import shell_command

_LIBRARIES = ("postsharpe", "numpy", "scipy", "ray", "duckdb", "pyarrow")


def library_versions() -> dict[str, str]:
    versions = {"python": python_version()}
    for library in _LIBRARIES:
        try:
            versions[library] = version(library)
        except PackageNotFoundError:
            versions[library] = "not installed"
    return versions


def _spellings(part: str) -> set[str]:
    series = Series.of(part)
    return {part, series.base, series.listed, series.function, series.listed.removeprefix(GIVEN_PREFIX)}


def parts_named(names: Iterable[str], parts: Sequence[str]) -> list[str]:
    """Return the parts that a user's names stand for. A name may lack the prefixes that a sweep gives it."""
    found = []
    for name in (variant for typed in names for variant in ([typed] if typed in parts else variants(typed))):
        loose = [part for part in parts if name in _spellings(part)]
        if not loose:
            raise InputError(f"The sweep has no estimator, interval or plug-in {name!r}. {suggest(name, parts)}")
        # A plain function stands for its variants too. `joint` stands for the estimator, and not for the interval.
        found += [part for part in loose if name in {part, Series.of(part).base}] or loose
    return list(dict.fromkeys(found))


def _differing(sweep: Sweep, parts: Iterable[str]) -> list[str]:
    return changed_parts({part: then for part in parts if (then := sweep.fingerprint.parts.get(part))})


def changed_plugins(design: Design, sweep: Sweep, series: Iterable[str]) -> list[str]:
    """Return the plug-ins behind these series whose code is at hand, and is not what their results came from."""
    changed = []
    for part in filter(is_plugin, design.parts(series)):
        try:
            if design.at_hand(part) and _differing(sweep, [part]):
                # Its own modules may be found only once it has been imported, and has added to the path.
                with suppress(InputError):
                    design.require([part] if part in sweep.series else [])
                changed += _differing(sweep, [part])
        except InputError:  # It does not parse, so it is not as it was.
            changed.append(part)
    return changed


def changed_data(design: Design, sweep: Sweep, series: Iterable[str]) -> dict[str, list[str]]:
    """Return, for the plug-ins behind these series, the files that they name and that are not as they were."""
    changed = {}
    for part in design.parts(series):
        if then := sweep.fingerprint.data.get(part):
            with suppress(InputError):
                digests = data_digests(Series.of(part).function, Series.of(part).texts)
                changed[part] = [file for file, now in digests.items() if then.get(file, now) != now]
    return {part: files for part, files in changed.items() if files}


def option(name: str, parts: Iterable[str]) -> str:
    """Spell an option that takes parts, for whoever is calling."""
    names = ",".join(parts)
    return f"--{name} {shell_command([names])}" if is_command() else f"{name}={json.dumps(names, ensure_ascii=False)}"


def remedies(sweep: Sweep, parts: Sequence[str]) -> str:
    removal = f" To remove them, use `resume` with {option('drop', parts)}." if set(parts) <= set(sweep.series) else ""
    return f"To replace only those results, add {option('recompute', parts)} to `run` or `resume`.{removal}"


def _remedies_for_edits(sweep: Sweep, parts: Sequence[str]) -> str:
    edited = list(filter(is_plugin, parts))
    keeping = f"If no result should change, add {option('accept', edited)} to check that and keep them. "
    return (keeping if edited else "") + remedies(sweep, parts)


def warn_of_changes(sweep: Sweep, changed: list[str]) -> None:
    if changed:
        warn(
            f"The code of {', '.join(changed)} has changed, and sweep {sweep.name!r} holds the results of the "
            f"earlier code. {_remedies_for_edits(sweep, changed)}"
        )


def warn_of_data(sweep: Sweep, changed: Mapping[str, list[str]]) -> None:
    for part, files in changed.items():
        warn(
            f"{', '.join(files)}, which {part} names, has changed, and sweep {sweep.name!r} holds results from before "
            f"that. {_remedies_for_edits(sweep, [part])}"
        )


def check_same_code(design: Design, sweep: Sweep, series: Iterable[str], exempt: Iterable[str] = ()) -> None:
    """Refuse to add to these series if the code behind their stored results has changed."""
    if changed := _differing(sweep, [part for part in design.parts(series) if part not in exempt]):
        now = library_versions()
        drift = [
            f"{name} {then} (now {now.get(name)})" for name, then in sweep.versions.items() if now.get(name) != then
        ]
        cause = f" It was started with {', '.join(drift)}." if drift else ""
        replaceable = all(is_plugin(part) or part in sweep.series for part in changed)
        remedy = f"{_remedies_for_edits(sweep, changed)}\nOr restore" if replaceable else "Restore"
        raise InputError(
            f"These have changed since sweep {sweep.name!r} began, so new results would not match its own: "
            f"{', '.join(changed)}.{cause}\n{remedy} that code, {FRESH_START}"
        )
