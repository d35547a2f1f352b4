"""A plug-in that asks for `truths` gets them, and one that meant something else by that name does not."""

import pytest

import postsharpe
from estimators import InputError
from orchestrator.store import get_sweep, reading
from tests.support import fill
from tests.workers.computing import TINY, compute, values

ROOT_YEAR = 252**0.5
ORACLES = """
    def exact(truths, selected):
        value = truths[selected].mean()
        truths[:] = 0
        return value

    def keyword(sharpes, n_obs, *, truths):
        return truths[sharpes.argmax()]

    def scaled(truths, factor=2):
        return factor * truths.max()

    def band(sharpes, truths):
        return truths.min(), truths.max()

    def truly_best(truths):
        return truths.argmax()

    def optional(sharpes, n_obs, truths=3):
        return truths

    def required(sharpes, n_obs, truths):
        return truths
"""


@pytest.mark.parametrize("draws", [{}, {"sampler": "literal", "returns": "clustered(2)"}], ids=["exact", "literal"])
def test_an_oracle_knows_the_winners_truth(lab, draws):
    lab(ORACLES)
    _, batch = compute(TINY | draws | {"n_days": [40, 50]}, estimators="lab:exact,lab:keyword")
    assert len(set(batch.truth)) == 6
    assert values(batch, "lab:exact").tolist() == values(batch, "lab:keyword").tolist() == batch.truth.tolist()


def test_intervals_and_selections_get_the_same_truths(lab):
    lab(ORACLES)
    with pytest.warns(UserWarning, match="cannot see what"):
        _, batch = compute(TINY | {"selection": "lab:truly_best"}, estimators="lab:scaled", intervals="lab:band")
    assert values(batch, "interval:lab:band")[:, 1].tolist() == batch.truth.tolist()
    assert values(batch, "lab:scaled").tolist() == (2 * batch.truth).tolist()
    assert (batch.truth > compute(TINY)[1].truth).any()


@pytest.mark.parametrize(
    ("name", "more"),
    [("lab:optional", {}), ("lab:required(truths=3)", {}), ("lab:required", {"parameters": {"truths": 3}})],
    ids=["default", "setting", "parameter"],
)
def test_an_argument_that_has_a_value_of_the_users_keeps_it(lab, name, more):
    lab(ORACLES)
    assert values(compute(TINY | more, estimators=name)[1], name).tolist() == [3 * ROOT_YEAR] * 3


@pytest.mark.slow
def test_a_merged_store_tells_its_oracles_without_their_code(lab, db, tmp_path):
    lab(ORACLES)
    names = ["biased", "lab:exact", "lab:optional", "lab:required(truths=3)"]
    shards = [tmp_path / f"{number}.duckdb" for number in (1, 2)]
    for number, shard in enumerate(shards, 1):
        fill(shard, TINY, estimators=names, intervals="lab:band", shard=(number, 2))
    (tmp_path / "lab.py").unlink()
    postsharpe.merge(shards, db=db, quiet=True)
    with reading(db) as connection:
        assert get_sweep(connection, "study").oracles == {"lab:exact", "interval:lab:band"}


def test_estimate_takes_no_oracle(lab):
    lab(ORACLES)
    with pytest.raises(InputError, match="lab:exact"):
        postsharpe.assess_sharpes(annual=[1.0, 0.5, 0.0], n_obs=252, method="lab:exact")
