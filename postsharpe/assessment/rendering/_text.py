"""Assessments as text, JSON and CSV."""

import json
import math
import shutil
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from orchestrator.display import Format, Table, escaped, one_line, printable, render

from .._answer import Answer, standing
from .._section import Line, Listing
from ..sections import sections, verdict
from . import _teams

_WIDEST = 100
_BLIND_SPOTS = "This cannot see uncounted trials, missing costs, look-ahead or changing markets."


def _paragraph(text: str, form: Format) -> str:
    if form is Format.table:
        return textwrap.fill(printable(text), min(max(shutil.get_terminal_size().columns, 40), _WIDEST))
    return escaped(text, form)


def _table(table: Table, form: Format) -> str:
    return render(table.columns, table.rows, form, digits=2)


def _figures(rows: Iterable[Line], form: Format) -> str:
    pairs = [(label, f"{value} {words}".strip()) for label, value, words in rows]
    if form is Format.table:
        return "\n".join(f"{label:<28} {one_line(value)}" for label, value in pairs)
    return render(["Quantity", "Value"], pairs, form)


def _bullets(title: str, sentences: Sequence[str]) -> str:
    return "\n".join([title, *(f"- {printable(sentence)}" for sentence in sentences)]) if sentences else ""


def _joined(parts: Iterable[str]) -> str:
    return "\n\n".join(filter(None, parts))


def _shows(listing: Listing, form: Format) -> bool:
    return form is not Format.table or not listing.folded


def _alone(result: Answer, form: Format) -> list[str]:
    parts = sections(result)
    remarks = [*(remark for part in parts for remark in part.remarks()), _BLIND_SPOTS]
    selected = Line("Selected strategy", f"{result.selected},", standing(result))
    return [
        _figures([selected, *(line for part in parts for line in part.answer())], form),
        _paragraph(verdict(result).text, form),
        ("\n" if form is Format.table else "\n\n").join(_paragraph(remark, form) for remark in remarks),
        _figures((line for part in parts for line in part.evidence()), form),
        *(_table(listing.table, form) for part in parts for listing in part.listings() if _shows(listing, form)),
    ]


def _side_by_side(results: Sequence[Answer], form: Format) -> list[str]:
    return [
        _paragraph(_teams.on_ranking(results), form),
        *(_table(listing.table, form) for listing in _teams.listings(results) if _shows(listing, form)),
        *(_paragraph(remark, form) for remark in (*_teams.advice(results), _BLIND_SPOTS)),
    ]


def describe(result: Answer, with_warnings: bool = False) -> str:
    """Write one assessment for a terminal."""
    notes = _bullets("Assumed", result.assumptions), _bullets("Warnings", result.warnings if with_warnings else ())
    return _joined([*_alone(result, Format.table), *notes])


def _strict(value: Any) -> Any:
    """Copy a value, with None for every number that JSON cannot hold."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_strict, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def record(result: Answer) -> dict[str, Any]:
    """Return the JSON of one assessment."""
    return _strict({key: value for part in sections(result) for key, value in part.record().items()})


def _csv(results: Sequence[Answer]) -> str:
    rows = [
        {"rank": rank} | {title: value for part in sections(result) for title, value in part.cells().items()}
        for rank, result in enumerate(results, 1)
    ]
    table = Table.of(list(dict.fromkeys(title for row in rows for title in row)), rows)
    return render(table.columns, table.rows, Format.csv)


def present(results: Sequence[Answer], form: Format) -> tuple[str, list[str]]:
    """Return the text for stdout, and for stderr any assumptions and advice that the format cannot hold."""
    several = len(results) > 1
    if form is Format.json:
        objects = [{"rank": rank, **record(r)} for rank, r in enumerate(results, 1)]
        return json.dumps(objects if several else record(results[0]), indent=2, allow_nan=False), []
    if form is Format.table:
        assumed = (_bullets(f"Assumed for {one_line(r.source)}", r.assumptions) for r in results)
        return _joined([*_side_by_side(results, form), *assumed]) if several else describe(results[0]), []
    messages = [f"Assumed: {r.source + ': ' if several else ''}{text}" for r in results for text in r.assumptions]
    if form is Format.csv:
        return _csv(results), [*_teams.advice(results), *messages]
    return _joined(_side_by_side(results, form) if several else _alone(results[0], form)), messages
