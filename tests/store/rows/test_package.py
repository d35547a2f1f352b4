"""What a store keeps beside the results follows the sweep through growing, replacing, merging and deleting."""

import pytest

import postsharpe
from orchestrator import store
from orchestrator.store.rows._package import RECORDS
from tests.support import fill, query, write

LAB = """
    def first(sharpes, n_obs, weight=1):
        return weight * sharpes.max()

    def second(sharpes, n_obs):
        return sharpes.mean()
"""
GRID = {"replicates": 8, "n_days": 50, "n_strategies": [9], "spread": 0.5, "estimators": ["biased", "sure"]}


def tables(db):
    text = "SELECT schema_name || '.' || table_name FROM duckdb_tables() WHERE schema_name LIKE '\\_v%' ESCAPE '\\'"
    return {name for (name,) in query(db, text)}


def test_merge_knows_every_table_since_format_3(db):
    store.create(db)
    assert {name for name in tables(db) if not name.startswith("_v2")} == {*RECORDS, "_v3.diagnostics"}


def test_probes_follow_their_cells_and_go_with_their_results(db):
    def probes(path):
        with store.reading(path) as connection:
            return store.load_probes(connection, store.get_sweep(connection, "study"))

    fill(db, GRID | {"n_days": [60]}, shard=(1, 2))
    before = probes(db)
    fill(db, GRID | {"n_days": [50, 60]}, recompute="sure")
    assert probes(db) == {(name, 1, replicate): v for (name, _, replicate), v in before.items() if name == "biased"}
    stored = query(db, "SELECT estimator, cell, replicate, truth, estimate FROM results")
    assert len(probes(db)) == 8
    assert {(*key, *numbers) for key, numbers in probes(db).items()} < set(stored)


@pytest.mark.slow
def test_records_are_merged_once_and_dropped_and_deleted(db, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "lab.py", LAB)
    source = tmp_path / "source.duckdb"
    fill(source, GRID, shard=(1, 2), estimators="lab:first(weight=[1, 2]),lab:second")
    with store.writing(source) as connection:
        connection.execute("INSERT INTO _v4.acceptances VALUES (1, 'lab:second', '2026-01-01', 'a', 'b', 9)")
    fill(db, GRID, "other")
    for _ in range(2):
        postsharpe.merge(source, db=db, quiet=True)
    for table in RECORDS:
        held = f"SELECT * EXCLUDE (sweep_id) FROM {table} WHERE sweep_id = ? ORDER BY ALL"
        assert query(db, held, [2]) == query(source, held, [1]) != []
    with store.writing(db) as connection:
        store.drop_series(connection, store.get_sweep(connection, "study"), ["lab:first(weight=2)", "lab:second"])
    assert query(db, "SELECT plugin, file FROM _v4.sources") == [("lab:first", "lab.py")]
    assert query(db, "SELECT DISTINCT series FROM _v4.probes") == [("lab:first(weight=1)",)]
    postsharpe.delete("study", db=db)
    assert query(db, "SELECT DISTINCT sweep FROM nodes") == [("other",)]
    postsharpe.delete("other", db=db)
    assert not [table for table in tables(db) if query(db, f"FROM {table}")]
