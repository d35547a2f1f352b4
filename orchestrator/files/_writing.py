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


def _is_markup(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(1024)
    return head.decode(evident_encoding(head) or "utf-8", "replace").lstrip("\ufeff \t\r\n")[:1] in {"", "<"}


def output_path(given: str | os.PathLike[str], kind: str, endings: Sequence[str], sources: Iterable[object]) -> Path:
    """Return the file to write, or refuse it.

    `kind` names the format, whose files have one of the `endings`. `sources` are the inputs, which must survive.
    """
    name = os.fspath(given)
    if "\0" in name:
        raise InputError(f"{name!r} cannot name a file. Give another name.")
    path = Path(os.path.realpath(os.path.expanduser(name)))
    if any(_is_same_file(path, source) for source in sources):
        raise InputError(f"{name!r} is an input, so it is left alone. Give the output another name.")
    if not name.lower().endswith(tuple(endings)):
        raise InputError(
            f"The output is {kind}, so it is not written to {name!r}. Give a name that ends in {' or '.join(endings)}."
        )
    # A link may lead to a file of another kind.
    if os.path.exists(path) and not (path.is_file() and path.suffix.lower() in endings):
        raise InputError(f"{name!r} exists and is no {kind} file, so it is left alone. Give the output another name.")
    return path


def page_path(given: str | os.PathLike[str], sources: Iterable[object] = ()) -> Path:
    """Return the HTML file to write, or refuse it. Only a page is ever replaced."""
    path = output_path(given, "HTML", _PAGE_ENDINGS, sources)
    try:
        if path.exists() and not _is_markup(path):
            raise InputError(
                f"{os.fspath(given)!r} exists and is no HTML file, so it is left alone. Give the output another name."
            )
    except OSError as error:
        raise _cannot_write(path, error) from None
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
