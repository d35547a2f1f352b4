"""From what a user asked for, or from a stored sweep, to a checked design."""

import importlib
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from estimators import InputError
from orchestrator.store import Sweep
from workers import (
    Population,
    Series,
    SharedData,
    absent_values,
    bind,
    current_scope,
    declared,
    fresh_scope,
    is_plugin,
    plugin_folder,
    stream_part,
)
from workers.plugins.fingerprints import source_paths

from ._notebook import recall
from ._plan import Plan
from ._schema import Study, parse_study
from ._series_names import NEEDS_MATRIX

FRESH_START = "run under another name with --sweep, or remove the sweep with: postsharpe delete"


@dataclass(frozen=True)
class Design:
    """A sweep's name and plan, the folders in which to look for its plug-ins, and its population."""

    name: str
    plan: Plan
    plugin_path: list[str]
    population: Population | None = None

    @property
    def study(self) -> Study:
        return self.plan.study

    @property
    def shared_data(self) -> SharedData:
        """What the tasks share. Call `require` first, since it may find more functions."""
        given, names = current_scope().given, (Series.of(name).listed for name in plugins(self.study))
        return SharedData(self.population, {name: given[name].pickled for name in names if name in given})

    def resized(self, size: int) -> "Design":
        """Return the same design with so many corners, or replicates of a grid."""
        return replace(self, plan=Plan(self.study.model_copy(update={self.study.size_key: size})))

    def parts(self, series: Iterable[str]) -> list[str]:
        """Name the code that decides these series' results, for fingerprinting."""
        study = self.study
        draws = [stream_part(study.sampler, model, layout) for model in study.returns for layout in study.layouts]
        return list(dict.fromkeys([*draws, *(name for _, name in study.draw_plugins), *series]))

    def require(self, series: Iterable[str]) -> None:
        """Refuse to compute these series unless each plug-in among them can be loaded and called."""
        for name in filter(is_plugin, series):
            self.reads(name)

    def reads(self, part: str) -> tuple[str, ...]:
        """Name the values that a plug-in of the study takes."""
        key = next((key for key, name in self.study.draw_plugins if name == part), Series.of(part).kind)
        return reads(self.study, key, part, f"Sweep {self.name!r}")

    def is_oracle(self, part: str) -> bool:
        """Tell whether a part is a plug-in that is given the true Sharpe ratios."""
        return is_plugin(part) and "truths" in self.reads(part) and "truths" not in self.study.parameters

    def at_hand(self, part: str) -> bool:
        """Tell whether a part can be fingerprinted, which a function of some other notebook cannot."""
        series = Series.of(part)
        with suppress(InputError):
            recall(series.listed)
        return not series.is_given or series.listed in current_scope().given

    def plugin_files(self, series: Iterable[str]) -> set[Path]:
        """Return the modules, packages and data that a node needs in order to compute these series."""
        files: set[Path] = set()
        for plugin in map(Series.of, filter(is_plugin, self.parts(series))):
            name = plugin.listed
            modules = [f"{module}:" for module in current_scope().given[name].modules] if plugin.is_given else [name]
            files = files.union(*map(source_paths, modules), _named_in_settings(name))
        return files


def _named_in_settings(name: str) -> set[Path]:
    """Return the files and folders that a variant names, from the working folder or from its module's."""
    # An absolute path means the node's own file.
    texts = [text for text in Series.of(name).texts if text.isprintable() and not os.path.isabs(text)]
    paths = {Path(os.path.abspath(folder / text)) for text in texts for folder in (Path.cwd(), plugin_folder(name))}
    # A folder that holds the project is no data.
    homes = {Path.cwd(), plugin_folder(name)} if paths else set()
    return {path for path in paths if os.path.exists(path) and not any(home.is_relative_to(path) for home in homes)}


def plugins(study: Study) -> list[str]:
    return [*(name for _, name in study.draw_plugins), *filter(is_plugin, study.series)]


def _lies_in(folders: list[str], name: str) -> bool:
    """Tell whether a loaded module was imported from one of these folders. A namespace package has no file."""
    starts = tuple(os.path.join(folder, name.partition(".")[0]) + end for folder in folders for end in (".py", os.sep))
    attributes = getattr(sys.modules[name], "__dict__", {})
    if file := attributes.get("__file__"):
        return str(file).startswith(starts)
    with suppress(KeyError, TypeError, AttributeError):
        return any(os.path.join(path, "").startswith(starts) for path in attributes["__path__"])
    return False


@contextmanager
def plugin_scope() -> Iterator[None]:
    """Undo the loading of plug-ins afterwards, so that a notebook's next call sees their files afresh."""
    path, modules = list(sys.path), set(sys.modules)
    try:
        with fresh_scope():
            yield
    finally:
        added = [entry for entry in sys.path if entry not in path]
        # Listed first, since a namespace package finds its path through its parent.
        own = [name for name in set(sys.modules) - modules if name.partition(".")[0] not in modules]
        for name in [name for name in own if _lies_in(added, name)]:
            del sys.modules[name]
        sys.path[:] = [entry for entry in sys.path if entry not in added]


def reads(study: Study, key: str, name: str, origin: str) -> tuple[str, ...]:
    """Name the values that a plug-in takes. Refuse one that cannot be loaded, or called as the task will call it."""
    own, listed = tuple(study.parameters), Series.of(name).listed
    try:
        recall(listed)
        if key in {"layouts", "returns"}:
            # A layout that needs an axis which the study lacks is the plan's to report.
            return bind(name, key, own).reads
        matrix = declared(listed).get("returns")
        if matrix and matrix.default is matrix.empty and study.sampler != "literal":
            raise InputError(f"{listed!r} has a parameter named returns, so it needs {NEEDS_MATRIX}")
        return bind(listed, key, own, absent_values(name, study.sampler, study.selection)).reads
    except InputError as error:
        raise InputError(f"{origin} cannot be run:\n  {key}: {error}") from None


def draws_read(study: Study, origin: str) -> set[str]:
    """Name the values that the study's plug-in layouts, models and selection take."""
    return {value for key, name in study.draw_plugins for value in reads(study, key, name, origin)}


def look_in(folders: Iterable[str]) -> list[str]:
    """Let plug-ins be imported from these folders and the current one, and return them all."""
    plugin_path = list(dict.fromkeys([*folders, os.getcwd()]))
    # At the end of the path, so that a user's file never hides an installed package.
    sys.path.extend(folder for folder in plugin_path if folder not in sys.path)
    importlib.invalidate_caches()
    return plugin_path


def checked_design(
    name: str, study: Study, origin: str, folders: Iterable[str], population: Population | None
) -> Design:
    """Load what the draws need, and plan. Estimators and intervals are left to `Design.require`."""
    if not name.strip() or len(name) > 200 or not name.isprintable():
        raise InputError(f"{name!r} cannot name a sweep. Give --sweep up to 200 printable characters.")
    plugin_path = look_in(folders) if plugins(study) else []
    draws_read(study, origin)
    return Design(name, Plan(study), plugin_path, population)


def check_planned(plan: Plan, sweep: Sweep) -> Plan:
    """Return the plan of a stored study, unless an edit to a layout's arguments has made it another."""
    if plan.n_cells != sweep.n_cells:
        raise InputError(
            f"A layout of sweep {sweep.name!r} no longer takes the same of spread and level, which changes the cells. "
            f"Restore its arguments, {FRESH_START}"
        )
    return plan


def design_from_sweep(sweep: Sweep, population: Population | None = None) -> Design:
    origin = f"Sweep {sweep.name!r}"
    design = checked_design(sweep.name, parse_study(sweep.study, origin), origin, sweep.plugin_path, population)
    check_planned(design.plan, sweep)
    return design
