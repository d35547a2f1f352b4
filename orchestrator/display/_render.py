"""Tables as text. Users' text stays text in every format."""

import csv
import io
import json
import math
import shutil
from collections.abc import Sequence
from decimal import Decimal
from enum import StrEnum
from typing import Any

from ._escapes import csv_text, latex_fallbacks, latex_text, markdown_text, one_line


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    markdown = "markdown"
    latex = "latex"


def _plain(value: Any) -> Any:
    """Reduce a value to what JSON can hold. NaN is missing, and an infinity is text."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Decimal):
        value = float(value)
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value if value is None or isinstance(value, int | float | str) else str(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def _shown(value: Any, digits: int | None) -> str:
    value = _plain(value)
    if isinstance(value, float):
        return f"{value:.6g}" if digits is None or abs(value) >= 1e9 else f"{value:z.{digits}f}"
    return "" if value is None else one_line(str(value))


def with_error(value: Any, error: Any, digits: int | None = 3) -> str:
    """Write "value ± error", or the value alone if the error is missing."""
    value, error = _shown(value, digits), _shown(error, digits)
    return f"{value} ± {error}" if value and error else value


def text_cells(
    columns: Sequence[str], rows: Sequence[Sequence[Any]], digits: int | None
) -> tuple[list[list[str]], list[bool]]:
    """Return the header and rows as people read them, unescaped, and which columns align right."""
    errors = {
        columns.index(name[:-3]): i
        for i, name in enumerate(columns)
        if digits is not None and name.endswith("_se") and name[:-3] in columns
    }
    kept = [i for i in range(len(columns)) if i not in errors.values()]

    def cell(row: Sequence[Any], i: int) -> str:
        # The paper prints two decimals; a third would claim more than it says.
        places = 2 if digits is not None and columns[i].endswith("_paper") else digits
        return with_error(row[i], row[errors[i]] if i in errors else None, places)

    lines = [[one_line(columns[i]) for i in kept], *([cell(row, i) for i in kept] for row in rows)]
    return lines, [any(_is_number(row[i]) for row in rows) for i in kept]


def _csv_cell(value: Any) -> Any:
    return csv_text(value) if isinstance(value, str) else _plain(value)


def _csv(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    lines = []
    for row in [columns, *rows]:
        line = io.StringIO()
        # The default terminator makes the writer quote both kinds of line break.
        csv.writer(line).writerow(map(_csv_cell, row))
        lines.append(line.getvalue().removesuffix("\r\n"))
    return "\n".join(lines)


def _json(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    keys: list[str] = []
    for column in columns:
        while column in keys:
            column += "_"
        keys.append(column)
    return json.dumps([dict(zip(keys, map(_plain, row), strict=True)) for row in rows], indent=2)


def _markdown(lines: list[list[str]], right: list[bool]) -> str:
    head, *body = [[markdown_text(cell) for cell in line] for line in lines]
    rule = ["---:" if flag else "---" for flag in right]
    return "\n".join("| " + " | ".join(line) + " |" for line in [head, rule, *body])


def _latex(lines: list[list[str]], right: list[bool]) -> str:
    head, *body = [" & ".join(latex_text(cell) for cell in line) + r" \\" for line in lines]
    begin = r"\begin{tabular}{" + "".join("r" if flag else "l" for flag in right) + "}"
    tabular = "\n".join([begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}"])
    return "\n".join([*latex_fallbacks(tabular), tabular])


def _terminal(lines: list[list[str]], right: list[bool]) -> str:
    from rich.cells import cell_len

    # Padded by hand: a table fitted to the terminal would cut digits off, and long results would be slow.
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    screen = shutil.get_terminal_size().columns
    lines.insert(1, ["-" * min(width, screen) for width in widths])

    def pad(cell: str, width: int, flag: bool) -> str:
        blank = " " * (width - cell_len(cell))
        return blank + cell if flag else cell + blank

    return "\n".join("  ".join(map(pad, line, widths, right)).rstrip() for line in lines)


def render(columns: Sequence[str], rows: Sequence[Sequence[Any]], form: Format, digits: int | None = 3) -> str:
    """Write a table in one format.

    CSV and JSON keep full precision. The others round floats to `digits` decimals (six significant digits
    if None) and fold a column `x_se` into its column `x` as "value ± error".
    """
    if form is Format.csv:
        return _csv(columns, rows)
    if form is Format.json:
        return _json(columns, rows)
    writer = {Format.markdown: _markdown, Format.latex: _latex, Format.table: _terminal}[form]
    return writer(*text_cells(columns, rows, digits))
