"""What passes for strategies or periods and is neither: a table of runs, and the parts of one strategy's history."""

import re
from collections.abc import Callable

import numpy as np

from estimators import InputError
from postsharpe.reading import Cells, Floats, holds_dates, holds_numbers, is_number, listed, parse_number, quoted

from .. import _thresholds as limit
from .._labels import Level, StrategyLabels, is_trial_number
from .._moments import moments
from .._options import ReturnsOptions
from .._vocabulary import PARAMETER_PREFIX, RUN_STATISTIC, SAMPLE_PARTS, SHARPE_TITLE, SPLIT_TITLE, words_of
from ..converting import as_floats
from ._periods import Periods, wanders

_NUMBERED_PART = re.compile(r"(fold|split|cv|wf) ?\d+|h[12]|(first|second|1st|2nd) half")
_YEARS = re.compile(r"(19|20)\d\d( ?[hq]\d| (19|20)?\d\d)*")
# Words that only say which stretch a part is, as in `Training period (2012-2020)`.
_SPAN_WORD = re.compile(r"(19|20)\d\d|\d\d|period|set|data|window|to")
_AFFIX = re.compile(
    r"(?i)(?:^|(?<=[\W_]))(train(ing)?|test(ing)?|is|oos|val(id(ation)?)?|holdout|(fold|split)[ _]?\d+)(?=\W*$|_)"
)


class TableOfResults(InputError):
    """A table has a row for each run, where returns were expected."""


def _numbers(texts: list[str]) -> Floats:
    """Read a sample roughly, for its signs and sizes."""
    x = np.array([parse_number(text, "point") or parse_number(text, "comma") for text in texts], dtype=float)
    return x[~np.isnan(x)]


def _are_no_returns(texts: list[str]) -> bool:
    return bool(np.sum(abs(_numbers(texts)) > limit.NO_RETURN) > 2)


def _are_names(table: Cells) -> bool:
    side = table.columns[0]
    return side.is_text and not holds_numbers(side) and not holds_dates(side) and len(side.cells.unique()) == len(table)


def _sharpe_titles(table: Cells) -> list[str]:
    columns = table.columns[: limit.MOST_TITLES]
    return [c.name for c in columns if SHARPE_TITLE.fullmatch(c.title) and _are_no_returns(c.sample())]


def refuse_sharpes(table: Cells, options: ReturnsOptions) -> None:
    """Stop at a table that says that it has a Sharpe ratio for each strategy, before its dates are looked at."""
    found, leading = _sharpe_titles(table), table.columns[: limit.MOST_TITLES]
    if len(table) < limit.MOST_TITLES and _are_names(table):
        found += filter(SHARPE_TITLE.fullmatch, leading[0].distinct()[0])
    if found and any(holds_dates(c) and len(c.cells.unique()) > limit.FEWEST_DATES for c in leading):
        found = []
    if any(PARAMETER_PREFIX.match(column.title) for column in leading) and any(map(is_trial_number, leading[:3])):
        found += [column.title for column in leading if column.title == "value"]
    if found and not (options.keep or options.rows):
        raise TableOfResults(
            f"{quoted(found[0])} seems to hold one Sharpe ratio for each strategy, not returns. Give the file as "
            "--annual-sharpes, with --n-obs. If each row is a period's returns, give --rows periods."
        )


def refuse_runs(table: Cells, whole: Cells, periods: Periods, options: ReturnsOptions) -> None:
    """Stop at rows that keep to no calendar, and have the marks of runs. `whole` also has the excluded columns."""
    steps = np.diff(np.unique([] if periods.stamps is None else periods.stamps)).astype(float)
    if (
        options.keep
        or options.rows
        or (len(steps) and np.mean(abs(steps / np.median(steps) - 1) < limit.NEAR_SPACING) >= 0.5)
    ):
        return
    side, *inside = table.columns
    columns = whole.columns[: limit.MOST_TITLES]
    results = [c for c in columns if RUN_STATISTIC.search(words_of(c.title)) and holds_numbers(c)]
    described = not all(map(holds_numbers, columns)) or any(_are_no_returns(c.sample()) for c in results)
    spans = [c for c in columns if holds_dates(c) and len(c.cells.unique()) == 1]
    x = _numbers([side.text(row) for row in range(len(table))] if 2 < len(table) < limit.ENOUGH_ROWS else [])
    is_grid = periods.labels is None and len(x) == len(table) and (np.diff(x) > 0).all() and not is_number(side.name)
    if is_grid and inside and all(is_number(column.title) for column in inside):
        raise TableOfResults(
            "it seems to be a grid with parameters down the side and across the top, not returns. If its cells are "
            f"Sharpe ratios, give it as --annual-sharpes, with --n-obs. If they are returns, give "
            f"--exclude {quoted(side.name)}."
        )
    marked = _sharpe_titles(table) or (len(results) > 1 and described) or (len(spans) > 1 and _are_names(table))
    # A column that wanders from row to row, as a curve does, shows that the rows are in order of time.
    series = (as_floats(column) for column in table.without_columns(periods.roles).columns[: limit.MOST_PARTS])
    if marked and not any(
        x is not None and moments(x[None]).persistence[0] > limit.WANDERS and wanders(x) for x in series
    ):
        titles = listed(quoted(column.name) for column in results or filter(holds_numbers, columns))
        raise TableOfResults(
            f"each row seems to be a run with its results ({titles}), and no period. If a column holds Sharpe ratios, "
            "give the file as --annual-sharpes, with --n-obs and --sharpe-column; if none does, save each run's "
            "returns. If each row is a period after all, give --rows periods."
        )


def _side(text: str) -> str | None:
    """Say whether a label is that of the rows that were fitted ("train"), or of those held back ("test")."""
    words = [word for word in words_of(text).split() if not _SPAN_WORD.fullmatch(word)]
    return SAMPLE_PARTS.get("".join(words))


def _divides_history(level: Level) -> bool:
    """Tell a level by its title, or by values that are numbered folds or stretches of years."""
    texts = [words_of(text) for text in level.parsed]
    if all(map(_NUMBERED_PART.fullmatch, texts)) or SPLIT_TITLE.fullmatch(words_of(level.title)):
        return True
    # With numbers for values, a period or a window is a parameter.
    if words_of(level.title) in {"period", "window"} and not level.is_numeric:
        return not any(re.fullmatch(r"\d+ ?[a-z]{1,6}|(dai|week|month|quarter)ly", text) for text in texts)
    years = 2 * sum(map(bool, map(_YEARS.fullmatch, texts))) > len(texts)
    return years and (not all(map(str.isdigit, texts)) or level.title in {"", "row", "column"})


def _in_names(names: list[str]) -> list[Level]:
    """Split names such as `trend_train` into a level of strategies and a level of parts."""
    if len(names) > 2 and sum(bool(_AFFIX.search(name)) for name in names[:20]) < 2:
        return []
    parts = [match[0] if (match := _AFFIX.search(name)) else "" for name in names]
    return [Level("", [_AFFIX.sub("", name, count=1) for name in names]), Level("", parts)]


def refuse_parts_of_samples(labels: StrategyLabels, options: ReturnsOptions, has_gaps: Callable[[], bool]) -> None:
    """Stop where one strategy comes several times, for different parts of its history.

    Folds that all have every period are different fits, and so are trials. `has_gaps` says that they may not.
    """
    if options.keep or options.plain:
        return
    _refuse_level(labels, list(labels.levels) or [Level("", labels.plain)], True, has_gaps)
    _refuse_level(labels, _in_names(labels.plain), False, has_gaps)


def _refuse_level(labels: StrategyLabels, levels: list[Level], in_levels: bool, has_gaps: Callable[[], bool]) -> None:
    for level in levels:
        parts = list(dict.fromkeys(level.values))
        if not 1 < len(parts) <= limit.MOST_FIELDS:
            continue
        sides = {_side(part) for part in parts} - {None}
        strategies = set(zip(*(other.values for other in levels if other is not level), strict=True))
        # With no other level, all are the parts of one strategy. Those do not share their periods.
        named = len(sides) > 1 and (bool(strategies) or has_gaps())
        if len(strategies) == len(labels) or not (named or (_divides_history(level) and has_gaps())):
            continue
        first = next((part for part in parts if _side(part) == "train"), parts[0])
        pattern = f"*{first}*" if not in_levels else f"{level.title}={first}" if level.title else first
        raise InputError(
            f"{'each' if strategies else 'one'} strategy comes several times, for parts of its history "
            f"({listed(map(quoted, parts))}), and those are no rivals. Use the part on which the pick was made, as "
            f"with --only {pattern!r}, or give one figure or one record for each strategy. If each was a trial of its "
            "own, confirm with --keep '*'."
        )
