"""What can go wrong with the file, as messages."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from estimators import PostsharpeError

from ._location import is_writable

_NO_ROOM = ("No space left", "File too large", "quota exceeded", "not enough space")
CORRUPT = "Corrupt database file"
_DAMAGE = (CORRUPT, "Could not read enough bytes", "Could not read all bytes")
_READ_ONLY = "Read-only file system"


def is_disk_full(error: Exception) -> bool:
    return any(sign in str(error) for sign in _NO_ROOM)


def damaged(path: Path, detail: str) -> PostsharpeError:
    return PostsharpeError(
        f"Cannot use {path}: it is damaged or cut short ({detail}). Copy it again from its source, while nothing "
        "writes to that, or run its sweeps into another file with --db."
    )


def _on_read_only_disk(path: Path) -> PostsharpeError:
    return PostsharpeError(f"{path} is on a read-only disk. To change it, copy it elsewhere.")


def require_writable(path: Path) -> None:
    """Refuse a store that exists and cannot be changed."""
    if is_writable(path) or not path.exists():
        return
    if hasattr(os, "statvfs") and os.statvfs(path).f_flag & os.ST_RDONLY:
        raise _on_read_only_disk(path)
    raise PostsharpeError(f"The file {path} is read-only. Make it writable, or work on a copy of it with --db.")


@contextmanager
def storage_errors(path: Path) -> Iterator[None]:
    """Turn a failure of the disk or of DuckDB into a message."""
    try:
        yield
    except (OSError, duckdb.Error) as error:
        detail = str(error).partition("\n")[0].rpartition("Original error: ")[2]
        if isinstance(error.__cause__, KeyboardInterrupt) or isinstance(error, duckdb.InterruptException):
            raise KeyboardInterrupt from None
        if is_disk_full(error):
            raise PostsharpeError(
                f"The disk is full, so {path} cannot grow ({detail}). What was committed is safe. "
                "Free some space, then run the same command again."
            ) from None
        if any(sign in str(error) for sign in _DAMAGE):
            raise damaged(path, detail) from None
        if _READ_ONLY in str(error):
            raise _on_read_only_disk(path) from None
        if isinstance(error, duckdb.OutOfMemoryException):
            raise PostsharpeError(f"Memory ran out while using {path} ({detail}). Allow the process more.") from None
        raise PostsharpeError(
            f"Cannot use {path}: {detail}. Check its permissions, its folder's and the disk."
        ) from None
    except RuntimeError as error:
        if isinstance(error.__cause__, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise
