"""The examples of docs/studies.md and docs/plugins.md, run as a reader would."""

import re
import shlex
import subprocess
import sys

import numpy as np
import pytest

import postsharpe
from orchestrator.planning import designs_to_size
from tests.support import ROOT, cli, environment, fenced, fill, query, rows, write
from tests.workers.computing import compute, values


def blocks(page, language):
    return [text for found, text in fenced(f"docs/{page}") if found == language]


@pytest.mark.slow
def test_the_study_of_plugins(tmp_path, db):
    write(tmp_path / "lab.py", blocks("plugins.md", "python")[0])
    write(tmp_path / "lab.toml", blocks("plugins.md", "toml")[0])
    for line in blocks("plugins.md", "sh")[0].splitlines():
        assert cli(*shlex.split(line)[1:], cwd=tmp_path).stdout
    assert query(db, "SELECT sum(done), sum(failed), sum(pending) FROM progress") == [(2 * 100 * 7, 0, 0)]
    bias = "SELECT avg(bias) FROM accuracy WHERE estimator LIKE 'lab:shrunk(%' GROUP BY estimator ORDER BY 1"
    [(low,), (high,)] = query(db, bias)
    assert low < 0 < high
    assert query(db, "SELECT max(coverage) < 0.7 FROM coverage WHERE method = 'lab:textbook'") == [(True,)]


@pytest.mark.slow
def test_the_notebook_resumes_in_a_new_kernel_and_notices_a_changed_global(tmp_path, db):
    text = blocks("plugins.md", "python")[-1]

    def kernel(code):
        env = environment(PYTHONPATH=str(ROOT))
        return subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=env, capture_output=True, text=True)

    stopped = text.replace("postsharpe.run(study)", "fill(Path('results.duckdb'), study, tasks=9)")
    assert kernel(f"from pathlib import Path\nfrom tests.support import fill\n{stopped}").returncode == 0
    assert "call postsharpe.run again with the same function" in cli("resume", cwd=tmp_path, code=2).stderr
    before = rows(db)
    assert "not match its own: __main__:haircut." in kernel(text.replace("= 0.0", "= 0.1")).stderr
    assert rows(db) == before

    replay = "print(postsharpe.replay('haircuts', 5, 7, '__main__:haircut')['estimate'])"
    finished = kernel(text + replay)
    assert finished.returncode == 0, finished.stderr
    assert query(db, "SELECT sum(done), sum(failed), sum(pending) FROM progress") == [(6 * 100 * 3, 0, 0)]
    stored = "SELECT estimate FROM results WHERE (cell, replicate, estimator) = (5, 7, '__main__:haircut')"
    assert float(finished.stdout) == pytest.approx(query(db, stored)[0][0], rel=1e-12)
    assert b"FLOOR" not in db.read_bytes()


def test_the_study_of_a_selection(tmp_path, db):
    write(tmp_path / "picks.py", blocks("plugins.md", "python")[1])
    fill(db, write(tmp_path / "picks.toml", blocks("plugins.md", "toml")[1]))
    truths = query(db, "SELECT avg(truth) FROM results GROUP BY parameters['m'] ORDER BY parameters['m']")
    # With as much spread as noise, the truth is half of 0.71 times the mean of the top m of 100 standard normals.
    assert [truth for (truth,) in truths] == pytest.approx([0.89, 0.72, 0.45], abs=0.08)
    assert query(db, blocks("plugins.md", "sql")[0]) == []


def test_the_example_studies():
    def few(name):
        return compute(ROOT / "examples" / f"{name}.toml", replicates=range(2), cells=range(6))[1]

    dropping, ensemble = few("dropping"), few("ensemble")
    wide, narrow = (f"dropping:near_best(delta={delta}, method='james_stein')" for delta in (6, 2))
    none_dropped = dropping.diagnostics[wide]["kept"] == 100
    assert none_dropped.any()
    assert values(dropping, wide)[none_dropped] == pytest.approx(values(dropping, "james_stein")[none_dropped])
    assert (dropping.diagnostics[narrow]["kept"] < 100).all()
    stein, gmleb = values(ensemble, "james_stein"), values(ensemble, "gmleb")
    assert values(ensemble, "ensemble:blend(weight=0.5)") == pytest.approx((stein + gmleb) / 2)
    routed = ensemble.diagnostics["ensemble:route(alpha=0.1)"]["used_gmleb"]
    assert values(ensemble, "ensemble:route(alpha=0.1)") == pytest.approx(np.where(routed, gmleb, stein))


def test_the_axes(tmp_path):
    built_in, own = blocks("studies.md", "toml")
    write(tmp_path / "any.py", "def f(sharpes, n_obs, df, weight, window): ...")
    study = write(tmp_path / "axes.toml", f'{built_in}estimators = "any:f"\n{own}')
    assert postsharpe.plan(study, no_pilot=True)["cells"].tolist() == [20 * 2 * 3]


def test_the_sizes_of_the_built_in_studies():
    listed = re.findall(r"(?m)^\| `([a-z-]+)` \|.*\| ([\d,]+) \|$", (ROOT / "docs" / "studies.md").read_text("utf-8"))
    designs = {name: designs_to_size(name, None, None, {}) for name in postsharpe.studies()["name"]}
    sizes = {name: f"{sum(design.plan.simulations for design in found):,}" for name, found in designs.items()}
    assert dict(listed) == sizes
