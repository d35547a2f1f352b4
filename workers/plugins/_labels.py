"""The labels of a pandas object that a plug-in returns. Sorting moves its values, and only the labels tell where to."""

import re
import sys
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from .._model import Floats


def labels_of(result: Any) -> list[Any] | None:
    """Return a Series' index or a DataFrame's columns. If nothing has imported pandas, the result is neither."""
    pandas = sys.modules.get("pandas")
    return result.axes[-1].tolist() if pandas and isinstance(result, pandas.Series | pandas.DataFrame) else None


def aligned(values: Floats, labels: list[Any] | None, *orders: Sequence[Any]) -> Floats:
    """Put the last axis in the first of these orders that has the same labels. With none, it stays as it is."""
    places = {label: place for place, label in enumerate(labels or ())}
    for order in orders:
        if len(places) == values.shape[-1] and places.keys() == set(order):
            return values.take([places[label] for label in order], axis=-1)
    return values


def _natural_key(label: Any) -> list[Any]:
    """Sort s2 before s10."""
    if isinstance(label, tuple):
        return list(map(_natural_key, label))
    if not isinstance(label, str):
        return ["", label]
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", label)]


def strategies_labelled(labels: list[Any], n_strategies: int) -> Sequence[int]:
    """Return the strategy that each label of a mask stands for. Other labels than indices must show their order."""
    if len(set(labels)) == len(labels) and set(labels) <= set(range(n_strategies)):
        return list(map(int, labels))
    if len(labels) == n_strategies and all(one < other for one, other in pairwise(map(_natural_key, labels))):
        return range(n_strategies)
    raise ValueError(
        f"cannot tell which strategies the index {labels!r:.80} stands for. Keep the index that pd.Series(sharpes) "
        "has, or return .to_numpy() if the mask is in the order of sharpes"
    )
