"""Planning: a study's cells, and the tasks that compute them."""

import math
from collections.abc import Collection, Iterable
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimators import InputError
from workers import (
    AXES,
    LAYOUT_AXES,
    Block,
    Cell,
    CellRun,
    Floats,
    Series,
    Task,
    corner_stream,
    is_plugin,
    layout_axes,
    parse_model,
)

from ._axes import Range, largest
from ._remaining import remaining
from ._schema import Study
from ._sobol import scrambled

MAX_GRID = 250_000
MAX_CELLS = 10_000_000
MAX_RESULTS = 1_000_000_000
MAX_MATRIX = 50_000_000
# The sequence's dimensions, which are best balanced at the start. A study's own axes follow. Each axis keeps its
# dimension whether or not the others are ranges, since a sweep may gain one.
_SOBOL_AXES = ("spread", "n_strategies", "rho", "n_days", "level")


def _at_most(study: Study, count: float, limit: int, what: str, remedy: str) -> None:
    if count > limit:
        raise InputError(f"Study {study.name!r} has {count:,} {what}; the limit is {limit:,}. {remedy}.")


def _uniform_draws(study: Study, axis: str, corners: int) -> Floats:
    """Place each corner in [0, 1) on an axis. Asking for more corners leaves the earlier ones where they were."""
    if study.sampling == "sobol":
        return scrambled(study.seed, axis, [*_SOBOL_AXES, *study.parameters].index(axis), corners)
    return corner_stream(study.seed, axis).random(corners)


def _numbered(grid: list[Cell]) -> list[Cell]:
    """Number a grid's points, as `corner`, in the cells whose streams are pinned to that number.

    A new value in a list can shift the numbers, and with them the draws. So every cell that is free of the pin, by
    having parameters, a notebook's layout, a history or a plug-in model, stays at corner 0.
    """
    free = {model for model in {cell.returns for cell in grid} if is_plugin(model) or parse_model(model).has_history}
    points: dict[Any, int] = {}

    def numbered(cell: Cell) -> Cell:
        if cell.parameters or cell.returns in free or Series.of(cell.layout).is_given:
            return cell
        point = (cell.n_strategies, cell.spread, cell.level, cell.rho)
        return cell._replace(corner=points.setdefault(point, len(points)))

    return list(map(numbered, grid))


class Plan:
    """A study's cells, numbered corner by corner, so that more corners only add to the end.

    Cells are made on demand from `grid`, the cells of one corner, in which a drawn axis holds a placeholder.
    """

    def __init__(self, study: Study) -> None:
        self.study = study
        corners = study.corners or 1
        choices = {layout: self._choices(layout) for layout in study.layouts}
        size = sum(math.prod(map(len, axes)) for axes in choices.values())
        self.n_cells = size * corners
        self.simulations = self.n_cells * study.replicates
        _at_most(study, size, MAX_GRID, "combinations of listed values", "Shorten the lists, or use ranges")
        _at_most(study, self.n_cells, MAX_CELLS, "cells", "Use fewer corners or shorter lists")
        results = self.simulations * len(study.series)
        _at_most(study, results, MAX_RESULTS, "results", "Use fewer corners, replicates or estimators")
        if study.sampler == "literal":
            matrix = largest(study.n_days) * largest(study.n_strategies)
            _at_most(study, matrix, MAX_MATRIX, "returns in a matrix", "Lower n_days or n_strategies")

        fields = 2 + len(AXES)
        grid = [
            Cell._make((0, *values[:fields], tuple(zip(study.parameters, values[fields:], strict=True))))
            for axes in choices.values()
            for values in product(*axes)
        ]
        # Cells of one k sit together, since the estimators take them as one batch.
        grid.sort(key=lambda cell: cell.n_strategies)
        self.grid = grid if study.ranges else _numbered(grid)
        drawn = {axis: limits.quantiles(_uniform_draws(study, axis, corners)) for axis, limits in study.ranges.items()}
        self._cells = CellRun(self.grid, drawn, range(self.n_cells))

    def _choices(self, layout: str) -> list[tuple[Any, ...]]:
        """List the values that each field of a cell after `corner`, and each parameter, takes under one layout."""
        choices: list[tuple[Any, ...]] = [(layout,), self.study.returns]
        required = layout_axes(layout)
        for axis, values in self.study.axes.items():
            if values is None and required.get(axis):
                raise InputError(
                    f"Study {self.study.name!r} has no {axis}, which layout {layout!r} needs. "
                    f"Add a line such as {axis} = 0.5."
                )
            if values is None or (axis in LAYOUT_AXES and axis not in required):
                choices.append((None,))
            else:
                choices.append((0,) if isinstance(values, Range) else values)
        return choices

    @property
    def whole(self) -> Block:
        return Block(range(self.n_cells), range(self.study.replicates), self.study.series)

    @property
    def largest_size(self) -> int:
        """The most corners, or replicates of a grid, that the limits allow this design."""
        size = self.study.size
        by_results = MAX_RESULTS * size // (self.simulations * len(self.study.series))
        return min(by_results, MAX_CELLS * size // self.n_cells) if self.study.corners else by_results

    def cells(self, numbers: range) -> CellRun:
        """Return the cells with these numbers."""
        return self._cells.cut(numbers)

    def task(self, block: Block) -> Task:
        """Return what a worker needs in order to compute a block."""
        study = self.study
        return Task(block, self.cells(block.cells), study.seed, study.sampler, study.interval_level, study.selection)

    def drawn_by(self, parts: Collection[str]) -> NDArray[np.bool_]:
        """Mark the cells whose simulations depend on one of these layouts, models of returns or selections."""
        marks = [any(part in parts for part in (cell.layout, cell.returns, self.study.selection)) for cell in self.grid]
        return np.tile(marks, self.n_cells // len(self.grid))

    def remaining(self, committed: Iterable[Block]) -> list[Block]:
        """Return the plan minus what is committed."""
        return remaining(self.whole, committed)
