"""The digest of a plug-in in sweeps that began in store format 1. It must give the same values for ever."""

import ast
from hashlib import sha256

from ._sources import OwnModule, locate, names_in, stated_imports


def _source(name: str, plugin_module: str) -> OwnModule | None:
    found = locate(name, plugin_module)
    return None if found is None or found.is_compiled else found


def _imported(source: OwnModule, tree: ast.AST) -> dict[str, OwnModule]:
    """Follow the imports in `tree`, a part of the plug-in's module, through the user's own files."""
    found: dict[str, OwnModule] = {}
    queue = [(source, tree)]
    while queue:
        importer, code = queue.pop()
        for name in stated_imports(code, importer.package):
            if name != source.name and name not in found and (imported := _source(name, source.name)):
                found[name] = imported
                queue.append((imported, imported.parse()))
    return found


def _affects(statement: ast.stmt) -> set[str]:
    """Return the module-level names that a statement may bind or change."""
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return {(alias.asname or alias.name).partition(".")[0] for alias in statement.names}
    if isinstance(statement, ast.Assign):
        return set().union(*map(names_in, statement.targets))
    if isinstance(statement, ast.If) and "__name__" in names_in(statement.test):
        return set()
    nested = [
        _affects(child) for child in ast.walk(statement) if isinstance(child, ast.stmt) and child is not statement
    ]
    return names_in(statement).union(*nested)


def first_digest(name: str) -> str:
    """Hash the statements that bind the names which a plug-in reads, and the user's modules that those import."""
    module, _, function = name.partition(":")
    if (source := _source(module, module)) is None:
        return "no source"
    body = source.parse().body
    needed, size = {function, "*"}, 0
    while size < len(needed):
        size = len(needed)
        used = [statement for statement in body if _affects(statement) & needed]
        needed = needed.union(*map(names_in, used))
    part = ast.Module(used, type_ignores=[])
    trees = [part, *(other.parse() for _, other in sorted(_imported(source, part).items()))]
    return sha256("\n".join(map(ast.unparse, trees)).encode()).hexdigest()
