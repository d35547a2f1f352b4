"""The user's choice of strategies and dates: --only, --exclude, --start and --end."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from estimators import InputError
from postsharpe.reading import Flags, Notes, listed, period_bounds, quoted

from ._labels import StrategyLabels
from ._panel import Panel
from ._returns_options import CUMULATIVE, ReturnsOptions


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


def _bounds(flag: str, given: object, options: ReturnsOptions) -> tuple[np.datetime64, np.datetime64]:
    if not (bounds := period_bounds(str(given), options.date_order)):
        raise InputError(f"{flag} is {quoted(str(given))}. Write it like 2020-03-16, 2020-03 or 2020.")
    return bounds


def _rows_before(panel: Panel, flag: str, given: object, options: ReturnsOptions, whole: bool = False) -> int:
    """Count the rows before a date or, if `whole`, up to the end of it."""
    if panel.stamps is None:
        raise InputError("--start, --end and --live-from need dates, and the table has none. Add a column of dates.")
    return int((panel.stamps < _bounds(flag, given, options)[whole]).sum())


def _stop(panel: Panel, options: ReturnsOptions) -> int:
    return len(panel.lines) if options.end is None else _rows_before(panel, "--end", options.end, options, whole=True)


def _from_row(panel: Panel, first: int, stop: int, options: ReturnsOptions) -> Panel:
    """Curves keep the value before, from which the first return is measured."""
    return panel.periods(np.arange(max(0, first - (options.values in CUMULATIVE)), stop))


def backtest_rows(panel: Panel, options: ReturnsOptions, notes: Notes) -> Panel:
    """Keep the periods from --start to --end that come before --live-from."""
    given = {"--start": options.start, "--end": options.end, "--live-from": options.live_from}
    flags = [flag for flag, value in given.items() if value is not None]
    if not flags or not len(panel.lines):
        return panel
    first = 0 if options.start is None else _rows_before(panel, "--start", options.start, options)
    stop = _stop(panel, options)
    if options.live_from is not None:
        stop = min(stop, _rows_before(panel, "--live-from", options.live_from, options))
    whole = f"the table runs from {panel.when(0)} to {panel.when(-1)}"
    if stop - first < 3:
        raise InputError(f"with {' and '.join(flags)}, {max(0, stop - first)} rows are left: {whole}. Widen the dates.")
    notes.assume(f"Used {stop - first:,} of {len(panel.lines):,} rows ({', '.join(flags)}): {whole}.")
    return _from_row(panel, first, stop, options)


def live_rows(panel: Panel, options: ReturnsOptions) -> Panel:
    """Keep the periods from --live-from to --end."""
    first, stop = _rows_before(panel, "--live-from", options.live_from, options), _stop(panel, options)
    if stop <= first:
        raise InputError(f"--live-from leaves no live rows: the last is {panel.when(stop - 1)}. Give an earlier date.")
    return _from_row(panel, first, stop, options)
