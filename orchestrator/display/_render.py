"""Tables as text, in each format."""

import csv
import io
import json
import re
import shutil
from collections.abc import Sequence
from enum import StrEnum
from typing import Any

from ._escapes import csv_text, latex_fallbacks, latex_text, markdown_text, one_line
from ._layout import Grid, groups_across, groups_down, plain
from ._table import Table


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    markdown = "markdown"
    latex = "latex"


def _csv(table: Table) -> str:
    lines = []
    for row in [table.columns, *table.rows]:
        line = io.StringIO()
        csv.writer(line).writerow(csv_text(value) if isinstance(value, str) else plain(value) for value in row)
        lines.append(line.getvalue().removesuffix("\r\n"))
    return "\n".join(lines)


def _json(table: Table) -> str:
    keys: list[str] = []
    for column in table.columns:
        while column in keys:
            column += "_"
        keys.append(column)
    return json.dumps([dict(zip(keys, map(plain, row), strict=True)) for row in table.rows], indent=2)


def _markdown(grid: Grid) -> str:
    head, *body = [[markdown_text(cell) for cell in line] for line in grid.lines]
    rule = ["---:" if flag else "---" for flag in grid.right]
    title = f"**{markdown_text(grid.title)}**\n\n" if grid.title else ""
    return title + "\n".join("| " + " | ".join(line) + " |" for line in [head, rule, *body])


def _latex(grid: Grid) -> str:
    def cell(number: int, column: int) -> str:
        text = grid.lines[number][column]
        if not number or not grid.right[column]:
            return latex_text(text)
        value, _, error = text.partition(" ± ")
        value = re.sub(r"^-(?=\d)", "$-$", latex_text(value))
        if (number, column) in grid.bold:
            value = rf"\textbf{{{value}}}"
        # Small errors let six groups fit across a page.
        size = r"{{\scriptsize\,$\pm$\,{}}}" if grid.title else r" $\pm$ {}"
        return value + (size.format(latex_text(error)) if error else "")

    lines = [r"\begin{tabular}{" + "".join("r" if flag else "l" for flag in grid.right) + "}", r"\hline"]
    stubs = grid.right.count(False)
    if grid.title:
        lines.append("& " * stubs + rf"\multicolumn{{{sum(grid.right)}}}{{c}}{{{latex_text(grid.title)}}} \\")
    for number, line in enumerate(grid.lines):
        new_block = grid.title and number and line[: stubs - 1] != grid.lines[number - 1][: stubs - 1]
        if new_block and number > 1:
            lines.append(r"\hline")
        lines.append(" & ".join(cell(number, column) for column in range(len(line))) + r" \\")
        if not number:
            lines.append(r"\hline")
    tabular = "\n".join([*lines, r"\hline", r"\end{tabular}"])
    return "\n".join([*latex_fallbacks(tabular), tabular])


def _terminal(grid: Grid) -> str:
    from rich.cells import cell_len

    # Padded by hand: a table fitted to the terminal would cut digits off, and long results would be slow.
    widths = [max(map(cell_len, column)) for column in zip(*grid.lines, strict=True)]
    screen = shutil.get_terminal_size().columns
    lines = [grid.lines[0], ["-" * min(width, screen) for width in widths], *grid.lines[1:]]

    def pad(cell: str, width: int, flag: bool) -> str:
        blank = " " * (width - cell_len(cell))
        return blank + cell if flag else cell + blank

    title = f"{grid.title}\n" if grid.title else ""
    return title + "\n".join("  ".join(map(pad, line, widths, grid.right)).rstrip() for line in lines)


def render_table(table: Table, form: Format, digits: int | None = 3) -> str:
    """Write a table in one format.

    CSV and JSON keep full precision, with a record for each row. The others round floats to `digits` decimals (six
    significant digits if None) and fold a column `x_se` into its column `x` as "value ± error". They put the groups
    of a two-way table across. LaTeX does so with one axis too, and has the best in bold.
    """
    if form is Format.csv:
        return _csv(table)
    if form is Format.json:
        return _json(table)
    across = len(table.axes) >= (1 if form is Format.latex else 2)
    grids = groups_across(table, digits) if across else [groups_down(table, digits)]
    writer = {Format.markdown: _markdown, Format.latex: _latex, Format.table: _terminal}[form]
    return ("\n\n\\medskip\n" if form is Format.latex else "\n\n").join(map(writer, grids))


def escaped(text: str, form: Format) -> str:
    """Escape plain text for Markdown or LaTeX, as a table's cell is. Other formats get it as it is."""
    if form is Format.latex:
        return "\n".join([*latex_fallbacks(text), latex_text(one_line(text))])
    return markdown_text(one_line(text)) if form is Format.markdown else text


def render(columns: Sequence[str], rows: Sequence[Sequence[Any]], form: Format, digits: int | None = 3) -> str:
    """Write plain rows as `render_table` does."""
    return render_table(Table(list(columns), rows), form, digits)
