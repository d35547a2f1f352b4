"""Stores of each released format: read as they stand, and migrated whole or not at all."""

import gzip
import shutil
import signal
import subprocess
import sys

import duckdb
import pandas as pd
import pytest

import postsharpe
from orchestrator import analysis, store
from orchestrator.store.file._formats import FORMAT
from tests.support import COMMAND, ROOT, cli, fill, query

VIEWS = ("results", "intervals", "failures", "progress", "sweeps")


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("results.duckdb*") if path.is_file()}


def stored_format(db):
    return query(db, "SELECT format FROM store.meta")[0][0]


def contents(db):
    return [analysis.sql_rows(f"FROM {view} ORDER BY ALL", db).rows for view in VIEWS]


def unpack(version, db):
    db.write_bytes(gzip.decompress((ROOT / "tests" / "reference" / f"format-{version}.duckdb.gz").read_bytes()))


def migrate(db):
    with store.writing(db):
        pass


@pytest.mark.slow
def test_a_format_1_store_opens_whole(db):
    """The fixture is never rewritten: every later version must read it as it is, or migrate it."""
    unpack(1, db)
    counts = {"results": 132, "intervals": 24, "failures": 12, "accuracy": 44, "regret": 44, "coverage": 8}
    counts |= {"rank_overall": 6, "rank_by_layout": 12, "rank_by_n_days": 11, "sweeps": 2, "progress": 7}
    released = {view: query(db, f"FROM {view} ORDER BY ALL") for view in counts}
    for expected_format in (1, FORMAT):
        assert stored_format(db) == expected_format
        status = postsharpe.status(db=db)[["sweep", "state", "done", "failed", "pending"]]
        assert status.to_numpy().tolist() == [["whole", "finished", 108, 12, 0], ["partial", "unfinished", 48, 0, 48]]
        for view, then in released.items():
            now = analysis.sql_rows(f"FROM {view} ORDER BY ALL", db).rows
            assert len(now) == counts[view]
            for old, new in zip(then, now, strict=True):
                assert new[: len(old)] == (old if view in VIEWS else pytest.approx(old)), view
        table = postsharpe.table("whole", db=db).set_index("estimator")
        results = postsharpe.sql("FROM results WHERE sweep = 'whole' AND estimator = 'james_stein'", db=db)
        assert table.kendall["james_stein"] == pytest.approx(results.estimate.corr(results.truth, "kendall"))
        migrate(db)


@pytest.mark.slow
def test_reading_an_old_store_changes_no_byte(paused):
    before = files(paused.parent)
    status = postsharpe.status(db=paused)
    assert (status.done + status.failed).tolist() == [1152, 512]
    assert postsharpe.table("paused", by="layout", show="coverage", db=paused).n.sum() == 128
    assert postsharpe.sql("SELECT DISTINCT cardinality(parameters) AS n FROM results", db=paused).n.tolist() == [0]
    assert postsharpe.sql("SHOW TABLES", db=paused).name.is_unique
    assert postsharpe.replay("whole", 0, 0, "biased", db=paused)["estimate"]
    assert files(paused.parent) == before


@pytest.mark.slow
def test_a_sweep_is_not_finished_while_its_rows_are_only_in_the_log(paused):
    script = "import duckdb, os, sys; c = duckdb.connect(sys.argv[1]); c.execute(sys.argv[2]); os._exit(0)"
    assert postsharpe.status(db=paused).state[0] == "finished"
    again = "CREATE TEMP TABLE t AS FROM store.ledger; DELETE FROM store.ledger; INSERT INTO store.ledger FROM t"
    subprocess.run([sys.executable, "-c", script, paused, again], check=True)
    status = postsharpe.status(db=paused)
    assert (status.state[0], status.pending[0]) == ("unfinished", 0)
    assert ".wal" in status.attrs["notes"][0]
    postsharpe.resume("whole", db=paused)
    assert postsharpe.status(db=shutil.copy(paused, "copy.duckdb")).state[0] == "finished"


@pytest.mark.slow
def test_an_old_sweep_with_plugins_resumes_to_the_rows_of_format_1(paused):
    whole = contents(paused)[0][-714:]
    assert {row[0] for row in whole} == {"whole"}
    # Of 1,152 results, the file and the log hold 256 each, and the waiting batches 496.
    assert fill(paused, "study.toml", "paused") == 144
    assert stored_format(paused) == FORMAT
    assert contents(paused)[0][-714:] == whole
    for view in ("results", "intervals", "failures"):
        frame = postsharpe.sql(f"SELECT COLUMNS(lambda c: c <> 'replay') FROM {view} ORDER BY ALL", db=paused)
        resumed, released = (part.drop(columns="sweep").reset_index(drop=True) for _, part in frame.groupby("sweep"))
        pd.testing.assert_frame_equal(resumed, released, rtol=1e-9)


OWN = """
    CREATE TABLE notes AS SELECT 7 AS n;
    CREATE VIEW mine AS SELECT count(*) + min(n) AS n FROM results, notes;
    CREATE TABLE store.kept AS SELECT 1 AS n;
    CREATE SCHEMA lab;
    CREATE TABLE lab.weights AS SELECT 2 AS n;
    CREATE MACRO lab.twice(x) AS 2 * x;
    CREATE MACRO thrice(x) AS 3 * x;
    CREATE OR REPLACE MACRO rho_group(r) AS 'mine';
    CREATE OR REPLACE VIEW progress AS SELECT count(*) AS n FROM {private}.estimates;
    DROP VIEW regret;
    CREATE TABLE regret AS SELECT 3 AS n;
    CREATE TABLE "Runs" AS SELECT 4 AS n;
    CREATE VIEW diagnostics AS SELECT 5 AS n;
"""


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2])
def test_what_a_user_made_or_changed_is_seen_before_a_migration_and_kept_by_it(db, version, capsys):
    unpack(version, db)
    [(results,)] = query(db, "SELECT count(*) FROM results")
    status, regret = postsharpe.status(db=db), postsharpe.sql("FROM regret WHERE sweep = 'whole' ORDER BY cell", db=db)
    with duckdb.connect(db) as connection:
        connection.execute(OWN.format(private={1: "store", 2: "_v2"}[version]))
    expected = {"mine": results + 7, "progress": results, "store.kept": 1, "lab.weights": 2}
    expected |= {"regret": 3, "runs": 4, "diagnostics": 5, "postsharpe_runs": None}
    text = "SELECT lab.twice(1), thrice(1), rho_group(0), " + ", ".join(f"(SELECT #1 FROM {name})" for name in expected)
    for _ in ("before", "after"):
        assert list(analysis.sql_rows(text, db).rows[0]) == [2, 3, "mine", *expected.values()]
        pd.testing.assert_frame_equal(postsharpe.status(db=db), status)
        with store.reading(db) as connection:
            assert store.view_frame(connection, "regret", "whole").regret.sum() == pytest.approx(regret.regret.sum())
        migrate(db)
    assert query(db, text) == [(2, 3, "mine", *expected.values())]
    assert "has its own runs, which is kept. Ours is named postsharpe_runs." in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_a_migrated_store_has_the_views_of_a_new_one(db, version, tmp_path, capsys):
    unpack(version, db)
    store.create(tmp_path / "new.duckdb")
    text = (
        "SELECT view_name, column_count FROM duckdb_views() WHERE NOT internal AND schema_name <> 'store' ORDER BY ALL"
    )
    before = contents(db)
    migrate(db)
    assert query(db, text) == query(tmp_path / "new.duckdb", text)
    assert contents(db) == before
    assert not capsys.readouterr().err


@pytest.mark.slow
def test_format_4_leaves_a_user_the_names_that_it_brings_or_redefines(db):
    unpack(3, db)
    [(results,)] = query(db, "SELECT count(*) FROM results")
    with duckdb.connect(db) as connection:
        connection.execute("CREATE TABLE nodes AS SELECT 1 AS n; CREATE OR REPLACE VIEW results AS SELECT 2 AS n")
    counted = ", ".join(f"(SELECT count(*) FROM {name})" for name in ("postsharpe_nodes", "acceptances"))
    text = f"SELECT (FROM nodes), (FROM results), (SELECT count(unit) FROM postsharpe_results), {counted}"
    assert list(analysis.sql_rows(text, db).rows[0]) == [1, 2, results, 0, 0]
    migrate(db)
    assert query(db, text) == [(1, 2, results, 0, 0)]


def test_a_column_added_to_one_of_our_tables_is_never_dropped(db):
    unpack(1, db)
    with duckdb.connect(db) as connection:
        connection.execute("ALTER TABLE store.cells ADD COLUMN note VARCHAR DEFAULT 'mine'")
    with pytest.raises(postsharpe.InputError, match=r"added or changed in it.*note"):
        migrate(db)
    assert query(db, "SELECT DISTINCT note FROM store.cells") == [("mine",)]


KILLED = """
import os, pathlib, signal, sys
from orchestrator import store
from orchestrator.store.file import _formats

die = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
if sys.argv[2] == "halfway":
    migrate = _formats._migrate
    _formats._migrate = lambda connection, found, public: (migrate(connection, found, public[:3]), die())
with store.writing(pathlib.Path(sys.argv[1])) as connection:
    if sys.argv[2] == "before the checkpoint":
        connection.execute("COMMIT")
    die()
"""


@pytest.mark.slow
@pytest.mark.parametrize("moment", ["halfway", "before the commit", "before the checkpoint"])
def test_kill_9_in_a_migration_leaves_one_format_or_the_other(paused, moment):
    before = contents(paused)
    assert subprocess.run([sys.executable, "-c", KILLED, paused, moment], cwd=ROOT).returncode == -signal.SIGKILL
    assert stored_format(paused) == 1 or moment == "before the checkpoint"
    assert contents(paused) == before
    migrate(paused)
    assert contents(paused) == before


@pytest.mark.slow
def test_a_full_disk_in_a_migration_leaves_the_old_store(paused, with_mounts):
    before = contents(paused)
    room = sum(map(len, files(paused.parent).values())) + 300_000
    result = with_mounts(f"""
        mkdir disk; mount -t tmpfs -o size={room} small disk; cp -r results.duckdb* disk
        {" ".join(COMMAND)} delete whole --db disk/results.duckdb && exit 9
        cp -r disk/* .
    """)
    assert "The disk is full" in result.stderr
    assert stored_format(paused) == 1
    assert contents(paused) == before


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, FORMAT])
def test_a_store_on_a_read_only_mount_prints_a_finished_sweep(paused, with_mounts, version):
    if version == FORMAT:
        migrate(paused)
    expected = cli("table", "whole", cwd=paused.parent).stdout
    result = with_mounts(f"""
        mkdir disk; mount --bind . disk; mount -o remount,bind,ro disk; cd disk
        {" ".join(COMMAND)} run study.toml --sweep whole
        ! {" ".join(COMMAND)} delete whole
    """)
    assert result.stdout == expected
    assert "on a read-only disk" in result.stderr


def test_a_format_2_store_opens_whole_and_resumes(db, small):
    """The fixture has parameters, failures, intervals, a series added later, a population and kept tables."""
    unpack(2, db)
    status = postsharpe.status(db=db)[["sweep", "done", "failed", "pending"]].to_numpy().tolist()
    assert status == [["own", 122, 22, 0], ["whole", 192, 0, 0], ["partial", 128, 0, 64], ["history", 8, 0, 0]]
    counts = {"results": 402, "intervals": 48, "failures": 22, "regret": 130, "coverage": 24, "rank_by_layout": 16}
    assert {view: len(postsharpe.sql(f"FROM {view}", db=db)) for view in counts} == counts
    assert postsharpe.table("own", by="weight", show="coverage", db=db).weight.tolist() == [0.5, 1]
    with store.reading(db) as connection:
        population = store.load_population(connection, store.get_sweep(connection, "history"))
    assert (population.returns.shape, population.periods_per_year, population.names) == ((60, 3), 12, ("a", "b", "c"))
    assert fill(db, small, "partial", corners=6, estimators="biased,sure") == 64
    pd.testing.assert_frame_equal(postsharpe.table("partial", db=db), postsharpe.table("whole", db=db))


def test_a_format_3_store_opens_whole_and_resumes(db, small):
    """The fixture has variants of a plug-in, diagnostics, failures, and runs that did and did not end."""
    unpack(3, db)
    runs = analysis.sql_rows("SELECT sweep, ended IS NULL, results FROM runs ORDER BY started", db).rows
    assert list(map(tuple, runs)) == [("own", False, 96), ("whole", True, 192), ("partial", True, 128)]
    kept = postsharpe.sql("FROM diagnostics WHERE name = 'kept'", db=db)
    assert (len(kept), kept.value.sum(), kept.estimator.min()) == (30, 115, "lab:local(delta=1)")
    assert postsharpe.status(db=db).failed.tolist() == [18, 0, 0]
    assert fill(db, small, "partial", corners=6, estimators="biased,sure") == 64
    pd.testing.assert_frame_equal(postsharpe.table("partial", db=db), postsharpe.table("whole", db=db))


def test_a_format_4_store_opens_whole(db):
    """The fixture has Sobol corners, half of a sweep merged from a shard, and an accepted edit of a plug-in."""
    unpack(4, db)
    status = postsharpe.status(db=db)[["sweep", "done", "pending"]].to_numpy().tolist()
    assert status == [["own", 32, 32], ["edited", 64, 0]]
    counts = {"nodes": 2, "acceptances": 1, "_v4.probes": 16, "_v4.dealings": 1, "_v4.sources": 2}
    assert {name: len(postsharpe.sql(f"FROM {name}", db=db)) for name in counts} == counts
    assert postsharpe.sql("FROM results WHERE sweep = 'edited'", db=db).unit.nunique() == 16
    with pytest.warns(UserWarning, match="lab:half is not checked"):
        assert postsharpe.verify("edited", db=db, quiet=True).values.tolist()[0] == ["edited", "biased", 32, 0]
