import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import postsharpe
from orchestrator.planning import designs_for, plugin_scope
from orchestrator.running._tasks import TaskSplitter
from postsharpe import InputError
from tests.support import ROOT, SMALL, write
from workers._model import Batch


def plan_of(study, **options):
    return designs_for(study, None, **options)[0].plan


def cells_of(study, **options):
    plan = plan_of(study, **options)
    return list(plan.cells(range(plan.n_cells)))


@pytest.mark.slow
def test_the_papers_studies_have_their_sizes():
    plan = postsharpe.plan("paper", no_pilot=True)
    assert plan["simulations"].tolist() == [60_000, 96_000, 243 * 500, 33 * 500, 30 * 500]
    assert set(plan["estimators"]) == {9}


@pytest.mark.slow
def test_ranking_corners_fill_their_ranges_and_are_shared_by_their_cells():
    cells = cells_of("ranking-correlated", corners=4000)
    corners = {(c.corner, c.spread, c.n_strategies, c.rho) for c in cells}
    assert len(corners) == 4000
    assert len(set(cells)) == 4000 * 15
    _, spread, k, rho = np.array(list(corners)).T
    levels = [0, 0.25, 0.5, 1]
    assert np.quantile(spread, levels) == pytest.approx(levels, abs=0.03)
    assert np.quantile(rho / 0.9, levels) == pytest.approx(levels, abs=0.03)
    assert np.quantile(np.log(k / 10) / np.log(250), levels) == pytest.approx(levels, abs=0.03)
    assert np.abs(np.corrcoef([spread, np.log(k), rho]) - np.eye(3)).max() < 0.06


def test_more_corners_leave_the_earlier_cells_alone():
    assert cells_of("ranking", corners=9)[:45] == cells_of("ranking", corners=3)


def test_a_layout_is_crossed_only_with_the_axis_it_reads(tmp_path):
    text = 'layouts = ["gaussian", "one_good"]\nspread = [0.1, 0.2]\nlevel = [1, 2, 3]\nn_days = 9\nn_strategies = 4'
    cells = cells_of(write(tmp_path / "s.toml", text))
    assert [(c.spread, c.level) for c in cells] == [(0.1, None), (0.2, None), (None, 1), (None, 2), (None, 3)]


def test_a_whole_number_range_reaches_both_ends(tmp_path):
    text = "corners = 200\nspread = 1\nn_days = { uniform = [10, 12] }\nn_strategies = 4"
    assert {c.n_days for c in cells_of(write(tmp_path / "s.toml", text))} == {10, 11, 12}


@pytest.mark.parametrize("name", ["ranking", "accuracy-fixed", "robustness"])
def test_a_printed_study_is_the_built_in_one(tmp_path, name):
    assert plan_of(write(tmp_path / f"{name}.toml", postsharpe.study_toml(name))).study == plan_of(name).study


def test_a_dict_may_hold_what_numpy_and_python_offer_for_lists(small):
    study = {
        "name": "small",
        "corners": np.int64(12),
        "replicates": 4,
        "layouts": ("gaussian", "bimodal"),
        "spread": {"uniform": np.array([0.0, 1.0])},
        "n_strategies": {"log_uniform": (5, np.int32(200))},
        "n_days": range(126, 505, 378),
        "rho": {"uniform": [0, np.float64(0.9)]},
    }
    assert plan_of(study).study == plan_of(small).study


@pytest.mark.parametrize(("study", "count"), [("ranking", 0), ("robustness", 1), ("families", 1)])
def test_all_has_joint_only_where_a_matrix_is_drawn(study, count):
    series = plan_of(study, estimators="all", intervals="all").study.series
    assert series.count("joint") == series.count("interval:joint") == count


def test_a_parameter_is_no_typo_while_the_estimator_that_reads_it_is_left_out(tmp_path):
    write(tmp_path / "reader.py", "def f(sharpes, n_obs, df): return df")
    study = write(tmp_path / "s.toml", SMALL + 'estimators = ["biased", "reader:f"]\n[parameters]\ndf = [3, 4]')
    assert postsharpe.plan(study, estimators="biased")["cells"].tolist() == [12 * 4 * 2]


@given(st.data())
def test_any_run_of_cells_is_that_part_of_the_plan_as_rows_and_as_columns(data):
    study = {"layouts": ["gaussian", "one_good"], "n_strategies": [7, 3], "n_days": 9, "level": 1, "spread": 1}
    study |= {"estimators": lambda x, n, a, b: 0, "parameters": {"b": [1, 2], "a": 3}}
    ranges = {"corners": 4, "spread": {"uniform": [0, 1]}, "parameters": {"b": [1, 2], "a": {"uniform": [0, 1]}}}
    with plugin_scope():
        plan = plan_of(study | data.draw(st.sampled_from([{}, ranges])))
    whole = list(plan.cells(range(plan.n_cells)))
    start = data.draw(st.integers(0, plan.n_cells - 1))
    stop = data.draw(st.integers(start + 1, plan.n_cells))
    cells, expected = plan.cells(range(start, stop)), whole[start:stop]
    assert list(cells) == expected
    for name in ("corner", "layout", "n_strategies", "spread", "a", "b"):
        column = [(cell._asdict() | dict(cell.parameters))[name] for cell in expected]
        np.testing.assert_array_equal(cells.column(name), [np.nan if value is None else value for value in column])


@pytest.mark.slow
def test_the_example_study_is_valid():
    assert postsharpe.plan(ROOT / "examples" / "skewed.toml")["simulations"].tolist() == [4000]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encoding_and_line_ends_make_no_difference(small, encoding, newline):
    expected = plan_of(small).study
    small.write_bytes(f"# é{SMALL}".replace("\n", newline).encode(encoding))
    assert plan_of(small).study == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("replicates", "replicats", "replicats: unknown key. Did you mean 'replicates'"),
        ('"bimodal"', '"bimodel"', "layouts: .* Did you mean 'bimodal'"),
        ("log_uniform", "loguniform", "n_strategies: .* Did you mean 'log_uniform'"),
        ("[0, 0.9]", "[0, 1.5]", "rho: 1.5 is outside .* nearest valid value is 0.999999"),
        ("[0, 1]", "[1, 0]", "spread: .* lower limit first"),
        ("[0, 1]", "[0, nan]", "spread: nan is not a number"),
        ("[0, 1]", "[0, inf]", "spread: inf is outside"),
        ("{ uniform = [0, 1] }", "{ log_uniform = [0, 1] }", "spread: .* above 0"),
        ("[126, 504]", "[126, 126]", "n_days: 126 is listed twice"),
        ("[126, 504]", "[]", "n_days: the list is empty"),
        ("[126, 504]", "126.7", "n_days: .* nearest valid value is 127"),
        ("[126, 504]", '"126"', "n_days: .* without quotes"),
        ("[5, 200]", "[1, 200]", "n_strategies: 1 is outside"),
        ("replicates = 4", "replicates = 0", "replicates: .* nearest valid value is 1"),
        ("replicates = 4", "replicates = true", "replicates: True should be a valid integer"),
        ("corners = 12", "", "corners: missing"),
        ("n_days = [126, 504]", "", "n_days: missing"),
        ('"bimodal"', '"one_good"', "has no level"),
        ("replicates = 4", 'estimators = ["gmelb"]', "estimators: .* Did you mean 'gmleb'"),
        ("replicates = 4", 'estimators = ["absent:f"]', "estimators: cannot import 'absent'"),
        ("replicates = 4", 'estimators = ["own:bset"]', "Did you mean 'best'"),
        ("replicates = 4", 'estimators = ["own:best"]', r"parameters \(sharpes, n_obs\)"),
        ("replicates = 4", 'intervals = ["hybird"]', "intervals: .* Did you mean 'hybrid'"),
        ("replicates = 4", 'returns = ["student_t"]', 'Set sampler = "literal"'),
        ("replicates = 4", 'returns = ["student_t(2)"]', "returns: .* above 2"),
        ('"bimodal"', '"history"', "layouts: 'history' needs a history of returns"),
        ("replicates = 4", 'returns = "crossover"', "rho: .* correlations of their own"),
        ("[5, 200] }", '[5, 201] }\nreturns = "mixed"', "n_strategies: 'mixed' has 200 strategies"),
        ("replicates = 4", 'returns = "crosover"', "returns: .* Did you mean 'crossover'"),
        ("replicates = 4", 'returns = "resampled"', "returns: .* Give a file of returns with `population`"),
        ("replicates = 4", 'returns = "absent:f"', "returns: cannot import 'absent'"),
        ("replicates = 4", 'intervals = "own:best"', r"intervals: .* parameters \(sharpes, n_obs\)"),
        ("replicates = 4", 'estimators = "__main__:f"', "estimators: .* a function of a notebook"),
        ("replicates = 4", 'population = "mine.csv"', "population: not a key"),
        ("replicates = 4", 'tables = "errors"', "tables: .* Did you mean 'error'"),
        ("replicates = 4", "parameters = 3", "parameters: not a table"),
        ("replicates = 4", "parameters.df = 3", "parameters: no plug-in reads df"),
        ("replicates = 4", "parameters.df = [3, 3.0]", "parameters: df: 3.0 is listed twice"),
        ("replicates = 4", 'parameters.df = ["a"]', "parameters: df: 'a' is not a number"),
        ("replicates = 4", "parameters.df = true", "parameters: df: True is not a number"),
        ("replicates = 4", "parameters.df = inf", "parameters: df: inf is outside"),
        ("replicates = 4", "parameters.df = { uniform = [1, 2.5], whole = true }", "df: 2.5 is not a whole"),
        ("replicates = 4", "parameters.df = { uniform = [1, 2], whole = 1 }", "df: whole is 1"),
        ("replicates = 4", "parameters.rho = 0.5", "parameters: rho is a key of the study itself"),
        ("replicates = 4", "parameters.n_obs = 5", "parameters: n_obs is the name of a built-in"),
        ("replicates = 4", "parameters.Truth = 5", "parameters: Truth is the name of a built-in"),
        ("replicates = 4", "parameters.lambda = 5", "parameters: 'lambda' cannot name"),
        ("replicates = 4", 'parameters."a b" = 5', "parameters: 'a b' cannot name"),
        ("replicates = 4", "replicates = ", "not valid TOML.*line 3"),
        ("replicates = 4", "replicates =\u00a04", "line 3.* That is a no-break space"),
        ("corners = 12", "corners = 999999999999999", "cells; the limit is 10,000,000"),
        ("replicates = 4", "replicates = 999999999", "results; the limit is 1,000,000,000"),
        ("[126, 504]", '9999999\nsampler = "literal"', "returns in a matrix"),
    ],
)
def test_a_bad_study_is_refused_before_anything_is_made(small, db, old, new, message):
    write(small.with_name("own.py"), "def best(sharpes): ...")
    write(small, SMALL.replace(old, new))
    with pytest.raises(InputError, match=message):
        postsharpe.run(small, db=db)
    assert not db.exists()


def units(blocks):
    return [(c, r, name) for block in blocks for c in block.cells for r in block.replicates for name in block.series]


@pytest.mark.slow
@given(st.data())
def test_remaining_work_is_the_plan_minus_what_is_committed(data):
    """Through extensions, each interrupted with an arbitrary set of its tasks committed."""
    committed = []
    for corners, replicates, names in [(1, 3, "sure"), (1, 7, "sure,gmleb"), (2, 9, "biased,sure,gmleb")]:
        plan = plan_of("ranking", corners=corners, replicates=replicates, estimators=names)
        splitter = TaskSplitter(plan, plan.remaining(committed))
        tasks = []
        while splitter:
            splitter._budget = data.draw(st.sampled_from([2e-4, 2e-3, 1e-2]))
            tasks.append(splitter.next_task().block)
        planned = [(c, r, name) for c in range(plan.n_cells) for r in range(replicates) for name in names.split(",")]
        assert sorted(units(committed + tasks)) == sorted(planned)
        committed += [block for block in tasks if data.draw(st.booleans())]


def test_tasks_settle_at_the_target_time_whatever_the_speed():
    for seconds_each in (2e-5, 0.02):
        plan = plan_of("accuracy-fixed", replicates=100_000)
        splitter = TaskSplitter(plan, plan.remaining([]))
        for _ in range(25):
            block = splitter.next_task().block
            splitter.observe(Batch(block, None, {}, {}, block.simulations * seconds_each))
        assert 0.2 < block.simulations * seconds_each < 0.4


@pytest.mark.parametrize(
    ("fixed", "seconds_each", "sizes"),
    [(0.4, 0.001, range(1000, 1300)), (1.0, 0.001, range(800, 1100)), (0.0, 5.0, [1])],
)
def test_tasks_outgrow_a_slow_nodes_fixed_cost_but_stay_short(fixed, seconds_each, sizes):
    plan = plan_of("accuracy-fixed", replicates=100_000)
    splitter = TaskSplitter(plan, plan.remaining([]))
    for _ in range(100):
        block = splitter.next_task().block
        splitter.observe(Batch(block, None, {}, {}, fixed + block.simulations * seconds_each))
    assert block.simulations in sizes
