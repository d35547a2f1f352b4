"""The store as a file: its name, a full disk, other connections to it, and queries that try to write."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

import duckdb
import pytest

import postsharpe
from orchestrator import analysis
from orchestrator.store import LockedError, reading, writing
from orchestrator.store.queries import _user_sql
from postsharpe import InputError, PostsharpeError
from tests.support import ROOT, fill, query, rows, write


@pytest.mark.slow
@pytest.mark.parametrize("name", ["store.duckdb", "file.duckdb", "memory", "md:it's #1?.db", "why?/sub/r.duckdb"])
def test_any_name_will_do(tmp_path, small, name):
    db = tmp_path / "in" / name
    fill(db, small, estimators="sure")
    analysis.finish(db)
    assert postsharpe.table("small", db=db).n.tolist() == [192]
    assert query(db, "SELECT n FROM rank_overall UNION ALL SELECT n FROM rank_by(0)") == [(192,), (192,)]
    assert not list(tmp_path.rglob("*wal*"))


FILLING = """
import pathlib, shutil, sys
from postsharpe import PostsharpeError
from tests.support import fill

db = pathlib.Path("disk/results.duckdb").resolve()
try:
    for replicates in range(4, 4000, 200):
        fill(db, "small.toml", replicates=replicates, estimators="biased,sure,grand_mean")
        print(replicates)
except PostsharpeError as error:
    print(error, file=sys.stderr)
shutil.copy(db, "copy.duckdb")
"""


@pytest.mark.slow
def test_on_a_full_disk_the_file_alone_holds_all_that_was_committed(tmp_path, small, with_mounts):
    write(tmp_path / "filling.py", FILLING)
    result = with_mounts(
        f"mkdir disk; mount -t tmpfs -o size=2600k small disk; PYTHONPATH='{ROOT}' {sys.executable} filling.py"
    )
    assert "The disk is full" in result.stderr
    committed = 48 * 3 * int(result.stdout.split()[-1])
    copy = tmp_path / "copy.duckdb"
    assert query(copy, "SELECT count(*) FROM results UNION ALL SELECT sum(done) FROM progress") == [(committed,)] * 2


def other_process(db, read_only):
    """Return what another process is told on opening the file."""
    script = f"import duckdb, sys; duckdb.connect(sys.argv[1], read_only={read_only})"
    return subprocess.run([sys.executable, "-c", script, db], capture_output=True, text=True).stderr


@pytest.mark.slow
@pytest.mark.parametrize("attached", [False, True])
def test_a_notebooks_connection_keeps_its_lock(db, small, attached):
    fill(db, small, estimators="sure")
    with duckdb.connect() if attached else duckdb.connect(db, read_only=True) as notebook:
        if attached:
            notebook.execute(f"ATTACH '{db}' AS other (READ_ONLY); USE other")
        postsharpe.status(db=db)
        postsharpe.table("small", db=db)
        postsharpe.sql(f"SELECT size FROM read_blob('{db}') WHERE octet_length(content) > 0", db=db)
        with pytest.raises(PostsharpeError, match="in this process"), writing(db, patience=0):
            pass
        assert f"(PID {os.getpid()})" in other_process(db, read_only=False)
        assert notebook.execute("SELECT count(*) FROM results").fetchall() == [(192,)]
    assert not other_process(db, read_only=False)


def test_a_notebooks_writable_connection_is_named_and_keeps_its_lock(db, small):
    fill(db, small, tasks=1)
    with duckdb.connect(db):
        with pytest.raises(PostsharpeError, match="in this process"), reading(db, patience=0):
            pass
        assert f"(PID {os.getpid()})" in other_process(db, read_only=True)


@pytest.mark.slow
def test_threads_may_read_while_another_writes(db, small, tmp_path):
    fill(db, small, tasks=1)

    def write_some():
        for _ in range(3):
            with suppress(LockedError):  # After a slow reading, the batches wait for the next turn.
                fill(db, small, tasks=2)

    writer = threading.Thread(target=write_some)
    writer.start()
    while writer.is_alive():
        [[stored, counted]] = analysis.sql_rows(
            "SELECT count(*), (SELECT sum(done) FROM progress) FROM results", db
        ).rows
        assert stored == counted
        writer.join(0.05)
    fill(db, small)
    fill(tmp_path / "alone.duckdb", small)
    assert rows(db) == rows(tmp_path / "alone.duckdb")


@pytest.fixture(params=["system", "duckdb"])
def folder(request, tmp_path, monkeypatch):
    """The current folder, with a CSV file, under each of the two ways in which a query is kept from writing."""
    if request.param == "duckdb":
        monkeypatch.setattr(_user_sql, "forbid_writing", lambda except_in: False)
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "mine.csv", "sweep,weight\nranking,7\n")
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        "DELETE FROM _v2.simulations",
        "EXPLAIN ANALYZE DELETE FROM _v2.simulations",
        "SELECT 1; COPY (SELECT 1) TO 'new.csv'",
        "EXPLAIN ANALYZE COPY (SELECT 1) TO 'new.csv'",
        "/* */ COPY (PIVOT sweeps ON sweep USING count(*)) TO 'new.csv'",
        "ATTACH 'new.duckdb' (READ_WRITE)",
        "WITH c AS (COPY (SELECT 42) TO 'mine.csv') SELECT 1",
        "WITH c AS (COPY (SELECT 42) TO 'mine.csv' (USE_TMP_FILE false)) FROM 'mine.csv'",
        "WITH c AS (COPY (SELECT 1 a, 2 b) TO '.' (PARTITION_BY a, OVERWRITE)) SELECT 1",
        "FROM enable_logging(storage = 'file', storage_path = 'new.csv')",
    ],
)
def test_sql_writes_nothing(paper, folder, text):
    # DuckDB 1.5 cannot parse a COPY in a WITH clause, and opens a log only when it has something to write.
    lenient = duckdb.__version__.startswith("1.") and text.startswith(("WITH", "FROM"))
    with suppress(InputError) if lenient else pytest.raises(InputError, match="read-only"):
        postsharpe.sql(text, db=paper)
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"mine.csv": "sweep,weight\nranking,7\n"}


@pytest.mark.parametrize("source", ["'mine.csv'", "read_csv('*.csv')"])
def test_sql_reads_a_users_file_and_leaves_the_caller_free_to_write(paper, folder, source):
    frame = postsharpe.sql(f"SELECT weight, replicates FROM sweeps JOIN {source} USING (sweep)", db=paper)
    frame.to_csv("out.csv", index=False)
    assert (folder / "out.csv").read_text() == "weight,replicates\n7,2\n"


def test_ctrl_c_ends_a_long_query_even_under_the_signal_handler_of_polars(paper):
    pytest.importorskip("polars")
    timer = threading.Timer(0.5, signal.pthread_kill, [threading.get_ident(), signal.SIGINT])
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        postsharpe.sql("SELECT sum(hash(range)) FROM range(10_000_000_000_000)", db=paper)
