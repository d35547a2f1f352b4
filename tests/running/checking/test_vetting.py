"""Nodes' probes and versions. This process stands for each node in turn."""

import json
import pickle
import re

import pytest

from orchestrator.planning import designs_for, plugin_scope
from orchestrator.running.checking._vetting import Probes, VersionWatch, opened_files
from tests.support import write
from workers.isolation import Node, TaskRequest, node_versions
from workers.isolation._worker import compute

PLUGINS = """
    import os, random

    def scaled(sharpes, n_obs):
        return float(os.environ["SCALE"]) * sharpes.max()

    def unseeded(sharpes, n_obs):
        return random.random()

    def reading(sharpes, n_obs):
        return float(open("absent.txt").read())

    def greedy(sharpes, n_obs):
        raise MemoryError
"""


@pytest.fixture
def probes(small, tmp_path, monkeypatch):
    write(tmp_path / "vetted.py", PLUGINS)
    monkeypatch.chdir(tmp_path)

    def make(*series, **options):
        [design] = designs_for(small, None, estimators=list(series))
        return Probes(design, list(series), TaskRequest(b""), **options)

    with plugin_scope():
        yield make


def answers(probes):
    return [compute(request, lambda: pickle.dumps(None)) for request in probes.requests]


@pytest.mark.slow
@pytest.mark.parametrize(("drivers", "reference"), [("1", "the driver"), ("unreadable", "first")])
def test_a_node_must_agree_with_the_driver_or_else_with_the_first_node(probes, monkeypatch, drivers, reference):
    monkeypatch.setenv("SCALE", drivers)
    checks = probes("biased", "vetted:scaled", "vetted:unseeded")
    objections = {}
    for host, scale in {"first": "1", "rounding": "1.000000001", "other": "1.01"}.items():
        with monkeypatch.context() as node:
            node.setenv("SCALE", scale)
            results = answers(checks)
        objections[host] = checks.objection(host, results)
    assert objections["first"] == objections["rounding"] == ""
    assert re.search(f"vetted:scaled .* on {reference}, and .* on other", objections["other"])


@pytest.mark.slow
def test_nodes_that_all_differ_from_their_head_go_on_if_they_agree(probes, monkeypatch):
    monkeypatch.setenv("SCALE", "1")
    on_the_head, on_a_laptop = probes("vetted:scaled"), probes("vetted:scaled", insists=True)
    assert not on_the_head.relent()
    with monkeypatch.context() as node:
        node.setenv("SCALE", "2")
        results = answers(on_the_head)
    assert all(checks.objection("node", results) for checks in (on_the_head, on_a_laptop))
    assert not on_a_laptop.relent()
    with pytest.warns(UserWarning, match="gets the nodes' results: vetted:scaled .* on the driver, and .* on node"):
        assert on_the_head.relent()
    assert on_the_head.objection("node", results) == ""
    assert "on node, and" in on_the_head.objection("other", answers(on_the_head))
    assert not on_the_head.relent()


@pytest.mark.slow
def test_a_missing_file_tells_against_a_node_and_a_lack_of_memory_does_not(probes):
    checks = probes("vetted:greedy", "vetted:reading")
    results = answers(checks)
    assert results[0].fault.startswith("vetted:reading met FileNotFoundError")
    # It is for the other nodes to show whether the file is missing everywhere.
    assert checks.objection("first", results) == ""


@pytest.mark.slow
def test_the_probes_show_which_of_the_projects_files_a_plugin_reads(small, tmp_path, monkeypatch):
    text = """
        import json
        from pathlib import Path

        NAMES = json.loads((Path(__file__).parent / "names.json").read_text())

        def reading(sharpes, n_obs):
            open("written.log", "a").close()
            return sum(float(Path(name).read_text()) for name in NAMES)
    """
    project = tmp_path / "project"
    names = ["fits/one.txt", "../beside.txt", ".secret/key", str(tmp_path / "the_nodes_own.txt")]
    for name in [*names, "unread.txt"]:
        write(project / name, "1")
    write(project / "names.json", json.dumps(names))
    write(project / "opener.py", text)
    monkeypatch.chdir(project)
    with plugin_scope():
        [design] = designs_for(small, None, estimators=["opener:reading"])
        found = opened_files(design, ["opener:reading"])
    assert found == {project / "names.json", project / "fits" / "one.txt", tmp_path / "beside.txt"}


def test_other_libraries_are_named_once():
    ours, watch = json.loads(node_versions()), VersionWatch()
    with pytest.warns(UserWarning, match=f"Node c has NumPy 1.26.4, and the driver NumPy {ours['numpy']}") as warned:  # noqa: PT031
        for host, change in {
            "a": {},
            "b": {"python": "3.11.0"},
            "c": {"numpy": "1.26.4"},
            "d": {"numpy": "1.26.4"},
        }.items():
            watch.see(Node(host, host, json.dumps(ours | change)))
    assert len(warned) == 1
