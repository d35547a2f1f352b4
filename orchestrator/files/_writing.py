"""Where a file may be written, and writing it whole or not at all. No input is ever replaced."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from estimators import InputError

from ._encodings import evident_encoding

_PAGE_ENDINGS = (".html", ".htm")


def _cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write {str(path)!r}: {error.strerror or error}. Choose another place for it.")


def _is_same_file(path: Path, source: object) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    try:
        return path.samefile(os.path.expanduser(source))
    except (OSError, ValueError):
        return False


def _opening(path: Path) -> str:
    """Return the text with which a file begins."""
    try:
        with path.open("rb") as file:
            head = file.read(1024)
    except OSError as error:
        raise _cannot_write(path, error) from None
    return head.decode(evident_encoding(head) or "utf-8", "replace").lstrip("\ufeff \t\r\n")


def _left_alone(name: str, kind: str) -> InputError:
    return InputError(f"{name!r} exists and is no {kind}, so it is left alone. Give the output another name.")


def _target(name: str, sources: Iterable[object]) -> Path:
    """Return the file that a name leads to, unless it is one of the `sources`."""
    if "\0" in name:
        raise InputError(f"{name!r} cannot name a file. Give another name.")
    path = Path(os.path.realpath(os.path.expanduser(name)))
    if any(_is_same_file(path, source) for source in sources):
        raise InputError(f"{name!r} is an input, so it is left alone. Give the output another name.")
    return path


def output_path(given: str | os.PathLike[str], kind: str, endings: Sequence[str], sources: Iterable[object]) -> Path:
    """Return the file to write, or refuse it.

    `kind` names the format, whose files have one of the `endings`. `sources` are the inputs, which must survive.
    """
    name = os.fspath(given)
    path = _target(name, sources)
    if not name.lower().endswith(tuple(endings)):
        raise InputError(
            f"The output is {kind}, so it is not written to {name!r}. Give a name that ends in {' or '.join(endings)}."
        )
    # A link may lead to a file of another kind.
    if os.path.exists(path) and not (path.is_file() and path.suffix.lower() in endings):
        raise _left_alone(name, f"{kind} file")
    return path


def page_path(given: str | os.PathLike[str], sources: Iterable[object] = (), *, title: str | None = None) -> Path:
    """Return the HTML file to write, or refuse it. Only a page is ever replaced.

    With a `title` the name need not end as HTML's do. A file of such a name is replaced only if it has that title.
    """
    name = os.fspath(given)
    if title is None or name.lower().endswith(_PAGE_ENDINGS):
        path = output_path(name, "HTML", _PAGE_ENDINGS, sources)
        if os.path.exists(path) and _opening(path)[:1] not in {"", "<"}:
            raise _left_alone(name, "HTML file")
        return path
    path = _target(name, sources)
    if os.path.exists(path):
        opening = _opening(path) if path.is_file() else ""
        if not (opening.startswith("<!DOCTYPE html>") and f"<title>{title}</title>" in opening):
            raise _left_alone(name, "report")
    return path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield an empty draft, which takes the place of `path` at the end. A failure leaves an earlier file whole."""
    # Not the file's own ending, or a query on "*.csv" would read its draft.
    draft = path.with_name(f".draft-{os.urandom(6).hex()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.touch(exist_ok=False)
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _cannot_write(path, error) from None


def write_page(path: Path, html: str) -> None:
    with replacing(path) as draft:
        draft.write_text(html, encoding="utf-8", errors="replace")
