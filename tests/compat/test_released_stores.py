"""A store that a release wrote opens whole, resumes and merges, with the rows that the release gave."""

import shutil
import tarfile
from pathlib import Path

import pandas as pd
import pytest

import postsharpe
from tests.support import fill

KEYS = {"results": "estimator", "intervals": "method", "failures": "estimator"}


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.tar.gz")), ids=lambda path: path.name.split(".")[0])
def released(request, tmp_path, monkeypatch):
    """The archive that `stores.py` made, unpacked in the current folder."""
    with tarfile.open(request.param) as archive:
        for member in archive:
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    monkeypatch.chdir(tmp_path)
    return tmp_path / "results.duckdb"


def assert_same_rows(db, sweep, other_db, other_sweep):
    for view, name in KEYS.items():
        text = f"SELECT COLUMNS(lambda c: c NOT IN ('sweep', 'replay')) FROM {view} WHERE sweep = '{{}}'"
        text += f" ORDER BY cell, replicate, {name}"
        now, then = postsharpe.sql(text.format(sweep), db=db), postsharpe.sql(text.format(other_sweep), db=other_db)
        pd.testing.assert_frame_equal(now, then, rtol=1e-9)


def test_it_is_read_whole_and_left_as_it_is(released):
    before = released.read_bytes()
    status = postsharpe.status(db=released).set_index("sweep")
    assert status.state.to_dict() == {"whole": "finished", "picked": "finished", "half": "unfinished"}
    assert (status.done + status.failed + status.pending).tolist() == [512, 96, 512]
    assert postsharpe.sql("SELECT sum(value) AS n FROM diagnostics", db=released).n[0] == 2 * 12 * (1 + 3)
    assert postsharpe.sql("SELECT results FROM runs ORDER BY started", db=released).results[:2].tolist() == [512, 96]
    table = postsharpe.table("whole", db=released).set_index("estimator")
    rows = postsharpe.sql("FROM results WHERE sweep = 'whole' AND estimator = 'james_stein'", db=released)
    assert table.kendall["james_stein"] == pytest.approx(rows.estimate.corr(rows.truth, "kendall"))
    assert released.read_bytes() == before


def test_a_half_done_sweep_resumes_to_the_rows_of_the_finished_one(released):
    then = shutil.copy(released, "then.duckdb")
    pending = postsharpe.status(db=released).pending.sum()
    assert 0 < fill(released, "study.toml", "half") == pending < 512
    assert_same_rows(released, "half", then, "whole")
    assert_same_rows(released, "picked", then, "picked")


def test_a_sweep_with_variants_and_a_selection_grows(released):
    assert fill(released, "picked.toml", replicates=8) == 32
    fill(Path("fresh.duckdb"), "picked.toml", replicates=8)
    assert_same_rows(released, "picked", "fresh.duckdb", "picked")


def test_its_shard_and_a_new_one_make_the_whole(released):
    fill(Path("second.duckdb"), "study.toml", "whole", shard="2/2")
    postsharpe.merge("shard.duckdb", "second.duckdb", db="merged.duckdb", quiet=True)
    assert_same_rows("merged.duckdb", "whole", released, "whole")
