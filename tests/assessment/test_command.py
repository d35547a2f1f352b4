"""`postsharpe estimate`."""

import csv
import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import estimators
from estimators import InputError
from postsharpe import assess, assess_sharpes
from postsharpe.cli._app import app

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "returns.csv"


def run(*arguments):
    return CliRunner().invoke(app, ["estimate", *map(str, arguments)], catch_exceptions=False)


def answer(*arguments):
    return json.loads(run(*arguments, "--format", "json").stdout, parse_constant=pytest.fail)


def process(*arguments, data=b""):
    code = "from postsharpe.cli import main; main()"
    command = [sys.executable, "-X", "importtime", "-c", code, "estimate", *arguments]
    return subprocess.run(command, input=data, capture_output=True, cwd=ROOT, check=False)


@pytest.fixture
def path(frame, tmp_path):
    frame.to_csv(tmp_path / "alice.csv")
    return tmp_path / "alice.csv"


@pytest.mark.slow
def test_standard_input_without_ray_or_duckdb():
    done = process("-", "--format", "json", data=EXAMPLE.read_bytes())
    assert json.loads(done.stdout) == assess(EXAMPLE).to_dict() | {"source": "standard input"}
    imported = {line.split("|")[-1].strip() for line in done.stderr.decode().splitlines()}
    assert "numpy" in imported
    assert not imported & {"ray", "duckdb", "scipy.stats", "matplotlib", "jinja2"}


@pytest.mark.slow
def test_bad_input_exits_with_2():
    done = process("absent.csv")
    assert (done.returncode, done.stdout) == (2, b"")
    assert b"Error: absent.csv: it cannot be read" in done.stderr
    assert b"Traceback" not in done.stderr


def test_the_example_is_what_its_generator_writes():
    returns, _ = runpy.run_path(str(ROOT / "examples" / "make_returns.py"))["simulate"]()
    assert pd.read_csv(EXAMPLE, index_col=0).to_numpy() == pytest.approx(returns.to_numpy(), abs=5.1e-5)


def test_the_grid_is_what_its_generator_writes():
    returns = runpy.run_path(str(ROOT / "examples" / "make_grid.py"))["simulate"]()
    written = pd.read_csv(EXAMPLE.with_name("grid.csv"), header=[0, 1], index_col=0)
    assert written.to_numpy() == pytest.approx(returns.to_numpy(), abs=5.1e-5)


def test_the_answer_comes_first(path):
    shown, result = run(path).stdout, assess(path)
    parts = [result.selected, f"{result.estimate:.2f}", "90% interval", "Chance above zero", "Forecast, next year"]
    parts += [result.verdict[:15], "This cannot see", "p-value", "Effective trials", "Place", "Assumed"]
    assert sorted(parts, key=shown.index) == parts
    assert shown.partition("Assumed")[0] == result.summary().partition("Assumed")[0]


def test_csv_holds_the_new_figures_after_the_old(path):
    [row], result = csv.DictReader(run(path, "--format", "csv").stdout.splitlines()), assess(path)
    assert list(row)[23:25] == ["james_stein_corr_annualised", "joint_annualised"]
    for name in ("pbo", "p_value", "effective_trials"):
        assert float(row[name]) == result.overfitting[name]
    assert float(row["predictive_upper_annualised"]) == result.predictive[1]


@pytest.mark.slow
def test_the_table(path):
    shown, result = run(path), assess(path)
    assert f"Corrected Sharpe ratio       {result.estimate:.2f} over the backtest" in shown.stdout
    for arguments, holds in ([], False), (["--all-estimators"], True), (["--format", "markdown"], True):
        for teams in ([path], [path, path]):
            text = run(*teams, *arguments).stdout
            assert {bool(re.search(rf"\b{name} ", text)) for name in estimators.methods()} == {holds}
    assert shown.stderr == ""


def test_options_reach_the_reader(path):
    arguments = ["--exclude", "trend", "--risk-free-annual", "4%", "--level", 0.5, "--periods-per-year", 260]
    arguments += ["--selected", "value", "--top", 1]
    expected = assess(
        path, exclude=["trend"], risk_free_annual=0.04, level=0.5, periods_per_year=260, selected="value", top=1
    )
    assert answer(path, *arguments) == expected.to_dict()


def test_json_is_strict_at_a_tie():
    result = answer("--annual-sharpes", "1,1,0.5", "--n-obs", 500)
    assert result["estimates"]["polyhedral_median"] is None
    assert {"selected", "n_obs", "n_strategies", "periods_per_year", "rho"} <= set(result)
    assert set(result["interval"]) == {"level", "lower", "upper"}


def test_teams(frame, path, tmp_path):
    (frame + 0.001).assign(flat=0).to_csv(bob := tmp_path / "bob.csv")
    assert [(team["rank"], team["source"]) for team in answer(path, bob)] == [(1, str(bob)), (2, str(path))]
    shown = run(path, bob, "--format", "csv")
    rows = list(csv.DictReader(shown.stdout.splitlines()))
    assert float(rows[1]["estimate_annualised"]) == assess(path).estimate
    assert f"Warning: {bob}: Left out 'flat'" in shown.stderr
    assert "matches none" in run(path, bob, "--exclude", "flat").stderr


@pytest.mark.slow
@pytest.mark.parametrize("teams", [1, 2])
@pytest.mark.parametrize(
    ("form", "shown"), [("table", r"a_|\x1b[2J"), ("markdown", r"a\_\|\\x1b"), ("latex", r"a\_\textbar{}")]
)
def test_names_stay_text(form, shown, teams, frame, path):
    frame.rename(columns={"carry": "a_|\x1b[2J"}).to_csv(path)
    text = run(*[path] * teams, "--format", form, "--method", "james_stein").stdout
    assert form != "latex" or not re.search(r"(?<!\\)[%_]", text)
    assert shown in text
    assert "annualised" in text


@pytest.mark.slow
@pytest.mark.parametrize("typed", ["-0.2,1.5,0.75", "-0.2 1.5 0.75", "[-0.2, 1.5, 0.75]", "-0,2;1,5;0,75"])
def test_typed_sharpe_ratios(typed):
    expected = assess_sharpes(annual=[-0.2, 1.5, 0.75], n_obs=60, rho=0.3, periods_per_year=12).to_dict()
    assert answer("--annual-sharpes", typed, "--n-obs", 60, "--rho", 0.3, "--periods-per-year", 12) == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "selected"),
    [
        ("-0.2\n1.5\n0.75\n", "#2"),
        ("-0,2\n1,5\n0,75\n", "#2"),
        ("-0.2,1.5,0.75\n", "column 2"),
        ("a,b,c\n-0.2,1.5,0.75\n", "b"),
        (",0\na,-0.2\nb,1.5\nc,0.75\n", "b"),
        (",sr\n0,-0.2\n1,1.5\n2,0.75\n", "#2"),
        ("a,-0.2\nb,1.5\nc,0.75\n", "b"),
        ("name,sharpe\nz,NaN\na,-0.2\nb,1.5\nc,0.75\n", "b"),
        ("name;vol;Sharpe\na;9;-0,2\nb;8;1,5\nc;12;0,75\nAverage;10;0,68\n", "b"),
    ],
)
def test_files_of_sharpe_ratios(text, selected, path):
    path.write_text(text)
    result = answer("--annual-sharpes", path, "--n-obs", 500)
    assert (result["selected"], result["n_strategies"]) == (selected, 3)
    assert result["estimates"]["grand_mean"] == pytest.approx(2.05 / 3)
    assert len(result["warnings"]) == ("NaN" in text or "Average" in text)


def test_a_typed_list_longer_than_a_file_name():
    assert answer("--annual-sharpes", ",".join(str(i / 500) for i in range(500)), "--n-obs", 500)["selected"] == "#500"


def test_teams_of_sharpe_ratios():
    teams = answer("--annual-sharpes", "0.1,0.2", "--annual-sharpes", "1,2", "--n-obs", 100, "--n-obs", 900)
    assert [(team["source"], team["n_obs"]) for team in teams] == [("list 2", 900), ("list 1", 100)]


def test_annual_ratios_given_as_per_period():
    assert "--annual-sharpes" in run("--per-period-sharpes", "1.2,0.8", "--n-obs", 500).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "exactly one"),
        ([EXAMPLE, "--n-obs", 5], "--annual-sharpes FILE"),
        (["--annual-sharpes", "1,2"], "--n-obs"),
        (["--annual-sharpes", "1,x", "--n-obs", 50], "'x' is not a Sharpe ratio"),
        (["--annual-sharpes", "1,2 0,8", "--n-obs", 50], "decimal marks"),
        (["--annual-sharpes", "1,2", "--n-obs", 50, "--risk-free-annual", "3%"], "apply to returns"),
        (["--annual-sharpes", EXAMPLE, "--n-obs", 50], "one column of Sharpe ratios"),
        ([EXAMPLE, "--encoding", "klingon"], "unknown"),
        ([EXAMPLE.parent / "absent"], "cannot be read"),
    ],
)
def test_misuse(arguments, message):
    with pytest.raises(InputError, match=message):
        run(*arguments)


def test_the_example_is_short_and_does_not_wrap(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = run(EXAMPLE.with_name("grid.csv")).stdout.splitlines()
    assert len(lines) <= 42
    assert max(map(len, lines)) <= 80
    assert "This cannot see" in "".join(lines[:20])
