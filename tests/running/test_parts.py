"""Asking for part of a stored sweep prints that part, and computes only what it lacks."""

import json

import pytest
from typer.testing import CliRunner

import postsharpe
from postsharpe.cli._app import app
from tests.support import cli, fill, rows, write

STORED = {"estimators": "all", "intervals": "posterior"}


def flags(options):
    return [f"--{key}={value}" for key, value in options.items()]


def printed(study, db, options, *more):
    result = CliRunner().invoke(app, ["run", str(study), "--db", str(db), *flags(options), *more])
    assert result.exit_code == 0, result.exception
    assert "Starting a local Ray" not in result.stderr
    return result


@pytest.mark.slow
@pytest.mark.parametrize(
    "request_", [{}, {"corners": 5}, {"replicates": 3, "estimators": "sure,biased"}, STORED | {"corners": 7}]
)
def test_a_smaller_request_prints_what_a_sweep_of_its_own_would(small, db, tmp_path, request_):
    fill(db, small, **STORED)
    before = rows(db)
    fill(tmp_path / "own.duckdb", small, **request_)
    part = printed(small, db, request_)
    assert part.stdout == printed(small, tmp_path / "own.duckdb", request_).stdout
    assert "a part of sweep 'small'" in part.stderr
    assert rows(db) == before


@pytest.mark.slow
def test_a_mixed_request_computes_only_what_it_lacks(small, db, tmp_path):
    fill(db, small, **STORED)
    stored = postsharpe.status(db=db).done[0]
    request = {"corners": 5, "replicates": 6, "estimators": "biased,sure"}
    ran = cli("run", small, *flags(request), cwd=tmp_path)
    status = postsharpe.status(db=db).iloc[0]
    assert status.done - stored == 5 * 4 * 2 * 2
    assert f"{status.pending:,} results are pending" in ran.stderr
    assert "unfinished" not in ran.stderr
    fill(tmp_path / "own.duckdb", small, **request)
    assert ran.stdout == printed(small, tmp_path / "own.duckdb", request).stdout
    # The sweep has become the smallest design that holds both.
    assert fill(db, small, replicates=6, **STORED) == status.pending
    fill(tmp_path / "whole.duckdb", small, replicates=6, **STORED)
    assert rows(db) == rows(tmp_path / "whole.duckdb")


@pytest.mark.slow
def test_a_study_ends_with_the_tables_that_it_names(small, db):
    write(small, small.read_text() + 'tables = ["error", "coverage"]\nintervals = "posterior"')
    fill(db, small)
    quiet = printed(small, db, {}, "--quiet")
    assert [table.split()[:3] for table in quiet.stdout.split("\n\n")] == [
        ["estimator", "n", "bias"],
        ["method", "n", "coverage"],
    ]
    assert quiet.stderr == ""
    records = json.loads(printed(small, db, {"format": "json"}).stdout)
    assert [record["table"] for record in records] == ["error"] * 9 + ["coverage"]


@pytest.mark.parametrize("timeout", [0, -1, float("nan"), float("inf"), "5"])
def test_a_bad_timeout_is_refused_before_anything_is_made(small, db, timeout):
    with pytest.raises(postsharpe.InputError, match="timeout"):
        postsharpe.run(small, db=db, timeout=timeout)
    assert not db.exists()
