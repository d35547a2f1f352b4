"""Assessments as HTML: a page that needs no other file, and the fragment that a notebook shows."""

import base64
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from orchestrator.display import Table, one_line, printable, text_cells
from postsharpe import __version__

from .._answer import Answer, standing
from .._section import Chart
from ..sections import Sample, sections, verdict
from . import _teams

_OPTION_HINT = re.compile(r" \(--[a-z-]+(, --[a-z-]+)*\)")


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


def _team(result: Answer) -> dict[str, Any]:
    parts = sections(result)
    headline, *sentences = verdict(result) or [""]
    return {
        "result": result,
        "standing": standing(result),
        "headline": headline,
        "sentences": [*sentences, *(remark for part in parts for remark in part.remarks())],
        "assumptions": result.assumptions,
        "warnings": result.warnings,
        "answer": [line for part in parts for line in part.answer()],
        "evidence": [line for part in parts for line in part.evidence()],
        "listings": [listing for part in parts for listing in part.listings()],
    }


def _notes_for_readers(result: Answer) -> dict[str, list[str]]:
    """A page is the same from Python as from the command, and its reader needs no hint of which option to change."""
    record = Sample(result).record()
    return {key: [_OPTION_HINT.sub("", note) for note in record[key]] for key in ("assumptions", "warnings")}


def _picture(chart: Chart) -> dict[str, str]:
    from ..plots import svg

    return {"title": chart.title, "caption": chart.caption, "svg": base64.b64encode(svg(chart)).decode()}


def fragment(result: Answer) -> str:
    """Write the answer and its tables. With no pictures, it needs no Matplotlib."""
    return _templates().get_template("notebook.html.j2").render(team=_team(result))


def page(results: Sequence[Answer]) -> str:
    from ..plots import teams_chart

    teams, glossary = [], dict[str, str]()
    for result in results:
        parts = sections(result)
        pictures = [_picture(chart) for part in parts for chart in part.charts()]
        teams.append(_team(result) | _notes_for_readers(result) | {"pictures": pictures})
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
