"""Digests of the data files that a plug-in's code names. They are a guess, good for a warning but not a refusal."""

import ast
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from hashlib import file_digest
from pathlib import Path

from ._digest import counting_code

# Code that writes files may name its own log or cache, whose changes mean nothing.
_WRITES = re.compile(
    r"open\(.*'[wax][bt+]*'|\.(write_text|write_bytes|save\w*|dump|to_(csv|json|parquet|pickle))\(|O_WRONLY|logging\."
)
_MOST_BYTES = 1 << 28


def _digest(file: Path) -> str:
    if (size := file.stat().st_size) > _MOST_BYTES:
        return f"{size} bytes"
    with file.open("rb") as stream:
        return file_digest(stream, "sha256").hexdigest()


def data_digests(name: str, settings: Sequence[str] = ()) -> dict[str, str]:
    """Hash the files that a plug-in's code or settings name, from its module, the working folder or one it names."""
    code = counting_code(name)
    if any(_WRITES.search(ast.unparse(statement)) for statements in code.values() for statement in statements):
        return {}
    digests = {}
    for module, statements in code.items():
        constants = (node.value for part in statements for node in ast.walk(part) if isinstance(node, ast.Constant))
        texts = [text for text in (*constants, *settings) if isinstance(text, str) and text.isprintable()]
        paths = {text: os.path.expanduser(text) for text in texts}
        folders = [module.file.parent, Path.cwd()]
        folders += sorted(base / path for base in folders for path in paths.values() if os.path.isdir(base / path))
        for text, path in paths.items():
            # Closing a store would cost this process any lock that it has on it.
            files = filter(os.path.isfile, (folder / path for folder in folders if not path.endswith(".duckdb")))
            if file := next(files, None):
                with suppress(OSError):
                    digests[text] = _digest(file)
    return digests
