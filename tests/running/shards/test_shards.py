"""Shards share a sweep's work out evenly, and merged they are the sweep."""

import hashlib
import signal
import textwrap
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import postsharpe
from orchestrator.planning import designs_for
from orchestrator.running._settings import Shard
from orchestrator.running.shards._dealing import Dealing, shard_blocks
from tests.support import SMALL, cli, cli_json, done, fill, query, rows, wait_until, write
from workers import Population

LAB = """
    def picky(sharpes, n_obs):
        if sharpes.max() > 0.2:
            raise ValueError("too good")
        return {"estimate": sharpes.mean(), "top": sharpes.max()}
"""
SERIES = '    estimators = ["biased", "gmleb", "lab:picky"]\n    intervals = ["posterior"]\n'


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "lab.py", LAB)
    return write(tmp_path / "small.toml", SMALL + SERIES)


def shards(study, total=3, **options):
    paths = [study.with_name(f"shard-{number}.duckdb") for number in range(1, total + 1)]
    for number, path in enumerate(paths, 1):
        fill(path, study, shard=(number, total), **options)
    return paths


def everything(db):
    return [*rows(db), query(db, "FROM diagnostics ORDER BY ALL"), query(db, "FROM progress ORDER BY ALL")]


def digests(paths):
    return [hashlib.sha256(path.read_bytes()).hexdigest() for path in paths]


@given(st.integers(1, 70), st.integers(1, 9), st.integers(1, 6), st.booleans())
def test_every_simulation_is_in_exactly_one_shard(size, replicates, total, drawn):
    axes = {"corners": size, "n_strategies": {"log_uniform": [2, 5000]}} if drawn else {"n_strategies": [2, 9, 4000]}
    [design] = designs_for({"replicates": replicates, "spread": 0.5, "n_days": [50, 60], **axes}, None)
    blocks = [block for number in range(total) for block in shard_blocks(design.plan, Shard(number + 1, total))]
    counts = Counter((cell, replicate) for block in blocks for cell in block.cells for replicate in block.replicates)
    assert len(counts) == counts.total() == design.plan.simulations
    sizes = map(design.plan.cells(design.plan.whole.cells).column, ("n_days", "n_strategies"))
    dealing = Dealing(total, "exact", design.study.corners, design.plan.whole, *sizes)
    for first in range(1, total + 1):
        wanted = [number for number in range(first, total + 1, 2) if dealing.blocks(number)]
        assert dealing.shards_with(block for number in wanted for block in dealing.blocks(number)) == wanted


@pytest.mark.parametrize(("name", "digest"), [("ranking", "027ba074"), ("robustness", "46c1ff71")])
def test_shards_are_those_of_the_first_release_that_had_them(name, digest):
    [design] = designs_for(name, None)
    every = [Shard(number + 1, total) for total in (1, 2, 3, 8, 40, 100) for number in range(total)]
    limits = [[block[:2] for block in shard_blocks(design.plan, shard)] for shard in every]
    assert hashlib.md5(repr(limits).encode()).hexdigest().startswith(digest)


@pytest.mark.parametrize("name", ["ranking", "accuracy", "accuracy-correlated", "robustness"])
def test_shards_have_about_equal_work(name):
    [design] = designs_for(name, None)
    strategies = design.plan.cells(design.plan.whole.cells).column("n_strategies")
    for weights in (strategies, np.ones(len(strategies))):
        parts = [shard_blocks(design.plan, Shard(number + 1, 8)) for number in range(8)]
        work = [sum(weights[block.cells].sum() * len(block.replicates) for block in part) for part in parts]
        assert max(work) < 1.25 * np.mean(work)


@pytest.mark.parametrize("shard", ["0/4", "5/4", "1", "1/0", "a/b", "1/2/3", (1.5, 2)])
def test_a_bad_shard_is_refused(shard, db):
    with pytest.raises(postsharpe.InputError, match="I counts from 1 to N"):
        postsharpe.run("ranking", shard=shard, db=db)
    assert not db.exists()


@pytest.mark.slow
def test_merged_shards_equal_a_fresh_run_in_any_order_and_twice_over(study, tmp_path):
    paths, fresh = shards(study), tmp_path / "fresh.duckdb"
    fill(fresh, study)
    assert all(everything(fresh))
    before = digests(paths)
    (tmp_path / "lab.py").unlink()
    for name, order in (("one", paths), ("two", [paths[2], paths[0], paths[2], fresh, paths[1]])):
        target = tmp_path / f"{name}.duckdb"
        for _ in range(2):
            assert postsharpe.merge(*order, db=target, quiet=True) == ["small"]
            assert everything(target) == everything(fresh)
        for show in ("rank", "error", "coverage"):
            assert postsharpe.table("small", show=show, db=target).equals(
                postsharpe.table("small", show=show, db=fresh)
            )
    assert query(tmp_path / "one.duckdb", "SELECT count(*), sum(results) FROM runs") == [(3, 192 * 4)]
    assert digests(paths) == before


@pytest.mark.slow
def test_resume_computes_a_missing_shard(study, db, tmp_path):
    printed = cli_json("run", study, "--shard", "2/3", "--db", "shard.duckdb", cwd=tmp_path)
    assert printed[0]["pending"] == pytest.approx(192 * 4 * 2 / 3, rel=0.15)
    merged = cli("merge", "shard.duckdb", shards(study)[0], cwd=tmp_path)
    assert "sbatch --array=3 " in merged.stderr
    assert query(tmp_path / "shard.duckdb", "SELECT count(DISTINCT series) FROM _v4.probes") == [(4,)]
    cli("resume", cwd=tmp_path)
    fill(tmp_path / "fresh.duckdb", study)
    assert everything(db) == everything(tmp_path / "fresh.duckdb")
    assert query(db, "SELECT sum(results), count(ended), min(workers) > 0 FROM runs") == [(192 * 4, 3, True)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "edit", "named"),
    [
        ({"seed": 5}, "", "seed: 1 against 5"),
        ({"corners": 2}, "", "corners: 1 against 2"),
        ({"intervals": []}, "", "intervals: "),
        ({}, "mean", "the code of lab:picky"),
    ],
)
def test_another_seed_design_or_code_is_refused_by_name(study, db, tmp_path, options, edit, named):
    fill(tmp_path / "a.duckdb", study, shard=(1, 2), seed=1, corners=1)
    write(tmp_path / "lab.py", LAB.replace(edit or "std", "std"))
    fill(tmp_path / "b.duckdb", study, shard=(2, 2), **{"seed": 1, "corners": 1} | options)
    with pytest.raises(postsharpe.InputError, match=f"(?s)a.duckdb and .*b.duckdb.*{named}"):
        postsharpe.merge("a.duckdb", "b.duckdb")
    assert not db.exists()


@pytest.mark.slow
def test_a_value_replaces_a_failure_in_either_order(study, tmp_path, monkeypatch):
    write(tmp_path / "lab.py", "import os\n" + textwrap.dedent(LAB).replace("0.2", "float(os.environ['LIMIT'])"))
    for name, limit in (("failed", "0.1"), ("good", "inf")):
        monkeypatch.setenv("LIMIT", limit)
        fill(tmp_path / f"{name}.duckdb", study, corners=2)
    assert query("failed.duckdb", "FROM failures")
    postsharpe.merge("failed.duckdb", "good.duckdb", db="one.duckdb", quiet=True)
    postsharpe.merge(["good.duckdb", "failed.duckdb"], db="two.duckdb", quiet=True)
    assert everything("one.duckdb") == everything("two.duckdb") == everything("good.duckdb")


def test_a_population_comes_along(tmp_path, db, monkeypatch):
    monkeypatch.chdir(tmp_path)
    population = Population(np.random.default_rng(3).normal(0, 0.01, (80, 5)), 252)
    options = {"replicates": 2, "estimators": "biased", "intervals": []}
    fill(tmp_path / "half.duckdb", "resampled", shard=(1, 2), population=population, **options)
    postsharpe.merge("half.duckdb", quiet=True)
    assert fill(db, "resampled", store=db, **options)
    fill(tmp_path / "fresh.duckdb", "resampled", population=population, **options)
    assert rows(db) == rows(tmp_path / "fresh.duckdb")


@pytest.mark.slow
def test_a_killed_merge_loses_nothing(small, db, start, tmp_path):
    paths = shards(small, total=6)
    driver = start("merge", *paths)
    wait_until(lambda: done(db))
    driver.process.send_signal(signal.SIGKILL)
    driver.process.wait()
    postsharpe.merge(*paths, db, db=db, quiet=True)
    fill(tmp_path / "fresh.duckdb", small)
    assert rows(db) == rows(tmp_path / "fresh.duckdb")
