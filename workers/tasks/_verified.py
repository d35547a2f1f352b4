"""Running a task only on the code that its sweep has recorded."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from estimators import PostsharpeError

from .._model import Batch, Task
from .._names import Series, is_plugin
from .._scope import current_scope, scoped
from ..plugins._loading import load_plugin
from ..plugins.fingerprints import compiling_sources, own_modules
from ._fingerprint import Print, changed_parts
from ._task import run_task


class Computed(NamedTuple):
    """A batch from a process that has checked its code."""

    batch: Batch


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


def run_verified(task: Task, expected: Mapping[str, Print], once: bool = False) -> Computed:
    """Run a task, after this process has shown that its code and libraries behave as the sweep's do.

    With `once`, plug-ins are called as in a replay, with no second call as a check.
    """
    current_scope().replaying = once
    _check({part: value for part, value in expected.items() if part not in _checked()})
    with compiling_sources({file: content for files in _checked().values() for file, content in files.items()}):
        return Computed(run_task(task))
