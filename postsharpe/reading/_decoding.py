"""Bytes to lines of text."""

import io

from estimators import InputError
from orchestrator.files import evident_encoding

from ._notes import Notes


def _lines(data: bytes, encoding: str, errors: str = "strict") -> list[str]:
    stream = io.TextIOWrapper(io.BytesIO(data), encoding=encoding, errors=errors)
    return [line.strip("\n\ufeff\x1a") for line in stream]


def decode_lines(data: bytes, encoding: str | None, notes: Notes) -> list[str]:
    """Decode by the byte-order mark, else as the user says, else as UTF-8, else as Windows-1252."""
    encoding = evident_encoding(data) or encoding
    if encoding is None and b"\0" in data[:4000]:
        raise InputError("it holds NUL bytes, so it is binary or damaged. Save it as CSV, TSV, xlsx or Parquet.")
    try:
        return _lines(data, encoding or "utf-8")
    except LookupError:
        raise InputError(f"--encoding {encoding!r} is unknown. Give one such as cp1250 or shift_jis.") from None
    except UnicodeError:
        if encoding is not None:
            raise InputError(
                f"the text is not valid {encoding}. Save it again as UTF-8, or give the right --encoding."
            ) from None
    # Code pages agree on digits, so a wrong guess garbles names but no number.
    notes.warn("The text is not UTF-8 and was read as Windows-1252. If names look wrong, give --encoding.")
    return _lines(data, "cp1252", errors="replace")
