"""Which series leads a group, and gaps. Two series are compared on the simulations that both have a result of."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from orchestrator.store import Pairing

from ._statistics import NO_SCORE, Group, Results, Score, Statistic, margin, standard_error

_WIDTHS = ("median_width", "mean_width")


@dataclass(eq=False)
class Entry:
    """A series' score in its group. Only where results are missing does it have `source`, to be scored again."""

    score: Score = NO_SCORE
    source: tuple[Results, Group] | None = None
    _shared: dict["Entry", Score] = field(default_factory=dict)

    def beside(self, other: "Entry") -> Score:
        """Score it on the simulations that another series has too, whatever group that one has them in."""
        if self.source is None or other.source is None:
            return self.score
        if other not in self._shared:
            (results, group), (theirs, _) = self.source, other.source
            both = group.of(results.present) & group.of(theirs.present)
            self._shared[other] = self.score if np.count_nonzero(both) == self.score.n else results.score(group, both)
        return self._shared[other]


def _pair(statistic: str, one: Entry, other: Entry, pairing: Pairing) -> tuple[Statistic, Statistic] | None:
    scores = (one.beside(other), other.beside(one)) if pairing is Pairing.SIMULATIONS else (one.score, other.score)
    own, theirs = (score.statistics.get(statistic) for score in scores)
    return None if own is None or theirs is None else (own, theirs)


def _paired_error(own: Statistic, theirs: Statistic, sign: float = 1.0) -> float | None:
    """Return the standard error of own - sign * theirs."""
    if own.influences is None or theirs.influences is None:
        return None
    return standard_error(own.influences.less(theirs.influences, sign))


def gap(statistic: str, one: Entry, reference: Entry, pairing: Pairing) -> tuple[float | None, float | None]:
    """Return a series' statistic less the reference's, and the standard error of that difference."""
    if (pair := _pair(statistic, one, reference, pairing)) is None:
        return None, None
    own, theirs = pair
    if pairing is not Pairing.NONE:
        return own.value - theirs.value, _paired_error(own, theirs)
    return own.value - theirs.value, None if own.error is None or theirs.error is None else math.hypot(
        own.error, theirs.error
    )


class Comparison:
    """The series of one sweep in one group, side by side.

    A statistic is better the nearer it is to its entry in `targets`, and otherwise the lower. `oracles` never lead.
    """

    def __init__(self, entries: Mapping[str, Entry], targets: Mapping[str, float], oracles: Collection[str]) -> None:
        self._entries, self._targets, self._oracles = entries, targets, oracles

    def _loss(self, name: str, statistic: Statistic) -> float:
        return abs(statistic.value - self._targets[name]) if name in self._targets else statistic.value

    def _pair(self, statistic: str, name: str, other: str) -> tuple[Statistic, Statistic] | None:
        return _pair(statistic, self._entries[name], self._entries[other], Pairing.SIMULATIONS)

    def shortfall(self, statistic: str, name: str, other: str) -> float:
        """Return by how much one series is worse than another, or NaN if they cannot be compared."""
        pair = self._pair(statistic, name, other)
        return math.nan if pair is None else self._loss(statistic, pair[0]) - self._loss(statistic, pair[1])

    def _covers(self, score: Score) -> bool:
        coverage = score.statistics["coverage"]
        return coverage.value + margin(score.n_units) * (coverage.error or 0) >= self._targets["coverage"]

    def _candidates(self, statistic: str) -> dict[str, Score]:
        """Return the series that could be the best. An interval that covers too seldom is not, however narrow."""
        is_width = statistic in _WIDTHS and "coverage" in self._targets
        scores = {name: entry.score for name, entry in self._entries.items() if name not in self._oracles}
        return {
            name: score
            for name, score in scores.items()
            if statistic in score.statistics and (not is_width or self._covers(score))
        }

    def best(self, statistic: str) -> list[str]:
        """Return the leader in a statistic, and then any that tie with it.

        Failing on the hard cases must not make a leader, so a series with fewer results has to win on those it has.
        """
        scores = self._candidates(statistic)
        names = sorted(
            scores, key=lambda name: (-scores[name].n, self._loss(statistic, scores[name].statistics[statistic]), name)
        )
        if not names:
            return []
        leader = names[0]
        for name in names[1:]:
            if self.shortfall(statistic, name, leader) < 0:
                leader = name
        return [leader, *(name for name in names if name != leader and self.shortfall(statistic, name, leader) == 0)]

    def in_order(self, statistic: str) -> list[str]:
        """List the series from the best to the worst, and then the oracles."""
        leaders = self.best(statistic)

        def place(name: str) -> tuple[bool, float, int]:
            behind = self.shortfall(statistic, name, leaders[0]) if leaders else math.nan
            return name in self._oracles, math.inf if math.isnan(behind) else behind, -self._entries[name].score.n

        return sorted(self._entries, key=place)

    def _is_behind(self, statistic: str, name: str, leader: str) -> bool:
        if (pair := self._pair(statistic, name, leader)) is None:
            return False
        # On opposite sides of the target, the shortfall moves with the sum of the two.
        own, theirs = (each.value - self._targets.get(statistic, -math.inf) for each in pair)
        error = _paired_error(*pair, sign=-1 if own * theirs < 0 else 1)
        units = min(self._entries[each].score.n_units for each in (name, leader))
        return error is not None and self.shortfall(statistic, name, leader) > margin(units) * error

    def is_clear(self, statistic: str, leader: str) -> bool:
        """Tell whether every other candidate is behind the leader by more than Monte Carlo error."""
        return all(self._is_behind(statistic, name, leader) for name in self._candidates(statistic) if name != leader)
