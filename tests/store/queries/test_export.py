"""Streaming a query into a file, and queries that outgrow memory."""

import os
import subprocess
import sys

import pandas as pd
import pytest

import postsharpe
from orchestrator import store
from orchestrator.files import replacing
from orchestrator.store.queries import _user_sql
from postsharpe import InputError
from tests.support import COMMAND, cli, environment, fill, write


@pytest.fixture(params=["system", "duckdb"])
def export(request, db, small, monkeypatch):
    """Export from a small store in the current folder, under each way in which a query is kept from writing."""
    if request.param == "duckdb":
        monkeypatch.setattr(_user_sql, "forbid_writing", lambda except_in: False)
    monkeypatch.chdir(db.parent)
    fill(db, small, estimators="sure")
    write(db.with_name("mine.csv"), "weight\n7\n")

    def run(text, name):
        out = db.parent / name
        with replacing(out) as draft:
            return store.export_query(db, text, draft, out.suffix[1:], out=out)

    return run


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_both_formats_hold_every_row_exactly(db, export, monkeypatch):
    monkeypatch.setattr(_user_sql, "MAX_PRINTED_ROWS", 10)
    text = "SELECT cell, replicate, estimator, estimate, weight FROM results, 'mine.csv' ORDER BY estimate; -- all"
    expected = postsharpe.sql(text, db=db)
    assert export(text, "it's.parquet") == export(text, "out.csv") == 192
    pd.testing.assert_frame_equal(pd.read_parquet("it's.parquet"), expected, check_exact=True)
    written = pd.read_csv("out.csv", float_precision="round_trip")
    pd.testing.assert_frame_equal(written, expected, check_exact=True, check_dtype=False)
    assert export("PIVOT results ON replicate USING count(*) GROUP BY layout", "out.csv") == 2


def test_text_is_escaped_as_in_the_printed_csv(db, export):
    text = r"""SELECT unnest(['=1+1', '''-2', 'a' || chr(27), 'a\x1b', 'b,"c"', chr(8238), 'é']) AS "@text", -1 AS n"""
    export(text, "out.csv")
    written = db.with_name("out.csv").read_text(encoding="utf-8")
    assert written.splitlines()[:4] == ["'@text,n", "'=1+1,-1", "''-2,-1", r"a\x1b,-1"]
    assert written == cli("sql", text, "--format", "csv", cwd=db.parent).stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("FROM 'mine.csv'", "mine.csv", "The query reads"),
        ("FROM read_csv('*.csv')", "mine.csv", "The query reads"),
        ("FROM 'mine.csv'", "linked.csv", "The query reads"),
        ("FROM sweeps", "store.parquet", "belongs to the store"),
        ("FROM sweeps", "results.duckdb.work/new.csv", "belongs to the store"),
        ("WITH c AS (COPY (SELECT 42) TO 'mine.csv') SELECT 1", "out.csv", "read-only|CTE needs a SELECT"),
        ("SELECT 1; COPY (SELECT 1) TO 'new.csv'", "out.csv", "read-only"),
        ("SELECT if(range < 300000, range, error('late')) FROM range(400000)", "mine.csv", "late"),
    ],
)
def test_a_refusal_or_a_failure_changes_no_file(db, export, text, name, message):
    os.link("mine.csv", "linked.csv")
    os.link(db, "store.parquet")
    before = contents(db.parent)
    with pytest.raises(InputError, match=message):
        export(text, name)
    assert contents(db.parent) == before


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits the address space")
@pytest.mark.parametrize("order", ["", "ORDER BY random()"])
def test_a_huge_cross_join_ends_in_a_message(db, small, order):
    fill(db, small)
    wide = "list(repeat('x', 1000) || a.cell)" if order else "repeat('x', 2000) || a.cell, *"
    text = f"SELECT {wide} FROM results a, results b, results c {order}"
    limited = ["sh", "-c", 'ulimit -v 3000000; exec "$@"', "sh", *COMMAND, "sql", text]
    result = subprocess.run(limited, cwd=db.parent, env=environment(), capture_output=True, text=True)
    assert result.returncode == 2
    assert "memory" in result.stderr
    assert "--out" in result.stderr
