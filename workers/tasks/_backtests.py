"""Simulated backtests of one k, as the estimators take them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from estimators.from_sharpes import Sample

from .._model import Cell, Floats, Indices, Origin, Task
from .._scope import periods_per_year
from .._streams import own_stream
from ..plugins._caller import Caller
from ..plugins._process_settings import restoring_settings
from ..simulation._draws import CellDrawer, Failures, draw_together
from ..simulation._returns import history_of
from ._matrix_methods import MatrixFit, fit_matrix


class Piece(NamedTuple):
    """Some replicates of the cell at `position` in the task."""

    position: int
    replicates: range


@dataclass(frozen=True)
class Backtests:
    """The rows of some pieces of a task, per period.

    Attributes
    ----------
    sharpes : (rows, k) as drawn
    n_obs, rho, rho_hat, truth : (rows,); `truth` is the true Sharpe ratio of what each row selects
    theta : (rows, k) every strategy's true Sharpe ratio
    matrices : each row's (n, k) returns, if asked for
    picks : the strategies that a selection picked in each row; None if the winner is selected
    spared_seconds : the time that each reused result first took
    reusable_seconds : for each result that could be reused, the parameters that play no part in it, and its time
    """

    task: Task
    pieces: Sequence[Piece]
    sharpes: Floats
    n_obs: Floats
    rho: Floats
    rho_hat: Floats
    truth: Floats
    theta: Floats
    matrices: Sequence[Floats]
    failures: Failures
    picks: Sequence[Indices] | None = None
    spared_seconds: list[float] = field(default_factory=list)
    reusable_seconds: list[tuple[frozenset[str], float]] = field(default_factory=list)
    _fits: dict[tuple[str, int], MatrixFit] = field(default_factory=dict)

    def sample(self, rows: slice) -> Sample:
        # In very short samples a mean correlation can round to 1.
        return Sample(np.sort(self.sharpes[rows], axis=1), self.n_obs[rows], np.minimum(self.rho_hat[rows], 1 - 1e-12))

    @cached_property
    def whole(self) -> Sample:
        """The one sort that all built-in series share."""
        return self.sample(slice(None))

    @cached_property
    def origins(self) -> list[Origin]:
        seed, cells, numbers = self.task.seed, self.task.listed, self.task.block.cells
        return [Origin(seed, cells[at], numbers[at], one) for at, replicates in self.pieces for one in replicates]

    def selected(self, row: int) -> Indices:
        return np.array([self.sharpes[row].argmax()]) if self.picks is None else self.picks[row].copy()

    def fit(self, method: str, row: int) -> MatrixFit:
        """The one fit that a method's estimator and interval share."""
        if (method, row) not in self._fits:
            selected = self.selected(row).tolist()
            self._fits[method, row] = fit_matrix(method, self.matrices[row], self.sharpes[row], selected)
        return self._fits[method, row]

    def arguments(self, caller: Caller, row: int) -> dict[str, Any]:
        """Return what a plug-in takes of a row. Arrays are copies, so that editing one cannot touch the others'."""
        origin, reads = self.origins[row], caller.reads
        values = {"sharpes": self.sharpes[row].copy(), "n_obs": origin.cell.n_days, "level": self.task.interval_level}
        if "rho" in reads:
            values["rho"] = float(self.rho_hat[row])
        if "periods_per_year" in reads:
            values["periods_per_year"] = periods_per_year()
        if "selected" in reads:
            values["selected"] = self.selected(row)
        if "returns" in reads:
            values["returns"] = self.matrices[row].copy()
        if "truths" in reads:
            values["truths"] = self.theta[row].copy()
        if "rng" in reads:
            values["rng"] = own_stream(origin, caller.name)
        if origin.cell.parameters:
            values.update(origin.cell.parameters)
        return values


def _true_rho(cell: Cell, seed: int) -> float:
    history = history_of(cell.returns, seed)
    return history.mean_correlation if history else cell.rho


def simulate(task: Task, pieces: Sequence[Piece], reads: Collection[str]) -> Backtests:
    """Draw some pieces of a task, with `rho` and `returns` if those are among the values that will be read."""
    cells, numbers = task.listed, task.block.cells
    with restoring_settings():
        drawers = [CellDrawer(task.seed, cells[at], replicates, numbers[at]) for at, replicates in pieces]
        draws, failures = draw_together(drawers, task.sampler, "rho" in reads, "returns" in reads)
    counts = [len(replicates) for _, replicates in pieces]
    n_obs = np.repeat([float(cells[at].n_days) for at, _ in pieces], counts)
    rho = np.repeat([_true_rho(cells[at], task.seed) for at, _ in pieces], counts)
    sharpes, theta, rho_hat, matrices = draws
    truth = theta[np.arange(len(theta)), sharpes.argmax(axis=1)]
    return Backtests(task, pieces, sharpes, n_obs, rho, rho_hat, truth, theta, matrices, failures)
