"""Programs written against a release keep working. Later versions may add, but never remove or change."""

import json
import pickle
from pathlib import Path

import pandas as pd
import pytest

import estimators
from tests.compat import surface

RELEASES = sorted(Path(__file__).parent.glob("*.json"))
# The tests of overfitting work in single precision, whose rounding varies by processor.
SINGLE_PRECISION = 1e-4


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return surface.sweep(tmp_path_factory.mktemp("compat"))


@pytest.fixture(scope="module")
def plans():
    return surface.plans()


def agrees(now, then, tolerance):
    """Compare a value with a released one. A record may have gained keys."""
    if isinstance(then, list):
        return len(now) == len(then) and all(agrees(a, b, tolerance) for a, b in zip(now, then, strict=True))
    if isinstance(then, dict):
        return all(agrees(now[key], value, tolerance) for key, value in then.items())
    return now == (pytest.approx(then, rel=tolerance) if isinstance(then, float) else then)


def test_every_released_call_still_binds(released):
    now = surface.signatures()
    for name, then in released["signatures"].items():
        positional = [parameter for parameter in then if "POSITIONAL" in parameter[1]]
        assert [p[:2] for p in now[name][: len(positional)]] == [p[:2] for p in positional], name
        current = {key: (kind, default) for key, kind, default in now[name]}
        for key, kind, default in then:
            assert key in current or kind == "VAR_KEYWORD", (name, key)
            assert default is None or current[key][1] == default, (name, key)
        required = {key for key, (kind, default) in current.items() if default is None and "VAR" not in kind}
        assert required <= {key for key, _, default in then if default is None}, name


def test_the_errors_keep_their_bases():
    assert issubclass(estimators.InputError, estimators.PostsharpeError)
    assert issubclass(estimators.InputError, ValueError)


def test_commands_keep_their_options(released):
    now = surface.options()
    for name, flags in released["options"].items():
        assert set(flags) <= set(now[name]), name


def test_estimators_and_intervals_keep_their_values(released):
    now = surface.estimates()
    assert estimators.methods()[:9] == tuple(surface.ESTIMATORS[:9])
    assert set(surface.ESTIMATORS) <= set(estimators.methods())
    for name, values in released["estimates"].items():
        assert now[name] == pytest.approx(values, rel=1e-8, abs=1e-11), name


def test_joint_and_the_tests_of_overfitting_keep_their_values():
    now = surface.assessments()
    pinned = [case for path in RELEASES for case in json.loads(path.read_text()).get("assessments", {}).items()]
    assert pinned
    for case, values in pinned:
        tolerance = {"rel": 1e-8, "abs": 1e-10} if case.startswith("joint") else {"rel": SINGLE_PRECISION}
        assert now[case] == pytest.approx(values, **tolerance), case


@pytest.mark.parametrize("path", sorted(Path(__file__).parent.glob("*.pickle")), ids=lambda path: path.stem)
def test_pickled_assessments_still_load(path):
    for result, answer, frame in pickle.loads(path.read_bytes()):
        then, now = surface.leaves(json.loads(answer)), surface.leaves(json.loads(json.dumps(result.to_dict())))
        del then["verdict"]
        assert agrees(now, then, 1e-12)
        pd.testing.assert_frame_equal(result.to_frame()[frame["columns"]], pd.DataFrame(**frame), check_names=False)
        assert f"{result.estimate:.2f}" in repr(result)
        assert result.selected in result._repr_html_()
        assert result.plot().axes


def test_an_assessment_pickled_under_the_first_releases_name_loads():
    figures = {"observed": 1.4, "estimate": 0.9, "lower": 0.1, "upper": 1.7, "level": 0.9, "rho": 0.3}
    sample = {"source": "a.csv", "selected": "a", "n_obs": 500, "n_strategies": 3, "periods_per_year": 252}
    rest = {"estimates": {"adaptive": 0.9}, "deflated_sharpe_probability": 0.8, "assumptions": (), "warnings": ()}
    # The class, made with no arguments and then given the state.
    state = pickle.dumps(figures | sample | rest, 2)[2:-1]
    result = pickle.loads(b"corchestrator._backtests._assessment\nAssessment\n)\x81" + state + b"b.")
    assert (result.estimate, result.n_trials, result.to_dict()["benchmarks"]) == (0.9, 3, [])
    assert "0.10 to 1.70" in repr(result)


def test_answers_keep_their_keys_and_figures(released, tmp_path):
    now = surface.answers(tmp_path)
    # The wording is free, and so is which method is recommended for returns. `joint`'s values have their own test.
    free = {"source", "assumptions", "warnings", "verdict"}
    # 4614f49's chance of a profit disagreed with its own range, which is kept.
    free |= {"forecast.probability_profit"}
    headline = {"recommended", "estimate", "interval.lower", "interval.upper"}
    for kind, then in released["answers"].items():
        assert set(then) <= set(now[kind]), kind
        for key in set(then) - free - (set() if kind == "sharpes" else headline):
            assert agrees(now[kind][key], then[key], SINGLE_PRECISION if "overfitting" in key else 1e-8), (kind, key)
    assert list(now["csv"])[: len(released["answers"]["csv"])] == list(released["answers"]["csv"])


def test_built_in_studies_keep_their_sizes(released, plans):
    assert {name: plans[name] for name in released["plans"]} == released["plans"]


def test_random_streams_keep_their_draws(released, store):
    now = surface.rows(store)
    sweeps = {series.split()[0] for series in released["rows"]}
    assert {series for series in now if series.split()[0] in sweeps} == set(released["rows"])
    for series, values in released["rows"].items():
        assert now[series] == pytest.approx(values, rel=1e-7, abs=1e-9), series


def test_views_and_tables_keep_their_columns_in_place(released, store):
    now = surface.columns(store)
    for name, then in released["columns"].items():
        assert now[name][: len(then)] == then, name
