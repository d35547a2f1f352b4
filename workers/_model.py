"""What travels between the driver and the workers."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

DAYS_PER_YEAR = 252


class Cell(NamedTuple):
    """One setting to simulate. Equal cells of one seed have equal draws, whatever their numbers in a sweep.

    `spread` and `level` are annualised, and None if the layout ignores them. `parameters` holds the study's own
    axes, sorted by name; a value is an int if the study wrote one.
    """

    corner: int
    layout: str
    returns: str
    n_days: int
    n_strategies: int
    spread: float | None
    level: float | None
    rho: float
    parameters: tuple[tuple[str, float], ...] = ()


# The built-in numeric axes.
AXES = Cell._fields[3:-1]


class Origin(NamedTuple):
    """One simulation: the sweep's seed, the cell, that cell's number in the sweep, and the replicate."""

    seed: int
    cell: Cell
    number: int
    replicate: int


class Block(NamedTuple):
    """A range of cells crossed with a range of replicates, for some series."""

    cells: range
    replicates: range
    series: tuple[str, ...]

    @property
    def simulations(self) -> int:
        return len(self.cells) * len(self.replicates)

    def renumbered(self, numbers: NDArray[np.int64]) -> Iterator["Block"]:
        """Yield what this block becomes once cell i is cell `numbers[i]`, or is gone if that is -1."""
        moved = numbers[self.cells.start : self.cells.stop]
        moved = np.sort(moved[moved >= 0])
        for run in np.split(moved, np.flatnonzero(np.diff(moved) > 1) + 1):
            if len(run):
                yield self._replace(cells=range(int(run[0]), int(run[-1]) + 1))


@dataclass(frozen=True, eq=False)
class Population:
    """A history of excess returns from which backtests are drawn: (periods, strategies), with no gaps."""

    returns: Floats
    periods_per_year: float
    names: tuple[str, ...] = ()

    @cached_property
    def digest(self) -> str:
        """Tells one population from another."""
        values = np.ascontiguousarray(self.returns, "<f8")
        return sha256(f"{values.shape}|{float(self.periods_per_year)}|".encode() + values.tobytes()).hexdigest()


@dataclass(frozen=True, eq=False)
class SharedData:
    """What all the tasks of a sweep share, and a node therefore gets once.

    Attributes
    ----------
    functions : by name, the plug-ins that were given as Python objects, pickled
    """

    population: Population | None = None
    functions: Mapping[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Task:
    """A block with everything needed to compute it. With no `selection`, the highest Sharpe ratio is picked.

    A task that is there to be timed sets `reuse` to False, so that it copies no result from an earlier one.
    """

    block: Block
    cells: Iterable[Cell]
    seed: int
    sampler: str
    interval_level: float = 0.9
    selection: str | None = None
    reuse: bool = True

    @cached_property
    def listed(self) -> list[Cell]:
        """The cells, spelt out where they are computed."""
        return list(self.cells)

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(name for name, _ in self.listed[0].parameters)


@dataclass
class Batch:
    """A computed block, annualised. Rows run through the replicates of each cell in turn.

    Attributes
    ----------
    truth : (rows,)
    values : by series, (rows, 1) estimates or (rows, 2) interval limits; meaningless in failed rows
    errors : by series, the message for each failed row
    seconds : the time that it took, or would have taken had no result been reused
    diagnostics : by series and then by name, (rows,) further numbers, as a plug-in gave them; NaN where it gave none
    warnings : what the user should be told of the plug-ins, once in a run however many batches say it
    global_draws : the plug-ins that this process has seen draw from a global generator
    reusable_seconds : the time spent on computing results that could be reused, by the parameters that they ignore
    """

    block: Block
    truth: Floats
    values: dict[str, Floats]
    errors: dict[str, dict[int, str]]
    seconds: float = field(default=0.0, compare=False)
    diagnostics: dict[str, dict[str, Floats]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list, compare=False)
    global_draws: set[str] = field(default_factory=set, compare=False)
    reusable_seconds: dict[frozenset[str], float] = field(default_factory=dict, compare=False)
