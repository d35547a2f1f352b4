"""Any source to a table. A file's first bytes give its format, not its name."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from estimators import InputError

from ._cells import Cells
from ._columns import from_grid
from ._containers import ZIP, read_bytes, unpack
from ._decoding import decode_lines
from ._delimited import split_lines
from ._file_options import FileOptions
from ._frames import from_feather, from_object, from_parquet
from ._notes import Notes, counted

# A path, "-" for standard input, a table in memory, or a collection of these.
Source: TypeAlias = Any

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_OF_GRIDS = ("sheet", "header_line", "encoding")
_XML_WORKBOOK = "urn:schemas-microsoft-com:office:spreadsheet"


@dataclass(frozen=True)
class Packed:
    """A file inside an archive."""

    path: str
    read: Callable[[], bytes]


def is_path(source: Source) -> bool:
    return isinstance(source, str | os.PathLike)


def source_name(source: Source) -> str:
    if isinstance(source, Packed):
        return source.path
    if isinstance(source, list | tuple) and source and all(map(is_path, source)):
        folder, *others = {os.path.dirname(path) for path in source}
        return counted(len(source), "file") + (f" in {folder}" if folder and not others else "")
    if not is_path(source):
        return "DataFrame"
    return "standard input" if source == "-" else os.fspath(source)


def _say_unused(options: FileOptions, names: tuple[str, ...], kind: str, notes: Notes) -> None:
    for name in names:
        if getattr(options, name) is not None:
            notes.warn(f"--{name.replace('_', '-')} is not used, since this is {kind}. Leave it out.")


def read_table(source: Source, options: FileOptions, notes: Notes) -> Cells:
    """Read one table, from a file or from memory."""
    if not is_path(source) and not isinstance(source, Packed):
        _say_unused(options, _OF_GRIDS, "a table in memory", notes)
        return from_object(source)
    data = unpack(source.read() if isinstance(source, Packed) else read_bytes(source))
    if data.startswith(b"PAR1"):
        _say_unused(options, _OF_GRIDS, "a Parquet file", notes)
        return from_parquet(data)
    if data.startswith((b"ARROW1", b"\xff\xff\xff\xff", b"FEA1")):
        _say_unused(options, _OF_GRIDS, "a Feather file", notes)
        return from_feather(data)
    if data.startswith((b"\x80\x04\x95", b"\x80\x05\x95")):
        raise InputError("it is a Python pickle, which is not safe to open. Save the table as CSV or Parquet.")
    if data.startswith((ZIP, _OLD_WORKBOOK)):
        from ._workbook import read_workbook

        _say_unused(options, ("encoding",), "a workbook", notes)
        return from_grid(read_workbook(data, options.sheet, notes), options.header_line, notes)
    lines = decode_lines(data, options.encoding, notes)
    del data
    if any(_XML_WORKBOOK in line[:2000] for line in lines[:20]):
        from ._workbook import read_xml_workbook

        return from_grid(read_xml_workbook(lines, options.sheet, notes), options.header_line, notes)
    _say_unused(options, ("sheet",), "a text file", notes)
    return from_grid(split_lines(lines), options.header_line, notes)
