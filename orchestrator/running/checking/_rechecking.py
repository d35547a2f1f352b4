"""The check before adding: a sample of what plug-ins have stored must come out the same again."""

import time
from collections import Counter
from collections.abc import Iterable
from functools import partial

from estimators import InputError
from orchestrator.display import say, warn
from orchestrator.planning import FRESH_START, Plan, parse_study, plugin_sources
from orchestrator.provenance import (
    Findings,
    Send,
    computing,
    refreshed,
    remedies,
    stored_sample,
    strata,
    unrepeatable,
)
from orchestrator.store import RetryingStore, Sweep, began_before_format_3, record_acceptance
from workers import Batch, is_plugin
from workers.isolation import TaskRequest, TaskResult

from .._pending import Work
from .._pool import Pool
from .._progress import Silence
from .._settings import RunSettings
from ..ray._pool import local_cpus
from ._vetting import vet_nodes

# The most simulations of each plug-in. Once it has one, the check ends when it has taken both these seconds and this
# share of the pending work.
_SAMPLE, _SECONDS, _SHARE = 100, 1.0, 0.05
# To accept an edit: the most simulations, the fewest, and the seconds after which the fewest will do.
_LARGE_SAMPLE, _LEAST_LARGE_SAMPLE, _LARGE_SECONDS = 2000, 200, 60.0


def _sender(pool: Pool, work: Work) -> Send:
    """Return a function that has a pool answer one request."""
    while not pool.ready:
        pool.receive(timeout=0.1)
    pool.load(work.design.shared_data)

    def send(request: TaskRequest) -> TaskResult:
        vet_nodes(pool, work.design, {*work.series, *work.sampled}, request._replace(payload=b"", skipped=()))
        pool.submit(request)
        silence = Silence()
        while (result := pool.receive(timeout=0.1)) is None:
            silence.explain(pool)
        pool.take_events()
        return result

    return send


class _Check:
    """One sweep's check. `checked` counts the simulations that were compared, by series and by drawing plug-in."""

    def __init__(self, work: Work, old: Sweep, settings: RunSettings, send: Send | None, workers: int) -> None:
        self._work, self._old, self._settings, self._send, self._workers = work, old, settings, send, workers
        self._plan = Plan(parse_study(old.study, old.name))
        self._drawn = {name: self._plan.drawn_by([name]) for _, name in self._plan.study.draw_plugins}
        # An edit that mends a failure is a change, unless the failures are about to be computed again.
        strict = work.sampled if work.accepted and not settings.retry_failed else []
        self._findings = Findings(self._plan, strict)
        self.checked: Counter[str] = Counter()

    def _drawing(self, cell: int) -> list[str]:
        return [name for name, cells in self._drawn.items() if cells[cell]]

    def _has_enough(self, rounds: float, seconds: float) -> bool:
        findings, work = self._findings, self._work
        if rounds < 1 or not all(findings.checked[name] or name in findings.troubles for name in work.sampled):
            return False
        if work.accepted and not findings.differing and not findings.troubles:
            return rounds >= _LEAST_LARGE_SAMPLE and seconds > _LARGE_SECONDS
        return seconds > _SECONDS and rounds >= _SHARE * sum(block.simulations for block in work.blocks) / self._workers

    def recompute(self, store: RetryingStore) -> None:
        work = self._work
        groups = strata(self._old, work.kept, work.sampled)
        # However few cells a layout or a model has, some are in the sample.
        groups += [group._replace(cells=group.cells & cells) for group in groups[:1] for cells in self._drawn.values()]
        count = _LARGE_SAMPLE if work.accepted else _SAMPLE
        sample: list[Batch] = store.read(lambda connection: stored_sample(connection, self._old, groups, count))
        with computing(work.design, work.sampled, self._settings.timeout, self._send, once=True) as compute:
            started = 0.0
            for done, stored in enumerate(sample, 1):
                before = self._findings.checked.total()
                self._findings.add(stored, compute)
                if self._findings.checked.total() > before:
                    self.checked.update(self._drawing(stored.block.cells.start))
                # The first simulation pays for the imports.
                started = started or time.monotonic()
                if self._has_enough(done / len(groups), time.monotonic() - started):
                    break
        self.checked += self._findings.checked

    def _culprits(self, series: Iterable[str]) -> list[str]:
        """Name the parts behind these series' differences. Where the draws differ, no estimator need be at fault."""
        examples = [found for name in series for found in self._findings.examples[name]]
        redrawn = [found.cell for found in examples if found.in_truth or not is_plugin(found.series)]
        drawing = [name for cell in redrawn for name in self._drawing(cell)]
        return list(dict.fromkeys(drawing or (found.series for found in examples)))

    def _beyond_checking(self, store: RetryingStore) -> set[str]:
        """Name the differing series that could not have come out the same, whatever their code."""
        tasks, batches = zip(*self._findings.suspects, strict=True)
        found = unrepeatable(self._work.design, tasks, batches, self._settings.timeout, self._send)
        if store.read(partial(began_before_format_3, sweep=self._old)):
            found |= self._findings.unseeded()
        return found & self._findings.differing.keys()

    def _refuse(self, differing: list[str]) -> None:
        culprits = self._culprits(differing)
        lines = [
            f"These no longer give the results that sweep {self._old.name!r} holds, so new results would not match its "
            f"own: {', '.join(culprits)}.",
            *(f"  {self._findings.describe(name)}" for name in differing[:5]),
            "The code has changed, or else something that it reads: a file, an environment variable or a library.",
        ]
        if all(found.one.error for name in differing for found in self._findings.examples[name]):
            lines.append("Only failures differ. To compute those again, use `resume` with --retry-failed.")
        lines += [remedies(self._old, culprits), f"Or undo the change, {FRESH_START}"]
        raise InputError("\n".join(lines))

    def judge(self, store: RetryingStore) -> None:
        """Refuse on a difference. What could not be checked gets a warning, and an edit to it is not accepted."""
        findings, work = self._findings, self._work
        excused = self._beyond_checking(store) if findings.differing else set()
        if differing := [name for name in findings.differing if name not in excused]:
            self._refuse(differing)
        doubts = {name: "it has a state or random numbers that the sweep did not set" for name in sorted(excused)}
        doubts |= {name: f"recomputing them met this: {error}" for name, error in findings.troubles.items()}
        for part in work.accepted:
            doubt = doubts.get(work.sampled[0] if part in self._drawn and work.sampled else part)
            if doubt or (work.kept and not self.checked[part]):
                raise InputError(
                    f"The edit of {part} cannot be accepted, since its stored results cannot be checked: "
                    f"{doubt or 'none can be recomputed'}.\n{remedies(self._old, [part])}"
                )
        for name, doubt in doubts.items():
            warn(f"The stored results of {name} are kept unchecked, since {doubt}.")
        for found in () if self._settings.retry_failed else findings.mended.values():
            warn(f"{found.describe()}. To compute stored failures again, use `resume` with --retry-failed.")


def recheck(store: RetryingStore, work: Work, settings: RunSettings, pool: Pool | None = None) -> None:
    """Refuse checked work whose plug-ins no longer give their stored results, and record the edits that do.

    The sample is computed in a local process, or else on `pool`: a cluster's nodes may have what this machine lacks.
    """
    if work.old is None or not (work.sampled or work.accepted):
        return
    if work.accepted:
        say(f"Recomputing stored results of {', '.join(work.accepted)}, to see whether the edit has changed them.")
    # Read first, so that a further edit during the check is not accepted with it.
    prints = refreshed(work.design, work.old.fingerprint, work.accepted, anew=work.accepted)
    sources = plugin_sources(work.accepted)
    send = _sender(pool, work) if pool else None
    check = _Check(work, work.old, settings, send, settings.workers or (pool.cpus if pool else 0) or local_cpus())
    check.recompute(store)
    check.judge(store)
    if checked := {part: check.checked[part] for part in work.accepted}:
        with store.noting_signals():
            store.write(partial(record_acceptance, sweep=work.old, prints=prints, sources=sources, checked=checked))
        for part, count in checked.items():
            say(f"Accepted the edit of {part}: all {count:,} simulations that were recomputed are the same.")
