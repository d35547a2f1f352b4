"""Before a run adds to a sweep it recomputes some of it, and so sees the changes that no reading of the code shows."""

import re
import sys
from functools import partial

import duckdb
import pytest

import postsharpe
from orchestrator.planning import designs_for, plugin_scope
from orchestrator.running import RunSettings
from orchestrator.running._runner import run_designs
from tests.support import PoolInThisProcess, cli, environment, fill, query, rows, write

pytestmark = pytest.mark.slow

STUDY = """
    replicates = 4
    spread = 0.5
    n_strategies = [5, 9]
    n_days = 100
    estimators = ["biased", "p:f"]
    intervals = []
"""
PLAIN = "import math\nimport os\n\ndef f(sharpes, n_obs, w=0.5):\n    return w * sharpes.max() * math.pi\n"
TIDIED = PLAIN.replace("n_obs, w=0.5", "n_obs: int, w: float = 0.5")
BY_VARIABLE = PLAIN.replace("math.pi", "float(os.environ.get('P_SCALE', 1))")
BY_QUERY = """
    import pandas as pd
    FLOOR = -1.0

    def f(sharpes, n_obs):
        return pd.DataFrame({"s": sharpes}).query("s > @FLOOR").s.sum()
"""
BY_PICKLE = """
    import pickle
    SCALE = 1.0

    class Model:
        def predict(self, sharpes):
            return SCALE * sharpes.max()

    def f(sharpes, n_obs):
        return pickle.loads(b"cp\\nModel\\n)R.").predict(sharpes)
"""
LOGGING = """
    import logging
    log = logging.getLogger("p")
    log.addHandler(logging.FileHandler("p.log"))

    def f(sharpes, n_obs):
        log.warning("called")
        with open("scale.txt") as file:
            return float(file.read()) * sharpes.max()
"""


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "study.toml", STUDY)
    write(tmp_path / "p.py", PLAIN)
    return tmp_path


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def refusal(home, *options, env=None):
    """Return what the command says as it refuses to add, having checked that the store is untouched."""
    before = (home / "results.duckdb").read_bytes()
    said = cli("run", "study.toml", *(options or ["--replicates", 6]), cwd=home, code=2, env=env).stderr
    assert (home / "results.duckdb").read_bytes() == before
    return said


def test_a_new_variant_of_an_edited_function_is_refused(home, db):
    fill(db, "study.toml", estimators="p:f(w=0.5)")
    edit(home / "p.py", "math.pi", "math.tau")
    said = refusal(home, "--estimators", "p:f(w=0.6)")
    cell, replicate, then, now = re.search(
        r"cell (\d), replicate (\d) gives (\S+) in the store, and (\S+) now", said
    ).groups()
    [(stored,)] = query(db, "SELECT estimate FROM results WHERE cell = ? AND replicate = ?", [cell, replicate])
    assert (float(then), float(now)) == pytest.approx((stored, 2 * stored))
    assert "--recompute 'p:f(w=0.5)'" in said

    assert fill(db, "study.toml", estimators="p:f(w=0.6)", recompute="p:f(w=0.5)") == 16
    fill(home / "fresh.duckdb", "study.toml", estimators="p:f(w=[0.5, 0.6])")
    assert rows(db) == rows(home / "fresh.duckdb")


def test_a_function_may_gain_the_setting_that_a_new_variant_needs(home, db):
    fill(db, "study.toml")
    write(home / "p.py", PLAIN.replace("w=0.5", "w=0.5, shift=0").replace("math.pi", "math.pi + shift"))
    assert fill(db, "study.toml", estimators="p:f(shift=1)") == 8
    assert query(db, "SELECT plugin, checked FROM acceptances") == [("p:f", 8)]


def test_a_new_variant_of_a_redefined_notebook_function_is_refused(home, db, monkeypatch):
    def variant(scale, w):
        def f(sharpes, n_obs, w):
            return scale * w * sharpes.max()

        monkeypatch.setattr(sys.modules["__main__"], "f", f, raising=False)
        return [partial(f, w=w)]

    fill(db, "study.toml", estimators=variant(1, 0.5))
    with pytest.raises(postsharpe.InputError, match=r"its own: __main__:f\(w=0.5\)"):
        fill(db, "study.toml", estimators=variant(2, 0.6))
    postsharpe.run("study.toml", estimators=variant(1.0, 0.5), accept="f(w=0.5)")
    assert query(db, "SELECT plugin FROM acceptances WHERE old_digest != new_digest") == [("__main__:f(w=0.5)",)]


@pytest.mark.parametrize(
    ("source", "file", "old", "new"),
    [
        (BY_QUERY, "p.py", "-1.0", "0.0"),
        (BY_PICKLE, "p.py", "1.0", "2.0"),
        (LOGGING, "scale.txt", "1", "2"),
    ],
    ids=["a constant in a query", "a pickled class", "a data file beside a log"],
)
def test_a_change_that_the_code_does_not_show_is_refused(home, db, source, file, old, new):
    write(home / "p.py", source)
    write(home / "scale.txt", "1")
    fill(db, "study.toml")
    edit(home / file, old, new)
    assert re.search(r"(?s)its own: p:f.* in the store, and .*--recompute p:f", refusal(home))


def test_an_edited_module_that_is_imported_unseen_is_refused(home, db):
    write(home / "p.py", PLAIN.replace("math.pi", "__import__('hel' + 'per').SCALE"))
    write(home / "helper.py", "SCALE = 1")
    fill(db, "study.toml")
    edit(home / "helper.py", "1", "2")
    with pytest.raises(postsharpe.InputError, match="its own: p:f"):
        fill(db, "study.toml", replicates=5)
    with pytest.raises(postsharpe.InputError, match="its own: p:f"):
        postsharpe.resume(accept="p:f")


def test_a_changed_environment_variable_is_refused_but_rounding_is_not(home, db, monkeypatch):
    write(home / "p.py", BY_VARIABLE)
    fill(db, "study.toml")
    assert "its own: p:f." in refusal(home, env=environment(P_SCALE="1.0001"))
    monkeypatch.setenv("P_SCALE", "1.000000001")
    assert fill(db, "study.toml", replicates=5) == 4
    assert query(db, "SELECT results FROM runs") == [(16,), (4,)]


def test_a_changed_layout_is_blamed_and_not_the_estimators(home, db, monkeypatch):
    write(
        home / "shape.py",
        "import os\ndef flat(rng, n_strategies): return [len(os.getenv('P_LEVEL', ''))] * n_strategies",
    )
    write(home / "study.toml", STUDY + '    layouts = ["gaussian", "shape:flat"]')
    fill(db, "study.toml", estimators="biased")
    monkeypatch.setenv("P_LEVEL", "x")
    with pytest.raises(postsharpe.InputError, match=r'(?s)its own: shape:flat.*recompute="shape:flat"'):
        fill(db, "study.toml", estimators="p:f")


def test_a_finished_sweep_calls_no_plugin(home, db):
    write(home / "p.py", LOGGING)
    write(home / "scale.txt", "1")
    fill(db, "study.toml")
    calls = (home / "p.log").read_text()
    assert fill(db, "study.toml") == 0
    assert (home / "p.log").read_text() == calls


def test_a_harmless_edit_is_accepted_and_a_real_one_is_not(home, db):
    fill(db, "study.toml", replicates=100)
    before = rows(db)
    write(home / "p.py", TIDIED)
    with pytest.raises(postsharpe.InputError, match='accept="p:f"'):
        fill(db, "study.toml", replicates=101)
    assert "all 200 simulations" in cli("resume", "--accept", "p:f", cwd=home).stderr
    assert rows(db) == before
    assert query(db, "SELECT plugin, checked, old_digest != new_digest FROM acceptances") == [("p:f", 200, True)]
    assert fill(db, "study.toml", replicates=101) == 4
    assert query(db, "SELECT results FROM runs") == [(400,), (4,)]

    [(highest,)] = query(db, "SELECT max(estimate) / sqrt(252) FROM results WHERE estimator = 'biased'")
    edit(home / "p.py", "math.pi", f"math.pi * (sharpes.max() < {highest - 1e-9})")
    with pytest.raises(postsharpe.InputError, match=r"and 0 now; 1 of the \d+ results recomputed differ"):
        postsharpe.run("study.toml", accept="p:f")
    with pytest.raises(postsharpe.InputError, match="biased is built in"):
        postsharpe.run("study.toml", accept="biased")


def test_an_edit_that_hangs_is_not_accepted_and_one_that_crashes_differs(home, db):
    fill(db, "study.toml", replicates=1)
    edit(home / "p.py", "    return", "    while True: pass\n    return")
    with pytest.raises(postsharpe.InputError, match=r"cannot be accepted.*Timeout"):
        postsharpe.resume(accept="p:f", timeout=0.2)
    edit(home / "p.py", "while True: pass", "os._exit(3)")
    with pytest.raises(postsharpe.InputError, match=r"a failure \(Crash"):
        postsharpe.resume(accept="p:f")


def test_stored_timeouts_are_not_repeated_and_other_failures_may_mend(home, db, monkeypatch):
    monkeypatch.setattr("orchestrator.running.checking._rechecking._SECONDS", 60)
    write(
        home / "p.py",
        BY_VARIABLE.replace("    return", "    assert len(sharpes) == 5 or os.getenv('P_OK')\n    return"),
    )
    fill(db, "study.toml")
    with duckdb.connect(db) as connection:
        connection.execute("UPDATE _v2.failures SET error = 'Timeout: no result within 1 s' WHERE replicate != 2")
    monkeypatch.setenv("P_OK", "1")
    with pytest.warns(UserWarning, match=r"replicate 2 gives a failure \(AssertionError.*retry_failed"):
        assert fill(db, "study.toml", replicates=5) == 4


@pytest.mark.parametrize("noise", ["OWN.random()", "CACHE.setdefault(len(sharpes), rng.random())"])
@pytest.mark.filterwarnings("ignore:.*how the work is divided")
def test_a_plugin_with_random_numbers_of_its_own_still_resumes(home, db, noise):
    source = f"import random\nOWN, CACHE = random.Random(0), {{}}\ndef f(sharpes, n_obs, rng): return {noise}"
    write(home / "p.py", source)
    fill(db, "study.toml")
    with pytest.warns(UserWarning, match="p:f are kept unchecked"):
        assert fill(db, "study.toml", replicates=5) == 4


def test_global_draws_are_excused_only_where_a_release_left_them_unseeded(home, db, monkeypatch):
    write(home / "p.py", "import random\n" + BY_VARIABLE.replace("sharpes.max()", "random.random()"))
    fill(db, "study.toml")
    monkeypatch.setenv("P_SCALE", "2")
    with pytest.raises(postsharpe.InputError, match="its own: p:f"):
        fill(db, "study.toml", replicates=5)
    with duckdb.connect(db) as connection:
        connection.execute("DELETE FROM _v3.runs")
    with pytest.warns(UserWarning, match="p:f are kept unchecked"):
        assert fill(db, "study.toml", replicates=5) == 4


def test_on_a_cluster_the_nodes_recompute_and_not_the_laptop(home, db, monkeypatch):
    def run(replicates, scale):
        class Nodes(PoolInThisProcess):
            def submit(self, request):
                with monkeypatch.context() as node:
                    node.setenv("P_SCALE", scale)
                    super().submit(request)

        with plugin_scope():
            designs = designs_for("study.toml", None, replicates=replicates)
            run_designs(db, designs, RunSettings.checked({"address": "127.0.0.1:1"}), Nodes())

    write(home / "p.py", BY_VARIABLE)
    run(2, "3")
    run(3, "3")
    with pytest.raises(postsharpe.InputError, match="its own: p:f"):
        run(4, "1")
    assert query(db, "SELECT results FROM runs") == [(8,), (4,)]
