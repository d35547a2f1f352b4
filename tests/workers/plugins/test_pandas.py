"""A pandas object that a plug-in returns is read by its labels, or refused."""

import numpy as np
import pandas as pd
import pytest

from tests.workers.computing import TINY, compute, values

STUDY = TINY | {"n_strategies": 12, "replicates": 5}
NUMBERED = [f"s{number}" for number in range(12)]
TICKERS = list("QWERTYUIOPAS")


def same_rows(one, other):
    return np.array_equal(one.truth, other.truth) and np.array_equal(values(one, "biased"), values(other, "biased"))


def picking(arrange, index=None):
    def rule(sharpes, n_obs):
        ratios = arrange(pd.Series(sharpes, index=index))
        return ratios == ratios.max()

    return compute(STUDY | {"selection": rule})[1]


@pytest.mark.parametrize(
    ("arrange", "index"),
    [
        (pd.Series.sort_values, None),
        (lambda ratios: ratios.nlargest(4), None),
        (pd.Series.copy, NUMBERED),
        (pd.Series.copy, range(1, 13)),
        (pd.Series.copy, pd.MultiIndex.from_product([[5, 10, 20], [50, 100, 150, 200]])),
    ],
    ids=["sorted", "shortened", "named", "from 1", "grid"],
)
def test_a_mask_picks_the_strategy_that_it_labels(arrange, index):
    assert same_rows(picking(arrange, index), compute(STUDY)[1])


@pytest.mark.parametrize(
    ("arrange", "index"),
    [
        (pd.Series.sort_values, NUMBERED),
        (pd.Series.sort_index, NUMBERED),
        (pd.Series.sort_values, range(1, 13)),
        (pd.Series.sort_values, [0] * 12),
        (pd.Series.sort_values, [*range(11), "other"]),
    ],
    ids=["by value", "by name", "from 1", "repeated", "mixed"],
)
def test_a_mask_whose_labels_do_not_tell_the_strategies_is_refused(arrange, index):
    errors = picking(arrange, index).errors["biased"]
    assert len(errors) == 5
    assert all("cannot tell which strategies" in text and "to_numpy" in text for text in errors.values())


def test_a_series_of_indices_is_read_by_its_values():
    batch = compute(STUDY | {"selection": lambda sharpes, n_obs: pd.Series(sharpes).argsort().tail(1)})[1]
    assert same_rows(batch, compute(STUDY)[1])


def test_weights_are_refused():
    batch = compute(STUDY | {"selection": lambda sharpes, n_obs: pd.Series(sharpes).rank() / 78})[1]
    assert ["expected the index of a strategy" in text for text in batch.errors["biased"].values()] == [True] * 5


def drawing(layout_as, noise_as):
    def layout(rng, k):
        return layout_as(rng.standard_normal(k))

    def model(rng, n, k):
        return noise_as(rng.standard_normal((n, k)))

    return compute(STUDY | {"spread": None, "layouts": layout, "returns": model})[1]


@pytest.mark.parametrize(
    ("layout_as", "noise_as"),
    [
        (lambda truths: pd.Series(truths).sort_values(), np.array),
        (np.array, lambda noise: pd.DataFrame(noise).sort_values(0, axis=1)),
        (lambda truths: pd.Series(truths, TICKERS), np.array),
        (np.array, lambda noise: pd.DataFrame(noise, [0] * len(noise), TICKERS)),
        (lambda truths: pd.Series(truths, TICKERS), lambda noise: pd.DataFrame(noise, columns=TICKERS).iloc[:, ::-1]),
    ],
    ids=["sorted layout", "sorted columns", "named layout", "named columns", "both named"],
)
def test_a_strategy_gets_its_own_truth_and_its_own_noise(layout_as, noise_as):
    assert same_rows(drawing(layout_as, noise_as), drawing(np.array, np.array))


def test_a_frames_rows_stay_as_they_were_shuffled():
    def model(rng, n, k):
        return pd.DataFrame(np.linspace(-1.7, 1.7, n).repeat(k).reshape(n, k)).sample(frac=1, random_state=rng)

    batch = compute(STUDY | {"returns": model, "estimators": lambda returns: returns[:, 0].argmin()})[1]
    assert values(batch, "__main__:lambda").any()


@pytest.mark.parametrize("kind", [pd.Series, lambda fields: pd.DataFrame([fields])], ids=["Series", "DataFrame"])
def test_results_and_diagnostics_are_read_by_name(kind):
    def point(sharpes, n_obs):
        return kind({"steps": 7, "estimate": 0.5})

    def band(sharpes, n_obs):
        return kind({"upper": 0.25, "lower": -0.5})

    batch = compute(STUDY, estimators=point, intervals=band)[1]
    assert values(batch, "__main__:point") == pytest.approx([0.5 * 252**0.5] * 5)
    assert batch.diagnostics["__main__:point"]["steps"].tolist() == [7] * 5
    assert values(batch, "interval:__main__:band")[0] == pytest.approx(np.array([-0.5, 0.25]) * 252**0.5)
