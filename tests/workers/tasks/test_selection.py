import numpy as np
import pytest
from scipy.stats import norm

import estimators
import postsharpe
from estimators import InputError
from estimators.from_returns import joint
from estimators.from_sharpes import ESTIMATORS, checked_sample
from tests.support import fill, query, rows
from tests.workers.computing import TINY, compute, values

ROOT_YEAR = 252**0.5
FOLLOWERS = ["biased", "grand_mean", "james_stein", "gmleb", "sure", "empirical_bayes", "james_stein_corr"]
LAB = """
    def ranked(sharpes, n_obs, place=2):
        return sharpes.argsort()[-place]
"""


def ladder(rng, n_strategies):
    return np.arange(n_strategies, dtype=float)


LADDER = TINY | {"layouts": ladder, "spread": None}


@pytest.mark.parametrize(
    ("picked", "indices"),
    [(4, [4]), (np.int32(0), [0]), ([5, 0, 1], [5, 0, 1]), (range(2, 4), [2, 3]), (np.arange(6) > 3, [4, 5])],
)
def test_the_truth_and_the_estimates_are_means_over_what_is_picked(picked, indices):
    def own(sharpes, n_obs, selected):
        assert selected.tolist() == indices
        return sharpes[selected].mean()

    def fitted(returns, selected):
        return joint(returns).mean[selected].mean()

    study = LADDER | {"selection": lambda x, n: picked, "sampler": "literal"}
    _, batch = compute(study, estimators=["biased", "joint", own, fitted])
    assert batch.truth == pytest.approx([np.mean(indices)] * 3)
    assert values(batch, "biased") == pytest.approx(values(batch, "__main__:own"))
    assert values(batch, "joint") == pytest.approx(values(batch, "__main__:fitted"))


def test_picking_the_winner_changes_nothing():
    study = TINY | {"sampler": "literal", "rho": 0.3, "intervals": "joint"}
    _, picked = compute(study | {"selection": lambda x, n: x.argmax()}, estimators="all")
    assert list(picked.values) == [*FOLLOWERS, "joint", "interval:joint"]
    _, plain = compute(study, estimators=[*FOLLOWERS, "joint", {"own": lambda x, n, selected: x[selected]}])
    assert picked.truth.tolist() == plain.truth.tolist()
    for name in picked.values:
        assert values(picked, name).tolist() == values(plain, name).tolist()
    assert values(plain, "__main__:own").tolist() == values(plain, "biased").tolist()


def by_definition(method, z):
    """Every strategy's estimate, for centred values with unit noise."""
    if method == "james_stein":
        return max(1 - (len(z) - 2) / np.sum(z**2), 0) * z
    if method == "sure":
        risks = [np.sum(np.minimum(z**2, t**2)) - 2 * np.sum(abs(z) <= t) for t in abs(z)]
        return np.sign(z) * np.maximum(abs(z) - abs(z)[np.argmin(risks)], 0)
    if method == "gmleb":
        grid, prior = np.linspace(z.min(), z.max(), 300), np.ones(300)
        likelihood = norm.pdf(z[:, None] - grid)
        for _ in range(100):
            prior *= (likelihood / (likelihood @ prior)[:, None]).mean(axis=0)
        return likelihood @ (prior * grid) / (likelihood @ prior)
    grid = np.linspace(-40, 40, 16_000)
    slab = norm.pdf(z[:, None] - grid) * np.exp(-abs(grid) / 2) / 4 * (grid[1] - grid[0])
    weights = np.linspace(0.001, 1, 2000)[:, None]
    weight = weights[np.log(weights * slab.sum(axis=1) + (1 - weights) * norm.pdf(z)).sum(axis=1).argmax()]
    posterior = weight * slab
    posterior[:, len(grid) // 2] += (1 - weight) * norm.pdf(z)
    return grid[(posterior.cumsum(axis=1) < posterior.sum(axis=1, keepdims=True) / 2).sum(axis=1)]


@pytest.mark.parametrize(
    ("method", "tolerance"), [("james_stein", 1e-9), ("sure", 1e-9), ("empirical_bayes", 0.01), ("gmleb", 0.2)]
)
@pytest.mark.parametrize("spread", [2, 6])
def test_a_built_in_estimates_any_strategy_as_its_definition_does(method, tolerance, spread):
    z = np.random.default_rng(0).normal(0, spread, 40)
    z -= z.mean()
    sample = checked_sample(np.tile(z / 10 + 0.3, (40, 1)), 100, 0.0).picking(z / 10 + 0.3)
    assert 10 * (ESTIMATORS[method].function(sample) - 0.3) == pytest.approx(by_definition(method, z), abs=tolerance)


def test_a_selection_may_ask_for_what_an_estimator_may_and_rows_do_not_depend_on_the_block():
    def some(returns, rng, rho, most):
        assert returns.shape == (40, 6)
        assert -1 < rho < 1
        return rng.permutation(6)[: rng.integers(1, most + 1)]

    study = TINY | {"sampler": "literal", "selection": some, "parameters": {"most": 5}, "replicates": 9}
    _, whole = compute(study, estimators=FOLLOWERS)
    for replicate in range(9):
        _, part = compute(study, estimators=FOLLOWERS, replicates=range(replicate, replicate + 1))
        assert [part.truth[0], *(values(part, name)[0] for name in FOLLOWERS)] == [
            whole.truth[replicate],
            *(values(whole, name)[replicate] for name in FOLLOWERS),
        ]


@pytest.mark.parametrize(
    ("picked", "message"),
    [
        (6, "from 0 to 5"),
        (-1, "from 0 to 5"),
        ([1, 1], "distinct"),
        ([], "no strategy"),
        (1.0, "expected the index"),
        (True, "expected the index"),
        (None, "expected the index"),
        (np.ma.array([1, 2], mask=[False, True]), "masked"),
    ],
)
def test_a_bad_pick_fails_the_replicate_for_every_series(picked, message):
    _, batch = compute(TINY | {"selection": {"bad": lambda x, n: picked}}, estimators="biased, sure")
    for errors in batch.errors.values():
        assert sorted(errors) == [0, 1, 2]
        assert errors[0].startswith("selection __main__:bad: ")
        assert message in errors[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"estimators": "paper"}, "by expected_max, polyhedral_median, polyhedral_mle, .* Use biased, "),
        ({"estimators": "adaptive"}, "estimators: .* by adaptive"),
        ({"intervals": "all"}, "intervals: .* by posterior"),
        ({"selection": "lab:ranked(place=[1, 2])"}, r"one selection, not 2.*\[parameters\]"),
        ({"selection": "best"}, "not module:function"),
        ({"selection": "lab:rankde"}, "selection: .*no function 'rankde'"),
        ({"selection": lambda returns: 0}, "selection: .* needs the matrix"),
    ],
)
def test_what_cannot_follow_a_selection_is_refused_by_name(lab, change, message):
    lab(LAB)
    with pytest.raises(InputError, match=message):
        compute(TINY | {"selection": "lab:ranked"} | change)


def test_the_default_estimators_follow_and_one_that_cannot_see_the_pick_is_named(lab):
    lab(LAB)
    study = {key: value for key, value in TINY.items() if key != "estimators"} | {"selection": "lab:ranked"}
    assert list(compute(study)[1].values) == [name for name in estimators.methods()[:9] if name in FOLLOWERS]
    with pytest.warns(UserWarning, match="__main__:blind cannot see what lab:ranked picks"):
        compute(study, estimators={"blind": lambda x, n: x.max()})


@pytest.mark.slow
def test_a_sweep_keeps_its_selection_and_knows_it_by_its_code(lab, db, tmp_path):
    lab(LAB)
    study = TINY | {"selection": "lab:ranked"}
    fill(db, study)
    replayed = postsharpe.replay("study", 0, 2, "biased", db=db)
    assert replayed["selected"] == [replayed["sharpes_per_period"].argsort()[-2]]
    assert query(db, "SELECT truth, estimate FROM results WHERE replicate = 2") == [
        (replayed["truth"], replayed["estimate"])
    ]
    for other in (TINY, study | {"selection": "lab:ranked(place=3)"}):
        with pytest.raises(InputError, match='selection: stored "lab:ranked"'):
            fill(db, other)

    lab(LAB.replace("place=2", "place=-1 + 4"))
    with pytest.raises(InputError, match="not match its own: lab:ranked"):
        fill(db, study, replicates=4)
    assert fill(db, study, recompute=("lab:ranked",)) == 3
    fill(tmp_path / "third.duckdb", study | {"selection": "lab:ranked(place=3)"})
    assert rows(db) == rows(tmp_path / "third.duckdb")


def test_older_studies_may_use_the_words_for_their_own_ends():
    study = TINY | {"parameters": {"selection": 2}}
    _, batch = compute(study, estimators={"f": lambda x, n, selection, selected=5: selection + selected})
    assert values(batch, "__main__:f") == pytest.approx([7 * ROOT_YEAR] * 3)
