"""Not computing a result again for each value of a parameter that plays no part in it.

Such cells have the same draws. A process remembers its latest results, since those cells often come in separate tasks.
"""

import time
from collections.abc import Callable, Hashable, Iterable

from .._scope import scoped
from ..plugins._caller import Outcome
from ..simulation._draws import draw_callers
from ._backtests import Backtests
from ._selection import selection_caller

_MOST_RESULTS = 200_000


@scoped
def _remembered() -> dict[Hashable, tuple[Outcome, float]]:
    """By what decides a result, its outcome and the seconds that it took."""
    return {}


def reusing(
    function: Callable[[int], Outcome], name: str, reads: Iterable[str], backtests: Backtests
) -> Callable[[int], Outcome]:
    """Wrap a series' function of a row's number. `reads` names the values that the series takes."""
    task = backtests.task
    ignored = set(task.parameter_names).difference(reads)
    if not ignored:
        return function
    keys = {}
    for position, _ in backtests.pieces:
        cell = task.listed[position]
        callers = filter(None, (*draw_callers(cell), selection_caller(task)))
        if unread := ignored.difference(*(caller.reads for caller in callers)):
            deciding = [parameter for parameter in cell.parameters if parameter[0] not in unread]
            setting = (name, task.seed, task.sampler, task.interval_level, task.selection, cell[:-1], deciding)
            keys[task.block.cells[position]] = repr(setting), frozenset(unread)
    remembered = _remembered()

    def reused(row: int) -> Outcome:
        origin = backtests.origins[row]
        if origin.number not in keys:
            return function(row)
        setting, unread = keys[origin.number]
        key = setting, origin.replicate
        if task.reuse and key in remembered:
            outcome, seconds = remembered[key]
            backtests.spared_seconds.append(seconds)
            return outcome
        started = time.perf_counter()
        outcome = function(row)
        if outcome[1] is None:
            if len(remembered) >= _MOST_RESULTS:
                remembered.clear()
            seconds = time.perf_counter() - started
            remembered[key] = outcome, seconds
            backtests.reusable_seconds.append((unread, seconds))
        return outcome

    return reused
