"""Reading the history of returns that a study resamples."""

import math
import os
from typing import TYPE_CHECKING, Any

from estimators import InputError
from orchestrator.calling import declared
from orchestrator.display import say, warn
from postsharpe.preparing import ReturnsOptions

if TYPE_CHECKING:
    from postsharpe.preparing import Panel
    from workers import Population

MAX_RETURNS = 10_000_000
MIN_PERIODS = 20
# Room for the largest population in long form, where each return has a date and a name.
_MAX_BYTES = 50 * MAX_RETURNS
_MAX_CELLS = 4 * MAX_RETURNS


def _too_large(size: str) -> InputError:
    return InputError(
        f"it holds {size}, and the limit for a population is {MAX_RETURNS:,} returns, in a file of up to "
        f"{_MAX_BYTES / 1e6:.0f} MB. Keep fewer strategies or a shorter history."
    )


def _check_unread(source: Any) -> None:
    """Refuse what is plainly too large, without the wait of reading it."""
    if isinstance(source, str | os.PathLike):
        if os.path.isfile(path := os.path.expanduser(source)) and (size := os.path.getsize(path)) > _MAX_BYTES:
            raise _too_large(f"{size / 1e6:,.0f} MB")
    elif isinstance(shape := getattr(source, "shape", None), tuple) and math.prod(shape) > _MAX_CELLS:
        raise _too_large(f"{math.prod(shape):,} values")


def _check_panel(panel: "Panel") -> None:
    import numpy as np

    k, periods = panel.values.shape
    if k < 2:
        raise InputError(
            f"there is a single strategy, {panel.names[0]!r}. A population needs at least two to draw from."
        )
    if k * periods > MAX_RETURNS:
        raise _too_large(f"{k:,} strategies over {periods:,} periods")
    if periods < MIN_PERIODS:
        raise InputError(
            f"a population needs at least {MIN_PERIODS} periods, and this has {periods}. Give a longer history."
        )
    if np.isnan(panel.values).any():
        raise InputError(
            "whole rows are drawn from a population, so it can have no gaps. Use --gaps common, complete or zero."
        )


def read_population(source: Any, **options: Any) -> "Population | None":
    """Read anything that `assess` reads, with the same options. Without a source there is no population."""
    settings = ReturnsOptions(**options)
    if source is None:
        for entry in declared(ReturnsOptions):
            value = getattr(settings, entry.name)
            if type(value) is not type(entry.default) or value != entry.default:
                flag = entry.name.replace("_", "-")
                raise InputError(f"--{flag} says how to read a population, and none is given. Add --population.")
        return None
    import numpy as np

    from postsharpe.preparing import read_returns
    from postsharpe.reading import Notes, blaming, source_name
    from workers import Population

    name, notes = source_name(source), Notes()
    with blaming(name):
        _check_unread(source)
        returns = read_returns(source, settings, notes)
        _check_panel(returns.panel)
    k, periods = returns.panel.values.shape
    say(f"Population: {k:,} strategies over {periods:,} periods, at {returns.periods_per_year:g} a year, from {name}.")
    for sentence in notes.assumptions:
        say(f"  {sentence}")
    for sentence in notes.warnings:
        warn(f"{name}: {sentence}")
    matrix = np.ascontiguousarray(returns.panel.values.T, dtype=np.float64)
    return Population(matrix, float(returns.periods_per_year), tuple(returns.panel.names))
