"""What plug-ins really import, which their text need not show: a name can be computed, and the path extended.

While imports are logged, a user's module is compiled from its source. Python takes bytecode for fresh if the size and
the second of the last edit agree, so it could otherwise run code that nobody has digested.
"""

import builtins
import importlib._bootstrap
import os
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from importlib.machinery import ExtensionFileLoader, SourceFileLoader
from pathlib import Path
from threading import RLock
from types import CodeType, FrameType
from typing import Any, NamedTuple

from ._sources import is_installed, is_library_name

_STANDARD_LIBRARY = os.path.join(sysconfig.get_path("stdlib"), "")
_IMPORTLIB: Any = importlib._bootstrap


class Source(NamedTuple):
    """A module of the user's, with the bytes that were run."""

    module: str
    file: Path
    content: bytes


class _Import(NamedTuple):
    """One file's use of another. The importer is None if it is no file of the user's, such as a notebook's cell."""

    importer: Path | None
    imported: Path
    by_statement: bool


# Like `sys.modules`, these last as long as the process. The first two hold the same, by module and by `co_filename`.
_by_module: dict[str, Source] = {}
_by_filename: dict[str, Source] = {}
_imports: set[_Import] = set()
_one_thread = RLock()
_logging = False


def _is_own(module: str, filename: str) -> bool:
    return not (is_library_name(module) or filename.startswith(_STANDARD_LIBRARY) or is_installed(Path(filename)))


def _note_use(source: Source, by_statement: bool) -> None:
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_code.co_filename not in _by_filename:
        frame = frame.f_back
    importer = _by_filename[frame.f_code.co_filename].file if frame else None
    _imports.add(_Import(importer, source.file, by_statement))


def _load(module: str, filename: str, checked: Mapping[Path, bytes]) -> Source:
    file = Path(filename).resolve()
    source = Source(module, file, checked[file] if file in checked else file.read_bytes())
    _by_module[module] = _by_filename[filename] = source
    # A module that is loaded by its path, and not by its name, is not in `sys.modules` yet.
    _note_use(source, by_statement=module in sys.modules)
    return source


def _hooks(checked: Mapping[Path, bytes]) -> list[tuple[Any, str, Any]]:
    """Return what to replace. The loaders see a module's first import, and the other two see every later one."""
    get_code, create_module = SourceFileLoader.get_code, ExtensionFileLoader.create_module
    statement, by_name = builtins.__import__, _IMPORTLIB._gcd_import

    def compile_source(loader: SourceFileLoader, module: str) -> CodeType | None:
        if not _is_own(module, loader.path):
            return get_code(loader, module)
        return loader.source_to_code(_load(module, loader.path, checked).content, loader.path)

    def load_compiled(loader: ExtensionFileLoader, spec: Any) -> Any:
        if _is_own(spec.name, loader.path):
            _load(spec.name, loader.path, {})
        return create_module(loader, spec)

    def import_statement(name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
        module = statement(name, globals, locals, fromlist, level)
        full_name = getattr(module, "__name__", name) if level else name
        if full_name in _by_module or fromlist:
            for used in (full_name, *(f"{full_name}.{member}" for member in fromlist or ())):
                if used in _by_module:
                    # Only a statement passes its globals; a call of `__import__` may have computed the name.
                    _note_use(_by_module[used], by_statement=globals is not None)
        return module

    def import_by_name(*arguments: Any) -> Any:
        module = by_name(*arguments)
        if source := _by_module.get(getattr(module, "__name__", "")):
            _note_use(source, by_statement=False)
        return module

    return [
        (SourceFileLoader, "get_code", compile_source),
        (ExtensionFileLoader, "create_module", load_compiled),
        (builtins, "__import__", import_statement),
        (_IMPORTLIB, "_gcd_import", import_by_name),
    ]


@contextmanager
def logging_imports(checked: Mapping[Path, bytes] | None = None) -> Iterator[None]:
    """Log the imports of users' modules. The files in `checked` run as those bytes, whatever they hold by then."""
    global _logging
    with _one_thread, ExitStack() as stack:
        if not _logging:
            for owner, name, hook in _hooks(checked or {}):
                stack.callback(setattr, owner, name, getattr(owner, name))
                setattr(owner, name, hook)
            stack.callback(globals().update, _logging=False)
            _logging = True
        yield


def unstated_imports(stated: Iterable[Path | None]) -> list[Source]:
    """Return the modules that these files have imported, directly or not, other than by naming each other."""
    known = set(stated)
    found: set[Path] = set()
    size = -1
    while size < len(found):
        size = len(found)
        for importer, imported, by_statement in list(_imports):
            if importer in found or (importer in known and not (by_statement and imported in known)):
                found.add(imported)
    latest = {source.file: source for source in _by_filename.values()}
    return [latest[file] for file in sorted(found) if file in latest]
