"""Which source a plug-in depends on: to notice edits between runs, and to ship it to a cluster."""

import ast
import sys
from collections.abc import Iterator
from hashlib import sha256
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path


def _locate(root: Path, module: str) -> Path | None:
    base = root.joinpath(*module.split("."))
    return next((path for path in (base / "__init__.py", base.with_suffix(".py")) if path.is_file()), None)


def _root(module: str) -> Path | None:
    """Return the folder on sys.path that holds a module; None for the standard library and compiled code."""
    file = Path(getattr(import_module(module), "__file__", None) or "")
    if file.suffix != ".py" or module.partition(".")[0] in sys.stdlib_module_names:
        return None
    return file.parents[module.count(".") + (file.name == "__init__.py")]


def _parse(path: Path) -> ast.Module:
    """Parse a file without its docstrings, so that only changes to code count."""
    tree = ast.parse(path.read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node):
            node.body = node.body[1:]
    return tree


def _imports(tree: ast.AST, package: str) -> Iterator[str]:
    """Yield every dotted name that the code's import statements could mean."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (base, *(f"{base}.{alias.name}" for alias in node.names if alias.name != "*"))


def _own_modules(root: Path, module: str, tree: ast.AST) -> dict[str, ast.Module]:
    """Follow the imports in `tree`, a part of `module`, through the user's own files."""
    installed = root.name in {"site-packages", "dist-packages"}
    found: dict[str, ast.Module] = {}
    queue = [(module, tree)]
    while queue:
        importer, code = queue.pop()
        is_package = root.joinpath(*importer.split("."), "__init__.py").is_file()
        for name in _imports(code, importer if is_package else importer.rpartition(".")[0]):
            top = name.partition(".")[0]
            foreign = top in {"estimators", "workers", "orchestrator"} or (
                installed and top != module.partition(".")[0]
            )
            if not foreign and name != module and name not in found and (path := _locate(root, name)):
                found[name] = _parse(path)
                queue.append((name, found[name]))
    return found


def _names(node: ast.AST) -> set[str]:
    return {child.id for child in ast.walk(node) if isinstance(child, ast.Name)}


def _affects(statement: ast.stmt) -> set[str]:
    """Return the module-level names that a statement may bind or change."""
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return {(alias.asname or alias.name).partition(".")[0] for alias in statement.names}
    if isinstance(statement, ast.Assign):
        return set().union(*map(_names, statement.targets))
    if isinstance(statement, ast.If) and "__name__" in _names(statement.test):
        return set()
    nested = [
        _affects(child)
        for child in ast.walk(statement)
        if isinstance(child, ast.stmt) and child is not statement
    ]
    return _names(statement).union(*nested)


def source_digest(name: str) -> str:
    """Hash a plug-in's code and the user's code that it reaches. Adding an unrelated function changes nothing."""
    module, _, function = name.partition(":")
    root = _root(module)
    if root is None or (path := _locate(root, module)) is None:
        return "no source"
    body = _parse(path).body
    needed, size = {function, "*"}, 0
    while size < len(needed):
        size = len(needed)
        used = [statement for statement in body if _affects(statement) & needed]
        needed = needed.union(*map(_names, used))
    part = ast.Module(used, type_ignores=[])
    trees = [part, *(tree for _, tree in sorted(_own_modules(root, module, part).items()))]
    return sha256("\n".join(map(ast.unparse, trees)).encode()).hexdigest()


def source_paths(name: str) -> set[Path]:
    """Return the top-level modules and packages that a node needs in order to import a plug-in."""
    module = name.partition(":")[0]
    root = _root(module)
    if root is None or (path := _locate(root, module)) is None:
        return set()
    tops = {dotted.partition(".")[0] for dotted in [module, *_own_modules(root, module, _parse(path))]}
    return {root / f"{top}.py" if _locate(root, top) == root / f"{top}.py" else root / top for top in tops}
