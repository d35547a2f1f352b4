"""Spelling out the lists of names in a study: sets such as `all`, and the variants of a plug-in."""

from collections.abc import Iterable, Sequence
from typing import Any

from estimators import suggest
from estimators.from_sharpes import ESTIMATORS, INTERVALS, PAPER_METHODS, methods
from workers import JOINT, STEERED, UNSAVED, Series, is_matrix_method, is_plugin, variants

from ._axes import distinct

MAX_SERIES = 200
NEEDS_MATRIX = 'the matrix of returns, which the exact sampler does not draw. Set sampler = "literal" in the study.'


def words(value: Any) -> list[str]:
    """Read a name or a list of names, and put each plug-in's variants in its place."""
    listed = [value] if isinstance(value, str) else value
    if not isinstance(listed, list | tuple) or not all(isinstance(word, str) for word in listed):
        raise ValueError(f'{value!r:.80} is not a list of names. Write ["first", "second"].')
    names: list[str] = []
    for word in listed:
        takes_settings = is_plugin(word) or Series.of(word).base == UNSAVED
        names += variants(word) if takes_settings else [word]
    return names


def known(word: str, choices: Iterable[str], what: str, *, plugins: bool = False) -> str:
    if word in choices or (plugins and is_plugin(word)):
        return word
    if (base := Series.of(word).base) in choices:
        raise ValueError(f"the built-in {what} {base} takes no settings. Remove the brackets.")
    own = " Name your own as module:function." if plugins else ""
    raise ValueError(f"unknown {what} {word!r}. {suggest(word, choices)}{own}")


def follows_selection(name: str) -> bool:
    """Tell whether a series, named as a study lists it, is defined for any strategy and not only for the winner."""
    return is_plugin(name) or name in {JOINT, STEERED} or (name in ESTIMATORS and ESTIMATORS[name].any_strategy)


def _check_unsaved(name: str) -> None:
    settings = Series.of(name).settings
    if settings.keys() != {"kept"} or type(settings["kept"]) is not int or settings["kept"] < 1:
        raise ValueError(f"{name} must say how many of the best strategies it sees, as in {UNSAVED}(kept=10).")


def _expand(value: Any, sets: dict[str, Sequence[str]], what: str, study: dict[str, Any]) -> tuple[str, ...]:
    """Spell out a list of estimators or intervals. `all` has those that the study's sampler and selection allow."""
    choices = [*sets["all"], JOINT, STEERED, UNSAVED, *sets]
    everything = [*sets["all"], JOINT] if study.get("sampler") == "literal" else sets["all"]
    allowed = list(filter(follows_selection, everything)) if study.get("selection") else everything
    sets = sets | {"all": allowed or everything}
    names: list[str] = []
    for word in distinct(words(value)):
        if Series.of(word).base == UNSAVED:
            _check_unsaved(word)
        else:
            known(word, choices, what, plugins=True)
        names += sets.get(word, [word])
    if study.get("sampler") == "exact" and (name := next(filter(is_matrix_method, names), None)):
        raise ValueError(f"{name} needs {NEEDS_MATRIX}")
    if study.get("selection") and (refused := [name for name in names if not follows_selection(name)]):
        others = f"{', '.join(allowed)}, or " if allowed else ""
        raise ValueError(
            f"the selection cannot be followed by {', '.join(refused)}, defined only for the highest Sharpe ratio. "
            f"Use {others}a function of your own that asks for `selected`."
        )
    if len(names) > MAX_SERIES:
        raise ValueError(f"{len(names)} names is past the limit of {MAX_SERIES}. Split the study.")
    return tuple(dict.fromkeys(names))


def estimator_names(value: Any, study: dict[str, Any]) -> tuple[str, ...]:
    """`study` holds the fields that have been checked so far."""
    return _expand(value, {"paper": PAPER_METHODS, "all": methods()}, "estimator", study)


def interval_names(value: Any, study: dict[str, Any]) -> tuple[str, ...]:
    return _expand(value, {"all": list(INTERVALS)}, "interval", study) if words(value) else ()
