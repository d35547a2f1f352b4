"""The tutorial, the README and the docstrings' examples run, and print what they claim."""

import doctest
import re
import shlex
import shutil
import subprocess
import sys

import pytest

import estimators
import postsharpe
from tests.support import ROOT, cli, fenced


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def assert_shown(lines, printed):
    assert lines
    assert set(lines) - {"..."} <= {line.rstrip() for line in printed.splitlines()}


@pytest.mark.slow
def test_the_tutorial(folder):
    script, shown = ["import shlex, subprocess, sys"], []
    for language, text in fenced("docs/tutorial.md"):
        if language == "text":
            shown += text.splitlines()
        elif language == "sh":
            commands = [[sys.executable, "-m", *shlex.split(line)] for line in text.splitlines()]
            script += [f"subprocess.run({command}, check=True)" for command in commands]
        else:
            script.append(text)
    (folder / "tutorial.py").write_text("\n".join(script))
    done = subprocess.run([sys.executable, "tutorial.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert_shown(shown, done.stdout)
    assert "fast=" in (folder / "search.html").read_text(encoding="utf-8")
    assert dict(postsharpe.status()[["sweep", "state"]].to_numpy()) == dict.fromkeys(
        ["ranking", "near", "resampled"], "finished"
    )


@pytest.mark.slow
def test_the_readmes_example(folder):
    [example] = [text for language, text in fenced("README.md") if language == "console"]
    command, *shown = example.partition("$ postsharpe ")[2].splitlines()
    assert_shown(shown, cli(*shlex.split(command, comments=True), cwd=folder).stdout)


@pytest.mark.slow
def test_the_docstrings_examples(folder):
    public = [getattr(package, name) for package in (postsharpe, estimators) for name in package.__all__]
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for thing in dict.fromkeys(public):
        for example in doctest.DocTestFinder().find(thing, globs={}):
            runner.run(example)
    assert runner.tries > len(public)
    assert not runner.failures


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}, path
