"""A stored sweep's design, printed as TOML, gives the same rows in a fresh store."""

import tarfile
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import postsharpe
from orchestrator.planning._stored_study import _toml, plugin_sources
from tests.support import ROOT, fill, rows, write
from workers import Population

LAB = """
    def top(sharpes, n_obs, m):
        return sharpes.argsort()[-m:]

    def shrunk(sharpes, n_obs, selected, cut, weight=1, note=""):
        return weight * sharpes[selected].mean() - cut
"""
GRID = {"replicates": 2, "n_days": 50, "n_strategies": [9], "spread": [0.5], "estimators": ["biased"]}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def again(db, sweep, **options):
    study = db.with_name("printed.toml")
    study.write_text(postsharpe.study_toml(sweep, db=db), encoding="utf-8")
    fill(fresh := db.with_name("fresh.duckdb"), study, **options)
    return fresh


@given(st.text() | st.integers() | st.booleans() | st.floats(allow_nan=False, allow_infinity=False))
def test_every_value_reads_back_exactly(value):
    assert repr(tomllib.loads(f"key = {_toml({'list': [value]})}")) == repr({"key": {"list": [value]}})


def test_a_sweep_that_grew_in_pieces(db):
    fill(db, GRID, name := '-a "grown" sweep')
    fill(db, GRID | {"n_strategies": [4], "spread": [1e-5], "replicates": 3, "intervals": ["posterior"]}, name)
    fill(db, GRID | {"n_strategies": [4, 9], "spread": [1e-5, 0.5], "replicates": 3, "intervals": ["posterior"]}, name)
    assert len(rows(db)[1]) == 12
    assert rows(again(db, name)) == rows(db)


@pytest.mark.slow
def test_variants_own_axes_and_a_selection(db, tmp_path):
    write(tmp_path / "lab.py", LAB)
    study = GRID | {
        "corners": 3,
        "sampling": "sobol",
        "selection": "lab:top",
        "estimators": ["biased", "lab:shrunk(weight=[0.25, 1], note=('a\"\\\\', None))"],
        "parameters": {"m": {"uniform": [1, 4], "whole": True}, "cut": [0, 0.1]},
    }
    fill(db, study)
    assert rows(again(db, "study")) == rows(db)
    assert postsharpe.studies(db=db).name.tolist() == ["study"]


def test_a_target_is_left_as_a_comment_so_that_the_sweep_keeps_its_size(db):
    fill(db, GRID | {"precision": 0.5, "budget": "10m"})
    text = postsharpe.study_toml("study", db=db)
    assert "# precision = 0.5" in text
    assert not {"precision", "budget"} & tomllib.loads(text).keys()


def test_it_says_what_it_cannot_hold(db):
    def mine(sharpes, n_obs):
        return sharpes.mean()

    options = {"population": Population(np.random.default_rng(3).normal(0, 0.01, (80, 5)), 12)}
    fill(db, {"replicates": 2, "layouts": "history", "estimators": ["biased"]}, **options)
    fill(db, GRID | {"estimators": [mine]}, "notebook")
    assert "cannot hold the population: 5 strategies over 80 periods, at 12" in postsharpe.study_toml("study", db=db)
    assert "a notebook's function: __main__:mine" in postsharpe.study_toml("notebook", db=db)
    assert rows(again(db, "study", **options))[0] == [row for row in rows(db)[0] if row[0] == "study"]


def test_source_is_decoded_as_python_does_and_what_is_too_long_is_named(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    text = "# coding: latin-1\nimport long_table  # é\n"
    (tmp_path / "accented.py").write_bytes(text.replace("\n", "\r\n").encode("latin-1"))
    (tmp_path / "long_table.py").write_text("#" * 1_000_000)
    [(function, files)] = plugin_sources(["biased", "interval:accented:band(w=2)", "__main__:mine"]).items()
    assert (function, list(files.values())) == ("accented:band", [text, "long_table.py"])


@pytest.mark.slow
@pytest.mark.parametrize(("archive", "sweep"), [("reference/format-1-paused", "whole"), ("compat/4614f49", "picked")])
def test_a_released_store(db, tmp_path, archive, sweep):
    with tarfile.open(ROOT / "tests" / f"{archive}.tar.gz") as files:
        files.extractall(tmp_path, filter="data")
    text = f"SELECT cell, replicate, estimator, estimate, truth FROM results WHERE sweep = '{sweep}' ORDER BY ALL"
    then, now = (postsharpe.sql(text, db=path).set_index("estimator") for path in (db, again(db, sweep)))
    assert len(then) > 50
    assert now.to_numpy() == pytest.approx(then.to_numpy(), rel=1e-9)
