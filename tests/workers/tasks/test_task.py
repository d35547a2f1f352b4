import numpy as np
import pytest

import estimators
from estimators import PostsharpeError
from estimators.from_sharpes._registry import ESTIMATORS, Estimator
from tests.support import write
from tests.workers.computing import TINY, compute, values
from workers._model import Block, Cell, Task
from workers.simulation._draws import draw
from workers.tasks._fingerprint import fingerprint
from workers.tasks._task import run_task
from workers.tasks._verified import run_verified

CELLS = [Cell(i, "gaussian", "gaussian", 252 * (i + 1), k, 0.6, None, 0.4) for i, k in enumerate([300, 7, 300])]
ALL = (*estimators.methods(), "interval:posterior", "interval:hybrid")


def run(series, cells=range(3), replicates=range(70), layout="gaussian"):
    chosen = [CELLS[i]._replace(layout=layout) for i in cells]
    return run_task(Task(Block(cells, replicates, tuple(series)), chosen, seed=5, sampler="exact"))


def test_rows_are_annualised_estimates_with_the_right_rho():
    batch = run(ALL)
    draws, _ = draw(5, CELLS[2], range(70), with_rho=True)
    winners = draws.theta[np.arange(70), draws.sharpes.argmax(axis=1)]
    np.testing.assert_allclose(batch.truth[140:], winners * 252**0.5)
    for name in estimators.methods():
        rho = 0.4 if name == "polyhedral_median" else draws.rho_hat
        expected = estimators.estimate(draws.sharpes, 756, name, rho=rho) * 252**0.5
        np.testing.assert_allclose(batch.values[name][140:, 0], expected, rtol=1e-12)
    limits = np.column_stack(estimators.interval(draws.sharpes, 756, "hybrid", rho=draws.rho_hat))
    np.testing.assert_allclose(batch.values["interval:hybrid"][140:], limits * 252**0.5, rtol=1e-12)


def test_rows_do_not_depend_on_the_block_or_the_other_series():
    whole = run(ALL)
    for name in ALL:
        part = run([name], range(2, 3), range(55, 62))
        np.testing.assert_array_equal(part.values[name], whole.values[name][195:202])
        np.testing.assert_array_equal(part.truth, whole.truth[195:202])


PLUGINS = """
    import sys
    import numpy as np

    def picky(sharpes, n_obs):
        if n_obs == 504:
            raise KeyError("no")
        return float("nan") if n_obs == 756 else sharpes.max()

    def vandal(sharpes, n_obs):
        sharpes[:] = 0
        return 0

    def echo(sharpes, n_obs, rho):
        return rho

    def quitter(sharpes, n_obs):
        sys.exit(3)

    def forgetful(sharpes, n_obs):
        sharpes.max()

    def short(rng, n_strategies):
        return np.zeros(n_strategies if n_strategies > 7 else 2)
"""


@pytest.fixture
def _plugins(tmp_path, monkeypatch):
    write(tmp_path / "task_plugins.py", PLUGINS)
    monkeypatch.syspath_prepend(tmp_path)


@pytest.mark.usefixtures("_plugins")
def test_a_failure_stays_with_its_estimator_and_row():
    names = [f"task_plugins:{name}" for name in ("vandal", "picky", "quitter", "forgetful", "echo")]
    batch = run([*names, "biased"], replicates=range(1))
    np.testing.assert_array_equal(batch.values["biased"], run(["biased"], replicates=range(1)).values["biased"])
    assert batch.values[names[1]][0] == batch.values["biased"][0]
    assert batch.errors[names[1]] == {1: "KeyError: 'no'", 2: "no finite value: nan"}
    assert batch.errors[names[2]][0] == "SystemExit: 3"
    assert batch.errors[names[3]][0] == "TypeError: expected one number, got None"
    assert batch.errors["biased"] == {}
    rho_hat = draw(5, CELLS[0], range(1), with_rho=True)[0].rho_hat[0]
    assert batch.values[names[4]][0, 0] == pytest.approx(rho_hat * 252**0.5)


@pytest.mark.usefixtures("_plugins")
def test_a_failed_layout_fails_its_rows_for_every_estimator():
    batch = run(["biased", "sure"], replicates=range(2), layout="task_plugins:short")
    assert [sorted(errors) for errors in batch.errors.values()] == [[2, 3], [2, 3]]
    assert "expected 7 finite numbers" in batch.errors["sure"][2]


def test_a_built_in_that_raises_on_a_batch_loses_only_the_rows_at_fault(monkeypatch):
    def fussy(sample):
        if (sample.n_obs == 756).any():
            raise ValueError("too long")
        return sample.top

    monkeypatch.setitem(ESTIMATORS, "fussy", Estimator(fussy, "ignored"))
    assert run(["fussy"], replicates=range(2)).errors["fussy"] == dict.fromkeys([4, 5], "ValueError: too long")


def test_a_worker_whose_code_differs_refuses_to_work():
    task = Task(Block(range(1), range(1), ("sure",)), CELLS[:1], 0, "exact")
    with pytest.raises(PostsharpeError, match="differently from the sweep: sure"):
        run_verified(task, {"sure": [value + 1e-6 for value in fingerprint("sure")]})
    assert run_verified(task, {"sure": fingerprint("sure")}).batch.truth.shape == (1,)


def test_a_spread_of_zero_gives_a_truth_of_plain_zero():
    block = Block(range(1), range(40), ("biased",))
    truth = run_task(Task(block, [CELLS[1]._replace(spread=0.0)], seed=5, sampler="exact")).truth
    assert set(map(str, truth)) == {"0.0"}


@pytest.mark.parametrize("sampler", ["exact", "literal"])
def test_cells_that_are_drawn_and_estimated_together_give_what_each_does_alone(sampler):
    study = TINY | {"n_strategies": [3, 20], "n_days": [30, 41], "rho": [0, 0.6], "sampler": sampler}
    study["estimators"] = ["paper", "james_stein_corr"]
    cells, whole = compute(study)
    alone = [compute(study, cells=range(at, at + 1))[1] for at in range(len(cells))]
    np.testing.assert_array_equal(whole.truth, np.concatenate([batch.truth for batch in alone]))
    for name in whole.block.series:
        np.testing.assert_array_equal(values(whole, name), np.concatenate([values(batch, name) for batch in alone]))
