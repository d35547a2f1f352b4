"""The user's choice of strategies and dates: --only, --exclude, --start and --end."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

import numpy as np

from estimators import InputError
from postsharpe.reading import Flags, Notes, listed, period_bounds, quoted

from ._labels import StrategyLabels
from ._panel import Panel
from ._returns_options import ReturnsOptions

Options = TypeVar("Options", bound=ReturnsOptions, covariant=True)


@dataclass(frozen=True)
class Choice(Generic[Options]):
    """Patterns that may name files, columns or series. It records which have matched, and what was on offer."""

    options: Options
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

    def excluded(self, labels: StrategyLabels, notes: Notes) -> Flags:
        flags = self.named("exclude", labels)
        if flags.any():
            notes.assume(f"Excluded as asked: {listed(map(quoted, sorted(set(labels.where(flags).names))))}.")
        return flags

    def wanted(self, labels: StrategyLabels, notes: Notes) -> Flags:
        """Flag what --only names. If it names nothing here, it is meant for something else, and all are wanted."""
        flags = self.named("only", labels)
        if not flags.any():
            return ~flags
        notes.assume(f"Used only {listed(map(quoted, labels.where(flags).names))}, as asked.")
        return flags

    def select(self, labels: StrategyLabels, notes: Notes) -> Flags:
        self.named("keep", labels)
        return self.wanted(labels, notes) & ~self.excluded(labels, notes)

    def _unmatched(self, option: str) -> list[str]:
        return [pattern for pattern in self._patterns(option) if (option, pattern) not in self.matched]

    def rest(self) -> "Choice[Options]":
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


def _bounds(flag: str, given: object, options: ReturnsOptions) -> tuple[np.datetime64, np.datetime64]:
    if not (bounds := period_bounds(str(given), options.date_order)):
        raise InputError(f"{flag} is {quoted(str(given))}. Write it like 2020-03-16, 2020-03 or 2020.")
    return bounds


def between_dates(panel: Panel, options: ReturnsOptions, curves: bool, notes: Notes) -> Panel:
    """Keep the periods from --start to --end. Curves keep the value before, from which the first return is measured."""
    if (options.start is None and options.end is None) or not len(panel.lines):
        return panel
    if panel.stamps is None:
        raise InputError("--start and --end need dates, and the table has none. Add a column of dates.")
    first = 0 if options.start is None else int((panel.stamps < _bounds("--start", options.start, options)[0]).sum())
    stop = len(panel.lines)
    if options.end is not None:
        stop = int((panel.stamps < _bounds("--end", options.end, options)[1]).sum())
    whole = f"the table runs from {panel.when(0)} to {panel.when(-1)}"
    if stop - first < 3:
        raise InputError(f"--start and --end leave {max(0, stop - first)} of its rows: {whole}. Widen the dates.")
    notes.assume(f"Used {stop - first:,} of {len(panel.lines):,} rows (--start, --end): {whole}.")
    return panel.periods(np.arange(max(0, first - curves), stop))
