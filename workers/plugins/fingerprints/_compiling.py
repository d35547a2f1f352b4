"""Running users' modules from their source.

Python takes bytecode for fresh if the size and the second of the last edit agree, so it could otherwise run code that
nobody has digested.
"""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from importlib.machinery import SourceFileLoader
from pathlib import Path
from threading import RLock
from types import CodeType

from ._sources import is_own

_one_thread = RLock()
_compiling = False


@contextmanager
def compiling_sources(checked: Mapping[Path, bytes] | None = None) -> Iterator[None]:
    """Compile users' modules on import. The files in `checked` run as those bytes, whatever they hold by then."""
    global _compiling

    def get_code(loader: SourceFileLoader, module: str) -> CodeType | None:
        if not is_own(module, loader.path):
            return usual(loader, module)
        file = Path(loader.path).resolve()
        return loader.source_to_code(checked[file] if checked and file in checked else file.read_bytes(), loader.path)

    with _one_thread, ExitStack() as stack:
        if not _compiling:
            usual, _compiling = SourceFileLoader.get_code, True
            stack.callback(globals().update, _compiling=False)
            stack.callback(setattr, SourceFileLoader, "get_code", usual)
            SourceFileLoader.get_code = get_code  # type: ignore[assignment,method-assign]
        yield
