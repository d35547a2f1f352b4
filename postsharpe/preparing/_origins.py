"""How a name splits into whose series it is and what it measures: `AAPL.Close`, `turnover_trend`.

The split goes by words alone, and is only a proposal. `guessing` decides whether the values bear it out.
"""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass

from ._labels import Level, Parameters, StrategyLabels
from ._vocabulary import kind_of_title

_SEPARATORS = " _.-:/|(),'"
_CUT = re.compile(f"[{re.escape(_SEPARATORS)}]+")
_MOST_FIELDS = 60


@dataclass(frozen=True)
class Origin:
    """Whose series it is, and which of theirs. `Close` alone has no owner, and `trend` alone no field."""

    owner: str
    field: str = ""


def _affix(name: str, at_end: bool, owners: Container[str] = ()) -> Origin:
    """Split off the longest known word at one end of a name. Beside one of the known `owners`, any word will do."""
    if kind_of_title(name):
        return Origin("", name)
    cuts = [match.start() for match in _CUT.finditer(name)]
    for cut in cuts if at_end else reversed(cuts):
        head, tail = name[:cut].strip(_SEPARATORS), name[cut:].strip(_SEPARATORS)
        owner, field = (head, tail) if at_end else (tail, head)
        if owner and field and (owner in owners or kind_of_title(field)):
            return Origin(owner, field)
    return Origin(name)


def ending_of(title: str) -> str:
    """Return the known word that a title ends with, as `ret` in `fund_ret`, or else the title."""
    return _affix(title, at_end=True).field or title


def _by_affix(names: Sequence[str]) -> list[Origin]:
    """Split names at the end that gives more of them the same owner."""
    sample = names if len(names) <= 200 else [*names[:: len(names) // 40], *names[:20], *names[-20:]]
    best = [Origin("", name) if kind_of_title(name) else Origin(name) for name in names]
    fewest, whole = len(names) + 1.0, set(names)
    for at_end in (True, False):
        if not any(_affix(name, at_end, whole).field for name in sample):
            continue
        origins = [_affix(name, at_end) for name in names]
        owners = {origin.owner for origin in origins}
        origins = [origin if origin.field else _affix(origin.owner, at_end, owners) for origin in origins]
        unexplained = len({origin.owner for origin in origins}) - any(o.owner and o.field for o in origins) / 2
        if unexplained < fewest:
            best, fewest = origins, unexplained
    return best


def _known_share(level: Level) -> float:
    if len(level.parsed) > _MOST_FIELDS or len(level.parsed) < 2:
        return 0.0
    return sum(kind_of_title(text) is not None for text in level.parsed) / len(level.parsed)


def find_origins(labels: StrategyLabels) -> tuple[dict[str, Origin], Parameters]:
    """Split each name, by a level of the labels or else at one end. Return the parameters of the owners too."""
    level = max(labels.levels, key=_known_share) if len(labels.levels) > 1 else None
    if level is None or not _known_share(level):
        origins = _by_affix(labels.names)
        fielded = [origin.owner for origin in origins if origin.field]
        return dict(zip(labels.names, origins, strict=True)), StrategyLabels(fielded).parameters
    owners = StrategyLabels.of([other for other in labels.levels if other is not level])
    parts = zip(labels.names, owners.names, owners.plain, level.values, strict=True)
    # A column added beside the others fills only one row of the header.
    return {
        name: Origin(owner, field) if plain else Origin(name) for name, owner, plain, field in parts
    }, owners.parameters
