"""Following a study that has been copied or moved with its store, so that the code beside the store is what runs."""

import filecmp
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from estimators import InputError
from orchestrator.display import warn
from orchestrator.files import in_this_job
from orchestrator.store import Sweep
from workers import Series, is_plugin
from workers.plugins.fingerprints import source_paths


def working_folder(sweep: Sweep) -> str | None:
    """Return the folder in which a sweep's plug-ins last ran. Format 1 kept it only as the last on their path."""
    return sweep.fingerprint.working_folder or next(reversed(sweep.plugin_path), None)


def _modules(sweep: Sweep) -> set[str]:
    """Name the top-level modules of the sweep's plug-ins."""
    parts = map(Series.of, (*sweep.series, *sweep.fingerprint.parts))
    return {part.module.partition(".")[0] for part in parts if part.is_plugin and not part.is_given}


def _held_by(folders: Iterable[str], modules: set[str]) -> set[str]:
    def holds(folder: str, module: str) -> bool:
        return os.path.isfile(os.path.join(folder, f"{module}.py")) or any(Path(folder, module).glob("*.py"))

    return {module for folder in folders for module in modules if holds(folder, module)}


def _earlier_places(sweep: Sweep, folder: str, now: Path) -> list[Path]:
    """Return where the store was when the sweep last ran. Formats 1 and 2 do not say, so the usual places stand in."""
    if known := sweep.fingerprint.store_folder:
        return [Path(known)]
    homes = dict.fromkeys(map(Path, [folder, *sweep.plugin_path, os.path.dirname(folder)]))
    return [place for home in homes for place in (home, home / now.name)]


def _moved(folder: str, then: Path, now: Path) -> str:
    """Return the folder at the same path relative to the store, if there is one."""
    with suppress(ValueError):  # Between Windows' drives there is no relative path.
        if os.path.isdir(counterpart := os.path.normpath(now / os.path.relpath(folder, then))):
            return counterpart
    return folder


def relocated(sweep: Sweep, store: Path) -> Sweep:
    """Return a sweep with its folders at the same paths relative to the store, if its plug-ins have come along."""
    if (folder := working_folder(sweep)) is None:
        return sweep
    path, modules, now = list(map(in_this_job, sweep.plugin_path)), _modules(sweep), store.parent
    places = _earlier_places(sweep, folder, now)
    # A guessed place that is the store's own proves nothing: after `cp -r a b`, one of the guesses is b.
    unmoved = str(now) == (sweep.fingerprint.store_folder or folder)
    for then in [] if unmoved else places:
        moved = [_moved(entry, then, now) for entry in path]
        if _held_by(set(moved) - set(path), modules):
            left_behind = modules - _held_by(moved, modules)
            path = [*moved, *(entry for entry in path if _held_by([entry], left_behind))]
            folder = _moved(folder, then, now)
            break
    prints = replace(sweep.fingerprint, working_folder=in_this_job(folder), store_folder=str(now))
    return replace(sweep, plugin_path=list(dict.fromkeys(path)), fingerprint=prints)


def _same_code(used: Path, other: Path) -> bool:
    if used.is_file():
        return filecmp.cmp(used, other, shallow=False)
    twins = ((file, other / file.relative_to(used)) for file in used.rglob("*.py"))
    return all(twin.is_file() and filecmp.cmp(file, twin, shallow=False) for file, twin in twins)


def _rivals(parts: Iterable[str], folders: Iterable[str]) -> Iterator[tuple[Path, Path]]:
    used: set[Path] = set()
    for part in parts:
        with suppress(InputError):  # What does not parse is reported where it is loaded.
            used |= source_paths(Series.of(part).function) if is_plugin(part) else set()
    for folder in dict.fromkeys(map(os.path.realpath, folders)):
        for path in sorted(used):
            other = Path(folder, path.name)
            if (other.is_file() or any(other.glob("*.py"))) and not _same_code(path, other):
                yield path, other


def warn_of_rivals(parts: Iterable[str], folders: Iterable[str]) -> None:
    """Say which code is used wherever one of these folders holds another version of it."""
    for used, other in _rivals(parts, folders):
        warn(f"There are two versions of {used.name}. {used} is used, and {other} is not.")
