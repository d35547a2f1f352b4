"""A sweep never mixes two versions of a plug-in, and never passes off the old one's results in silence."""

import json
import re

import pytest

import postsharpe
from orchestrator.store import get_sweep
from orchestrator.store._retrying import RetryingStore
from tests.support import SMALL, cli, fill, query, rows, write
from workers.plugins.fingerprints._first_digest import first_digest

TUNED = """
    SETTINGS = {}

    def configure(weight):
        SETTINGS["weight"] = weight

    configure(0.5)

    def shrunk(sharpes, n_obs):
        return SETTINGS["weight"] * sharpes.max()
"""
SERIES = '    estimators = ["biased", "tuned:shrunk"]\n    intervals = ["posterior"]\n'


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    write(tmp_path / "tuned.py", TUNED)
    return write(tmp_path / "small.toml", SMALL + SERIES)


def retune(tmp_path):
    write(tmp_path / "tuned.py", TUNED.replace("0.5", "0.125"))


@pytest.mark.slow
def test_an_edit_is_named_everywhere_and_only_that_plugin_is_recomputed(study, db, tmp_path):
    fill(db, study)
    retune(tmp_path)
    before = rows(db)
    with pytest.raises(postsharpe.InputError, match=r'(?s)have changed.*tuned:shrunk.*recompute="tuned:shrunk".*drop='):
        postsharpe.run(study, corners=13)
    for call in (
        lambda: postsharpe.run(study),
        lambda: postsharpe.resume("small"),
        lambda: postsharpe.replay("small", 0, 0, "tuned:shrunk"),
    ):
        with pytest.warns(UserWarning, match="The code of tuned:shrunk has changed"):
            call()
    assert rows(db) == before

    recomputed = cli("resume", "--recompute", "tuned:shrunk", cwd=tmp_path)
    assert not re.search("Warning: (?!Ray .* has no token)", recomputed.stderr)
    fill(tmp_path / "fresh.duckdb", study)
    assert rows(db) == rows(tmp_path / "fresh.duckdb") != before
    assert fill(db, study, recompute=("tuned:shrunk",), corners=13) == 208 + 16 * 2


@pytest.mark.slow
def test_a_plugin_can_be_dropped_when_its_file_has_gone(study, db, tmp_path):
    fill(db, study, corners=5)
    fill(db, study, estimators="biased")
    (tmp_path / "tuned.py").unlink()
    with pytest.raises(postsharpe.InputError, match='drop="tuned:shrunk"'):
        postsharpe.resume()
    with pytest.raises(postsharpe.InputError, match="Did you mean 'tuned:shrunk'"):
        postsharpe.resume(drop="tuned:shrink")
    with pytest.raises(postsharpe.InputError, match="no estimator left"):
        postsharpe.resume(drop="tuned:shrunk,biased")
    printed = cli("resume", "--drop", "tuned:shrunk", "--drop", "posterior", "--format", "json", cwd=tmp_path)
    assert [row["estimator"] for row in json.loads(printed.stdout)] == ["biased"]
    fill(tmp_path / "fresh.duckdb", study, estimators="biased", intervals=[])
    assert rows(db) == rows(tmp_path / "fresh.duckdb")


def test_results_are_never_removed_from_several_sweeps_at_once(study, db):
    for name in ("one", "two"):
        fill(db, study, name, corners=1)
    with pytest.raises(postsharpe.InputError, match="Name one: one, two"):
        postsharpe.resume(drop="tuned:shrunk")


@pytest.mark.slow
def test_resume_goes_past_a_refused_sweep(study, db, tmp_path):
    for name in ("one", "two"):
        fill(db, study, name, tasks=1)
    retune(tmp_path)
    with pytest.raises(postsharpe.InputError, match=r"(?s)since sweep 'one' began.*since sweep 'two' began"):
        postsharpe.resume()


@pytest.mark.slow
def test_a_changed_layout_costs_only_its_own_cells(study, db, tmp_path):
    write(study, study.read_text().replace("bimodal", "shape:flat"))
    write(tmp_path / "shape.py", "def flat(rng, n_strategies): return [0.5] * n_strategies")
    fill(db, study)
    write(tmp_path / "shape.py", "def flat(rng, n_strategies): return [0.25] * n_strategies")
    with pytest.raises(postsharpe.InputError, match="shape:flat"):
        fill(db, study, corners=13)
    with pytest.raises(postsharpe.InputError, match="cannot be dropped"):
        postsharpe.resume(drop="shape:flat")
    assert fill(db, study, recompute=("shape:flat",)) == 96 * 3
    fill(tmp_path / "fresh.duckdb", study)
    assert rows(db) == rows(tmp_path / "fresh.duckdb")


def test_a_plugin_that_never_worked_can_be_corrected_freely(study, db, tmp_path):
    write(tmp_path / "tuned.py", TUNED.replace("configure(0.5)", ""))
    fill(db, study)
    assert query(db, "SELECT DISTINCT error FROM failures") == [("KeyError: 'weight'",)]
    retune(tmp_path)
    assert fill(db, study) == 192
    assert query(db, "FROM failures") == []


def test_failures_are_kept_when_their_retry_is_refused(study, db, tmp_path):
    write(tmp_path / "tuned.py", TUNED.replace("sharpes.max()", "1 / (n_obs - 126)"))
    fill(db, study)
    before = rows(db)
    retune(tmp_path)
    with pytest.raises(postsharpe.InputError, match='recompute="tuned:shrunk"'):
        postsharpe.resume(retry_failed=True)
    assert rows(db) == before


def test_a_changed_data_file_is_named_and_replay_says_when_it_differs(study, db, tmp_path, monkeypatch, recwarn):
    write(tmp_path / "tuned.py", TUNED.replace("0.5", "float(open('weight.txt').read())"))
    write(tmp_path / "weight.txt", "0.5")
    fill(db, study)
    monkeypatch.chdir("/")
    postsharpe.replay("small", 0, 0, "tuned:shrunk", db=db)
    assert not [warning for warning in recwarn if warning.category is UserWarning]
    write(tmp_path / "weight.txt", "0.6")
    with pytest.warns(UserWarning, match="The store holds another result"):
        postsharpe.replay("small", 0, 0, "tuned:shrunk", db=db)
    with pytest.warns(UserWarning, match="weight.txt, which tuned:shrunk names, has changed"):
        postsharpe.resume("small", db=db)
    monkeypatch.chdir(tmp_path)
    fill(db, study, recompute=("tuned:shrunk",))
    recwarn.clear()
    postsharpe.run(study)
    assert not [warning for warning in recwarn if warning.category is UserWarning]


def test_a_digest_of_format_1_is_accepted_and_then_strengthened(study, db, tmp_path, monkeypatch):
    with monkeypatch.context() as released:
        released.setattr("workers.tasks._fingerprint.code_digest", first_digest)
        fill(db, study, corners=2)
    sweep = RetryingStore(db).read(lambda connection: get_sweep(connection, "small"))
    assert len(sweep.fingerprint.parts["tuned:shrunk"]) == 64
    assert fill(db, study, corners=3) == 16 * 3
    retune(tmp_path)
    with pytest.raises(postsharpe.InputError, match="tuned:shrunk"):
        fill(db, study)
