"""Where a store is, and what lies beside it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import NamedTemporaryFile

PathLike = str | os.PathLike[str]
DEFAULT_DB = "results.duckdb"


def store_path(db: PathLike) -> Path:
    """Return one spelling for all paths to a store."""
    return Path(os.path.realpath(os.path.expanduser(db)))


def is_same_file(one: PathLike, other: PathLike) -> bool:
    """Tell whether two paths lead to one file, through any kind of link. It need not exist yet."""
    with suppress(OSError):
        return os.path.samefile(one, other)
    return os.path.realpath(one) == os.path.realpath(other)


def work_folder(path: Path) -> Path:
    """Return the folder beside a store that holds its sweep locks and waiting batches."""
    return path.with_name(path.name + ".work")


def log_file(path: Path) -> Path:
    """Return where DuckDB keeps a file's write-ahead log. It takes a `?` for the start of a URL's query."""
    if os.name == "nt":  # There a `?` can only be in the prefix of a long path.
        return Path(f"{path}.wal")
    head, mark, tail = str(path).partition("?")
    return Path(f"{head}.wal{mark}{tail}")


@contextmanager
def log_folder(path: Path) -> Iterator[None]:
    """Provide the log's folder, which is not the store's own if a folder's name has a `?`."""
    folder = log_file(path).parent
    own = [parent for parent in (folder, *folder.parents) if parent not in path.parents]
    if not own:
        yield
        return
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with NamedTemporaryFile(dir=folder):  # Keeps another writer from removing the folder.
            yield
    finally:
        with suppress(OSError):
            for parent in own:
                parent.rmdir()


def is_writable(path: Path) -> bool:
    return os.access(path, os.W_OK)
