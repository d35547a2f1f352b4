"""Fields: columns that measure one thing in several ways, such as its close, high and volume. One of them competes."""

import re
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from postsharpe.reading import Flags

from ._labels import Level, StrategyLabels
from ._vocabulary import words_of

_HOW = r"((daily|weekly|monthly|net|gross|simple|total|excess|strategy|strat|portfolio|port) ?)*"
_KINDS = {
    "returns": rf"{_HOW}(returns?|rets?|pct change)( pct| percent)?",
    "log": rf"{_HOW}log ?(returns?|rets?)",
    "pnl": rf"{_HOW}(pnl|pn l|p l|profit)",
    "cumulative": rf"cum(ulative|ul)? ?{_HOW}(returns?|rets?|pnl|pn l|p l|profit)",
    "equity": r"equity( curve)?|nav|wealth|(portfolio|account|total) value",
    "adjusted": r"adj(usted)? ?(close|price)?",
    "close": r"close|close last|last|px last|price|settle",
    "value": r"value|balance",
    "bar": r"(adj |px )?(open|high|low)|bid|ask|vwap",
    "companion": (
        r"(adj |tick ?|real |px )?vol(ume)?|(max )?drawdown( \w+)?|dd|turnover|positions?|exposure|leverage|weights?"
        r"|signal|(n |num )?trades|fees?|costs?|commissions?|cash|dividends?|(stock )?splits?|capital gains|spread"
        r"|open interest|deposit load|(benchmark|bench)( returns?| ret)?"
    ),
}
# Investment styles and asset classes go by these names too.
_ALSO_STYLES = {"value", "equity", "cash", "dividend", "leverage", "price", "spread", "vol", "low", "high"}
_SEPARATORS = " _.-:/|(),'"
_CURVES = ("equity", "adjusted", "close", "value")
# What is read, by --values, in order of preference. A curve that is read as returns is refused with the remedy.
_PREFERRED = {
    "prices": _CURVES,
    "log-returns": ("log", "returns", "value"),
    "cumulative-returns": ("cumulative", "returns", "value"),
    "cumulative-pnl": ("cumulative", "pnl", *_CURVES),
}
_BY_DEFAULT = ("returns", "log", "pnl", *_CURVES, "cumulative")
_RETURNS_TITLE = re.compile(r"(.*[ _])?(returns?|ret|value|pnl)(\W.*|_pct)?", re.IGNORECASE)


def _kind(title: str) -> str | None:
    words = words_of(title)
    return next((kind for kind, pattern in _KINDS.items() if re.fullmatch(pattern, words)), None)


def is_companion(title: str) -> bool:
    return _kind(title) == "companion"


def preferred(titles: Sequence[str], values: str | None) -> list[str]:
    """Return the titles that best say that they hold what --values asks for."""
    kinds = {title: _kind(title) for title in titles}
    for wanted in _PREFERRED.get(values or "", _BY_DEFAULT):
        if found := [title for title, kind in kinds.items() if kind == wanted]:
            return found
    return []


def value_titles(titles: Sequence[str], values: str | None) -> list[str]:
    """In long form, where the columns are known to be fields, a title need only end like one of returns."""
    best = preferred(titles, values)
    loose = [title for title in titles if _RETURNS_TITLE.fullmatch(title) and not _kind(title)]
    if values in {"prices", "cumulative-returns", "cumulative-pnl"} or (best and _kind(best[0]) in {"returns", "log"}):
        return best or loose
    return loose or best


@dataclass(frozen=True)
class Fields:
    """Each series' field, empty for one that stands apart, and the series' names without it."""

    fields: list[str]
    owners: StrategyLabels

    def choose(self, wanted: Flags, values: str | None) -> tuple[str, Flags] | None:
        """Return the field that competes among the wanted series, and those that are then left."""
        present = list(dict.fromkeys(field for field, flag in zip(self.fields, wanted, strict=True) if flag and field))
        best = present if len(present) == 1 else preferred(present, values) or preferred(present, None)
        return (best[0], wanted & np.isin(self.fields, [best[0], ""])) if len(best) == 1 else None


def _affix(name: str, at_end: bool, owners: Container[str] = ()) -> tuple[str, str]:
    """Split `AAPL.Adj Close` or `Close_AAPL` into the longest field at one end, and the rest.

    Beside one of the known `owners`, any word is a field.
    """
    cuts = [match.start() for match in re.finditer(f"[{re.escape(_SEPARATORS)}]+", name)]
    for cut in cuts if at_end else reversed(cuts):
        field, rest = (part.strip(_SEPARATORS) for part in (name[:cut], name[cut:])[:: -1 if at_end else 1])
        if rest and (_kind(field) or rest in owners):
            return field, rest
    return "", name


def _splits(labels: StrategyLabels, is_constant: Callable[[int], bool]) -> Iterator[Fields]:
    """Yield the ways in which names may hold a field: as a level, as the whole name, or at one end of it."""
    for level in labels.levels if len(labels.levels) > 1 else ():
        if 2 * sum(_kind(text) is not None for text in level.parsed) >= len(level.parsed):
            owners = StrategyLabels.of([other for other in labels.levels if other is not level])
            pairs = list(zip(level.values, owners.plain, strict=True))
            plain = [owner or field for field, owner in pairs]
            yield Fields([field if owner else "" for field, owner in pairs], StrategyLabels(plain, owners.levels))
    # Whatever stands beside the bars of one asset, such as a moving average, describes that asset.
    bars = {"high", "low", "close"} <= set(map(words_of, labels.plain[:100]))
    if bars or all(_kind(name) or is_constant(j) for j, name in enumerate(labels.plain)):
        yield Fields(labels.plain, StrategyLabels([""] * len(labels)))
    sample = labels.plain[:: max(1, len(labels) // 12)]
    for at_end in (True, False):
        if 2 * sum(bool(_affix(name, at_end)[0]) for name in sample) > len(sample):
            parts = [_affix(name, at_end) for name in labels.plain]
            rests = {rest for field, rest in parts if field}
            parts = [part if part[0] else _affix(part[1], at_end, rests) for part in parts]
            yield Fields([field for field, _ in parts], StrategyLabels.of([Level("", [rest for _, rest in parts])]))


def find_fields(labels: StrategyLabels, sample: Callable[[int], np.ndarray]) -> Fields | None:
    """Tell fields from strategies with such names, as Value and Equity or Low and High. `sample` gives some values."""
    for split in _splits(labels, lambda j: len(set(sample(j))) == 1):
        kinds = {field: _kind(field) for field in dict.fromkeys(split.fields) if field}
        if len(set(kinds.values())) < 2 or not (best := preferred(list(kinds), None)):
            continue
        if set(map(words_of, kinds)) <= _ALSO_STYLES:
            continue
        pairs = list(zip(split.fields, split.owners.plain, strict=True))
        if {owner for field, owner in pairs if field} != {owner for field, owner in pairs if field in best}:
            continue
        traded = any("volume" in field.lower() for field in kinds) and "bar" in kinds.values()
        if traded or kinds[best[0]] not in _CURVES or not (sample(split.fields.index(best[0])) < 0).any():
            return split
    return None
