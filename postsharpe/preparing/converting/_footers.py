"""Rows that summarise or annotate a table, and are no part of its data."""

import re

import numpy as np
import pyarrow.compute as pc

from postsharpe.reading import (
    Cells,
    Notes,
    counted,
    holds_dates,
    holds_numbers,
    is_date,
    is_number,
    kind_of,
    listed,
    mostly_whole,
    quoted,
    to_flags,
)

from .._vocabulary import SUMMARY_ROW

_LONGEST_FOOTER = 30


def drop_summary_rows(table: Cells, notes: Notes, are_strategies: bool = False) -> Cells:
    """Remove footers, and rows labelled as totals or averages wherever they stand.

    If the rows may be strategies, a word such as `Max` or `Vol` is a name until the values show otherwise.
    """
    leading = [column for column in table.columns[:20] if column.cells.null_count < len(table) / 2][:3]
    dated = next((column for column in leading if holds_dates(column)), None)
    if not leading or not (label := dated or leading[0]).is_text:
        return table
    numeric = not dated and holds_numbers(label)
    counts = numeric and mostly_whole(label)
    unwanted: set[int] = set()
    if dated or numeric:
        marked = to_flags(pc.match_substring_regex(label.cells, SUMMARY_ROW))
        unwanted.update(np.flatnonzero(marked).tolist())
    for row in range(len(table) - 1, max(0, len(table) - 1 - _LONGEST_FOOTER), -1):
        text = label.text(row)
        others = [column.text(row) for column in table.columns[:20] if column is not label]
        alone = not any(map(is_number, others))
        if dated or counts:
            # A mistyped date is an error to report, not a footer.
            footer = not (is_date(text) or is_number(text)) and (alone or not text[:1].isdigit())
        elif numeric:
            footer = alone and kind_of(text) in {"text", "date"}
        else:
            totals = not are_strategies and bool(re.match(SUMMARY_ROW + r"\W*$", text))
            footer = (alone and not any(others)) or totals
            footer = footer and label.cells.index(label.cells[row]).as_py() == row
        if not footer and row not in unwanted:
            break
        unwanted.add(row)
    if unwanted:
        shown = listed(f"{table.place(row)} {quoted(label.text(row))}" for row in sorted(unwanted))
        notes.warn(f"Skipped {counted(len(unwanted), 'row')} of totals or notes: {shown}.")
    return table.without_rows(unwanted)
