"""Extension, refusal and crash safety, on real DuckDB files."""

import signal
import sqlite3
import subprocess
import sys
import textwrap

import duckdb
import numpy as np
import pytest

import postsharpe
from estimators.from_sharpes._registry import ESTIMATORS, Estimator
from orchestrator.store import LockedError, Writer, get_sweep, reading
from postsharpe import InputError, PostsharpeError
from tests.support import ROOT, SMALL, fill, query, rows, write
from workers import _streams
from workers.tasks import _fingerprint


@pytest.mark.slow
def test_an_extension_computes_only_what_is_new_and_equals_a_fresh_run(db, small, tmp_path):
    larger = {"corners": 15, "replicates": 7, "estimators": "all", "intervals": "posterior"}
    computed = fill(db, small, tasks=3, estimators="gmleb")
    computed += fill(db, small, tasks=9, estimators="sure,gmleb", replicates=6)
    computed += fill(db, small, **larger)
    assert computed == fill(tmp_path / "fresh.duckdb", small, **larger) == 15 * 4 * 7 * 12
    assert rows(db) == rows(tmp_path / "fresh.duckdb")


def test_any_other_change_is_refused_with_the_fields_that_differ(db, small):
    fill(db, small)
    before = db.read_bytes()
    write(small, SMALL.replace("126", "127"))
    with pytest.raises(InputError) as caught:
        postsharpe.run(small, db=db, seed=1, replicates=3, corners=20, estimators="sure")
    listed = [line.split(":")[0].strip() for line in str(caught.value).splitlines() if line.startswith("  ")]
    assert listed == ["seed"]
    assert db.read_bytes() == before


@pytest.fixture
def _fresh_probes():
    yield
    _fingerprint._builtin.cache_clear()


@pytest.mark.usefixtures("_fresh_probes")
@pytest.mark.parametrize("part", ["sure", "draws exact gaussian bimodal"])
def test_changed_built_in_code_is_never_mixed_in(db, small, monkeypatch, part):
    fill(db, small, tasks=1)
    if part == "sure":
        original = ESTIMATORS["sure"].function
        monkeypatch.setitem(ESTIMATORS, "sure", Estimator(lambda sample: original(sample) + 1e-6, "ignored"))
    else:
        monkeypatch.setattr(_streams, "_restart", lambda rng, key: np.random.default_rng(len(key)))
    _fingerprint._builtin.cache_clear()
    with pytest.raises(InputError, match=f"have changed.*{part}"):
        postsharpe.resume(db=db)


def test_an_edited_plugin_is_never_mixed_in_but_a_new_one_beside_it_is_welcome(db, small):
    module = write(small.with_name("edited.py"), "def one(sharpes, n_obs): return 1\n")
    fill(db, small, tasks=1, estimators="edited:one")
    write(module, module.read_text() + "def two(sharpes, n_obs): return 2\n")
    assert fill(db, small, tasks=1, estimators="edited:one,edited:two")
    write(module, module.read_text().replace("return 1", "return 1.5"))
    with pytest.raises(InputError, match=r"have changed.*: edited:one\."):
        postsharpe.resume(db=db)


def test_deleting_a_sweep_leaves_the_others_and_frees_its_name(db, small):
    fill(db, small, "kept", intervals="hybrid")
    kept = rows(db)
    fill(db, small, "dropped", seed=1, intervals="hybrid")
    postsharpe.delete("dropped", db=db)
    assert rows(db) == kept
    assert fill(db, small, "dropped", seed=2, intervals="hybrid") == 192 * 10
    assert query(db, "SELECT count(*) FROM results") == [(2 * 192 * 9,)]


def foreign(kind, path, small):
    if kind == "newer":
        fill(path, small, tasks=1)
    if kind in {"newer", "duckdb"}:
        with duckdb.connect(str(path)) as connection:
            connection.execute("UPDATE store.meta SET format = 99" if kind == "newer" else "CREATE TABLE mine (x INT)")
    elif kind == "sqlite":
        connection = sqlite3.connect(path)
        connection.execute("CREATE TABLE mine (x)")
        connection.close()
    else:
        path.write_text("a,b\n1,2\n" if kind == "csv" else "")


@pytest.mark.parametrize("kind", ["newer", "duckdb", "sqlite", "csv", "empty"])
def test_another_file_is_refused_untouched(tmp_path, small, kind):
    path = tmp_path / f"file.{kind}"
    foreign(kind, path, small)
    before = path.read_bytes(), sorted(tmp_path.rglob("*"))
    for call in (
        lambda: postsharpe.run(small, db=path),
        lambda: postsharpe.resume(db=path),
        lambda: postsharpe.status(db=path),
        lambda: postsharpe.delete("small", db=path),
    ):
        with pytest.raises(InputError, match="format 99" if kind == "newer" else "postsharpe store"):
            call()
    assert (path.read_bytes(), sorted(tmp_path.rglob("*"))) == before


def test_a_damaged_store_gives_a_message(db, small):
    fill(db, small)
    db.write_bytes(db.read_bytes()[:20_000])
    with pytest.raises(PostsharpeError, match="Cannot use"):
        postsharpe.table("small", db=db)


CRASH = """
    import os, pathlib, signal, sys
    from orchestrator.store.file import _formats
    from orchestrator.store.rows import _ledger, _saving, _writer
    from tests.support import fill

    def die(*_):
        os.kill(os.getpid(), signal.SIGKILL)

    def die_at(module, name, marker):
        original = getattr(module, name)
        setattr(module, name, lambda *args: die() if marker in args else original(*args))

    moment, db, study = sys.argv[1], pathlib.Path(sys.argv[2]), sys.argv[3]
    if moment == "creating":
        die_at(_formats, "definitions", "format-3.sql")
    elif moment == "publishing":
        pathlib.Path.rename = die
    elif moment == "saving the sweep":
        die_at(_saving, "_add_cells", 1)
    elif moment == "mid-commit":
        fill(db, study, tasks=2)
        die_at(_ledger, "insert", "ledger")
    elif moment == "between commit and spool removal":
        _writer.Writer.add = lambda self, batch, node: self._spool.add(batch)
        unlink = pathlib.Path.unlink
        pathlib.Path.unlink = lambda self, **options: die() if self.suffix == ".npz" else unlink(self, **options)
    fill(db, study, tasks=4)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "moment", ["creating", "publishing", "saving the sweep", "mid-commit", "between commit and spool removal"]
)
def test_kill_9_inside_the_store_loses_and_repeats_nothing(db, small, tmp_path, moment):
    crashed = subprocess.run([sys.executable, "-c", textwrap.dedent(CRASH), moment, db, small], cwd=ROOT)
    assert crashed.returncode == -signal.SIGKILL
    fill(db, small)
    fill(tmp_path / "fresh.duckdb", small)
    assert rows(db) == rows(tmp_path / "fresh.duckdb")


@pytest.mark.slow
def test_a_torn_waiting_batch_is_redone(db, small, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("orchestrator.store.rows._writer.Writer.add", lambda self, batch, node: self._spool.add(batch))
        patch.setattr("orchestrator.store.rows._writer.Writer.flush", lambda self, wait=True: None)
        patch.setattr("orchestrator.store._retrying.RetryingStore.drain", lambda self, writer: None)
        spooled = fill(db, small, tasks=2)
    torn = max(tmp_path.rglob("*.npz"))
    torn.write_bytes(torn.read_bytes()[:500])
    assert 192 * 9 - spooled < fill(db, small) < 192 * 9
    fill(tmp_path / "fresh.duckdb", small)
    assert rows(db) == rows(tmp_path / "fresh.duckdb")


@pytest.mark.slow
def test_a_background_commit_reports_a_held_store_at_the_next_and_loses_nothing(db, small, tmp_path, monkeypatch):
    batches = []
    with monkeypatch.context() as patch:
        patch.setattr(Writer, "add", lambda self, batch, node: batches.append(batch))
        fill(db, small, tasks=3)
    with reading(db) as connection:
        writer = Writer(db, get_sweep(connection, "small"))
        writer.add(batches[0])
        writer.flush(wait=False)
        writer.add(batches[1])
        with pytest.raises(LockedError):
            writer.flush(wait=False)
    writer.add(batches[2])
    writer.flush()
    assert not writer.behind
    fill(tmp_path / "fresh.duckdb", small, tasks=3)
    assert rows(db) == rows(tmp_path / "fresh.duckdb")
