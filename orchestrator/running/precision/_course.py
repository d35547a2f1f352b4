"""The rounds in which a sweep grows to a precision.

It is judged only at whole sizes: the study's own, and then each power of two. So the final size depends on the seed
alone, and there are few chances to stop on an error that happens to read low.
"""

import math
import time
from functools import partial

from orchestrator.calling import roughly
from orchestrator.display import say, warn
from orchestrator.planning import LEAST_SIZE, Design, Growth
from orchestrator.store import Connection, RetryingStore, committed_blocks, get_sweep, reach
from workers import Block

from .._stopping import StoppingRule
from ._errors import not_falling, standard_errors
from ._outlook import Outlook, power_of_two

# A run that has yet to say how long it will take pauses after this long, to work that out.
_FORECAST_SECONDS = 10.0
# A shorter round is mostly fixed cost, so it only puts a limit on the time that is left.
_TIMED_SECONDS = 2.0
# Below this size errors may fall much faster than 1 / sqrt(size), as a Sobol sequence's do, so none is out of reach.
_TELLING_SIZE = 256


def _results(blocks: list[Block]) -> int:
    return sum(block.simulations * len(block.series) for block in blocks)


def _state(connection: Connection, growth: Growth) -> tuple[int, int]:
    """Return how many results a request lacks, and how many corners, or replicates of a grid, have any."""
    plan, sweep = growth.design.plan, get_sweep(connection, growth.design.name)
    lacking = plan.remaining([*committed_blocks(connection, sweep), *plan.remaining(growth.asked)])
    cells, replicates = reach(connection, sweep)
    return _results(lacking), math.ceil(cells / len(plan.grid)) if plan.study.corners else replicates


class Course:
    """One sweep's part in a run: the stopping rule of each round, and the judge of whether there is another.

    Attributes
    ----------
    request : the design of the present round
    precision : None if the sweep is not to grow, and so has one round
    cut_short : whether the run's own rule has ended it with work left
    """

    def __init__(self, request: Design, precision: float | None, rule: StoppingRule, *, has_budget: bool) -> None:
        self.request, self.precision, self.cut_short = request, precision, False
        self.note = f"target error {precision:g}" if precision else rule.note
        self._rule, self._has_budget = rule, has_budget
        self._began: float | None = None
        self._seconds_a_result, self._timed = math.inf, False
        self._lacking = 0

    def should_stop(self) -> bool:
        self._began = self._began or time.monotonic()
        unforecast = self.precision is not None and not self._timed
        return self._rule.should_stop() or (unforecast and time.monotonic() - self._began > _FORECAST_SECONDS)

    def advance(self, store: RetryingStore, growth: Growth, planned: list[Block], seconds: float) -> bool:
        """Judge a round that spent so long on these blocks. If there is another, set `request` and return True."""
        if not (self.precision or (planned and self._rule.should_stop())):
            return False
        self._lacking, reached = store.read(partial(_state, growth=growth))
        self._began = None
        self._note_pace(_results(planned) - self._lacking, seconds)
        self.cut_short = bool(self._lacking) and self._rule.should_stop()
        name, size, largest = self.request.name, self.request.study.size, growth.design.plan.largest_size
        if not self.precision:
            if self.cut_short:
                say(f"The budget is spent. Sweep {name!r} lacks {self._lacking:,} results{self._time_to(size)}.")
            return False
        # A sweep never shrinks, and a few units give no sure error.
        if not self._lacking and size < (least := max(growth.design.study.size, min(LEAST_SIZE, largest))):
            self.request = self.request.resized(least)
            return True
        outlook = store.when_free(partial(self._outlook, store, growth, min(reached, size)))
        if self.cut_short:
            warn(f"The budget is spent, and all that was done is kept. {self._standing(outlook)}")
            return False
        if not self._lacking and not (outlook.short and size < largest):
            self._conclude(outlook)
            return False
        if outlook.worst:
            self.note = f"worst error {outlook.worst[1]:.2g}, target {self.precision:g}"
        if not self._rule.should_stop():
            say(self._standing(outlook))
        if not self._lacking:
            self.request = self.request.resized(min(power_of_two(size + 1), largest))
        return True

    def _outlook(self, store: RetryingStore, growth: Growth, reached: int) -> Outlook:
        assert self.precision
        errors = standard_errors(store.path, self.request.name, self.request.study, growth.asked)
        stuck = not_falling(store.path, self.request, growth, errors, reached)
        most = math.inf if self._has_budget or reached < _TELLING_SIZE else growth.design.plan.largest_size
        return Outlook(errors, self.precision, reached, stuck, most)

    def _note_pace(self, results: int, seconds: float) -> None:
        if results > 0 and seconds > _TIMED_SECONDS:
            self._seconds_a_result, self._timed = seconds / results, True
        elif results > 0:
            self._seconds_a_result = min(self._seconds_a_result, seconds / results)

    def _units(self, size: int) -> str:
        return f"{size:,} {self.request.study.size_key}"

    def _time_to(self, size: int) -> str:
        """Say how long it would take to reach a size, if the pace is known."""
        if self._seconds_a_result == math.inf:
            return ""
        present = _results([self.request.plan.whole])
        results = self._lacking + present * (size / self.request.study.size - 1)
        return f", or {'about' if self._timed else 'at most'} {roughly(results * self._seconds_a_result)} more"

    def _cost(self, outlook: Outlook, error: float) -> str:
        size = max(power_of_two(max(1, outlook.size_for(error))), self.request.study.size)
        about = "up to" if self.request.study.sampling == "sobol" else "some"
        return f"{about} {self._units(size)}{self._time_to(size)}"

    def _standing(self, outlook: Outlook) -> str:
        at = f"At {self._units(outlook.size)}, sweep {self.request.name!r}"
        if not outlook.worst:
            return f"{at} has no standard error yet that could reach {self.precision:g}."
        figure, error = outlook.worst
        rest = f"Reaching {self.precision:g}" if outlook.short else "Finishing it"
        return (
            f"{at} has standard errors up to {error:.2g} ({figure}). {rest} should take {self._cost(outlook, error)}."
        )

    def _conclude(self, outlook: Outlook) -> None:
        at = f"At {self._units(outlook.size)}, sweep {self.request.name!r}"
        if outlook.short:
            warn(f"{self._standing(outlook)} That is more than a sweep can hold, so it stops here.")
        elif outlook.worst:
            but = "" if outlook.met_by_all else ", but for those named next"
            say(f"{at} has reached {self.precision:g}: its largest standard error is {outlook.worst[1]:.2g}{but}.")
        cost = self._cost(outlook, min(outlook.out_of_reach.values())) if outlook.out_of_reach else ""
        for sentence in outlook.exceptions(cost):
            warn(sentence)
