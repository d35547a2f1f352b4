"""Whether the code behind a stored sweep has changed, and what to tell the user if so."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path, PurePath
from platform import python_version

from estimators import InputError, suggest
from orchestrator.display import is_command, warn
from orchestrator.planning import FRESH_START, Design
from orchestrator.store import Fingerprint, Sweep
from workers import GIVEN_PREFIX, Series, changed_parts, is_plugin, same_print, variants
from workers.plugins.fingerprints import data_digests
from workers.system import shell_command

from ._dependencies import changed_dependencies, differing_dependencies, drawing_plugins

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
    known = {part: sweep.fingerprint.parts[part] for part in parts if part in sweep.fingerprint.parts}
    changed = changed_parts(known)
    return [part for part in known if part in changed or changed_dependencies(sweep.fingerprint, part)]


def _listed(sweep: Sweep, changed: list[str]) -> str:
    """List changed parts, each with any cause that lies outside its own text."""
    causes = {part: ", ".join(changed_dependencies(sweep.fingerprint, part)) for part in changed}
    return ", ".join(f"{part} (through {cause})" if cause else part for part, cause in causes.items())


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
            # A module that the plug-in imports by its path is known by its code already.
            imported = {PurePath(path).name for path in sweep.fingerprint.imported.get(part, {})}
            then = {file: digest for file, digest in then.items() if PurePath(file).name not in imported}
            with suppress(InputError):
                digests = data_digests(Series.of(part).function, Series.of(part).texts)
                changed[part] = [file for file, now in digests.items() if then.get(file, now) != now]
    return {part: files for part, files in changed.items() if files}


def option(name: str, parts: Iterable[str]) -> str:
    """Spell an option that takes parts, for whoever is calling."""
    names = ",".join(parts)
    return f"--{name} {shell_command([names])}" if is_command() else f"{name}={json.dumps(names, ensure_ascii=False)}"


def _remedies(sweep: Sweep, parts: list[str]) -> str:
    removal = f" To remove them, use `resume` with {option('drop', parts)}." if set(parts) <= set(sweep.series) else ""
    return f"To replace only those results, add {option('recompute', parts)} to `run` or `resume`.{removal}"


def warn_of_changes(sweep: Sweep, changed: list[str]) -> None:
    if changed:
        warn(
            f"The code of {_listed(sweep, changed)} has changed, and sweep {sweep.name!r} holds the results of the "
            f"earlier code. {_remedies(sweep, changed)}"
        )


def warn_of_data(sweep: Sweep, changed: Mapping[str, list[str]]) -> None:
    for part, files in changed.items():
        warn(
            f"{', '.join(files)}, which {part} names, has changed, and sweep {sweep.name!r} holds results from before "
            f"that. {_remedies(sweep, [part])}"
        )


def refuse_changed_scripts(sweep: Sweep, changed: Mapping[str, list[str]], parts: Iterable[str]) -> None:
    """Refuse to add to these parts if a changed file of theirs is code, as for `runpy` or `exec`, and not data."""
    for part in parts:
        if scripts := [file for file in changed.get(part, ()) if file.endswith(".py")]:
            raise InputError(
                f"{', '.join(scripts)}, which {part} names, has changed since sweep {sweep.name!r} began, so new "
                f"results would not match its own.\n{_remedies(sweep, [part])}"
            )


def warn_of_numpy(design: Design, sweep: Sweep, series: Iterable[str], exempt: Iterable[str]) -> None:
    """Warn where NumPy is another release, and the sweep is too old to say what its distributions drew."""
    then, now = sweep.versions.get("numpy", ""), library_versions()["numpy"]
    probed = {*sweep.fingerprint.distributions, *exempt}
    parts = [part for part in design.parts(series) if part in sweep.fingerprint.parts and part not in probed]
    if then.split(".")[:2] != now.split(".")[:2] and (drawing := drawing_plugins(design, parts)):
        warn(
            f"Sweep {sweep.name!r} began with NumPy {then}, and this is {now}, in which some distributions may give "
            f"{', '.join(drawing)} other draws. {_remedies(sweep, drawing)}"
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
        remedy = f"{_remedies(sweep, changed)}\nOr restore" if replaceable else "Restore"
        raise InputError(
            f"These have changed since sweep {sweep.name!r} began, so new results would not match its own: "
            f"{_listed(sweep, changed)}.{cause}\n{remedy} that code, {FRESH_START}"
        )


def fingerprint_differences(one: Fingerprint, other: Fingerprint) -> Iterator[str]:
    """Name what differs in the parts that two stores of a sweep both know."""
    for part in sorted(one.parts.keys() & other.parts.keys()):
        first, second = one.parts[part], other.parts[part]
        if not same_print(first, second):
            # Format 1 digested plug-ins in another way, so the two digests say nothing of each other.
            comparable = len(first) == len(second) or isinstance(first, list)
            yield f"the code of {part}" + ("" if comparable else ", or only its digest, which is of format 1 in one")
        files, others = one.data.get(part, {}), other.data.get(part, {})
        data = [file for file, digest in files.items() if others.get(file, digest) != digest]
        yield from (f"{cause}, which {part} uses" for cause in [*data, *differing_dependencies(one, other, part)])


def joined_fingerprints(ours: Fingerprint, theirs: Fingerprint, store: Path) -> Fingerprint:
    """Return all that either knows, for the store at this path. Where both know something, ours stands."""
    folder = ours.working_folder or theirs.working_folder
    joined = Fingerprint(theirs.parts | ours.parts, working_folder=folder, store_folder=folder and str(store.parent))
    for name in ("data", "imported", "distributions"):
        one, other = getattr(ours, name), getattr(theirs, name)
        joined = replace(joined, **{name: {part: other.get(part, {}) | one.get(part, {}) for part in other | one}})
    return replace(joined, oracles=sorted({*ours.oracles, *theirs.oracles}))
