"""In long form, the columns that say which series a row belongs to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators import InputError
from postsharpe.reading import Cells, Column, Integers, holds_numbers, tidy

from ._labels import Level, StrategyLabels
from ._vocabulary import NAME_TITLE, is_statistic

_MOST_KEYS = 12
# The share of the usual length that the series told apart by a key must have, since any measurement also tells
# rows apart, into series of a row or two. Numbers that leave some rows alike are held to the higher share.
_LEAST_FILL, _LEAST_DOUBTFUL_FILL = 0.03, 0.25


@dataclass(frozen=True, eq=False)
class _Candidate:
    """A column with few values: their spellings, and each row's position among them."""

    column: Column
    texts: list[str]
    codes: Integers

    @classmethod
    def of(cls, column: Column) -> "_Candidate":
        spelled, codes = column.distinct()
        spelled = [" ".join(tidy(text).split()) for text in spelled]
        positions = {text: j for j, text in enumerate(dict.fromkeys(spelled))}
        return cls(column, list(positions), np.array([positions[text] for text in spelled])[codes])

    @property
    def is_titled(self) -> bool:
        return bool(NAME_TITLE.fullmatch(self.column.title))

    @property
    def is_parameter(self) -> bool:
        return not self.is_titled and holds_numbers(self.column)

    @property
    def is_result(self) -> bool:
        return self.is_parameter and is_statistic(self.column.title)


@dataclass(frozen=True)
class Keys:
    """The key columns, the series that they name, and each row's position among those."""

    columns: list[Column]
    labels: StrategyLabels
    owners: Integers


def _ranks(codes: Integers) -> Integers:
    """Number the distinct codes from 0, in order."""
    if codes.max() > 4 * len(codes):
        return np.unique(codes, return_inverse=True)[1]
    return (np.cumsum(np.bincount(codes) > 0) - 1)[codes]


def _combined(start: Integers, keys: Sequence[_Candidate]) -> Integers:
    for key in keys:
        start = _ranks(start * len(key.texts) + key.codes)
    return start


def _count(start: Integers, keys: Sequence[_Candidate]) -> int:
    return int(_combined(start, keys).max()) + 1


def _needed(periods: Integers, keys: list[_Candidate]) -> list[_Candidate]:
    """Drop, one at a time, the candidate that does least to tell apart the rows of a period."""
    nothing = np.zeros_like(periods)
    if (titled := [key for key in keys if key.is_titled]) and _count(periods, titled) == len(periods):
        return titled
    # Of two that do the same, the one that is less like a name goes.
    keys = sorted(keys, key=lambda k: (k.is_titled, not k.is_parameter, not k.is_result, -len(k.texts)))
    while keys:
        rows, series, merits = _count(periods, keys), _count(nothing, keys), []
        for key in keys:
            others = [other for other in keys if other is not key]
            fewer_rows, fewer_series = _count(periods, others), _count(nothing, others)
            fill = (rows - fewer_rows) / max(1, series - fewer_series) / (fewer_rows / fewer_series)
            merits.append(fill / (_LEAST_DOUBTFUL_FILL if key.is_parameter and rows < len(periods) else _LEAST_FILL))
        if min(merits) >= 1:
            break
        del keys[int(np.argmin(merits))]
    return keys


def _is_measured(key: _Candidate) -> bool:
    """Tell rounded returns, which repeat too, from a parameter's values, of which none is rare."""
    signed = any(text.startswith("-") and not text[1:].isdigit() for text in key.texts)
    counts = np.bincount(key.codes)
    return signed and counts.min() < 3 and (len(key.texts) > 25 or counts.max() > 10 * counts.min())


def _candidates(columns: Sequence[Column], rows: int) -> list[_Candidate]:
    found: list[_Candidate] = []
    for column in sorted(columns, key=lambda c: (not NAME_TITLE.fullmatch(c.title), holds_numbers(c)))[:50]:
        if len(found) < _MOST_KEYS and 1 < len(column.cells.unique()) < rows * (0.4 if holds_numbers(column) else 0.9):
            key = _Candidate.of(column)
            found += [] if key.is_parameter and _is_measured(key) else [key]
    return found


def find_keys(table: Cells, periods: np.ndarray | None, columns: Sequence[Column]) -> Keys | None:
    """Find the columns that tell apart the rows of one period. Without periods, every repeating column is a key."""
    candidates = _candidates(columns, len(table))
    needed = candidates if periods is None else _needed(np.unique(periods, return_inverse=True)[1], candidates)
    if not needed:
        return None
    needed = sorted(needed, key=lambda key: key.column.position)
    owners = _combined(np.zeros(len(table), dtype=np.int64), needed)
    first = np.zeros(owners.max() + 1, dtype=np.int64)
    first[owners[::-1]] = np.arange(len(table))[::-1]
    # A column that is constant within each series describes it, as parameters do beside a run's number.
    keys = [key for key in candidates if (key.codes[first][owners] == key.codes).all()]
    if any(key.is_titled for key in keys):
        keys = [key for key in keys if key in needed or key.is_titled or key.is_parameter]
    keys = [key for key in keys if key in needed or not key.is_result]
    keys.sort(key=lambda key: key.column.position)
    levels = {key: Level(key.column.title, [key.texts[code] for code in key.codes[first]]) for key in keys}
    plain = StrategyLabels.of([level for key, level in levels.items() if key in needed or not key.is_parameter]).plain
    for key in needed:
        if (key.is_titled or len(needed) == 1) and (blank := [j for j, text in enumerate(key.texts) if not text]):
            row = int(np.argmax(key.codes == blank[0]))
            raise InputError(
                f"{table.place(row, key.column)}: the strategy's name is missing. Fill it in on every row."
            )
    return Keys([key.column for key in keys], StrategyLabels(plain, list(levels.values())), owners)
