"""The user's choice of strategies: --only, --exclude and --keep."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from estimators import InputError
from postsharpe.reading import Flags, Notes, listed, quoted

from ._labels import StrategyLabels
from ._options import ReturnsOptions


@dataclass(frozen=True)
class Choice:
    """Patterns that may name files, columns or series. It records which have matched, and what was on offer."""

    options: ReturnsOptions
    matched: set[tuple[str, str]] = field(default_factory=set)
    offered: dict[str, None] = field(default_factory=dict)

    def _patterns(self, option: str) -> Sequence[str]:
        patterns: Sequence[str] = getattr(self.options, option)
        return patterns

    def named(self, option: str, labels: StrategyLabels) -> Flags:
        flags = np.zeros(len(labels), dtype=bool)
        for pattern in self._patterns(option):
            self.offered.update(dict.fromkeys(labels.names))
            if found := labels.matching(pattern):
                flags[found] = True
                self.matched.add((option, pattern))
        return flags

    def _needed(self, labels: StrategyLabels) -> Flags:
        """Flag what other options name as the rate, the benchmark or flows, which no pattern takes away."""
        flags = np.zeros(len(labels), dtype=bool)
        for name in (self.options.risk_free_column, *self.options.benchmark_names, *self.options.flows):
            flags[labels.matching(name) if isinstance(name, str) else []] = True
        return flags

    def excluded(self, labels: StrategyLabels, notes: Notes) -> Flags:
        flags = self.named("exclude", labels) & ~self._needed(labels)
        notes.left_out(compress(labels.names, flags), "excluded", "by --exclude.", warn=False)
        if flags.any():
            notes.assume(f"Excluded as asked: {listed(map(quoted, sorted(set(labels.where(flags).names))))}.")
        return flags

    def wanted(self, labels: StrategyLabels, notes: Notes, spared: Flags | bool = False) -> Flags:
        """Flag what --only names. If it names nothing here, it is meant for something else, and all are wanted."""
        flags = self.named("only", labels)
        if not flags.any():
            return ~flags
        notes.assume(f"Used only {listed(map(quoted, labels.where(flags).names))}, as asked.")
        flags |= self._needed(labels) | spared
        notes.left_out(compress(labels.names, ~flags), "excluded", "by --only.", warn=False)
        return flags

    def select(self, labels: StrategyLabels, notes: Notes) -> Flags:
        self.named("keep", labels)
        return self.wanted(labels, notes) & ~self.excluded(labels, notes)

    def _unmatched(self, option: str) -> list[str]:
        return [pattern for pattern in self._patterns(option) if (option, pattern) not in self.matched]

    def rest(self) -> "Choice":
        """Drop the patterns that have matched, so that `d*` for the file `delta` spares its column `date`."""
        options = replace(self.options, only=self._unmatched("only"), exclude=self._unmatched("exclude"))
        return replace(self, options=options)

    def check(self, notes: Notes) -> None:
        """A misspelt name must not leave a strategy in the contest unnoticed."""
        for option in ("only", "exclude", "keep"):
            for pattern in self._unmatched(option):
                message = f"--{option} {quoted(pattern)} matches none of {listed(map(quoted, self.offered), 12)}."
                if not self.options.shared:
                    raise InputError(f"{message} Give the option once for each name.")
                notes.warn(message)
