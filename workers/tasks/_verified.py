"""Running a task only on the code that its sweep began with, and telling the driver what else that code relied on."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from estimators import PostsharpeError

from .._model import Batch, Task
from .._names import Series, is_plugin
from .._scope import scoped
from ..plugins._loading import load_plugin
from ..plugins.fingerprints import distribution_digests, logging_imports, module_digest, own_modules, unstated_imports
from ._fingerprint import Print, changed_parts
from ._task import run_task

# By the path from a plug-in's folder, each module's name and digest.
Modules = dict[str, list[str]]


class Computed(NamedTuple):
    """A batch, and what decided it besides the code that the worker has checked.

    Attributes
    ----------
    imported : by plug-in, the user's modules that it imported though its text does not show them
    distributions : the worker's `distribution_digests`
    """

    batch: Batch
    imported: dict[str, Modules]
    distributions: dict[str, str]


@scoped
def _checked() -> dict[str, dict[Path, bytes]]:
    """The parts that this process has checked, each with its files as they were then."""
    return {}


def plugin_folder(part: str) -> Path:
    """Return the folder from which a plug-in is imported. A notebook's function has the working folder."""
    modules = own_modules(Series.of(part).module)
    return (modules[0].root if modules else Path()).resolve()


def _check(expected: Mapping[str, Print]) -> None:
    files: dict[str, dict[Path, bytes]] = {part: {} for part in expected}
    # A plug-in that adds to the path has its own modules found only once it is imported.
    for part in filter(is_plugin, expected):
        plugin = Series.of(part)
        load_plugin(plugin.listed)
        files[part] = {module.file.resolve(): module.file.read_bytes() for module in own_modules(plugin.module)}
    if changed := changed_parts(expected):
        raise PostsharpeError(
            f"A worker computes these differently from the sweep: {', '.join(changed)}. Give every node the "
            "driver's NumPy and SciPy versions, and leave plug-in files unchanged during a run."
        )
    _checked().update(files)


def _path_from(folder: Path, file: Path) -> str:
    """Spell a path alike on every system. Between Windows' drives there is no relative one."""
    return Path(os.path.relpath(file, folder) if file.anchor == folder.anchor else file).as_posix()


def _imported(part: str) -> Modules:
    is_given = Series.of(part).is_given
    sources = unstated_imports([None] if is_given else _checked()[part])
    if is_given:  # What this package imports has no importer of the user's either.
        sources = [source for source in sources if not any(source.file in files for files in _checked().values())]
    folder = plugin_folder(part) if sources else Path()
    return {_path_from(folder, file): [module, module_digest(content)] for module, file, content in sources}


def run_verified(task: Task, expected: Mapping[str, Print]) -> Computed:
    """Run a task, once this process has shown that its code and libraries behave as the sweep's do."""
    _check({part: value for part, value in expected.items() if part not in _checked()})
    plugins = list(filter(is_plugin, expected))
    if not plugins:
        return Computed(run_task(task), {}, {})
    with logging_imports({file: content for files in _checked().values() for file, content in files.items()}):
        batch = run_task(task)
    return Computed(batch, {part: _imported(part) for part in plugins}, distribution_digests())
