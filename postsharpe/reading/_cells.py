"""The table that every kind of input is reduced to, and the limits on its size."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from estimators import InputError

from ._notes import quoted

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]
Stamps = NDArray[np.datetime64]

CELL_SEPARATOR = "\x1f"
MAX_BYTES = 2_000_000_000
MAX_CELLS = 100_000_000
_SMALLER = "Compute the Sharpe ratios yourself and pass them with --annual-sharpes, --n-obs and --rho."


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"it holds more than the limit of {MAX_BYTES / 1e9:g} GB. {_SMALLER}")


def check_cells(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(f"{rows:,} rows by {columns:,} columns is past the limit of {MAX_CELLS:,} cells. {_SMALLER}")


def release_cells() -> None:
    """Give the system the memory of tables that are done with, which Arrow would keep for itself."""
    pa.default_memory_pool().release_unused()


def to_floats(cells: pa.ChunkedArray) -> Floats:
    """Convert numbers or plain numeric text, with NaN for nulls. Raises ArrowInvalid for other text."""
    # Arrow's own to_numpy imports pandas, which would add half again to the time a small file takes.
    array = pa.concat_arrays(cells.cast(pa.float64(), safe=False).chunks)
    validity, data = array.buffers()
    values = np.frombuffer(data, np.float64, len(array))
    if not array.null_count:
        return values
    valid = np.unpackbits(np.frombuffer(validity, np.uint8), count=len(array), bitorder="little")
    return np.where(valid, values, np.nan)


def to_flags(cells: pa.ChunkedArray) -> Flags:
    """Convert booleans, with False for nulls."""
    return to_floats(cells) == 1


def text_cells(rows: Sequence[str]) -> pa.Array:
    """Return one run of cells, from texts that may each hold several with `CELL_SEPARATOR` between them."""
    # Built from buffers, since `pa.array` imports pandas.
    data = CELL_SEPARATOR.join(rows).encode()
    bounds = np.array([0, len(data)], dtype=np.int32)
    return pc.split_pattern(
        pa.StringArray.from_buffers(1, pa.py_buffer(bounds), pa.py_buffer(data)), CELL_SEPARATOR
    ).values


@dataclass(frozen=True, eq=False)
class Column:
    """Cells not yet interpreted: text, or the type that Parquet or a DataFrame gave them.

    `title` is the header's text, which may be empty; `position` counts from 1. `is_index` marks a level
    of a DataFrame's index, which is never a strategy. `header` has the column's cell in each row of the header.
    """

    title: str
    position: int
    cells: pa.ChunkedArray
    is_index: bool = False
    header: tuple[str, ...] = ()

    @classmethod
    def of(cls, title: str, texts: Sequence[str]) -> "Column":
        return cls(title, 1, pa.chunked_array([text_cells([text.replace(CELL_SEPARATOR, " ") for text in texts])]))

    @property
    def name(self) -> str:
        return self.title or f"column {self.position}"

    @property
    def is_text(self) -> bool:
        return bool(pa.types.is_string(self.cells.type))

    def text(self, row: int) -> str:
        return _as_text(self.cells[row].as_py())

    def distinct(self) -> tuple[list[str], Integers]:
        """Return the different cells as text, in order of appearance, and each row's position among them."""
        encoded = pa.concat_arrays(self.cells.chunks).dictionary_encode(null_encoding="encode")
        codes = to_floats(pa.chunked_array([encoded.indices])).astype(np.int64)
        return [_as_text(value) for value in encoded.dictionary.to_pylist()], codes

    def sample(self, size: int = 15) -> list[str]:
        """Return filled cells as text, from places spread evenly over the column."""
        filled = self.cells.drop_null() if self.cells.null_count else self.cells
        rows = range(0, len(filled), max(1, len(filled) // size))
        return [text for row in rows if (text := _as_text(filled[row].as_py()))]


def _as_text(value: object) -> str:
    return "" if value is None else str(value).strip()


@dataclass(frozen=True)
class Cells:
    """Columns of equal length, with the number under which the user finds each row.

    `unit` is "line" or "row"; `separator` is the one a text file used. `levels` has a title, which may be empty,
    for each row of the header. `hollow` numbers the rows of empty cells, which the columns leave out.
    """

    columns: list[Column]
    lines: Integers
    unit: str = "row"
    separator: str = ""
    levels: tuple[str, ...] = ()
    hollow: tuple[int, ...] = ()

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int, column: Column | None = None) -> str:
        where = f"{self.unit} {self.lines[row]}"
        return where if column is None else f"{where}, column {quoted(column.name)}"

    def without_columns(self, unwanted: Iterable[Column]) -> "Cells":
        positions = {column.position for column in unwanted}
        return replace(self, columns=[column for column in self.columns if column.position not in positions])

    def without_rows(self, unwanted: Iterable[int]) -> "Cells":
        kept = np.ones(len(self), dtype=bool)
        kept[list(unwanted)] = False
        if kept.all():
            return self
        mask = pa.array(kept)
        columns = [replace(column, cells=column.cells.filter(mask)) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[kept])
