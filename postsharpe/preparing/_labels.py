"""What strategies are called, by a header or by labels down the side, and finding them by name or parameters."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from fnmatch import fnmatchcase
from functools import cached_property
from itertools import compress
from typing import TypeAlias

from estimators import InputError
from postsharpe.reading import (
    Cells,
    Column,
    Flags,
    holds_dates,
    holds_numbers,
    is_missing,
    listed,
    mostly_whole,
    parse_number,
    quoted,
    tidy,
)

from ._vocabulary import DATE_TITLE, INDEX_TITLE, NAME_TITLE, PARAMETER_PREFIX, is_statistic, words_of

Parameter: TypeAlias = int | float | bool | str | None
Parameters: TypeAlias = dict[str, dict[str, Parameter]]

_PAIR = re.compile(r"([A-Za-z][\w.]*) ?= ?([^=,;&|()]+?)(?=[\s,;&|_-]+[A-Za-z][\w.]* ?=|[\s)]*$)")
_TRIAL_TITLE = re.compile(
    r"(trial|pass|epoch|run|iter(ation)?|test|backtest)( (id|no|nr|number))?|number|id|no|nr", re.IGNORECASE
)
_BOOKKEEPING = re.compile(r"state|status|best|done|(system|user) attrs.*")
_SAVED_INDEX = re.compile(rf"{INDEX_TITLE.pattern}|index", re.IGNORECASE)
_DURATION = re.compile(r"-?\d+ days?\b.*|\d+:\d\d(:\d\d.*)?")


def parameter(text: str) -> Parameter:
    """Return a cell as the value that a program would have held."""
    if is_missing(text):
        return None
    if text.lower() in {"true", "false"}:
        return text.lower() == "true"
    if re.fullmatch(r"[+-]?[0-9]{1,30}", text):
        return int(text)
    number = None if "%" in text else parse_number(text, "point" if "." in text else "comma")
    return number if number is not None and math.isfinite(number) else text


def _spelled(text: str) -> str:
    """Spell a parameter alike from any source, and without the rounding error in 0.30000000000000004."""
    if re.fullmatch(r"-?\d+\.\d*(0{8}|9{8})\d+", text):
        return f"{float(text):.12g}"
    if re.fullmatch(r"-?\d+,\d+", text):
        return text.replace(",", ".")
    return text.title() if text.lower() in {"true", "false"} else "None" if text.lower() in {"", "nan"} else text


def _pairs(name: str) -> dict[str, Parameter]:
    if name.startswith("{"):
        name = re.sub(r"[{}'\"]", "", name).replace(": ", "=")
    return {title: parameter(text) for title, text in _PAIR.findall(name)} if "=" in name else {}


@dataclass(frozen=True)
class Level:
    """One respect in which series differ, such as a header row or a key column, with a value for each series."""

    title: str
    values: list[str]

    @cached_property
    def parsed(self) -> dict[str, Parameter]:
        values = {text: parameter(text) for text in dict.fromkeys(self.values)}
        # A workbook keeps no trace of the point in 1.0.
        decimal = any(isinstance(value, float) for value in values.values())
        return {text: float(value) if decimal and type(value) is int else value for text, value in values.items()}

    @property
    def is_numeric(self) -> bool:
        filled = [value for value in self.parsed.values() if value is not None]
        return 2 * sum(not isinstance(value, str) for value in filled) >= len(filled) > 0

    def where(self, flags: Flags) -> "Level":
        return replace(self, values=list(compress(self.values, flags)))


@dataclass(frozen=True)
class StrategyLabels:
    """The series of a table.

    Attributes
    ----------
    plain : their names as the table spells them
    levels : what tells them apart
    trials : the numbers that an optimiser gave them, if any
    whole : the labels that this one is part of, whose way of naming it keeps
    """

    plain: list[str]
    levels: Sequence[Level] = ()
    trials: Level | None = None
    whole: "StrategyLabels | None" = None

    @classmethod
    def of(cls, levels: Sequence[Level]) -> "StrategyLabels":
        rows = zip(*(level.values for level in levels), strict=True)
        return cls([" ".join(filter(None, row)) for row in rows], levels)

    def __len__(self) -> int:
        return len(self.plain)

    @cached_property
    def _needs_titles(self) -> bool:
        """Words name a strategy by themselves, and numbers do not."""
        if self.whole:
            return self.whole._needs_titles
        if self.trials:
            return bool(self.levels)
        if not any(level.title and level.is_numeric for level in self.levels):
            return False
        words = set(zip(*(level.values for level in self.levels if not level.is_numeric), strict=True))
        return len(words) < len(self) and not (len(self.levels) == 1 and NAME_TITLE.fullmatch(self.levels[0].title))

    def _parts(self, j: int) -> list[str]:
        return [
            f"{level.title}={_spelled(level.values[j])}" if level.title else level.values[j] for level in self.levels
        ]

    def _is_outsider(self, j: int) -> bool:
        """Tell a column added beside a grid, such as a benchmark, which has a word in place of its parameters."""
        first, *rest = (level.parsed[level.values[j]] for level in self.levels)
        return isinstance(first, str) and self.levels[0].is_numeric and all(value in {None, first} for value in rest)

    @cached_property
    def names(self) -> list[str]:
        names = self.plain
        if self._needs_titles:
            names = [
                name if self._is_outsider(j) else ", ".join(filter(None, self._parts(j)))
                for j, name in enumerate(names)
            ]
        if self.trials:
            pairs = zip(self.trials.values, names, strict=True)
            return [f"{self.trials.title} {number}: {name}".removesuffix(": ") for number, name in pairs]
        return names

    @property
    def parameters(self) -> Parameters:
        """By name, the values of the titled levels, or else those that a name such as `a=1,b=2` spells out."""
        titled = [level for level in self.levels if level.title] if len(self.levels) > 1 or self._needs_titles else []
        found = {
            name: {level.title: level.parsed[level.values[j]] for level in titled} or _pairs(name)
            for j, name in enumerate(self.names)
            if not (self._needs_titles and self._is_outsider(j))
        }
        return {name: values for name, values in found.items() if values}

    def where(self, flags: Flags) -> "StrategyLabels":
        if flags.all():
            return self
        trials = self.trials and self.trials.where(flags)
        return StrategyLabels(
            list(compress(self.plain, flags)), [level.where(flags) for level in self.levels], trials, self
        )

    def matching(self, pattern: str) -> list[int]:
        """Return the series that a pattern names: in full or, failing that, by one part such as `fast=5`."""
        parts = ([f"{level.title}={_spelled(text)}" for text in level.values] for level in self.levels)
        for texts in (self.names, self.plain, *parts, *(level.values for level in self.levels)):
            if found := matching(texts, [pattern]):
                return [j for j, text in enumerate(texts) if text in found]
        return []


def matching(names: Sequence[str], patterns: Iterable[str]) -> set[str]:
    """Return the names that equal a pattern or, failing that, fit it as a wildcard in any case."""
    found: set[str] = set()
    for pattern in patterns:
        lower = pattern.lower()
        fits = (name for name in names if name.lower() == lower or fnmatchcase(name.lower(), lower))
        found.update([pattern] if pattern in names else fits)
    return found


def find_strategy(wanted: object, names: Sequence[str], parameters: Parameters) -> int:
    """Return the position of the one strategy that a name, a wildcard, a trial's number or parameters pick out."""
    text = str(wanted).strip()
    values = dict(wanted) if isinstance(wanted, Mapping) else _pairs(text)
    found = (
        matching(names, [text])
        or {name for name in names if values and values.items() <= parameters.get(name, {}).items()}
        or {name for name in names if re.match(rf"(\w+ |#)?{re.escape(text)}(:|$)", name, re.IGNORECASE)}
        or {name for name in names if re.findall(r"=([^,]+)", name) == re.split(r"[\s,]+", text.strip("()"))}
    )
    if len(found) == 1:
        return names.index(found.pop())
    if found:
        shown = listed(quoted(name) for name in names if name in found)
        raise InputError(f"--selected {quoted(text)} fits several strategies: {shown}. Name one of them.")
    near = get_close_matches(text, names, n=1)
    hint = f"Did you mean {quoted(near[0])}?" if near else f"Choose from {listed(map(quoted, names))}."
    raise InputError(f"--selected {quoted(text)} is none of the strategies that compete. {hint}")


def is_trial_number(column: Column) -> bool:
    return (column.title == "#" or bool(_TRIAL_TITLE.fullmatch(words_of(column.title)))) and mostly_whole(column)


def across_header(table: Cells, columns: Sequence[Column]) -> StrategyLabels:
    """Name columns by the rows of the header. A row that is the same word throughout, such as a unit, names none."""
    levels = []
    for i, title in enumerate(table.levels):
        values = [column.header[i] if i < len(column.header) else "" for column in columns]
        level = Level("" if DATE_TITLE.fullmatch(title) or title.lower() == "index" else title, values)
        if len(set(values)) > 1 or (level.title and level.is_numeric):
            levels.append(level)
    return StrategyLabels([column.name for column in columns], levels)


def _level(column: Column) -> Level:
    texts, codes = column.distinct()
    texts = [tidy(text) for text in texts]
    title = "" if INDEX_TITLE.fullmatch(column.title) else column.title
    prefix = PARAMETER_PREFIX.match(title)
    return Level(title[prefix.end() :] if prefix else title, [texts[code] for code in codes])


def _may_label(column: Column) -> bool:
    """Dates, durations and an optimiser's records say when and how a trial ran, not which it was."""
    lasted = column.is_text and is_statistic(column.title) and any(map(_DURATION.fullmatch, column.sample(3)))
    return not lasted and not holds_dates(column) and not _BOOKKEEPING.fullmatch(words_of(column.title))


def _are_distinct(levels: Sequence[Level]) -> bool:
    return bool(levels) and len(set(zip(*(level.values for level in levels), strict=True))) == len(levels[0].values)


def _holds_figures(column: Column) -> bool:
    """Tell numbers, or text such as `339 / 1.36` or `12 trades` that only puts numbers together."""
    return holds_numbers(column) or all(re.match(r"\W*\d", text) for text in column.sample())


def _parameters(columns: Sequence[Column], levels: dict[Column, Level], edge: int) -> list[Column]:
    """Pick the settings out of columns that also hold results. The results begin at `edge`, or earlier."""
    if marked := [column for column in columns if PARAMETER_PREFIX.match(column.title)]:
        return marked
    results = [c for c in columns if _holds_figures(c) and is_statistic(c.title) and not c.is_index]
    repeating = [column for column in columns if 2 * len(set(levels[column].values)) <= len(column.cells)]
    first = min([edge, *(column.position for column in results if column not in repeating)])
    found = [
        column
        for column in columns
        if column not in results
        and (column.position < first or column in repeating or mostly_whole(column) or not holds_numbers(column))
    ]
    # A setting may be named like a result, as `alpha` is. Then the grid needs it.
    for column in results:
        if column in repeating and column.position < first and not _are_distinct([levels[other] for other in found]):
            found.append(column)
    return sorted(found, key=lambda column: column.position)


def _roles(levels: dict[Column, Level], edge: int) -> tuple[list[Column], list[Column]]:
    """Return the columns that number the trials, and those that say what was tried."""
    unique = [column for column, level in levels.items() if _are_distinct([level])]
    index = [c for c in unique if c.position == 1 and _SAVED_INDEX.fullmatch(c.title) and mostly_whole(c)]
    marked = any(PARAMETER_PREFIX.match(column.title) for column in levels)
    numbers = [c for c in unique if is_trial_number(c) or (marked and _TRIAL_TITLE.fullmatch(words_of(c.title)))]
    rest = [column for column in levels if column not in numbers + index]
    if (settings := _parameters(rest, levels, edge)) or numbers:
        return numbers, settings
    if settings := [column for column in rest if not is_statistic(column.title)]:
        return [], settings
    # An index that is out of order has kept the trials' numbers through a sort.
    return [c for c in index if levels[c].values != [str(row) for row in range(len(c.cells))]], []


def down_side(table: Cells, columns: Sequence[Column], edge: int) -> StrategyLabels:
    """Name rows by a column of names, else by a trial's number and parameters, else by position."""
    levels = {column: _level(column) for column in columns if _may_label(column)}
    levels = {column: level for column, level in levels.items() if len(set(level.values)) > 1}
    numbers, settings = _roles(levels, edge)
    words = [levels[c] for c in settings if not holds_numbers(c) and not PARAMETER_PREFIX.match(c.title)]
    if words and (_are_distinct(words[:1]) or len(settings + numbers) == 1):
        parameters = [levels[column] for column in settings if holds_numbers(column)]
        return StrategyLabels(words[0].values, [Level("", words[0].values), *parameters])
    labels = (
        StrategyLabels.of([levels[column] for column in settings]) if settings else StrategyLabels([""] * len(table))
    )
    if not numbers:
        return labels if settings else StrategyLabels([f"#{row}" for row in range(1, len(table) + 1)])
    word = words_of(numbers[0].title).partition(" ")[0]
    title = word if word in {"pass", "epoch", "run", "iteration", "test", "backtest"} else "trial"
    return StrategyLabels(labels.plain, labels.levels, Level(title, levels[numbers[0]].values))
