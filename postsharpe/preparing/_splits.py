"""Labels that tell apart parts of one strategy's history, such as train and test or folds, and not strategies."""

import re
from collections.abc import Callable

from estimators import InputError
from postsharpe.reading import listed, quoted

from ._labels import Level, StrategyLabels
from ._returns_options import ReturnsOptions
from ._vocabulary import SAMPLE_PARTS, SPLIT_TITLE, words_of

_NUMBERED_PART = re.compile(r"(fold|split|cv|wf) ?\d+|h[12]|(first|second|1st|2nd) half")
_YEARS = re.compile(r"(19|20)\d\d( ?[hq]\d| (19|20)?\d\d)*")
_AFFIX = re.compile(
    r"(?i)(?:^|(?<=[\W_]))(train(ing)?|test(ing)?|is|oos|val(id(ation)?)?|holdout|(fold|split)[ _]?\d+)(?=\W*$|_)"
)


def _side(text: str) -> str | None:
    """Say whether a label is that of the rows that were fitted ("train"), or of those held back ("test")."""
    return SAMPLE_PARTS.get(words_of(text).replace(" ", ""))


def _divides_history(level: Level) -> bool:
    """Tell a level by its title, or by values that are numbered folds or stretches of years."""
    texts = [words_of(text) for text in level.parsed]
    if all(map(_NUMBERED_PART.fullmatch, texts)) or SPLIT_TITLE.fullmatch(words_of(level.title)):
        return True
    # With numbers for values, a period or a window is a parameter.
    if words_of(level.title) in {"period", "window"} and not level.is_numeric:
        return not any(re.fullmatch(r"\d+ ?[a-z]{1,6}|(dai|week|month|quarter)ly", text) for text in texts)
    return all(map(_YEARS.fullmatch, texts)) and (not level.is_numeric or level.title in {"", "row", "column"})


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
    if options.keep:
        return
    _refuse_level(labels, list(labels.levels), True, has_gaps)
    _refuse_level(labels, _in_names(labels.plain), False, has_gaps)


def _refuse_level(labels: StrategyLabels, levels: list[Level], in_levels: bool, has_gaps: Callable[[], bool]) -> None:
    for level in levels:
        parts = list(dict.fromkeys(level.values))
        if not 1 < len(parts) <= 100:
            continue
        sides = {_side(part) for part in parts} - {None}
        if len(sides) < 2 and not (_divides_history(level) and has_gaps()):
            continue
        strategies = set(zip(*(other.values for other in levels if other is not level), strict=True))
        if not strategies or len(strategies) == len(labels):
            continue
        first = next((part for part in parts if _side(part) == "train"), parts[0])
        pattern = f"*{first}*" if not in_levels else f"{level.title}={first}" if level.title else first
        raise InputError(
            f"each strategy comes several times, for parts of its history ({listed(map(quoted, parts))}), and those "
            f"are no rivals. Use the part on which the pick was made, as with --only {pattern!r}, or give one figure "
            "or one record for each strategy. If each was a trial of its own, confirm with --keep '*'."
        )
