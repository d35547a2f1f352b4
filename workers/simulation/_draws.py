"""Drawing replicates of cells that have the same number of strategies.

A replicate's stream gives the layout first, then the Sharpe ratios, and last, only if asked for, the mean
correlation. So the estimators chosen never change the draws.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.random import Generator

from .._model import Cell, Floats, Origin
from .._names import is_plugin
from .._scope import periods_per_year
from .._streams import replicate_streams
from ..plugins._caller import Caller, Reader, caller_of
from ..plugins._results import read_noise, read_truths
from ._history import History
from ._layouts import LAYOUT_AXES, axis_values, layout_function
from ._returns import add_common_factor, draw_returns, history_of, parse_model
from ._samplers import Draws, Matrices, Starts, exact, literal

# By row, the plug-in that raised and its exception. Such a row's draws are stand-ins.
Failures = dict[int, tuple[str, BaseException]]


def draw_callers(cell: Cell) -> tuple[Caller | None, Caller | None]:
    """Return the callers of a cell's layout and of its model of returns, or None for one that is built in."""
    if not is_plugin(cell.layout) and not is_plugin(cell.returns):
        return None, None
    own = tuple(name for name, _ in cell.parameters)
    absent = tuple(axis for axis in LAYOUT_AXES if getattr(cell, axis) is None)
    layout = caller_of(cell.layout, "layouts", own, absent) if is_plugin(cell.layout) else None
    return layout, caller_of(cell.returns, "returns", own) if is_plugin(cell.returns) else None


class CellDrawer:
    """Draws what a sampler takes for some replicates of the cell that has this number in its sweep."""

    def __init__(self, seed: int, cell: Cell, replicates: range, number: int = 0) -> None:
        self.seed, self.cell, self.replicates, self.number = seed, cell, replicates, number
        self.failures: Failures = {}
        self._own_layout, self._own_model = draw_callers(cell)
        self._builtin_layout = None if self._own_layout else layout_function(cell)
        self._annualise = periods_per_year() ** 0.5
        self._streams = enumerate(replicate_streams(seed, cell, replicates))
        # By row, what a layout calls its strategies, if it returns a pandas object.
        self._names: dict[int, list[Any]] = defaultdict(list)

    def _attempt(self, kind: str, caller: Caller, row: int, rng: Generator, read: Reader) -> Floats | None:
        cell = self.cell
        values = {"rng": rng, "n_days": cell.n_days, "n_strategies": cell.n_strategies, "rho": cell.rho}
        origin = Origin(self.seed, cell, self.number, self.replicates[row])
        value, error, _ = caller(origin, values | axis_values(cell) | dict(cell.parameters), read)
        if error is not None:
            self.failures.setdefault(row, (f"{kind} {caller.name}", error))
        return value

    def _truths(self, row: int, rng: Generator, history: History | None = None) -> Floats:
        if self._builtin_layout:
            return self._builtin_layout(rng, history) / self._annualise
        assert self._own_layout
        read = partial(read_truths, n_strategies=self.cell.n_strategies, names=self._names[row])
        values = self._attempt("layout", self._own_layout, row, rng, read)
        return np.zeros(self.cell.n_strategies) if values is None else values / self._annualise

    def _own_matrices(self, model: Caller) -> Matrices:
        shape = self.cell.n_days, self.cell.n_strategies
        # Each replicate has a generator of its own here, so the layout can finish before the model's turn begins.
        for row, rng, theta in [(row, rng, self._truths(row, rng)) for row, rng in self._streams]:
            noise = self._attempt("returns", model, row, rng, partial(read_noise, shape=shape, names=self._names[row]))
            if noise is None:
                noise = rng.standard_normal(shape)
            elif "rho" not in model.reads:
                add_common_factor(noise, self.cell.rho, rng)
            yield noise + theta, theta

    def _builtin_matrices(self) -> Matrices:
        cell = self.cell
        model, whole = parse_model(cell.returns), history_of(cell.returns, self.seed)
        for row, rng in self._streams:
            history = whole.some(rng, cell.n_strategies) if whole else None
            theta = self._truths(row, rng, history)
            if history:
                yield history.resample(rng, cell.n_days, int(model.parameter)) + theta, theta
            else:
                yield draw_returns(rng, model, theta, cell.n_days, cell.rho)

    def matrices(self) -> Matrices:
        return self._own_matrices(self._own_model) if self._own_model else self._builtin_matrices()

    def starts(self) -> Starts:
        for row, rng in self._streams:
            yield rng, self._truths(row, rng)


def draw_together(
    drawers: Sequence[CellDrawer], sampler: str, with_rho: bool, with_matrices: bool
) -> tuple[Draws, Failures]:
    """Simulate some cells of one k, whose rows follow one another."""
    cells = [drawer.cell for drawer in drawers for _ in drawer.replicates]
    if sampler == "literal":
        draws = literal(chain.from_iterable(map(CellDrawer.matrices, drawers)), cells, with_rho, with_matrices)
    else:
        draws = exact(chain.from_iterable(map(CellDrawer.starts, drawers)), cells, with_rho)
    failures: Failures = {}
    first_row = 0
    for drawer in drawers:
        failures |= {first_row + row: failure for row, failure in drawer.failures.items()}
        first_row += len(drawer.replicates)
    return draws, failures


def draw(
    seed: int, cell: Cell, replicates: range, sampler: str = "exact", *, with_rho: bool = False
) -> tuple[Draws, Failures]:
    """Simulate replicates of one cell."""
    return draw_together([CellDrawer(seed, cell, replicates)], sampler, with_rho, with_matrices=False)
