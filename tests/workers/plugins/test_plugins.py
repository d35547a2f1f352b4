from functools import partial

import numpy as np
import pytest

from estimators import InputError
from estimators.from_returns import joint
from estimators.unsaved import best_of
from tests.workers.computing import TINY, compute, values
from workers.tasks import _backtests

ROOT_YEAR = 252**0.5
LITERAL = TINY | {"sampler": "literal"}


class Scaled:
    def __call__(self, sharpes, n_obs, weight):
        return weight


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda x, n, weight: weight + n, 43),
        (lambda x, n, *, weight=0: weight, 3),
        (lambda x, weight: weight + len(x), 9),
        (lambda x, n, other=10, weight=0: other + weight, 13),
        (lambda x, n, weight, /: weight, 3),
        (lambda x, n, **settings: settings["weight"] + len(settings), 4),
        (lambda *given, weight: given[1] + weight, 43),
        (lambda *, n_obs, weight, sharpes: n_obs + weight + len(sharpes), 49),
        (lambda returns, weight: len(returns) + weight, 43),
        (lambda returns, folds=5, weight=0: folds + weight, 8),
        (lambda returns, n, weight: n + weight, 43),
        (lambda x, n, weight, periods_per_year: periods_per_year + weight, 255),
        (partial(lambda x, n, weight, rho: weight + rho, rho=7), 10),
        (Scaled(), 3),
    ],
)
def test_each_value_reaches_the_parameter_that_is_meant_for_it(function, expected):
    _, batch = compute(LITERAL | {"parameters": {"weight": 3}, "estimators": {"f": function}})
    assert values(batch, "__main__:f") == pytest.approx([expected * ROOT_YEAR] * 3)


@pytest.mark.parametrize(
    ("axis", "kinds"),
    [
        ([1, 2], {int}),
        (np.arange(2), {int}),
        ([1.0, 2.5], {float}),
        ({"uniform": [0, 1]}, {float}),
        ({"uniform": [1, 3], "whole": True}, {int}),
        ({"log_uniform": [1, 30], "whole": True}, {int}),
    ],
)
def test_a_parameter_has_the_type_that_the_study_wrote(axis, kinds):
    def echo(sharpes, n_obs, top):
        return top if type(top) in kinds else None

    corners = {"corners": 5} if isinstance(axis, dict) else {}
    cells, batch = compute(TINY | corners | {"parameters": {"top": axis}, "estimators": echo, "replicates": 1})
    given = [dict(cell.parameters)["top"] for cell in cells]
    assert len(set(given)) > 1
    assert values(batch, "__main__:echo") / ROOT_YEAR == pytest.approx(given)


def test_the_values_of_a_parameter_are_compared_on_the_same_draws():
    _, batch = compute(TINY | {"parameters": {"share": [1, 0.5]}, "estimators": lambda x, n, share: share * x.max()})
    whole, half = values(batch, "__main__:lambda").reshape(2, 3)
    assert whole.tolist() == (2 * half).tolist() == values(compute(TINY)[1], "biased").tolist()


def test_a_layout_gets_parameters_and_keeps_a_default_for_an_axis_that_the_study_lacks():
    def flat(rng, k, shift, level=2.0):
        return np.full(k, level + shift)

    study = TINY | {"spread": None, "layouts": flat, "parameters": {"shift": 0.25}}
    assert compute(study)[1].truth == pytest.approx([2.25] * 3)
    assert compute(study | {"level": 1})[1].truth == pytest.approx([1.25] * 3)


def test_an_estimators_rng_is_its_own_whatever_the_batch_and_the_other_estimators():
    def first(sharpes, n_obs, rng):
        return rng.random() + rng.spawn(1)[0].random()

    def spawning(rng, n_strategies):
        return rng.spawn(1)[0].random(n_strategies)

    study = TINY | {"n_days": [40, 50], "layouts": ["gaussian", spawning]}
    _, whole = compute(study, estimators=[{"twin": first}, "biased", first])
    _, part = compute(study, estimators=first, cells=range(3, 4), replicates=range(2, 3))
    drawn = values(whole, "__main__:first")
    assert (values(part, "__main__:first")[0], part.truth[0]) == (drawn[-1], whole.truth[-1])
    assert len({*drawn, *values(whole, "__main__:twin")}) == 24
    assert values(whole, "biased").tolist() == values(compute(study)[1], "biased").tolist()


@pytest.mark.parametrize("model", ["gaussian", "autocorrelated", "crossover"])
def test_the_matrix_is_the_one_behind_the_sharpe_ratios_and_no_plugin_can_spoil_it(model):
    def vandal(returns):
        returns[:] = 0
        return 0

    def measured(returns):
        assert returns.shape == (40, 6)
        return (returns.mean(axis=0) / returns.std(axis=0, ddof=1)).max()

    study = LITERAL | {"returns": model}
    _, batch = compute(study, estimators=[vandal, measured, "joint", "biased", "adaptive"])
    assert values(batch, "__main__:measured") == pytest.approx(values(batch, "biased"), rel=1e-12)
    for name in ("joint", "biased", "adaptive"):
        alone = compute(study, estimators=name, replicates=range(2, 3))[1]
        assert values(alone, name)[0] == values(batch, name)[2]


def test_joint_is_fitted_once_for_the_winners_estimate_and_interval(monkeypatch):
    def by_hand(returns, level):
        fit = joint(returns)
        return fit.interval(level, int(fit.sharpes.argmax()))

    def estimate(returns):
        fit = joint(returns)
        return fit.estimate(int(fit.sharpes.argmax()))

    fits = []
    original = _backtests.fit_matrix
    monkeypatch.setattr(_backtests, "fit_matrix", lambda *given: fits.append(1) or original(*given))
    _, batch = compute(LITERAL | {"interval_level": 0.8}, estimators=["joint", estimate], intervals=["joint", by_hand])
    assert len(fits) == 3
    assert values(batch, "joint") == pytest.approx(values(batch, "__main__:estimate"))
    assert values(batch, "interval:joint") == pytest.approx(values(batch, "interval:__main__:by_hand"))


def test_an_optional_matrix_is_left_out_where_none_is_drawn():
    def either(sharpes, n_obs, returns=None):
        return float(returns is None)

    assert values(compute(TINY, estimators=either)[1], "__main__:either") == pytest.approx([ROOT_YEAR] * 3)
    assert values(compute(LITERAL, estimators=either)[1], "__main__:either").tolist() == [0] * 3


@pytest.mark.parametrize(
    ("result", "message"),
    [((2, 1), "lower limit is above"), (1.0, r"expected (lower, upper)"), ((0, np.inf), "no finite value")],
)
def test_a_bad_interval_is_a_failure(result, message):
    _, batch = compute(TINY, intervals={"f": lambda sharpes, n_obs: result})
    assert message in batch.errors["interval:__main__:f"][0]
    assert batch.errors["biased"] == {}


def signs(rng, n_days, n_strategies):
    return rng.choice([-1, 1], (n_days, n_strategies))


def test_a_models_noise_gets_the_truths_and_the_correlation_unless_it_takes_rho():
    study = TINY | {"layouts": "all_good", "spread": None, "level": 8, "n_days": 20_000, "rho": 0.4, "replicates": 1}
    models = {"plain": signs, "own": lambda rng, n, k, rho: signs(rng, n, k)}
    _, batch = compute(study | {"returns": models}, estimators=["grand_mean", {"rho": lambda x, n, rho: rho}])
    assert values(batch, "grand_mean") == pytest.approx([8, 8], abs=0.35)
    assert values(batch, "__main__:rho") / ROOT_YEAR == pytest.approx([0.4, 0], abs=0.02)


def test_a_model_may_reuse_one_array():
    buffer = np.empty((40, 6))
    models = {"fresh": lambda rng, n, k: rng.standard_normal((n, k))}
    expected = values(compute(TINY | {"returns": models, "rho": 0.3})[1], "biased")
    models = {"fresh": lambda rng, n, k: rng.standard_normal(out=buffer)}
    assert values(compute(TINY | {"returns": models, "rho": 0.3})[1], "biased").tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda rng, n, k: signs(rng, k, n), "shape (n_days, n_strategies) = (40, 6), got (6, 40)"),
        (lambda rng, n, k: signs(rng, n, k) / 100, "variance 1, got a root mean square of 0.01"),
        (lambda rng, n, k: signs(rng, n, k) * np.nan, "expected finite noise"),
        (lambda rng, n, k: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_failed_model_fails_its_rows_for_every_series(model, message):
    _, batch = compute(TINY | {"returns": ["gaussian", {"bad": model}]}, estimators=["biased", "joint"])
    for errors in batch.errors.values():
        assert sorted(errors) == [3, 4, 5]
        assert errors[3].startswith("returns __main__:bad: ")
        assert message in errors[3]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"estimators": "joint"}, 'estimators: joint needs the matrix .* sampler = "literal"'),
        ({"estimators": "unsaved(kept=2)"}, r"estimators: unsaved\(kept=2\) needs the matrix"),
        ({"estimators": "unsaved(kept=0)"}, "estimators: .* how many of the best"),
        ({"intervals": "joint"}, "intervals: joint needs the matrix"),
        ({"estimators": lambda x, n, returns: 0}, "estimators: .* parameter named returns, so it needs the matrix"),
        ({"intervals": lambda returns: 0}, "intervals: .* parameter named returns"),
        ({"intervals": lambda x, n, alpha: 0}, "intervals: .*'alpha'.* any of level"),
        ({"returns": lambda rng, n: 0}, r"returns: .* parameters \(rng, n_days, n_strategies\)"),
        ({"returns": signs, "sampler": "exact"}, 'returns: .* Set sampler = "literal"'),
        ({"estimators": lambda x, n, df: 0}, r"estimators: .*'df'.* under \[parameters\]"),
        ({"estimators": lambda x, n, df=3: 0, "parameters": {"dof": 3}}, "parameters: no plug-in reads dof"),
        ({"estimators": {"f": 3}}, "estimators: a dict must map names to functions"),
        ({"estimators": max}, "estimators: .* does not tell its parameters"),
        ({"layouts": [signs, signs]}, "layouts: .* listed twice"),
    ],
)
def test_a_plugin_that_cannot_be_called_is_refused_by_its_key(change, message):
    with pytest.raises(InputError, match=message):
        compute(TINY | change)


def test_unsaved_sees_only_the_best_strategies_and_the_number_of_trials():
    def by_hand(returns, sharpes, level=None):
        fit = best_of(returns[:, sharpes.argsort()[-3:]], 6)
        return fit.estimate(2) if level is None else fit.interval(level, 2)

    _, batch = compute(
        LITERAL | {"n_days": 200},
        estimators=["unsaved(kept=[3, 6])", "joint", by_hand],
        intervals=["unsaved(kept=3)", by_hand],
    )
    assert values(batch, "unsaved(kept=3)") == pytest.approx(values(batch, "__main__:by_hand"), abs=1e-4)
    assert values(batch, "interval:unsaved(kept=3)") == pytest.approx(
        values(batch, "interval:__main__:by_hand"), abs=1e-4
    )
    assert values(batch, "unsaved(kept=6)") == pytest.approx(values(batch, "joint"), abs=1e-4)
    p_values = batch.diagnostics["unsaved(kept=3)"]["p_value"]
    assert ((p_values > 0) & (p_values < 1)).all()
