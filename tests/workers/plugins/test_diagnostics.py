import warnings

import numpy as np
import pytest

import postsharpe
from tests.support import fill, query
from tests.workers.computing import TINY, compute, values

LAB = """
    def told(sharpes, n_obs):
        return {"estimate": sharpes.max(), "winner": sharpes.argmax(), "positive": sharpes[0] > 0 or None}

    def band(sharpes, n_obs):
        return {"lower": -1, "upper": 1, "n": n_obs}
"""


def test_further_numbers_reach_sql_and_replay_as_they_were_given(lab, db):
    lab(LAB)
    fill(db, TINY | {"replicates": 8}, estimators="biased, lab:told", intervals="lab:band")
    assert query(db, "SELECT count(DISTINCT (replicate, estimate)), count(*) FROM results") == [(8, 16)]
    assert query(db, "SELECT count(*), min(value), max(value) FROM diagnostics WHERE name = 'n'") == [(8, 40, 40)]
    for replicate in range(8):
        replayed = postsharpe.replay("study", 0, replicate, "lab:told", db=db)
        sharpes = replayed["sharpes_per_period"]
        expected = {"winner": sharpes.argmax()} | ({"positive": 1} if sharpes[0] > 0 else {})
        stored = "SELECT name, value FROM diagnostics WHERE estimator = 'lab:told' AND replicate = ?"
        assert dict(query(db, stored, [replicate])) == expected
        assert replayed["diagnostics"]["winner"] == expected["winner"]


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ({"value": 1}, "a dict with 'estimate', got the keys ['value']"),
        ({"estimate": 1, "note": "text"}, "one number for the diagnostic 'note'"),
        ({"estimate": 1, "weights": [1, 2]}, "one number for the diagnostic 'weights'"),
        ({"estimate": 1, 2: 3}, "a diagnostic's name"),
        ({"estimate": 1, "warnings": 3}, "the sweep's own count"),
    ],
)
def test_a_bad_dict_is_a_failure(result, message):
    assert message in compute(TINY, estimators={"f": lambda x, n: result})[1].errors["__main__:f"][0]


def test_every_warning_is_counted_in_its_row_and_shown_once():
    def grumbles(sharpes, n_obs):
        for _ in range(sharpes.argmax()):
            warnings.warn("no convergence", stacklevel=1)
        with warnings.catch_warnings(action="ignore"):
            warnings.warn("expected", stacklevel=1)
        return {"estimate": 1 / int(sharpes.argmax() != 1), "winner": sharpes.argmax()}

    with warnings.catch_warnings(record=True) as shown:
        warnings.resetwarnings()
        _, batch = compute(TINY | {"replicates": 30}, estimators=[grumbles, {"quiet": lambda x, n: x.argmax()}])
    winners = np.rint(values(batch, "__main__:quiet") / 252**0.5)
    assert set(winners) == set(range(6))
    assert np.nan_to_num(batch.diagnostics["__main__:grumbles"]["warnings"]).tolist() == winners.tolist()
    assert list(batch.diagnostics) == ["__main__:grumbles"]
    assert [str(warning.message) for warning in shown] == ["no convergence"]
