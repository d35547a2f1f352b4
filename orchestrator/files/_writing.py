"""Where a page may be written. Only a page is ever replaced."""

import os
from collections.abc import Iterable
from pathlib import Path

from estimators import InputError

from ._encodings import evident_encoding

_SUFFIXES = (".html", ".htm")


def _is_markup(path: Path) -> bool:
    if not path.is_file() or not path.name.lower().endswith(_SUFFIXES):
        return False
    with path.open("rb") as file:
        head = file.read(1024)
    return head.decode(evident_encoding(head) or "utf-8", "replace").lstrip("\ufeff \t\r\n")[:1] in {"", "<"}


def page_path(given: str | os.PathLike[str], sources: Iterable[object] = ()) -> Path:
    """Return the file to write, or refuse it. `sources` are the inputs, which must survive too."""
    name = os.fspath(given)
    if not name.lower().endswith(_SUFFIXES) or "\0" in name:
        raise InputError(f"The page is HTML, so it is not written to {name!r}. Give a name such as 'verdict.html'.")
    path = Path(os.path.realpath(os.path.expanduser(name)))
    if any(isinstance(s, str | os.PathLike) and os.path.realpath(os.path.expanduser(s)) == str(path) for s in sources):
        raise InputError(f"{name!r} is an input, so it is left alone. Give the page another name.")
    try:
        if path.exists() and not _is_markup(path):
            raise InputError(f"{name!r} exists and is no HTML file, so it is left alone. Give the page another name.")
    except OSError as error:
        raise InputError(f"Cannot write {name!r}: {error.strerror}. Choose another place for the page.") from None
    return path


def write_page(path: Path, html: str) -> None:
    """Write a draft and rename it, so that a failure leaves an earlier page whole."""
    draft = path.with_name(f".draft-{os.getpid()}.html")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_text(html, encoding="utf-8", errors="replace")
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {str(path)!r}: {error.strerror}. Choose another place for the page.") from None
