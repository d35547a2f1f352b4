"""The report says how to compute a sweep again."""

import html
import re
import shlex

import numpy as np
import pytest

import postsharpe
from tests.support import cli, environment, fill, write

LAB = """
    from helper import WEIGHT

    def scaled(sharpes, n_obs):  # </pre><script>alert("&")</script>
        return WEIGHT * sharpes.max()
"""


@pytest.mark.slow
def test_the_report_shows_the_design_the_stored_source_and_commands_that_work(db, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = [write(tmp_path / "helper.py", "WEIGHT = 0.5\n"), write(tmp_path / "lab.py", LAB)]
    sources = [file.read_text() for file in files]
    study = {"replicates": 2, "n_days": 50, "n_strategies": 9, "spread": 0.5, "estimators": ["lab:scaled"]}
    fill(db, study, "-my étude")
    write(files[0], "WEIGHT = 0.5  # edited since\n")
    page = postsharpe.report(db=db, quiet=True).read_text(encoding="utf-8")
    verify, run, design, *shown = map(html.unescape, re.findall(r"(?s)<pre>\n?(.*?)</pre>", page))
    assert shown == sources
    assert design == postsharpe.study_toml("-my étude", db=db)
    assert "<script>" not in page
    assert str(tmp_path) not in page
    assert f"numpy {np.__version__}," in page
    assert "lab:scaled" in cli(*shlex.split(verify)[1:], cwd=tmp_path).stdout
    printing = shlex.split(run.partition(" > ")[0])[1:]
    assert cli(*printing, cwd=tmp_path, env=environment(PYTHONIOENCODING="ascii")).stdout == design
