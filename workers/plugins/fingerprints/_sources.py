"""Finding and reading the user's own modules."""

import ast
import os
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import NamedTuple

from estimators import InputError

PROJECT_PACKAGES = {"estimators", "workers", "orchestrator", "postsharpe"}
_STANDARD_LIBRARY = os.path.join(sysconfig.get_path("stdlib"), "")


class OwnModule(NamedTuple):
    """A module's name and file, and the folder on sys.path that holds it."""

    name: str
    root: Path
    file: Path

    @property
    def package(self) -> str:
        return self.name if self.file.name == "__init__.py" else self.name.rpartition(".")[0]

    @property
    def is_compiled(self) -> bool:
        return self.file.suffix != ".py"

    def parse(self) -> ast.Module:
        """Parse the file without its docstrings, so that only changes to code count."""
        try:
            tree = ast.parse(b"" if self.is_compiled else self.file.read_bytes())
        except (SyntaxError, ValueError) as error:
            raise InputError(f"{self.file}, which a plug-in uses, is not valid Python ({error}). Fix it.") from None
        for node in ast.walk(tree):
            if isinstance(node, ast.Module | ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node):
                node.body = node.body[1:]
        return tree


def _place(package: str) -> str | None:
    """Return the file or folder from which a worker would import a top-level name, unless that is Python's own."""
    if not package or package == "__main__" or package in sys.stdlib_module_names:
        return None
    try:
        spec = find_spec(package)
    except ValueError:
        return None
    return next(iter(spec.submodule_search_locations or ()), spec.origin) if spec else None


def is_own(module: str, file: str | None = None) -> bool:
    """Tell whether a module, compiled or not, is the user's: neither Python's, nor ours, nor an installed library's.

    `file` is where it was loaded from. Without that, it is looked for, and not imported.
    """
    top = module.partition(".")[0]
    if top in PROJECT_PACKAGES or not (file := file or _place(top)):
        return False
    return not file.startswith(_STANDARD_LIBRARY) and {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)


def locate(module: str, plugin_module: str) -> OwnModule | None:
    """Find a module of the user's. The plug-in's own package counts as that even if it is installed."""
    top = module.partition(".")[0]
    place = None if top in PROJECT_PACKAGES else _place(top)
    if not place or not (is_own(top, place) or top == plugin_module.partition(".")[0]):
        return None
    root = Path(place).parent
    base = root.joinpath(*module.split("."))
    files = (base / "__init__.py", *(Path(f"{base}{suffix}") for suffix in (".py", *EXTENSION_SUFFIXES)))
    return next((OwnModule(module, root, file) for file in files if file.is_file()), None)


def names_in(node: ast.AST) -> set[str]:
    return {child.id for child in ast.walk(node) if isinstance(child, ast.Name)}


def stated_imports(tree: ast.AST, package: str) -> Iterator[str]:
    """Yield every dotted name that the code's import statements could mean."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level <= (package.count(".") + 1 if package else 0):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (base, *(f"{base}.{alias.name}" for alias in node.names if alias.name != "*"))


def _with_parents(module: str) -> list[str]:
    """Return the modules that importing this one runs."""
    parts = module.split(".")
    return [".".join(parts[: count + 1]) for count in range(len(parts))]


def _located(names: Iterable[str], plugin_module: str) -> list[OwnModule]:
    return [module for name in sorted(set(names)) if (module := locate(name, plugin_module))]


def _imports(tree: ast.AST, package: str) -> Iterator[str]:
    """Yield the modules that the code may take something from, by statement or through `import_module`."""
    yield from stated_imports(tree, package)
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (parent for alias in node.names for parent in _with_parents(alias.name))
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("import_module", "__import__")):
            for text in (str(part.value) for part in node.args[:1] if isinstance(part, ast.Constant)):
                yield package + text if text.startswith(".") else text


def imported_modules(tree: ast.AST, importer: OwnModule, plugin_module: str) -> list[OwnModule]:
    """Return the user's modules that some of a module's code takes something from."""
    return _located(_imports(tree, importer.package), plugin_module)


def own_modules(module: str) -> list[OwnModule]:
    """Return a module, if it is the user's, and all of the user's modules that it may run, directly or not."""
    found = _located(_with_parents(module), module)
    for source in found:
        names = (parent for name in _imports(source.parse(), source.package) for parent in _with_parents(name))
        found += [other for other in _located(names, module) if other not in found]
    return found


def source_paths(name: str) -> set[Path]:
    """Return the top-level modules and packages that a node needs in order to import `module:function`."""
    return {root / file.relative_to(root).parts[0] for _, root, file in own_modules(name.partition(":")[0])}
