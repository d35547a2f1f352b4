"""Whether the trials were fixed beforehand, or an optimiser steered them. See docs/steered.md."""

import math
import re
from typing import Any

import numpy as np

from estimators.from_returns import standardise
from estimators.steered import builds_on_the_best, climbs, is_sorted
from postsharpe.reading import Floats, Integers, Notes

from .._options import STEERED, Options
from ._evidence import Evidence

# Trials are compared on about this many returns in all, from evenly spaced periods, but on no fewer than so many.
_RETURNS_COMPARED, _FEWEST_PERIODS = 1_000_000, 250
_FEWEST_TRIALS = 20
_LATE_SCORE = 2.33
_NUMBER = re.compile(r"\d{1,15}")


def _numbers(names: list[str]) -> Integers | None:
    """The trials' numbers, if their names differ in one number alone."""
    if len({_NUMBER.sub("0", name) for name in names}) > 1:
        return None
    varying = [column for column in zip(*map(_NUMBER.findall, names), strict=True) if len(set(column)) > 1]
    return np.array(list(map(int, varying[0]))) if len(varying) == 1 else None


def _came_late(numbers: Integers, trials: int) -> bool:
    """Whether the kept trials' numbers are higher than a random search's, which are uniform up to `trials`."""
    return numbers.max() <= trials and (numbers.mean() / trials - 0.5) * math.sqrt(12 * len(numbers)) > _LATE_SCORE


def _settings(evidence: Evidence) -> Floats:
    """Each trial's place among the values of each parameter that varies, from 0 to 1: (k, parameters)."""
    given = [evidence.parameters.get(name, {}) for name in evidence.names]
    columns = []
    for key in given[0]:
        values: list[Any] = [each.get(key) for each in given]
        is_numeric = all(isinstance(value, int | float) for value in values)
        places = np.unique(values if is_numeric else list(map(str, values)), return_inverse=True)[1]
        columns += [places / places.max()] if places.any() else []
    return np.reshape(columns, (len(columns), len(given))).T


def _is_whole_grid(settings: Floats) -> bool:
    """Whether two or more parameters were tried in every combination."""
    return settings.shape[1] > 1 and math.prod(len(set(x)) for x in settings.T) == len(np.unique(settings, axis=0))


def _sign_of_steering(evidence: Evidence) -> str | None:
    settings = _settings(evidence)
    if _is_whole_grid(settings) and not evidence.n_unsaved:
        return None
    if evidence.optimiser:
        return evidence.optimiser
    numbers, places, panel = _numbers(evidence.names), settings, evidence.panel
    if evidence.n_unsaved:
        # A grid's best can lie at its end too, so the names must be an optimiser's.
        is_late = (
            numbers is not None and "trial" in evidence.names[0].lower() and _came_late(numbers, evidence.n_trials)
        )
        return "the best trials came late" if is_late else None
    order = np.arange(len(places)) if numbers is None else np.argsort(numbers, kind="stable")
    if len(order) < _FEWEST_TRIALS:
        return None
    if is_lost := is_sorted(evidence.sharpes[order]) or (panel and is_sorted(panel.moments.mean[order])):
        # In a random order a fixed search looks random, while a steered one still crowds about its best.
        order = np.random.default_rng(0).permutation(np.argsort(evidence.sharpes, kind="stable"))
    if panel:
        step = min(panel.values.size // _RETURNS_COMPARED, panel.values.shape[1] // _FEWEST_PERIODS)
        places = standardise(panel.values[:, :: max(step, 1)].T).series
    if not places.size:
        return "later trials did better than earlier ones" if not is_lost and climbs(evidence.sharpes[order]) else None
    found = builds_on_the_best(evidence.sharpes[order], places[order])
    return "its trials crowd about those that did best" if found else None


def is_steered(evidence: Evidence, options: Options, notes: Notes) -> bool:
    """Take the user's word, or else look for signs. A search of one trial steers nothing."""
    if evidence.n_trials == 1 or options.search == "fixed":
        return False
    if options.search == STEERED:
        notes.assume("An optimiser chose each trial from the results before it (--search).")
    elif sign := _sign_of_steering(evidence):
        notes.warn(
            f"This is taken for a search that an optimiser steered, since {sign}. If the trials were fixed beforehand, "
            "as in a grid or a random search, give --search fixed. To confirm it, give --search steered."
        )
    else:
        return False
    return True
