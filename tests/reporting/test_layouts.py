"""Tables with their groups across, LaTeX, and the options of the commands that print them."""

import re
import shutil
import subprocess

import pytest
from typer.testing import CliRunner

import postsharpe
from orchestrator.display import Format, Table, render, render_table
from postsharpe.cli._app import app

HOSTILE = "[*]_a&b%c$#{}~^\\input{x} <i>|\"x\" -- 'y' !` δ 动 é\x1b\n\n"
TWO_WAY = Table(
    ["layout", "w", "estimator", "n", "rmse", "rmse_se"],
    [
        ["one", 0.0002, "a", 9, 0.2, 0.01],
        ["one", 0.0002, "b", 9, 0.3, 0.01],
        ["two", 0.0001, "b", 9, 0.4, 0.02],
        ["two", 0.0001, "a", 9, 0.5, 0.02],
        ["two", 0.0002, "a", 9, 0.6, 0.03],
        ["two", 0.0002, "b", 0, None, None],
    ],
    axes={"layout": ["one", "two"], "w": [0.0001, 0.0002]},
    best={"rmse": [0, 2, 4]},
)


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


def test_a_two_way_table_has_its_last_axis_across():
    assert render_table(TWO_WAY, Format.table).splitlines() == [
        "rmse, by w",
        "layout  estimator         0.0001         0.0002",
        "------  ---------  -------------  -------------",
        "one     a                         0.200 ± 0.010",
        "one     b                         0.300 ± 0.010",
        "two     a          0.500 ± 0.020  0.600 ± 0.030",
        "two     b          0.400 ± 0.020",
    ]


def test_a_small_error_does_not_read_as_zero():
    assert "0.0012 ± 0.0003" in render(["x", "x_se"], [[0.0012, 0.0003], [0.0, 0.0]], Format.table)


@pytest.mark.parametrize(("show", "statistic"), [("rank", "spearman"), ("error", "rmse"), ("error", "bias")])
def test_latex_has_the_best_of_each_group_in_bold(paper, show, statistic):
    options = ("--by", "n_days", "--show", show, "--statistic", statistic, "--reference", "sure")
    latex = command("table", "ranking", "--db", paper, *options, "--format", "latex")
    head, *body = [line.split(" & ") for line in latex.splitlines()[3:] if " & " in line]
    assert head == ["estimator", "126", "252", "504", "1008", r"2016 \\"]
    bold = [[line[0].replace("\\", "") for line in body if "textbf" in line[column]] for column in range(1, 6)]
    values = postsharpe.table("ranking", by="n_days", show=show, db=paper).set_index("estimator")
    losses = -values[statistic] if show == "rank" else values[statistic].abs()
    assert bold == [[name] for name in losses.groupby(values.n_days).idxmin()]


def test_many_groups_are_shared_out_and_none_is_lost(paper):
    latex = command(
        "table", "accuracy-fixed", "--db", paper, "--by", "level", "--statistic", "kendall", "--format=latex"
    )
    heads = [line.split(" & ")[1:] for line in re.findall(r"(?m)^(estimator .*) \\\\", latex)]
    assert [len(head) for head in heads] == [6, 5]
    assert [float(label) for head in heads for label in head] == [step / 4 for step in range(11)]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_whatever_the_names(tmp_path):
    rows = [[HOSTILE, HOSTILE, HOSTILE, 9, -0.2, 0.01]]
    across = Table(TWO_WAY.columns, rows, axes={"layout": [HOSTILE], "w": [HOSTILE]}, best={"rmse": [0]})
    body = render_table(across, Format.latex) + "\n\n" + render([HOSTILE], [[HOSTILE]], Format.latex)
    (tmp_path / "t.tex").write_text(
        f"\\documentclass{{article}}\\begin{{document}}\n{body}\n\\end{{document}}", "utf-8"
    )
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "t.tex"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout.decode(errors="replace")
