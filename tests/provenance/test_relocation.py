"""A sweep goes by the code that really runs: the one beside a copied store, and never stale bytecode."""

import json
import os
import py_compile
import shutil

import duckdb
import pytest

import postsharpe
from tests.support import cli, fill, query, write

STUDY = """
    replicates = 4
    spread = 0.5
    n_strategies = 5
    n_days = 100
    estimators = ["lab:weighted", "other:plain"]
    intervals = []
"""
OWN = "def weighted(sharpes, n_obs):\n    return 0.25 * sharpes.max()\n"


@pytest.fixture
def home(tmp_path, monkeypatch):
    home = tmp_path / "a"
    write(home / "study.toml", STUDY)
    write(home / "lab.py", OWN)
    write(home / "other.py", "def plain(sharpes, n_obs): return sharpes.max()")
    monkeypatch.chdir(home)
    return home


def weights(db):
    text = """SELECT DISTINCT round(a.estimate / b.estimate, 6) FROM results a JOIN results b USING (cell, replicate)
              WHERE a.estimator = 'lab:weighted' AND b.estimator = 'other:plain'"""
    return [weight for (weight,) in query(db, text)]


def edit_fingerprints(db, change):
    with duckdb.connect(db) as connection:
        [(text,)] = connection.execute("SELECT fingerprint FROM _v2.sweeps").fetchall()
        change(prints := json.loads(text))
        connection.execute("UPDATE _v2.sweeps SET fingerprint = ?", [json.dumps(prints)])


@pytest.mark.slow
def test_a_copied_study_runs_its_own_code_and_says_so(home, tmp_path):
    fill(home / "results.duckdb", "study.toml")
    copy = shutil.copytree(home, tmp_path / "b")
    write(copy / "lab.py", OWN.replace("0.25", "0.75"))
    printed = cli("resume", "--recompute", "lab:weighted", cwd=copy)
    assert f"{copy / 'lab.py'} is used, and {home / 'lab.py'} is not" in printed.stderr
    assert (weights(home / "results.duckdb"), weights(copy / "results.duckdb")) == ([0.25], [0.75])
    first, second = query(copy / "results.duckdb", "SELECT code, results FROM runs ORDER BY started")
    assert json.loads(first[0])["lab:weighted"] != json.loads(second[0])["lab:weighted"]
    assert (first[1], second[1]) == (8, 4)


@pytest.mark.slow
@pytest.mark.parametrize("store", ["results.duckdb", "out/results.duckdb", "../out/results.duckdb"])
@pytest.mark.parametrize("released", [False, True])
def test_the_code_beside_a_copied_store_counts_wherever_the_store_lies(home, tmp_path, monkeypatch, store, released):
    project = tmp_path / "first"
    shutil.copytree(home, project / "code")
    monkeypatch.chdir(project / "code")
    db = (project / "code" / store).resolve()
    fill(db, "study.toml")
    if released:
        edit_fingerprints(db, lambda prints: prints.pop("store's folder"))
    copy = shutil.copytree(project, tmp_path / "second")
    write(copy / "code" / "lab.py", OWN.replace("0.25", "0.75"))
    with pytest.warns(UserWarning, match="The code of lab:weighted has changed"):
        replayed = postsharpe.replay("study", 0, 0, "lab:weighted", db=copy / "code" / store)
    assert replayed["estimate"] == pytest.approx(0.75 * replayed["sharpes_per_period"].max() * 252**0.5)


def test_a_released_store_that_is_copied_beside_its_original_runs_the_copy(home, tmp_path, monkeypatch):
    fill(home / "results.duckdb", "study.toml")
    edit_fingerprints(home / "results.duckdb", lambda prints: prints.pop("store's folder"))
    monkeypatch.chdir(shutil.copytree(home, tmp_path / "b"))
    write(tmp_path / "b" / "lab.py", OWN.replace("0.25", "0.75"))
    with pytest.warns(UserWarning, match="The code of lab:weighted has changed"):
        replayed = postsharpe.replay("study", 0, 0, "lab:weighted")
    assert replayed["estimate"] == pytest.approx(0.75 * replayed["sharpes_per_period"].max() * 252**0.5)


def test_a_store_that_moves_alone_keeps_its_code(home, tmp_path, monkeypatch, recwarn):
    fill(home / "results.duckdb", "study.toml")
    (tmp_path / "archive").mkdir()
    db = shutil.move(home / "results.duckdb", tmp_path / "archive")
    monkeypatch.chdir(tmp_path)
    assert "estimate" in postsharpe.replay("study", 0, 0, "lab:weighted", db=db)
    assert not recwarn.list


def test_stale_bytecode_never_runs(home, db):
    source = home / "lab.py"
    py_compile.compile(source)
    then = source.stat()
    write(source, OWN.replace("0.25", "0.75"))
    os.utime(source, ns=(then.st_atime_ns, then.st_mtime_ns))
    fill(db, "study.toml")
    assert weights(db) == [0.75]
