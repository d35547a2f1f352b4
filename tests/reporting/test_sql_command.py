"""Where `sql` takes its query from, and where it puts the rows."""

import io
import subprocess

import pandas as pd
import pytest

import postsharpe
from postsharpe import InputError
from tests.support import COMMAND, cli

QUERY = "SELECT estimator, kendall FROM rank_overall WHERE sweep = 'ranking' ORDER BY ALL"


def test_the_command_exports_a_query_from_standard_input(paper, tmp_path):
    arguments = [*COMMAND, "sql", "-", "--out", "new/x.PARQUET", "--db", paper]
    done = subprocess.run(arguments, input=f"-- é\n{QUERY};\n".encode("utf-16"), cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout) == (0, b""), done.stderr
    assert b"Wrote 9 rows" in done.stderr
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "new" / "x.PARQUET"), postsharpe.sql(QUERY, db=paper))
    refused = cli("sql", QUERY, "--out", "x.csv", "--format", "json", "--db", paper, cwd=tmp_path, code=2)
    assert "leave out --format" in refused.stderr


def test_an_export_replaces_an_earlier_one_only_when_it_succeeds(paper, tmp_path, monkeypatch):
    out = tmp_path / "x.csv"
    monkeypatch.setattr("sys.stdin", io.StringIO("SELECT 1 AS a"))
    assert postsharpe.sql("-", out=out, db=paper) == out
    for query, target, message in [
        ("SELECT error('late')", out, "late"),
        (f"FROM '{out}'", out, "left alone"),
        (QUERY, paper, "left alone"),
        (QUERY, tmp_path / "x.xlsx", "ends in .parquet or .csv"),
    ]:
        with pytest.raises(InputError, match=message):
            postsharpe.sql(query, out=target, db=paper)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("x.csv", "a\n1\n")]
    postsharpe.sql(QUERY, out=out, db=paper)
    pd.testing.assert_frame_equal(pd.read_csv(out), postsharpe.sql(QUERY, db=paper))
