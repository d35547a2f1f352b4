"""Assessments as HTML: a page that needs no other file, and the fragment that a notebook shows."""

import base64
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path, PurePath
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from orchestrator.display import Table, one_line, printable, text_cells
from postsharpe import __version__

from .._answer import Answer, standing
from .._section import Chart
from ..sections import Sample, sections, verdict
from . import _teams
from ._readers import short_names, without_flags


@cache
def _templates() -> Environment:
    loader = FileSystemLoader(Path(__file__).with_name("templates"))
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters["printable"] = printable
    environment.filters["one_line"] = one_line
    environment.filters["cells"] = _cells
    return environment


def _cells(table: Table) -> dict[str, Any]:
    (head, *body), right = text_cells(table.columns, table.rows, 2)
    return {"head": head, "body": body, "right": right}


def _team(result: Answer, worded: Callable[[str], str] = str) -> dict[str, Any]:
    parts, found = sections(result), verdict(result)
    return {
        "result": result,
        "standing": standing(result),
        "verdict": found._replace(next_step=worded(found.next_step)),
        "remarks": [worded(remark) for part in parts for remark in part.remarks()],
        "assumptions": list(map(worded, result.assumptions)),
        "warnings": list(map(worded, result.warnings)),
        "answer": [line for part in parts for line in part.answer()],
        "evidence": [line._replace(words=worded(line.words)) for part in parts for line in part.evidence()],
        "listings": [listing for part in parts for listing in part.listings()],
    }


def _for_readers(result: Answer, name: str) -> Answer:
    """Give an answer its short name, and its notes as the command spells them, so that Python's page is the same."""
    record, folder = Sample(result).record(), PurePath(result.source).parent
    notes: Any = {key: tuple(record[key]) for key in ("assumptions", "warnings")}
    if folder.is_absolute() and folder.name:
        notes = {key: tuple(note.replace(f"{folder}{os.sep}", "") for note in found) for key, found in notes.items()}
    return replace(result, source=name, **notes)


def _picture(chart: Chart) -> dict[str, str]:
    from ..plots import svg

    return {"title": chart.title, "caption": chart.caption, "svg": base64.b64encode(svg(chart)).decode()}


def fragment(result: Answer) -> str:
    """Write the answer and its tables. With no pictures, it needs no Matplotlib."""
    return _templates().get_template("notebook.html.j2").render(team=_team(result))


def page(results: Sequence[Answer]) -> str:
    from ..plots import teams_chart

    results = list(map(_for_readers, results, short_names([result.source for result in results])))
    teams, glossary = [], dict[str, str]()
    for result in results:
        parts = sections(result)
        pictures = [_picture(chart) for part in parts for chart in part.charts()]
        teams.append(_team(result, without_flags) | {"pictures": pictures})
        glossary |= {term: meaning for part in parts for term, meaning in part.glossary().items()}
    contest = None
    if len(results) > 1:
        contest = {
            "sentence": _teams.on_ranking(results),
            "ranking": _teams.ranking(results),
            "evidence": _teams.evidence_by_team(results),
            "picture": _picture(teams_chart(results)),
        }
    template = _templates().get_template("page.html.j2")
    return template.render(teams=teams, contest=contest, glossary=glossary, version=__version__)
