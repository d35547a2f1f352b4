"""Drawing the replicates of one cell.

A replicate's stream gives the layout first, then the Sharpe ratios, and last, only if asked for, the mean
correlation. So the estimators chosen never change the draws.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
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
from ._samplers import Draws, Starts, exact, literal

# By row, the plug-in that raised and its exception. Such a row's draws are stand-ins.
Failures = dict[int, tuple[str, BaseException]]


def draw_callers(cell: Cell) -> tuple[Caller | None, Caller | None]:
    """Return the callers of a cell's layout and of its model of returns, or None for one that is built in."""
    own = tuple(name for name, _ in cell.parameters)
    absent = tuple(axis for axis in LAYOUT_AXES if getattr(cell, axis) is None)
    layout = caller_of(cell.layout, "layouts", own, absent) if is_plugin(cell.layout) else None
    return layout, caller_of(cell.returns, "returns", own) if is_plugin(cell.returns) else None


def draw(
    seed: int,
    cell: Cell,
    replicates: range,
    sampler: str = "exact",
    *,
    number: int = 0,
    with_rho: bool = False,
    with_matrices: bool = False,
) -> tuple[Draws, Failures]:
    """Simulate replicates of the cell that has this number in its sweep."""
    failures: Failures = {}
    n, k, annualise = cell.n_days, cell.n_strategies, periods_per_year() ** 0.5
    own_layout, own_model = draw_callers(cell)
    builtin_layout = None if own_layout else layout_function(cell)
    offered: dict[str, Any] = {"n_days": n, "n_strategies": k, "rho": cell.rho, **axis_values(cell)}
    offered.update(cell.parameters)
    # By row, what a layout calls its strategies, if it returns a pandas object.
    names: dict[int, list[Any]] = defaultdict(list)
    streams = enumerate(replicate_streams(seed, cell, replicates))

    def attempt(kind: str, caller: Caller, row: int, rng: Generator, read: Reader) -> Floats | None:
        value, error, _ = caller(Origin(seed, cell, number, replicates[row]), {"rng": rng, **offered}, read)
        if error is not None:
            failures.setdefault(row, (f"{kind} {caller.name}", error))
        return value

    def truths(row: int, rng: Generator, history: History | None) -> Floats:
        if builtin_layout:
            return builtin_layout(rng, history) / annualise
        assert own_layout
        values = attempt("layout", own_layout, row, rng, partial(read_truths, n_strategies=k, names=names[row]))
        return np.zeros(k) if values is None else values / annualise

    def own_backtests(caller: Caller) -> Iterator[tuple[Floats, Floats]]:
        # Each replicate has a generator of its own here, so the layout can finish before the model's turn begins.
        for row, rng, theta in [(row, rng, truths(row, rng, None)) for row, rng in streams]:
            noise = attempt("returns", caller, row, rng, partial(read_noise, shape=(n, k), names=names[row]))
            if noise is None:
                noise = rng.standard_normal((n, k))
            elif "rho" not in caller.reads:
                add_common_factor(noise, cell.rho, rng)
            yield noise + theta, theta

    def builtin_backtests() -> Iterator[tuple[Floats, Floats]]:
        model, whole = parse_model(cell.returns), history_of(cell.returns, seed)
        for row, rng in streams:
            history = whole.some(rng, k) if whole else None
            theta = truths(row, rng, history)
            if history:
                yield history.resample(rng, n, int(model.parameter)) + theta, theta
            else:
                yield draw_returns(rng, model, theta, n, cell.rho)

    if sampler == "literal":
        backtests = own_backtests(own_model) if own_model else builtin_backtests()
        return literal(backtests, len(replicates), cell, with_rho, with_matrices), failures
    starts: Starts = ((rng, truths(row, rng, None)) for row, rng in streams)
    return exact(starts, len(replicates), cell, with_rho), failures
