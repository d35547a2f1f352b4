"""`merge` compares what stores have in common, and says which shards it lacks."""

import gzip
import re
import shutil

import duckdb
import pytest

import postsharpe
from orchestrator.running.shards import _comparing, _merging
from tests.support import ROOT, SMALL, cli, fill, query, rows, write

LAB = """
    import os, random

    def scaled(sharpes, n_obs):
        return float(os.environ["WEIGHT"]) * sharpes.max()

    def unsteady(sharpes, n_obs):
        return random.SystemRandom().random()

    def layout(n_strategies, rng):
        return rng.normal(0, 0.5, n_strategies)
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WEIGHT", "0.5")
    write(tmp_path / "lab.py", LAB)
    return write(tmp_path / "small.toml", SMALL + '    estimators = ["biased", "lab:scaled"]\n')


def shown_values(message):
    found = re.search(r"cell (\d+), replicate (\d+) gives (\S+) in the first, and (\S+) in the second", message)
    return [int(found[1]), int(found[2])], float(found[3]), float(found[4])


@pytest.mark.slow
@pytest.mark.parametrize(("first", "second", "what"), [((2, 2), None, "both hold"), ((1, 2), (2, 2), "a probe")])
def test_stores_from_different_environments_are_refused(study, db, tmp_path, monkeypatch, first, second, what):
    fill(tmp_path / "a.duckdb", study, shard=first)
    monkeypatch.setenv("WEIGHT", "0.6")
    fill(tmp_path / "b.duckdb", study, shard=second)
    message = cli("merge", "a.duckdb", "b.duckdb", cwd=tmp_path, code=2).stderr
    assert re.search(rf"(?s)a\.duckdb and .*b\.duckdb.*lab:scaled.*Nothing was merged.*{what}", message)
    assert not db.exists()
    place, one, other = shown_values(message)
    assert other == pytest.approx(one * 0.6 / 0.5)
    stored = "SELECT estimate FROM results WHERE estimator = 'lab:scaled' AND cell = ? AND replicate = ?"
    assert (pytest.approx(one if second else other),) in query("a.duckdb" if second else "b.duckdb", stored, place)
    # The target takes the probes with the results, so the second store is refused later too.
    postsharpe.merge("a.duckdb", quiet=True)
    before = db.read_bytes()
    with pytest.raises(postsharpe.InputError, match=what):
        postsharpe.merge("b.duckdb")
    assert db.read_bytes() == before


def test_one_altered_result_is_found_and_rounding_is_not(db, small, tmp_path):
    fill(db, small, estimators="biased")

    def altered(factor, where):
        with duckdb.connect(copy := shutil.copy(db, tmp_path / "copy.duckdb")) as connection:
            connection.execute(f"UPDATE _v2.simulations SET outputs = [outputs[1] * {factor}] WHERE {where}")
        return copy

    before = rows(db)
    postsharpe.merge(altered(1 + 1e-12, "true"), db=db, quiet=True)
    assert rows(db) == before
    with pytest.raises(postsharpe.InputError, match="biased on cell 37, replicate 2 "):
        postsharpe.merge(altered(1.001, "cell = 37 AND replicate = 2"), db=db)


@pytest.mark.slow
def test_a_plugin_that_never_repeats_itself_has_no_probes(study, db):
    with pytest.warns(UserWarning, match="does not repeat itself"):
        fill(db, study, shard=(1, 2), estimators="lab:scaled,lab:unsteady")
    assert query(db, "SELECT series, count(*) FROM _v4.probes GROUP BY ALL") == [("lab:scaled", 8)]
    assert query(db, "SELECT sum(done), sum(pending), (SELECT sum(results) FROM runs) FROM progress") == [(192,) * 3]


@pytest.mark.slow
def test_missing_and_unfinished_shards_are_listed_without_the_code(study, tmp_path, capsys):
    write(study, 'replicates = 70\nlayouts = "lab:layout"\nn_strategies = [5, 9]\nn_days = 50\nestimators = "biased"')
    for number, tasks in ((2, None), (6, 1)):
        fill(tmp_path / f"{number}.duckdb", study, shard=(number, 7), tasks=tasks)
    (tmp_path / "lab.py").unlink()
    postsharpe.merge("2.duckdb", "6.duckdb")
    assert "sbatch --array=1,3-7 " in capsys.readouterr().err


@pytest.mark.slow
def test_a_merge_in_many_steps_gives_the_same_rows_and_a_short_ledger(db, small, tmp_path, monkeypatch):
    paths = [tmp_path / f"{number}.duckdb" for number in (1, 2, 3)]
    for number, path in enumerate(paths, 1):
        fill(path, small, shard=(number, 3), estimators="biased,sure")
    fill(fresh := tmp_path / "fresh.duckdb", small, estimators="biased,sure")
    monkeypatch.setattr(_comparing, "_RESULTS_READ_AHEAD", 150)
    for module in (_comparing.__name__, _merging.__name__, "orchestrator.store.rows._merging"):
        monkeypatch.setattr(f"{module}.RESULTS_AT_ONCE", 50)
    postsharpe.merge(paths, db=db, quiet=True)
    assert rows(db) == rows(fresh)
    assert query(db, "SELECT * EXCLUDE (series_id) FROM _v2.ledger") == [(0, 48, 0, 4)] * 2


@pytest.mark.slow
def test_stores_of_format_1_are_compared_and_merged(db, tmp_path):
    sources = [tmp_path / f"{name}.duckdb" for name in ("one", "again")]
    for source in sources:
        source.write_bytes(gzip.decompress((ROOT / "tests/reference/format-1.duckdb.gz").read_bytes()))
    postsharpe.merge(sources, db=db, quiet=True)
    for view in ("results", "intervals", "failures"):
        released = query(sources[0], f"FROM {view} ORDER BY ALL")
        assert [row[: len(released[0])] for row in query(db, f"FROM {view} ORDER BY ALL")] == released
