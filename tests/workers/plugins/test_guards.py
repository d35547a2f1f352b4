"""What one plug-in does stays with that plug-in, and a result that is no result is never stored."""

import decimal
import os
import random
import sys
import warnings

import numpy as np
import pytest
from scipy import special

import postsharpe
from estimators import InputError, PostsharpeError
from tests.support import fill, query, rows
from tests.workers.computing import TINY, compute, values
from workers.tasks._fingerprint import _builtin

# ruff: noqa: NPY002

ROOT_YEAR = 252**0.5
GLOBAL_DRAWS = """
    import random
    import numpy as np

    np.random.seed(7)
    random.seed(7)

    def model(rng, n_days, n_strategies):
        return np.random.randn(n_days, n_strategies)

    def layout(rng, n_strategies):
        return [random.gauss(0, 1) for _ in range(n_strategies)]

    def sometimes(sharpes, n_obs):
        return np.random.randn() + random.random() if sharpes.argmax() == 2 else sharpes.max()
"""
GLOBAL_STUDY = TINY | {"spread": None, "layouts": "lab:layout", "returns": "lab:model", "estimators": "lab:sometimes"}


@pytest.mark.slow
def test_the_global_generators_follow_the_replicate_however_the_sweep_is_cut(lab, db, tmp_path):
    lab(GLOBAL_DRAWS)
    fill(db, GLOBAL_STUDY, replicates=20)
    fill(db, GLOBAL_STUDY, replicates=40)
    assert query(db, "SELECT count(DISTINCT truth), count(DISTINCT estimate) FROM results") == [(40, 40)]
    alone = [compute(GLOBAL_STUDY | {"replicates": 40}, replicates=range(i, i + 1))[1] for i in range(40)]
    stored = query(db, "SELECT truth, estimate FROM results ORDER BY replicate")
    assert stored == [(batch.truth[0], values(batch, "lab:sometimes")[0]) for batch in alone]
    fill(tmp_path / "other.duckdb", GLOBAL_STUDY, replicates=40, seed=1)
    assert not set(stored) & set(query(tmp_path / "other.duckdb", "SELECT truth, estimate FROM results"))


def test_a_plugin_that_first_uses_a_global_generator_in_a_later_call_is_seeded_for_it(lab):
    lab(GLOBAL_DRAWS)
    study = TINY | {"replicates": 30, "estimators": ["lab:sometimes", "biased"]}
    _, whole = compute(study)
    drew = np.flatnonzero(values(whole, "lab:sometimes") != values(whole, "biased"))
    assert drew[0] > 0
    _, alone = compute(study, replicates=range(drew[0], drew[0] + 1))
    assert values(alone, "lab:sometimes")[0] == values(whole, "lab:sometimes")[drew[0]]


@pytest.mark.slow
def test_the_callers_generators_are_left_as_they_were(lab, db):
    lab(GLOBAL_DRAWS)
    fill(db, GLOBAL_STUDY)

    def draws(between):
        np.random.seed(3)
        random.seed(3)
        # Each now holds a second normal value in reserve.
        first = np.random.randn(), random.gauss()
        between()
        return first, np.random.randn(3).tolist(), random.gauss(), random.random()

    assert draws(lambda: postsharpe.replay("study", 0, 1, "lab:sometimes", db=db)) == draws(lambda: None)


def test_a_plugin_that_seeds_numpy_from_rng_keeps_the_usual_stream():
    def reseeding(sharpes, n_obs, rng):
        np.random.seed(seed := rng.integers(2**32))
        return np.random.randn() - np.random.RandomState(seed).randn()

    assert values(compute(TINY, estimators=reseeding)[1], "__main__:reseeding").tolist() == [0] * 3


OWN_GENERATORS = """
    import numpy as np

    KEPT = np.random.default_rng(7)

    def kept_model(rng, n, k):
        return KEPT.standard_normal((n, k))

    def unseeded_model(rng, n, k):
        return np.random.default_rng().standard_normal((n, k))

    def seeded_model(rng, n, k):
        return np.random.default_rng(7).standard_normal((n, k))

    def globally_seeded_model(rng, n, k):
        np.random.seed(7)
        return np.random.randn(n, k)

    def two_histories(rng, n, k):
        return np.random.default_rng(rng.integers(2)).standard_normal((n, k))

    def kept_layout(rng, k):
        return KEPT.standard_normal(k)

    def seeded_layout(rng, k):
        return np.random.default_rng(7).standard_normal(k)

    def globally_seeded_layout(rng, k):
        np.random.seed(7)
        return np.random.randn(k)

    def seeded(size):
        return np.random.default_rng(0).random(size)

    def layout_seeded_by_a_helper(rng, n_strategies):
        return [value for value in seeded(n_strategies)]

    CACHE = {}

    def cached(draw):
        if not CACHE:
            CACHE["drawn"] = draw()
        return CACHE["drawn"]

    def cached_global_draws(sharpes, n_obs):
        return cached(np.random.randn)

    def cached_layout(rng, n_strategies):
        return cached(lambda: rng.random(n_strategies))

    def cached_seeded_draws(sharpes, n_obs):
        return cached(lambda: seeded(1))

    def drawing(sharpes, n_obs, rng):
        return rng.random() + np.random.randn()

    def fixed_layout(rng, k):
        return np.linspace(0, 1, k)

    def kept_selection(sharpes, n_obs):
        return KEPT.permutation(len(sharpes))

    def kept_estimator(sharpes, n_obs):
        return KEPT.random()

    def constant(sharpes, n_obs):
        return {"estimate": 0.0, "seconds": KEPT.random()}
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "function", "finding"),
    [
        ("returns", "kept_model", "does not repeat itself"),
        ("returns", "unseeded_model", "does not repeat itself"),
        ("layouts", "kept_layout", "does not repeat itself"),
        ("selection", "kept_selection", "does not repeat itself"),
    ],
)
def test_simulations_that_would_be_repeated_or_lost_stop_the_sweep_before_any_is_stored(
    lab, db, key, function, finding
):
    lab(OWN_GENERATORS)
    with pytest.raises(PostsharpeError, match=f"lab:{function} {finding}.* named rng"):
        fill(db, TINY | {"layouts": "no_skill", "spread": None, key: f"lab:{function}"})
    assert rows(db) == [[], [], []]


@pytest.mark.parametrize(
    ("key", "function", "finding"),
    [
        ("estimators", "kept_estimator", "does not repeat itself"),
        ("returns", "seeded_model", "gives every replicate the same draws"),
        ("returns", "globally_seeded_model", "gives every replicate the same draws"),
        ("layouts", "seeded_layout", "gives every replicate the same ones"),
        ("layouts", "globally_seeded_layout", "gives every replicate the same ones"),
        ("layouts", "layout_seeded_by_a_helper", "gives every replicate the same ones"),
        ("estimators", "cached_global_draws", "did not draw when the call was repeated"),
        ("layouts", "cached_layout", "did not draw when the call was repeated"),
        ("estimators", "cached_seeded_draws", None),
        ("estimators", "drawing", None),
        ("layouts", "fixed_layout", None),
        ("estimators", "constant", None),
        ("returns", "two_histories", None),
    ],
)
def test_a_plugin_in_doubt_is_named_and_a_deterministic_one_is_not(lab, key, function, finding):
    lab(OWN_GENERATORS)
    _, batch = compute(TINY | {"layouts": "no_skill", "spread": None, "replicates": 250, key: f"lab:{function}"})
    assert not any(batch.errors.values())
    assert len(batch.warnings) == bool(finding)
    for text in batch.warnings:
        assert text.startswith(f"lab:{function} ")
        assert finding in text
        assert " rng" in text


def masked(*shape):
    return np.ma.array(np.ones(shape), mask=np.arange(np.prod(shape)).reshape(shape) == 0)


@pytest.mark.parametrize(
    ("key", "result"),
    [
        ("estimators", np.ma.masked),
        ("estimators", masked(1)),
        ("estimators", [np.ma.masked]),
        ("estimators", {"estimate": np.ma.masked}),
        ("intervals", (np.ma.masked, 1.0)),
        ("intervals", masked(2)),
        ("intervals", {"lower": masked(1), "upper": 2}),
        ("layouts", masked(6)),
        ("layouts", list(masked(6))),
        ("returns", masked(40, 6)),
        ("returns", list(masked(40, 6))),
    ],
)
def test_a_masked_value_is_a_failure(key, result):
    def function(first, second, *rest):
        return result

    _, batch = compute(TINY | {"layouts": "no_skill", "spread": None, key: function})
    errors = list(batch.errors.values())[-1]
    assert sorted(errors) == [0, 1, 2]
    assert "masked" in errors[0]


def test_a_masked_array_that_hides_nothing_is_a_result():
    _, batch = compute(TINY, estimators={"f": lambda x, n: np.ma.array([2.0], mask=[False])})
    assert values(batch, "__main__:f") == pytest.approx([2 * ROOT_YEAR] * 3)


MEDDLER = """
    import decimal, io, os, sys, warnings
    import numpy as np
    from scipy import special

    def meddle():
        np.seterr(all="raise")
        special.seterr(all="raise")
        warnings.simplefilter("error")
        decimal.getcontext().prec = 3
        os.chdir(os.path.dirname(os.path.dirname(__file__)))
        os.environ["MEDDLED"] = "yes"
        sys.setrecursionlimit(4321)
        sys.stdout = io.StringIO()
        np.random.set_bit_generator(np.random.PCG64(1))

    def layout(rng, k):
        meddle()
        return np.zeros(k)

    def selection(sharpes, n_obs):
        meddle()
        return sharpes.argmax()

    def estimator(sharpes, n_obs, selected):
        meddle()
        return 0

    def sees(sharpes, n_obs):
        return float(np.geterr()["under"] == "raise" and "MEDDLED" in os.environ and decimal.getcontext().prec == 3)
"""
BYSTANDER = """
    import decimal, io, os, sys, warnings
    import numpy as np
    from scipy import special

    def look():
        np.exp(np.array([-1e4]))
        special.gammaln(0.0)
        warnings.warn("harmless")
        assert decimal.getcontext().prec == 28 and "MEDDLED" not in os.environ and os.path.exists("bystander.py")
        assert sys.getrecursionlimit() != 4321 and not isinstance(sys.stdout, io.StringIO)

    def model(rng, n, k):
        look()
        return np.random.randn(n, k)

    def estimator(sharpes, n_obs, selected):
        look()
        return np.random.random()
"""


def own_settings():
    seen = np.geterr(), special.geterr(), list(warnings.filters), warnings.showwarning, decimal.getcontext().prec
    return *seen, os.getcwd(), dict(os.environ), sys.getrecursionlimit(), sys.stdout, np.random.get_bit_generator()


@pytest.mark.filterwarnings("ignore:harmless")
@pytest.mark.parametrize("at_import", [False, True])
def test_a_plugins_process_wide_settings_reach_nobody_else(lab, at_import):
    lab(BYSTANDER, "bystander")
    study = TINY | {"spread": None, "layouts": "lab:layout", "returns": "bystander:model"}
    study |= {"estimators": ["lab:estimator", "bystander:estimator", "gmleb"]}
    lab(MEDDLER.replace("        meddle()\n", ""))
    _, expected = compute(study, intervals="posterior")
    lab(MEDDLER + "\n    meddle()" * at_import)
    before = own_settings()
    _, batch = compute(study, intervals="posterior")
    _, selecting = compute(study | {"selection": "lab:selection"})
    assert own_settings() == before
    for name in expected.values:
        assert values(batch, name).tolist() == values(expected, name).tolist()
    assert not any(selecting.errors.values())
    _, seen = compute(TINY, estimators="lab:estimator, lab:sees")
    assert values(seen, "lab:sees") == pytest.approx([at_import * ROOT_YEAR] * 3)


def test_the_callers_own_error_handling_does_not_reach_the_built_ins():
    study = TINY | {"spread": 50, "intervals": "all"}
    with np.errstate(all="raise"), special.errstate(all="raise"):
        assert values(compute(study)[1], "interval:posterior").shape == (3, 2)
        assert _builtin.__wrapped__("interval:posterior")


class Panic(BaseException):
    pass


@pytest.mark.parametrize("key", ["layouts", "returns", "selection", "estimators"])
def test_a_base_exception_is_a_failed_result(key):
    def panics(first, second, *rest):
        raise Panic("index out of bounds")

    _, batch = compute(TINY | {"layouts": "no_skill", "spread": None, key: panics})
    [errors] = batch.errors.values()
    assert [text.endswith("Panic: index out of bounds") for text in errors.values()] == [True] * 3


def test_a_base_exception_on_import_is_a_clear_error_and_ctrl_c_gets_through(lab):
    lab("raise GeneratorExit('no')")
    with pytest.raises(InputError, match=r"cannot import 'lab' \(GeneratorExit: no\)"):
        compute(TINY, estimators="lab:f")
    lab("def f(sharpes, n_obs):\n    raise KeyboardInterrupt")
    with pytest.raises(KeyboardInterrupt):
        compute(TINY, estimators="lab:f")
