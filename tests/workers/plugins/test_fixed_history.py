"""A model may give every replicate one history. It is warned of, and its sweep goes on."""

import tarfile

import pytest

from tests.support import ROOT, fill, query


@pytest.mark.slow
def test_a_released_sweep_of_one_history_resumes_to_the_releases_rows(tmp_path, monkeypatch):
    """795b732 finished `whole`, and was interrupted in `half`."""
    with tarfile.open(ROOT / "tests" / "reference" / "format-2-fixed-history.tar.gz") as archive:
        for member in archive:
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    monkeypatch.chdir(tmp_path)
    db = tmp_path / "results.duckdb"
    with pytest.warns(UserWarning, match="lab:one_history gives every replicate the same draws.* rng"):
        assert fill(db, "study.toml", "half") == 92
    text = "SELECT unnest([truth, estimate]) FROM (FROM results WHERE sweep = ? ORDER BY cell, replicate, estimator)"
    half, whole = ([value for (value,) in query(db, text, [sweep])] for sweep in ("half", "whole"))
    assert len(half) == 240
    assert half == pytest.approx(whole, rel=1e-9)
