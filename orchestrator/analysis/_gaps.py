"""Which series leads a group, and paired gaps. Two series are compared on the simulations that both have."""

from collections.abc import Iterable, Mapping

import numpy as np

from ._statistics import CellGroup, Results, Score, standard_error

_WIDTHS = ("median_width", "mean_width")


class Comparison:
    """The series of one group, side by side.

    `results` is needed only if some are missing, to score a pair again on those that it shares. `level` is the
    coverage that intervals should have.
    """

    def __init__(
        self, group: CellGroup, scores: Mapping[str, Score], results: Mapping[str, Results], level: float
    ) -> None:
        self._group, self._scores, self._results, self._level = group, scores, results, level
        self._shared: dict[tuple[str, str], Score] = {}

    def _on_shared(self, name: str, other: str) -> Score:
        """Score one series on the simulations that another has too."""
        if not self._results:
            return self._scores[name]
        if (name, other) not in self._shared:
            both = self._results[name].present(self._group) & self._results[other].present(self._group)
            same = np.count_nonzero(both) == self._scores[name].n
            self._shared[name, other] = self._scores[name] if same else self._results[name].score(self._group, both)
        return self._shared[name, other]

    def gap(self, statistic: str, name: str, reference: str) -> tuple[float | None, float | None]:
        """Return a series' statistic less the reference's, and the standard error of that difference."""
        own = self._on_shared(name, reference).statistics.get(statistic)
        theirs = self._on_shared(reference, name).statistics.get(statistic)
        if own is None or theirs is None:
            return None, None
        if own.influences is None or theirs.influences is None:
            return own.value - theirs.value, None
        return own.value - theirs.value, standard_error(own.influences - theirs.influences)

    def _loss(self, statistic: str, score: Score) -> float:
        """Return a number that is lower for a better statistic, and NaN for one that is undefined."""
        if statistic not in score.statistics:
            return np.nan
        value = score.statistics[statistic].value
        if statistic in {"kendall", "spearman"}:
            return -value
        return abs(value - self._level if statistic == "coverage" else value)

    def shortfall(self, statistic: str, name: str, other: str) -> float:
        """Return by how much one series is worse than another, or NaN if they cannot be compared."""
        own, theirs = self._on_shared(name, other), self._on_shared(other, name)
        return self._loss(statistic, own) - self._loss(statistic, theirs)

    def _covers(self, name: str) -> bool:
        coverage = self._scores[name].statistics["coverage"]
        return coverage.value + 2 * (coverage.error or 0) >= self._level

    def _candidates(self, statistic: str) -> Iterable[str]:
        """Name the series that could be the best. An interval that covers too seldom is not, however narrow."""
        names = [name for name, score in self._scores.items() if statistic in score.statistics]
        return filter(self._covers, names) if statistic in _WIDTHS else names

    def best(self, statistic: str) -> list[str]:
        """Return the leader in a statistic, and then any that tie with it.

        Failing on the hard cases must not make a leader, so a series with fewer results has to win on those it has.
        """
        names = sorted(
            self._candidates(statistic),
            key=lambda name: (-self._scores[name].n, self._loss(statistic, self._scores[name]), name),
        )
        if not names:
            return []
        leader = names[0]
        for name in names[1:]:
            if self.shortfall(statistic, name, leader) < 0:
                leader = name
        return [leader, *(name for name in names if name != leader and self.shortfall(statistic, name, leader) == 0)]
