"""In long form, the columns that say which series a row belongs to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from postsharpe.reading import Cells, Column, Integers, holds_numbers

from .. import _thresholds as limit
from .._origins import ending_of
from .._reading import KEY, PARAMETER, Role
from .._vocabulary import FLOWS, NAME_TITLE, asked_kinds, companion_in, is_statistic, is_style, kind_of_title, preferred
from ..converting import key_values
from ._periods import Periods


@dataclass(frozen=True, eq=False)
class _Candidate:
    """A column with few values: their spellings, and each row's position among them."""

    column: Column
    texts: list[str]
    codes: Integers

    @property
    def is_titled(self) -> bool:
        return bool(NAME_TITLE.fullmatch(self.column.title))

    @property
    def is_parameter(self) -> bool:
        return not self.is_titled and holds_numbers(self.column)

    @property
    def is_result(self) -> bool:
        return self.is_parameter and is_statistic(self.column.title)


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
            merits.append(
                fill / (limit.DOUBTFUL_KEY_FILL if key.is_parameter and rows < len(periods) else limit.KEY_FILL)
            )
        if min(merits) >= 1:
            break
        del keys[int(np.argmin(merits))]
    return keys


def _is_measured(key: _Candidate) -> bool:
    """Tell rounded returns, which repeat too, from a parameter's values, of which none is rare."""
    signed = any(text.startswith("-") and not text[1:].isdigit() for text in key.texts)
    counts = np.bincount(key.codes)
    return (
        signed
        and counts.min() < 3
        and (len(key.texts) > limit.MOST_SETTINGS or counts.max() > limit.UNEVEN_SETTINGS * counts.min())
    )


def _candidates(columns: Sequence[Column], rows: int) -> list[_Candidate]:
    found: list[_Candidate] = []
    for column in sorted(columns, key=lambda c: (not NAME_TITLE.fullmatch(c.title), holds_numbers(c)))[:50]:
        if len(found) < limit.MOST_KEYS and 1 < len(column.cells.unique()) < rows * (
            0.4 if holds_numbers(column) else 0.9
        ):
            key = _Candidate(column, *key_values(column))
            found += [] if key.is_parameter and _is_measured(key) else [key]
    return found


def _keys_among(
    table: Cells, periods: np.ndarray | None, columns: Sequence[Column]
) -> tuple[dict[Column, Role], Integers]:
    """Find the columns that tell apart the rows of one period. Without periods, every repeating column is a key."""
    candidates = _candidates(columns, len(table))
    needed = candidates if periods is None else _needed(np.unique(periods, return_inverse=True)[1], candidates)
    owners = _combined(np.zeros(len(table), dtype=np.int64), needed)
    first = np.zeros(owners.max() + 1, dtype=np.int64)
    first[owners[::-1]] = np.arange(len(table))[::-1]
    # A column that is constant within each series describes it, as parameters do beside a run's number.
    keys = [key for key in candidates if needed and (key.codes[first][owners] == key.codes).all()]
    if any(key.is_titled for key in keys):
        keys = [key for key in keys if key in needed or key.is_titled or key.is_parameter]
    described = {key.column: Role(PARAMETER) for key in keys if not key.is_result}
    return described | {key.column: Role(KEY) for key in needed}, owners


def find_keys(
    table: Cells, periods: Periods, numeric: list[Column], words: list[Column], values: str | None
) -> dict[Column, Role]:
    """Return the columns that name and describe the series, if the table is in long form."""
    labels = periods.labels
    repeated = 0 if labels is None else len(labels) - len(np.unique(labels))
    # Beside a long record, a short or a slow one repeats few dates.
    named = repeated >= 3 and any(1 < len(column.cells.unique()) <= 1 + repeated / 3 for column in words)
    repeats = named or repeated > limit.REPEATED_DATES * len(table)
    if not repeats and (periods.stamps is not None or len(numeric) > limit.MOST_KEYS):
        return {}
    spellings = {column.title: column.title if repeats else ending_of(column.title) for column in numeric}
    best = preferred(spellings.values(), (*asked_kinds(values), *asked_kinds("prices"), "cumulative"))
    titles = [title for title, spelling in spellings.items() if spelling in best]
    others = [column for column in numeric if column.title not in titles] if len(numeric) > 1 else []
    if repeats:
        others = [column for column in others if companion_in(column.title) not in FLOWS]
        return _keys_among(table, labels, [*words, *others, *(periods.spare if periods.stamps is not None else ())])[0]
    # With no periods to go by, only a single column of values beside its keys is long form.
    certain = any(kind_of_title(spellings[title]) in asked_kinds(values) and not is_style(title) for title in titles)
    keys, owners = _keys_among(table, None, [*words, *(c for c in others if certain or NAME_TITLE.fullmatch(c.title))])
    if not keys or sum(column not in keys for column in numeric) != 1:
        return {}
    # A sparse strategy's few values would group the rows too, but unevenly.
    even = len(set(np.bincount(owners))) == 1
    return keys if words or (even and 3 * (owners.max() + 1) <= len(table)) else {}
