"""Gathering what a cluster's nodes need of the user's files: plug-ins' code, and the data that it names or opens."""

import ast
import glob
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from estimators import InputError
from orchestrator.display import warn
from orchestrator.files import job_folder
from workers.isolation import UPLOAD_FOLDER, Site

# Ray refuses a package of 512 MiB, and holds each in the head's memory.
MOST_BYTES = 400 * 2**20
# A larger file that the code does not name is taken to be opened by an absolute path, and so to be on the nodes.
_MOST_BYTES_UNNAMED = 50 * 2**20
_CODE = {".py", ".so", ".pyd"}


class Upload(NamedTuple):
    """A folder for Ray to upload, and the places in it, relative to it, where plug-ins run."""

    folder: Path
    site: Site
    size: int


def _files(path: Path) -> Iterator[Path]:
    """Yield a file, or a folder's files, but for hidden ones, caches and stores."""
    if path.is_file():
        yield path
    elif path.is_dir():
        with suppress(OSError):
            for child in sorted(path.iterdir()):
                ours = child.name == "__pycache__" or ".duckdb" in child.suffixes
                circular = child.is_symlink() and path.resolve().is_relative_to(child.resolve())
                if not (child.name.startswith(".") or ours or circular):
                    yield from _files(child)


def _patterns(node: ast.AST) -> Iterator[str]:
    """Yield each string in the code as a pattern of file names. The fields of an f-string match anything."""
    if isinstance(node, ast.JoinedStr):
        yield "".join(str(part.value) if isinstance(part, ast.Constant) else "*" for part in node.values)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    else:
        for child in ast.iter_child_nodes(node):
            yield from _patterns(child)


def _named_by(module: Path, folders: Iterable[Path]) -> Iterator[Path]:
    """Yield the files and folders that a module's strings name, from its own folder or from one of these."""
    with suppress(SyntaxError, ValueError):
        for pattern in set(_patterns(ast.parse(module.read_bytes()))):
            # An absolute path means the node's own file, and a bare wildcard means nothing in particular.
            specific = any(map(str.isalnum, pattern)) and not os.path.isabs(pattern)
            if specific and pattern.isprintable() and len(pattern) < 250:
                for folder in {module.parent, *folders}:
                    # A bare suffix stands for the module's namesake, as in `with_suffix`.
                    for form in {pattern, glob.escape(pattern), glob.escape(module.stem + pattern)}:
                        yield from (Path(os.path.normpath(folder / hit)) for hit in glob.glob(form, root_dir=folder))


def data_among(opened: set[Path], sources: set[Path]) -> set[Path]:
    """Pick from files, spelt as a plug-in opened them, those of the project that are neither code nor hidden."""
    folders = {Path.cwd(), *(source.parent for source in sources)}
    data = set()
    for path in opened:
        file = Path(os.path.abspath(path))
        places = [file.relative_to(folder) for folder in folders if file.is_relative_to(folder)]
        # A relative path counts wherever it leads.
        for place in places if path.is_absolute() else [path]:
            hidden = any(part.startswith(".") and part != ".." for part in place.parts)
            installed = "site-packages" in file.parts or file.is_relative_to(Path(os.__file__).parent)
            if not (hidden or installed or file.suffix in {*_CODE, ".pyc", ".duckdb"}) and file.is_file():
                data.add(file)
    return {file for file in data if file.stat().st_size <= _MOST_BYTES_UNNAMED}


def _size(files: Iterable[Path]) -> int:
    return sum(file.stat().st_size for file in files)


def _choose(sources: set[Path], cwd: Path) -> set[Path]:
    """Return all the code, and as much of the data as fits, the smallest first."""
    contents = {file for source in sources for file in _files(source)}
    chosen = {file for file in contents if file.suffix in _CODE}
    if (bytes_left := MOST_BYTES - _size(chosen)) < 0:
        raise InputError(
            f"The code in {', '.join(map(str, sorted(sources)))} is over {MOST_BYTES >> 20} MiB, too large for Ray to "
            "send to the nodes. Install it on each of them, and call it from a small module."
        )
    roots = {cwd, *(source.parent for source in sources if source.parent.name != "site-packages")}
    named = {path for module in chosen if module.suffix == ".py" for path in _named_by(module, roots)}
    # A folder that holds the project is no data.
    data = {path: set(_files(path)) for path in (contents | named) - chosen if not cwd.is_relative_to(path)}
    left_out = []
    for path in sorted(data, key=lambda path: (_size(data[path]), path)):
        if (size := _size(data[path] - chosen)) <= bytes_left:
            chosen, bytes_left = chosen.union(data[path]), bytes_left - size
        else:
            left_out.append(f"{path} ({size >> 20:,} MiB)")
    if left_out:
        warn(
            f"Too large to send to the nodes, whose limit is {MOST_BYTES >> 20} MiB in all: {', '.join(left_out[:5])}. "
            "If a plug-in reads it, put a copy on every node and give its absolute path."
        )
    return chosen


def _link_or_copy(file: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with suppress(OSError):
        target.symlink_to(file)
    if not target.exists():  # Windows lets few users make links.
        shutil.copyfile(file, target)


def _common_folder(folders: list[Path]) -> Path:
    try:
        return Path(os.path.commonpath(folders))
    except ValueError:
        drives = " and ".join(sorted({folder.drive for folder in folders}))
        raise InputError(
            f"The plug-ins and the working folder are on drives {drives}. To send them to a cluster, put them on one."
        ) from None


def pack(sources: set[Path], home: Path) -> Upload:
    """Mirror top-level modules and packages, with their data, under `home`. Every relative path stays true.

    Ray would leave out whatever a .gitignore lists, so the mirror has none.
    """
    cwd = Path.cwd()
    files = _choose(sources, cwd)
    roots = sorted({source.parent for source in sources})
    top = _common_folder([cwd, *roots, *(file.parent for file in files)])
    folder = home / UPLOAD_FOLDER
    for file in files:
        _link_or_copy(file, folder / file.relative_to(top))
    (folder / cwd.relative_to(top)).mkdir(parents=True, exist_ok=True)
    # Workers start in a job's working folder, which has all its files.
    start = None if job_folder(cwd) == str(cwd) else cwd.relative_to(top).as_posix()
    path = [root.relative_to(top).as_posix() for root in roots]
    return Upload(folder, Site(start, path, shipped=True), _size(files))
