import pytest

import postsharpe
from postsharpe import InputError
from tests.support import cli, cli_json, environment, fill, query


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [["--help"], ["status"], ["studies"], ["sql", "FROM sweeps"]])
def test_light_commands_import_nothing_heavy(paper, arguments):
    log = cli(*arguments, cwd=paper.parent, env=environment(PYTHONPROFILEIMPORTTIME="1")).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & {"ray", "pandas", "scipy", "matplotlib"}


def test_table_shows_the_view_best_first_with_gaps(paper):
    table = cli_json("table", "ranking", "--by", "n_strategies", cwd=paper.parent)
    view = query(paper, "SELECT n_strategies, estimator, kendall FROM rank_by_n_strategies WHERE sweep = 'ranking'")
    assert sorted((row["n_strategies"], row["estimator"], row["kendall"]) for row in table) == sorted(view)
    assert [row["n_strategies"] for row in table[::9]] == ["10-30", "31-100", "101-300", "301-900", "900+"]
    assert [row["kendall_gap"] for row in table[:9]] == [row["kendall"] - table[0]["kendall"] for row in table[:9]]
    assert [row["kendall"] for row in table[:9]] == sorted((row["kendall"] for row in table[:9]), reverse=True)


@pytest.mark.slow
@pytest.mark.parametrize("by", ["spread", "level", "returns", "rho"])
@pytest.mark.parametrize("show", ["rank", "error"])
def test_every_result_falls_in_some_group(paper, by, show):
    table = postsharpe.table("accuracy-fixed", by=by, show=show, db=paper)
    assert set(table.groupby("estimator").n.sum()) == {33 * 200}


@pytest.mark.slow
def test_compare_covers_every_published_row(paper):
    rows = [row for name in ("ranking", "ranking-correlated") for row in cli_json("compare", name, cwd=paper.parent)]
    assert len(rows) == 234
    assert all(row["kendall_diff"] == pytest.approx(row["kendall"] - row["kendall_paper"]) for row in rows)
    assert all(row["spearman_se"] > 0 for row in rows)
    assert (rows[0]["estimator"], rows[0]["kendall_paper"], rows[0]["spearman_paper"]) == (
        "james_stein",
        0.57,
        0.76,
    )


def test_compare_goes_by_the_design_and_not_the_name(db, small):
    fill(db, "ranking-correlated", "renamed", corners=2, replicates=1, estimators="sure", seed=9)
    fill(db, small, "ranking")
    assert len(postsharpe.compare("renamed", db=db)) == 72
    with pytest.raises(InputError, match="has another"):
        postsharpe.compare("ranking", db=db)


@pytest.mark.slow
def test_a_dry_run_prints_the_size_and_makes_nothing(tmp_path):
    [plan] = cli_json("run", "ranking", "--dry-run", "--corners", 7, "--estimators", "sure, gmleb", cwd=tmp_path)
    assert (plan["cells"], plan["simulations"], plan["results"]) == (105, 840, 1680)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "rankin"], "Did you mean 'ranking'"),
        (["run", "accuracy", "--corners", "5"], "is a grid"),
        (["run", "ranking", "--workers", "0"], "--workers"),
        (["run", "ranking", "--sweep", ""], "cannot name a sweep"),
        (["run", "ranking", "--db", "."], "is a folder"),
        (["status", "--db", "absent.duckdb"], "There is no store"),
        (["table", "rankin"], "Did you mean 'ranking'"),
        (["table", "ranking", "--by", "layouts"], "Did you mean 'layout'"),
        (["table", "ranking", "--show", "coverage"], "--intervals"),
        (["sql", "SELEC 1"], "syntax error"),
        (["report", "--out", "results.duckdb"], "left alone"),
    ],
)
def test_bad_input_exits_2_with_the_cause(paper, arguments, message):
    result = cli(*arguments, cwd=paper.parent, code=2)
    assert message in result.stderr
    assert result.stdout == ""


@pytest.mark.parametrize(
    "text", ["EXPLAIN FROM results", "EXPLAIN ANALYZE FROM sweeps", "DESCRIBE results", "SHOW TABLES"]
)
def test_sql_takes_statements_that_only_read(paper, text):
    assert len(postsharpe.sql(text, db=paper))


def test_sql_prints_awkward_values_as_valid_json(paper):
    text = "SELECT 'nan'::DOUBLE a, '-inf'::DOUBLE b, 1.5 c, DATE '2020-01-02' d, [1, 2] e, 1 f, 2 f"
    expected = {"a": None, "b": "-inf", "c": 1.5, "d": "2020-01-02", "e": [1, 2], "f": 1, "f_": 2}
    assert cli_json("sql", text, cwd=paper.parent) == [expected]
