"""Recomputing stored results, and keeping count of how they compare."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import replace

from orchestrator.planning import Plan
from workers import Batch, Call, Task, machine_fault, was_ended

from ._comparing import Difference, differences, is_inconclusive
from ._recomputing import Compute

_EXAMPLES = 8


def ended_calls(plan: Plan, stored: Batch) -> dict[Call, str]:
    """Return the calls that stored results say crashed or hung, with their messages."""
    cells, replicates, _ = stored.block
    calls = {}
    for series, errors in stored.errors.items():
        for row, error in errors.items():
            if ending := was_ended(error):
                plugin = next((name for _, name in plan.study.draw_plugins if f" {name}: " in error), series)
                calls[Call(plugin, cells[row // len(replicates)], replicates[row % len(replicates)])] = ending
    return calls


class Findings:
    """What recomputing has shown of each series. A stored failure that now gives a value differs only in `strict` ones.

    Attributes
    ----------
    checked, differing : counts of results. A time-out or a fault of the machine, then or now, is in neither
    examples : the first few differences
    mended : for the other series, a stored failure that now gives a value
    troubles : a time-out or a fault that was met now, after which the series is tried no more
    suspects : tasks that would compute the examples again, each with what it gave now
    warnings, global_draws : as in a `Batch`
    """

    def __init__(self, plan: Plan, strict: Collection[str]) -> None:
        self._plan, self._strict = plan, strict
        self.checked: Counter[str] = Counter()
        self.differing: Counter[str] = Counter()
        self.examples: dict[str, list[Difference]] = defaultdict(list)
        self.mended: dict[str, Difference] = {}
        self.troubles: dict[str, str] = {}
        self.suspects: list[tuple[Task, Batch]] = []
        self.warnings: set[str] = set()
        self.global_draws: set[str] = set()

    def add(self, stored: Batch, compute: Compute) -> None:
        """Recompute a stored batch, less the calls that timed out."""
        series = tuple(name for name in stored.block.series if name not in self.troubles)
        if not series:
            return
        task = replace(self._plan.task(stored.block._replace(series=series)), reuse=False)
        timeouts = [item for item in ended_calls(self._plan, stored).items() if is_inconclusive(item[1])]
        now = compute(task, tuple(timeouts))
        self.warnings.update(now.warnings)
        self.global_draws |= now.global_draws
        for name in series:
            excused = {row for row, error in stored.errors[name].items() if is_inconclusive(error)}
            troubles = [
                error for row, error in now.errors[name].items() if is_inconclusive(error) and row not in excused
            ]
            self.checked[name] += stored.block.simulations - len(excused) - len(troubles)
            if troubles:
                self.troubles[name] = machine_fault(troubles[0]) or f"{troubles[0]}; --timeout sets that limit"
        shown = []
        for found in differences(stored, now):
            if found.one.error is not None and found.series not in self._strict:
                self.mended.setdefault(found.series, found)
                continue
            self.differing[found.series] += 1
            if len(self.examples[found.series]) < _EXAMPLES:
                self.examples[found.series].append(found)
                shown.append(found.series)
        if shown:
            self.suspects.append((replace(task, block=task.block._replace(series=tuple(dict.fromkeys(shown)))), now))

    def describe(self, series: str) -> str:
        counts = f"{self.differing[series]:,} of the {self.checked[series]:,} results recomputed differ"
        return f"{self.examples[series][0].describe()}; {counts}."

    def unseeded(self) -> set[str]:
        """Name the differing series that rest on a global generator, which formats 1 and 2 did not seed."""
        drawing = {name for _, name in self._plan.study.draw_plugins}
        return {name for name in self.differing if self.global_draws & {name, *drawing}}
