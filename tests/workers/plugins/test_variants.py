import sys
from dataclasses import replace

import numpy as np
import pytest

import postsharpe
from estimators import InputError
from orchestrator.planning import designs_for, plugin_scope
from orchestrator.running.ray._shipping import pack
from tests.support import fill, query, rows, write
from tests.workers.computing import TINY, compute, values
from workers import run_task, split_names, variants

ROOT_YEAR = 252**0.5
LAB = """
    import numpy as np

    def share(sharpes, n_obs, weight=1.0, centre="zero"):
        return weight * sharpes.max() + (centre == "median") * np.median(sharpes)

    def noisy(sharpes, n_obs, rng, scale=1):
        return scale * (rng.random() + np.random.random())

    def settings(sharpes, n_obs, **given):
        return given["a"] + 10 * given["b"]

    def scaled(rng, n_strategies, size=1):
        return size * rng.standard_normal(n_strategies)

    def signed(rng, n_days, n_strategies, sign=1):
        return sign * rng.standard_normal((n_days, n_strategies))

    def band(sharpes, n_obs, limits):
        return limits

    def counted(sharpes, n_obs):
        with open("calls", "a") as file:
            file.write("x")
        return {"estimate": sharpes.max(), "lowest": sharpes.min()}
"""


@pytest.mark.parametrize(
    ("written", "names"),
    [
        ("m:f", ["m:f"]),
        ("m:f()", ["m:f"]),
        ('m:f( b = [2,4.0], a="x,y" )', ["m:f(a='x,y', b=2)", "m:f(a='x,y', b=4.0)"]),
        ("m:f(w=[[1, -2], None], on=True)", ["m:f(on=True, w=(1, -2))", "m:f(on=True, w=None)"]),
        ('m:f(a="it\'s\\n", b=1e-3)', ['m:f(a="it\'s\\n", b=0.001)']),
    ],
)
def test_each_variant_has_one_name_which_stands_for_itself(written, names):
    assert variants(written) == names
    assert [variants(name) for name in names] == [[name] for name in names]


def test_names_are_split_only_outside_brackets_and_quotes():
    assert split_names("a, m:f(x=[1, 2], y='),('),b,") == ["a", "m:f(x=[1, 2], y='),(')", "b"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("lab:share(weight=open('made', 'w'))", "weight is not a plain value"),
        ("lab:share(centre=median)", "text in quotes"),
        ("lab:share(weight=1e999)", "a finite number"),
        ("lab:share(weight={1, 2})", "not a plain value"),
        ("lab:share(0.5)", "Give each a name"),
        ("lab:share(weight=1", "cannot read the settings"),
        ("lab:share(weight=1)(centre=2)", "cannot read the settings"),
        ("lab:share(weight=1, weight=2)", "each setting once"),
        ("lab:share(weight=[])", "list for weight is empty"),
        ("lab:share(wieght=1)", "no argument 'wieght'.*weight"),
        ("lab:share(sharpes=1)", "cannot be called"),
        (f"lab:share(weight={list(range(201))})", "201 variants"),
        ("james_stein(weight=1)", "takes no settings"),
    ],
)
def test_a_bad_variant_is_refused_and_nothing_is_evaluated(lab, tmp_path, name, message):
    lab(LAB)
    with pytest.raises(InputError, match=message):
        compute(TINY, estimators=name)
    assert not (tmp_path / "made").exists()


def test_variants_get_their_settings_and_share_the_draws_and_the_random_numbers(lab):
    lab(LAB)
    names = "biased, lab:share(weight=[0.5, 2]), lab:noisy, lab:noisy(scale=2)"
    _, batch = compute(TINY, estimators=names, intervals="lab:band(limits=(-1, 2))")
    assert values(batch, "lab:share(weight=0.5)") == pytest.approx(values(batch, "biased") / 2)
    assert values(batch, "lab:share(weight=2)") == pytest.approx(values(batch, "biased") * 2)
    assert values(batch, "lab:noisy(scale=2)") == pytest.approx(values(batch, "lab:noisy") * 2)
    assert values(batch, "interval:lab:band(limits=(-1, 2))")[0] == pytest.approx([-ROOT_YEAR, 2 * ROOT_YEAR])


def test_a_setting_prevails_over_a_parameter_of_its_name(lab):
    lab(LAB)
    _, batch = compute(TINY | {"parameters": {"a": 1, "b": 2}}, estimators="lab:settings(a=5), lab:settings")
    assert values(batch, "lab:settings(a=5)") == pytest.approx([25 * ROOT_YEAR] * 3)


def test_the_variants_of_a_layout_and_of_a_model_share_their_random_numbers(lab):
    lab(LAB)
    study = TINY | {"spread": None, "estimators": "grand_mean"}
    small, large = compute(study | {"layouts": "lab:scaled(size=[100, 200])"})[1].truth.reshape(2, 3)
    assert large == pytest.approx(2 * small)
    _, batch = compute(study | {"layouts": "no_skill", "returns": "lab:signed(sign=[1, -1])"})
    plus, minus = values(batch, "grand_mean").reshape(2, 3)
    assert plus == pytest.approx(-minus)


@pytest.mark.slow
def test_a_variant_can_be_added_to_a_sweep_and_replayed_in_any_spelling(lab, db, tmp_path):
    lab(LAB)
    both = "lab:share(weight=[0.5, 2], centre='median')"
    fill(db, TINY, estimators='lab:share(centre="median",weight=0.5)')
    assert fill(db, TINY, estimators=both) == 3
    fill(tmp_path / "fresh.duckdb", TINY, estimators=both)
    assert rows(db) == rows(tmp_path / "fresh.duckdb")
    [(stored,)] = query(db, "SELECT estimate FROM results WHERE estimator LIKE '%=2)' AND replicate = 1")
    assert postsharpe.replay("study", 0, 1, 'lab:share(weight=2,centre="median")', db=db)["estimate"] == stored


def test_a_notebooks_function_has_variants_too(monkeypatch):
    monkeypatch.setattr(sys.modules["__main__"], "part", lambda x, n, weight: weight * x.max(), raising=False)
    _, batch = compute(TINY, estimators=["biased", "__main__:part(weight=[1, 3])"])
    assert values(batch, "__main__:part(weight=3)") == pytest.approx(3 * values(batch, "biased"))


def test_an_estimator_is_not_called_again_for_a_parameter_that_plays_no_part(lab, tmp_path):
    lab(LAB)
    study = TINY | {"replicates": 5, "parameters": {"weight": list(range(12))}}
    _, batch = compute(study, estimators="lab:counted, lab:share, biased")
    # One more call shows that it repeats itself.
    assert len((tmp_path / "calls").read_text()) == 5 + 1
    assert values(batch, "lab:counted").tolist() == values(batch, "biased").tolist()
    assert np.isfinite(batch.diagnostics["lab:counted"]["lowest"]).all()
    assert len(set(values(batch, "lab:share"))) == 11 * 5 + 1


@pytest.mark.parametrize(
    "reader",
    [
        {"layouts": ["gaussian", "lab:scaled"], "parameters": {"size": [1, 50]}},
        {"returns": "lab:signed", "parameters": {"sign": [1, -1]}},
        {"selection": lambda x, n, place: x.argsort()[place], "parameters": {"place": [0, 1]}},
    ],
)
def test_a_parameter_that_changes_the_draws_or_the_selection_gets_results_of_its_own(lab, reader):
    lab(LAB)
    _, batch = compute(TINY | reader, estimators=["biased", {"own": lambda x, n, selected: x[selected]}])
    assert values(batch, "__main__:own").tolist() == values(batch, "biased").tolist()


def test_the_nodes_get_the_data_that_a_setting_names_and_no_other(lab, tmp_path, tmp_path_factory):
    lab(LAB)
    for name in ("data/one.txt", "data/other.txt", "fits/two.txt", "absolute.txt"):
        write(tmp_path / name, "1")
    texts = ("data/one.txt", ("fits",), str(tmp_path / "absolute.txt"), "", ".", "..", "median")
    with plugin_scope():
        [design] = designs_for(TINY, None, estimators=f"lab:share(centre={texts})")
        folder = pack(design.plugin_files(design.study.series), tmp_path_factory.mktemp("outgoing")).folder
    sent = {file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file()}
    assert sent == {"lab.py", "data/one.txt", "fits/two.txt"}


def test_a_task_that_is_timed_reuses_nothing_and_says_what_it_could_have(lab, tmp_path):
    lab(LAB)
    with plugin_scope():
        [design] = designs_for(TINY | {"parameters": {"weight": [1, 2]}}, None, estimators="lab:counted, lab:share")
        batch = run_task(replace(design.plan.task(design.plan.whole), reuse=False))
    assert len((tmp_path / "calls").read_text()) == 2 * 3 + 1
    assert list(batch.reusable_seconds) == [{"weight"}]


@pytest.mark.slow
def test_a_change_to_the_data_that_a_setting_names_gets_a_warning(lab, db, tmp_path):
    lab("import numpy\ndef read(sharpes, n_obs, file):\n    return numpy.loadtxt(file)")
    write(tmp_path / "one.txt", "1")
    write(tmp_path / "two.txt", "2")
    study = TINY | {"estimators": "lab:read(file=['one.txt', 'two.txt'])"}
    fill(db, study)
    write(tmp_path / "two.txt", "3")
    with pytest.warns(match=r"^two.txt, which lab:read\(file='two.txt'\) names, has changed") as caught:
        postsharpe.run(study, db=db)
    assert len(caught) == 1
