"""Sources that hold several tables: folders, wildcards, archives, lists of paths and dicts of tables."""

import glob
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from estimators import InputError

from ._containers import archived, is_hidden
from ._files import Packed, Source, is_path, source_name
from ._notes import Notes, listed, quoted

_ENDING = re.compile(
    r"(\.(csv|tsv|tab|txt|dat|prn|xls[xmb]?|ods|xml|parquet|pq|feather|arrows?|ipc))?(\.(gz|bz2|xz|zst|zip))?$",
    re.IGNORECASE,
)


def _stem(path: str) -> str:
    return _ENDING.sub("", path, count=1)


def _tables_among(paths: Sequence[str], notes: Notes) -> list[str]:
    """Leave out the scripts, logs and pictures that lie beside the tables."""
    tables = [path for path in paths if _stem(path) != path and "readme" not in os.path.basename(path).lower()]
    if tables and (skipped := sorted({os.path.basename(path) for path in set(paths) - set(tables)})):
        notes.assume(f"Not read, since not named like tables: {listed(map(quoted, skipped))}.")
    return tables


def _in_folder(folder: str, notes: Notes) -> list[str]:
    """Return a folder's tables or, if it has none of its own, those in the folders under it."""
    for pattern in ("*", "**/*"):
        names = [name for name in glob.glob(pattern, root_dir=folder, recursive=True) if not is_hidden(name)]
        paths = sorted(path for name in names if os.path.isfile(path := os.path.join(folder, name)))
        if tables := _tables_among(paths, notes):
            return tables
    raise InputError("the folder holds no CSV, text, Excel, Parquet or Feather file. Name the files to read.")


def named_tables(sources: Sequence[Source]) -> dict[str, Source]:
    """Name files by what sets their paths apart: `a/equity.csv` and `b/equity.csv` are `a` and `b`."""
    paths = [source_name(source) for source in sources]
    parts = [Path(_stem(path)).parts for path in paths]
    common = set.intersection(*map(set, parts))
    names = ["/".join(part for part in each if part not in common) or "/".join(each[-1:]) for each in parts]
    return dict(zip(names if len(set(names)) == len(names) else paths, sources, strict=True))


def tables_below(folder: str) -> list[str]:
    """Return the tables that lie one or two folders below a folder."""
    folder = os.path.expanduser(folder)
    names = (name for pattern in ("*/*", "*/*/*") for name in glob.glob(pattern, root_dir=folder))
    paths = (os.path.join(folder, name) for name in names if not is_hidden(name))
    return _tables_among(sorted(filter(os.path.isfile, paths)), Notes())


def members(source: Source, notes: Notes) -> dict[str, Source] | None:
    """Return a collection's tables by name, or None if the source is one table."""
    if isinstance(source, Mapping):
        tables = source and all(is_path(item) or len(getattr(item, "shape", ())) == 2 for item in source.values())
        return {str(name): item for name, item in source.items()} if tables else None
    if isinstance(source, list | tuple):
        return named_tables(source) if source and all(map(is_path, source)) else None
    if not is_path(source) or source == "-":
        return None
    path = os.path.expanduser(source)
    if os.path.isdir(path):
        return named_tables(_in_folder(path, notes))
    if os.path.isfile(path):
        files = archived(path)
        inside = _tables_among(sorted(files), notes) if len(files) > 1 else []
        return named_tables([Packed(f"{path}/{name}", files[name]) for name in inside]) if inside else None
    if os.path.exists(path) or not re.search(r"[*?[]", path):
        return None
    if not (paths := sorted(filter(os.path.isfile, glob.glob(path, recursive=True)))):
        raise InputError("no file matches this wildcard. Check the folder and the ending.")
    return named_tables(_tables_among(paths, notes) or paths)
