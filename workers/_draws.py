"""Drawing the replicates of one cell.

A replicate's stream gives the layout first, then the Sharpe ratios, and last, only if asked for, the mean
correlation. So the estimators chosen never change the draws.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ._layouts import layout_function
from ._model import Cell, Floats
from ._names import is_plugin
from ._returns import draw_returns, history_of, noise_function, parse_model
from ._samplers import Draws, Starts, exact, literal
from ._scope import periods_per_year
from ._streams import replicate_streams
from .isolation import guarded_call

# By row, the plug-in that raised and its exception. Such a row's draws are stand-ins.
Failures = dict[int, tuple[str, BaseException]]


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
    layout, own_layout = layout_function(cell), is_plugin(cell.layout)
    streams = enumerate(replicate_streams(seed, cell, replicates))

    def attempt(kind: str, name: str, row: int, function: Callable[..., Floats], *args: Any) -> Floats | None:
        try:
            return guarded_call(name, number, replicates[row], function, *args)
        except (Exception, SystemExit) as error:
            failures.setdefault(row, (f"{kind} {name}", error))
            return None

    def truths(row: int, *args: Any) -> Floats:
        values = attempt("layout", cell.layout, row, layout, *args) if own_layout else layout(*args)
        return np.zeros(k) if values is None else values / annualise

    def backtests() -> Iterator[tuple[Floats, Floats]]:
        model, whole = parse_model(cell.returns), history_of(cell.returns, seed)
        plugin = noise_function(cell) if is_plugin(cell.returns) else None
        for row, rng in streams:
            history = whole.some(rng, k) if whole else None
            theta = truths(row, rng, history)
            if history:
                yield history.resample(rng, n, int(model.parameter)) + theta, theta
            elif plugin and (noise := attempt("returns", cell.returns, row, plugin, rng)) is not None:
                yield noise + theta, theta
            else:
                yield draw_returns(rng, model, theta, n, cell.rho)

    if sampler == "literal":
        return literal(backtests(), len(replicates), cell, with_rho, with_matrices), failures
    starts: Starts = ((rng, truths(row, rng, None)) for row, rng in streams)
    return exact(starts, len(replicates), cell, with_rho), failures
