"""Tables as people read them: rounded, with errors beside their values, and with groups down or across."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from ._escapes import one_line
from ._table import Table

_EXTRA_DECIMALS = 2
_MOST_ACROSS = 6


class Grid(NamedTuple):
    """Lines of text cells, the first of them the header.

    `right` says which columns hold numbers, and `bold` gives cells as (line, column). The `title` is over the numbers.
    """

    lines: list[list[str]]
    right: list[bool]
    bold: Collection[tuple[int, int]] = ()
    title: str = ""


def plain(value: Any) -> Any:
    """Reduce a value to what JSON can hold. NaN is missing, and an infinity is text."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Decimal):
        value = float(value)
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value if value is None or isinstance(value, int | float | str) else str(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def _shown(value: Any, digits: int | None) -> str:
    value = plain(value)
    if isinstance(value, float):
        return f"{value:.6g}" if digits is None or abs(value) >= 1e9 else f"{value:z.{digits}f}"
    return "" if value is None else one_line(str(value))


def group_label(value: Any) -> str:
    """Write a group's label, which is never rounded."""
    return repr(value).removesuffix(".0") if isinstance(value, float) else _shown(value, None)


def _decimals(errors: Iterable[Any], digits: int) -> int:
    """Add a decimal or two where a standard error would otherwise read as zero."""
    needed = (math.ceil(-math.log10(2 * error)) for error in errors if isinstance(error, float) and 0 < error < 1)
    return max([digits, *(places for places in needed if places <= digits + _EXTRA_DECIMALS)])


def _joined(value: Any, error: Any, digits: int | None) -> str:
    value, error = _shown(value, digits), _shown(error, digits)
    return f"{value} ± {error}" if value and error else value


def with_error(value: Any, error: Any, digits: int = 3) -> str:
    """Write "value ± error", or the value alone if the error is missing."""
    return _joined(value, error, _decimals([error], digits))


def text_cells(
    columns: Sequence[str], rows: Sequence[Sequence[Any]], digits: int | None
) -> tuple[list[list[str]], list[bool]]:
    """Return the header and rows as people read them, with no format's escapes, and which columns align right."""
    errors = {
        columns.index(name[:-3]): i
        for i, name in enumerate(columns)
        if digits is not None and name.endswith("_se") and name[:-3] in columns
    }
    kept = [i for i in range(len(columns)) if i not in errors.values()]

    def column(i: int) -> list[str]:
        if digits is not None and i in errors:
            places = _decimals((row[errors[i]] for row in rows), digits)
            return [_joined(row[i], row[errors[i]], places) for row in rows]
        # The paper prints two decimals; a third would claim more than it says.
        published = digits is not None and columns[i].endswith("_paper")
        return [_shown(row[i], 2 if published else digits) for row in rows]

    body = [list(line) for line in zip(*map(column, kept), strict=True)]
    return [[one_line(columns[i]) for i in kept], *body], [any(_is_number(row[i]) for row in rows) for i in kept]


def groups_down(table: Table, digits: int | None) -> Grid:
    """Lay a table out as it is, with a line for each row."""
    table = table if digits is None else table.with_oracles_named()
    lines, right = text_cells(table.columns, table.rows, digits)
    depth = len(table.axes)
    for line, row in zip(lines[1:], table.rows, strict=True) if depth else ():
        line[:depth] = map(group_label, row[:depth])
    places = {name: index for index, name in enumerate(lines[0])}
    bold = {(row + 1, places[name]) for name, rows in table.best.items() if name in places for row in rows}
    return Grid(lines, right, bold)


def groups_across(table: Table, digits: int | None) -> Iterator[Grid]:
    """Lay a grouped table out as a grid for each statistic, with a column for each label of its last axis.

    Many labels are shared out among several grids. The estimators go by their mean place in the groups.
    """
    down = groups_down(table, digits)
    head, last = down.lines[0], len(table.axes) - 1
    # The number of the line that has each (labels of the other axes, estimator, label of the last axis).
    numbers = {(tuple(line[:last]), line[last + 1], line[last]): n for n, line in enumerate(down.lines) if n}
    places = defaultdict(list)
    for (_, name, _), number in numbers.items():
        places[name].append(number)
    names = sorted(places, key=lambda name: sum(places[name]) / len(places[name]))
    blocks = dict.fromkeys(block for block, _, _ in numbers)
    stubs = [(block, name) for block in blocks for name in names]
    labels = [group_label(label) for label in table.axes[head[last]]]
    width = math.ceil(len(labels) / math.ceil(len(labels) / _MOST_ACROSS))

    def grid(column: int, some: list[str]) -> Grid:
        lines, bold = [[*head[:last], head[last + 1], *(label or "(none)" for label in some)]], set()
        for block, name in stubs:
            line = [*block, name]
            for label in some:
                number = numbers.get((block, name, label))
                if (number, column) in down.bold:
                    bold.add((len(lines), len(line)))
                line.append("" if number is None else down.lines[number][column])
            lines.append(line)
        return Grid(lines, [False] * (last + 1) + [True] * len(some), bold, f"{head[column]}, by {head[last]}")

    # The counts, n, follow the estimators.
    for column in range(last + 3, len(head)):
        for start in range(0, len(labels), width):
            yield grid(column, labels[start : start + width])
