"""What travels between the driver and the workers."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

DAYS_PER_YEAR = 252
ANNUALISE = DAYS_PER_YEAR**0.5
# An estimator and an interval method are both a series of results; this prefix tells them apart.
INTERVAL_PREFIX = "interval:"


class Cell(NamedTuple):
    """One setting to simulate. `spread` and `level` are annualised, and None if the layout ignores them."""

    corner: int
    layout: str
    returns: str
    n_days: int
    n_strategies: int
    spread: float | None
    level: float | None
    rho: float


class Block(NamedTuple):
    """A range of cells crossed with a range of replicates, for some series."""

    cells: range
    replicates: range
    series: tuple[str, ...]

    @property
    def simulations(self) -> int:
        return len(self.cells) * len(self.replicates)


@dataclass(frozen=True)
class Task:
    """A block with everything needed to compute it."""

    block: Block
    cells: list[Cell]
    seed: int
    sampler: str
    interval_level: float = 0.9


@dataclass
class Batch:
    """A computed block, annualised. Rows run through the replicates of each cell in turn.

    Attributes
    ----------
    truth : (rows,)
    values : by series, (rows, 1) estimates or (rows, 2) interval limits; meaningless in failed rows
    errors : by series, the message for each failed row
    """

    block: Block
    truth: Floats
    values: dict[str, Floats]
    errors: dict[str, dict[int, str]]
    seconds: float = field(default=0.0, compare=False)
