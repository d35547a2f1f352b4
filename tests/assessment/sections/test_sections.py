"""A figure is added to every format by one section."""

import ast
import csv
import json
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from orchestrator.display import Format, Table
from postsharpe import assess
from postsharpe.assessment import _conclude, present
from postsharpe.assessment._section import Caution, Chart, Line, Listing, Section


@dataclass(frozen=True)
class Capacity(Section):
    dollars: int

    def record(self):
        return {"capacity": {"dollars": self.dollars}}

    def answer(self):
        yield Line("Capacity", str(self.dollars), "dollars")

    def caution(self):
        return Caution("Too small_<b> to trade", "the book is thin")

    def advice(self):
        return "Find a deeper market."

    def listings(self):
        yield Listing("By venue", Table(["Venue"], [["Lisbon"]]), folded=True)

    def charts(self):
        yield Chart("Depth", "Of the book.", lambda axes: axes.plot([1, 2]))


@pytest.fixture
def result(frame, monkeypatch):
    monkeypatch.setattr(_conclude, "BUILDERS", [lambda selection: [Capacity(1000 + len(selection.evidence.names))]])
    return assess(frame)


def shown(results, form):
    return present(results, form)[0]


def test_every_format_picks_up_a_section(result):
    assert json.loads(shown([result], Format.json))["capacity"] == {"dollars": 1004}
    assert "Capacity                     1004 dollars" in repr(result)
    assert result.verdict.endswith(". Too small_<b> to trade: the book is thin. Find a deeper market.")
    assert "Over the whole backtest, " in repr(result)
    assert r"Too small\_\<b\> to trade:" in shown([result], Format.markdown)
    assert ("Lisbon" in repr(result), "Lisbon" in shown([result], Format.latex)) == (False, True)
    page = result.to_html()
    assert all(text in page for text in ("<b>1004</b>", "Too small_&lt;b&gt;", "Lisbon", 'alt="Depth"'))


def test_teams_with_and_without_a_section_share_a_table(result):
    teams = [replace(result, _detail=None), result]
    rows = csv.DictReader(shown(teams, Format.csv).splitlines())
    assert [row["capacity_dollars"] for row in rows] == ["", "1004"]
    assert "1004" in shown(teams, Format.table)


def imported_files(file):
    """Imports inside functions, and those for annotations alone, count too."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            for module in [node.module] if node.module else [alias.name for alias in node.names]:
                path = file.parents[node.level - 1].joinpath(*module.split("."))
                yield path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


def test_no_files_import_each_other_in_a_circle():
    folder = Path(_conclude.__file__).parent
    imports = {file: set(imported_files(file)) for file in folder.rglob("*.py")}
    assert folder / "plots" / "__init__.py" in imports[folder / "sections" / "_forecast.py"]
    assert set(TopologicalSorter(imports).static_order()) == set(imports)
