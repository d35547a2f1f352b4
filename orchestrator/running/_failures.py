"""Results that did not come: failures, which are stored, and faults of the machine, which stay pending."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from estimators import PostsharpeError
from workers import Batch, Block, machine_fault, remedy

# A few faults may be one large cell's, and the other results are worth having. This many will not go away.
_MOST_FAULTS = 25
_MOST_KINDS, _KINDS_SHOWN = 1000, 5
# What differs between errors of one kind: numbers, and lists of them.
_PARTICULARS = re.compile(r"\[[^\]]*\]|0x[0-9a-f]+|(?<![\w.])[-+]?\d[\d.]*(e[-+]?\d+)?")


def _rectangles(start: int, stop: int, width: int) -> Iterator[tuple[int, int]]:
    """Cut a run of rows into runs that are whole cells or lie within one."""
    first, last = min(-(-start // width) * width, stop), max(stop // width * width, start)
    return pairwise(sorted({start, first, last, stop}))


def _part(batch: Batch, series: list[str], start: int, stop: int) -> Batch:
    cells, replicates, _ = batch.block
    width = len(replicates)
    block = Block(
        cells[start // width : (stop - 1) // width + 1],
        replicates[start % width : (stop - 1) % width + 1],
        tuple(series),
    )
    errors = {
        name: {row - start: text for row, text in batch.errors[name].items() if start <= row < stop} for name in series
    }
    values = {name: batch.values[name][start:stop] for name in series}
    diagnostics = {
        name: {key: numbers[start:stop] for key, numbers in batch.diagnostics[name].items()}
        for name in series
        if name in batch.diagnostics
    }
    return Batch(block, batch.truth[start:stop], values, errors, diagnostics=diagnostics)


class _Tally:
    """Counts errors by kind, and remembers the first of each."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._firsts: dict[str, tuple[str, str]] = {}

    @property
    def total(self) -> int:
        return self._counts.total()

    def add(self, message: str, name: str, block: Block, row: int, where: str) -> None:
        kind = _PARTICULARS.sub("#", message)
        if kind not in self._counts and len(self._counts) >= _MOST_KINDS:
            kind = _exception(kind)
        self._counts[kind] += 1
        if kind not in self._firsts:
            cell, replicate = divmod(row, len(block.replicates))
            place = f"{name} on cell {block.cells[cell]}, replicate {block.replicates[replicate]}{where}"
            self._firsts[kind] = place, message

    def summary(self) -> str:
        """List the commonest kinds. If those leave out most of the errors, an exception's class is a kind."""
        by_wording = 2 * sum(count for _, count in self._counts.most_common(_KINDS_SHOWN)) >= self.total
        groups = defaultdict(list)
        for kind, _ in self._counts.most_common():
            groups[kind if by_wording else _exception(kind)].append(kind)
        counted = [(sum(self._counts[kind] for kind in kinds), kinds) for kinds in groups.values()]
        counted.sort(key=lambda entry: -entry[0])
        lines = []
        for count, kinds in counted[:_KINDS_SHOWN]:
            place, message = self._firsts[kinds[0]]
            variety = " in several wordings," if len(kinds) > 1 else ""
            lines.append(f"  {count:,}{variety} such as {place}: {message}")
        if others := counted[_KINDS_SHOWN:]:
            lines.append(f"  {sum(count for count, _ in others):,} of other kinds")
        return "\n".join(lines)


def _exception(message: str) -> str:
    return message.partition(": ")[0]


class Failures:
    """One sweep's failures and faults in this run."""

    def __init__(self) -> None:
        self._failures, self._faults = _Tally(), _Tally()
        self._faulty_simulations = 0

    def sift(self, batch: Batch, where: str = "") -> list[Batch]:
        """Return the parts of a batch that are fit to store. `where` ends the place of each error."""
        series_by_faults = defaultdict(list)
        for name, errors in batch.errors.items():
            faulty = []
            for row, message in errors.items():
                if fault := machine_fault(message):
                    faulty.append(row)
                (self._faults if fault else self._failures).add(fault or message, name, batch.block, row, where)
            series_by_faults[tuple(sorted(faulty))].append(name)
        if not any(series_by_faults):
            return [batch]
        self._faulty_simulations += len(set().union(*series_by_faults))
        return [
            _part(batch, series, start, stop)
            for rows, series in series_by_faults.items()
            for before, after in zip((-1, *rows), (*rows, batch.block.simulations), strict=True)
            for start, stop in _rectangles(before + 1, after, len(batch.block.replicates))
        ]

    @property
    def hopeless(self) -> bool:
        return self._faulty_simulations >= _MOST_FAULTS

    def failures(self) -> str | None:
        """Describe the failures, if there were any."""
        total = self._failures.total
        return f"Results that failed in this run: {total:,}.\n{self._failures.summary()}" if total else None

    def check(self, sweep: str) -> None:
        """Raise if any result was left pending."""
        if self._faults.total:
            summary = self._faults.summary()
            raise PostsharpeError(
                f"Sweep {sweep!r} is unfinished: {self._faults.total:,} of its results met a fault of the machine, and "
                f"stay pending.\n{summary}\n{remedy(summary)}."
            )
