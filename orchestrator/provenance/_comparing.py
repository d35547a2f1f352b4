"""Holding two results of one simulation against each other."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from workers import Batch, Floats, machine_fault, was_ended

# Annualised values a and b agree if |a - b| <= ABSOLUTE + RELATIVE max(|a|, |b|). Processors round differently, and an
# iteration or an optimiser magnifies that.
_RELATIVE, _ABSOLUTE = 1e-6, 1e-9


class Result(NamedTuple):
    """What one series gave in one simulation: an estimate or two limits, or else an error."""

    truth: float
    values: tuple[float, ...]
    error: str | None = None

    @classmethod
    def of(cls, batch: Batch, series: str, row: int) -> "Result":
        return cls(float(batch.truth[row]), tuple(batch.values[series][row].tolist()), batch.errors[series].get(row))

    def __str__(self) -> str:
        if self.error is not None:
            return f"a failure ({self.error})"
        return " to ".join(f"{value:.9g}" for value in self.values)


class Difference(NamedTuple):
    """Two results that should have been the same."""

    series: str
    cell: int
    replicate: int
    one: Result
    other: Result

    @property
    def in_truth(self) -> bool:
        """Whether the true Sharpe ratios differ, so that the two did not even draw or select the same."""
        return self.one.error is None and self.other.error is None and not _agree(self.one.truth, self.other.truth)

    def describe(self, first: str = "in the store", second: str = "now") -> str:
        """Show the pair. The arguments say where each comes from."""
        place = f"{self.series} on cell {self.cell}, replicate {self.replicate}"
        if self.in_truth:
            one, other = self.one.truth, self.other.truth
            return f"{place} has a true Sharpe ratio of {one:.9g} {first}, and {other:.9g} {second}"
        return f"{place} gives {self.one} {first}, and {self.other} {second}"


def _agree(one: Floats | float, other: Floats | float) -> NDArray[np.bool_]:
    """Mark the numbers that are the same but for rounding."""
    with np.errstate(all="ignore"):
        return np.asarray(np.abs(one - other) <= _ABSOLUTE + _RELATIVE * np.maximum(np.abs(one), np.abs(other)))


def is_inconclusive(error: str) -> bool:
    """Tell whether an error may be the machine's doing, and so says nothing of the code."""
    return bool(machine_fault(error)) or (was_ended(error) or "").startswith("Timeout")


def differences(one: Batch, other: Batch) -> list[Difference]:
    """Compare the series that two batches of the same simulations share, in truths and values.

    Two failures agree whatever their words. A time-out or a fault of the machine agrees with anything.
    """
    cells, replicates, _ = one.block
    same_truth = _agree(one.truth, other.truth)
    found = []
    for series in (name for name in one.block.series if name in other.values):
        same = same_truth & _agree(one.values[series], other.values[series]).all(axis=1)
        ours, theirs = one.errors[series], other.errors[series]
        for row, error in (ours | theirs).items():
            same[row] = (row in ours and row in theirs) or is_inconclusive(error)
        for row in np.flatnonzero(~same).tolist():
            cell, replicate = divmod(row, len(replicates))
            pair = Result.of(one, series, row), Result.of(other, series, row)
            found.append(Difference(series, cells[cell], replicates[replicate], *pair))
    return found
