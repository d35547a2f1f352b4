"""The digest by which a sweep knows a plug-in's code.

Everything in the user's modules counts, unless it can be shown not to matter: a statement that only gives a name to
something, when no statement that counts reads the name. So a call at module level counts, with all that it
reaches, unless it is known only to make a value. An unrelated function, constant or import does not count.
"""

import ast
import re
from collections.abc import Iterator
from hashlib import sha256

from ._first_digest import first_digest
from ._sources import OwnModule, imported_modules, names_in, own_modules

_PREFIX = "2:"
# Calls that only make a value, and so may stand in an unrelated constant.
_PURE = re.compile(
    r"float|int|len|range|tuple|list|dict|set|frozenset|property|staticmethod|classmethod|math\.\w+"
    r"|(np|numpy)\.(array|asarray|arange|linspace|logspace|geomspace|zeros|ones|full|eye|sqrt|log|exp)"
)
# With these, code can reach a name without spelling it.
_REFLECTION = re.compile(r"\b(globals|locals|vars|eval|exec)\(|\bsys\.modules\b|__globals__|\(__name__\)\.")
_Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef


def _bound(statement: ast.stmt) -> set[str]:
    """Return the names that a definition, an import or an assignment binds."""
    if isinstance(statement, _Definition):
        return {statement.name}
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return {(alias.asname or alias.name).partition(".")[0] for alias in statement.names}
    return {node.id for node in ast.walk(statement) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}


def _is_pure(node: ast.AST) -> bool:
    """Tell whether evaluating a node, or assigning to it, changes nothing else."""
    if isinstance(node, ast.Call) and not _PURE.fullmatch(ast.unparse(node.func)):
        return False
    if isinstance(node, ast.NamedExpr) or (isinstance(node, ast.keyword) and node.arg == "out"):
        return False
    if isinstance(node, ast.Attribute | ast.Subscript) and not isinstance(node.ctx, ast.Load):
        return False
    return all(map(_is_pure, [node.args] if isinstance(node, ast.Lambda) else ast.iter_child_nodes(node)))


def _only_names(statement: ast.stmt, foreign: set[str]) -> bool:
    """Tell whether a statement does nothing but bind names. `foreign` are the names that libraries supply."""
    if isinstance(statement, _Definition):
        # A library's decorator or base class only wraps. One of the user's may keep a register.
        wrappers: list[ast.AST] = [*statement.decorator_list]
        if isinstance(statement, ast.ClassDef):
            wrappers += [*statement.bases, *statement.keywords]
            inert = all(_only_names(member, foreign) for member in statement.body)
        else:
            inert = _is_pure(statement.args)
        return inert and all(name in foreign or _PURE.fullmatch(name) for w in wrappers for name in names_in(w))
    if isinstance(statement, ast.Assign | ast.AnnAssign):
        return _is_pure(statement)
    return isinstance(statement, ast.Import | ast.ImportFrom | ast.Pass) or (
        isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
    )


def _statements(module: OwnModule) -> Iterator[ast.stmt]:
    """Yield the statements that run on import."""
    for statement in module.parse().body:
        if isinstance(statement, ast.If) and ast.unparse(statement.test) == "__name__ == '__main__'":
            yield from statement.orelse
        else:
            yield statement


def _counting(module: OwnModule, wanted: set[str] | None, plugin_module: str) -> list[ast.stmt]:
    """Return the statements that can have effects or decide the wanted names. None wants them all."""
    body = list(_statements(module))
    if wanted is None:
        return body
    imports = [statement for statement in body if isinstance(statement, ast.Import | ast.ImportFrom)]
    libraries = [statement for statement in imports if not imported_modules(statement, module, plugin_module)]
    foreign = set().union(*map(_bound, libraries))
    active = [not _only_names(statement, foreign) for statement in body]
    needed, size = {*wanted, "*", "__getattr__"}, 0
    while size < len(needed):
        size = len(needed)
        used = [statement for statement, acts in zip(body, active, strict=True) if acts or _bound(statement) & needed]
        needed = needed.union(*map(names_in, used))
    if any(_REFLECTION.search(ast.unparse(statement)) for statement in used):
        return body
    for statement in imports:  # A name added to an import is as unrelated as a new import.
        statement.names = [a for a in statement.names if (a.asname or a.name).partition(".")[0] in needed]
    return used


def _outline(node: object) -> object:
    """Describe a tree without positions or empty fields, which differ between versions of Python."""
    if isinstance(node, list):
        return [_outline(item) for item in node]
    if isinstance(node, ast.AST):
        fields = [(name, value) for name, value in ast.iter_fields(node) if value is not None and value != []]
        return type(node).__name__, [(name, _outline(value)) for name, value in fields]
    return node


def counting_code(name: str) -> dict[OwnModule, list[ast.stmt]]:
    """Return the user's code that can decide the results of `module:function`."""
    home, _, function = name.partition(":")
    # A module that is merely imported counts for its effects. One that counting code imports counts whole.
    wanted: dict[OwnModule, set[str] | None] = {m: {function} if m.name == home else set() for m in own_modules(home)}
    counting: dict[OwnModule, list[ast.stmt]] = {}
    queue = list(wanted)
    while queue:
        module = queue.pop()
        counting[module] = _counting(module, wanted[module], home)
        for other in imported_modules(ast.Module(counting[module], type_ignores=[]), module, home):
            if wanted[other] is not None:
                wanted[other] = None
                queue.append(other)
    return counting


def code_digest(name: str) -> str:
    """Hash the code that counts."""
    parts = [
        (module.name, sha256(module.file.read_bytes()).hexdigest() if module.is_compiled else _outline(statements))
        for module, statements in sorted(counting_code(name).items())
        if statements or module.is_compiled
    ]
    return _PREFIX + sha256(ascii(parts).encode()).hexdigest()


def same_code(name: str, digest: str) -> bool:
    """Tell whether a plug-in still has the code that a stored digest, of either kind, was made of."""
    return digest == (code_digest(name) if digest.startswith(_PREFIX) else first_digest(name))
