"""Checking and computing work: one pool, and one loop and one recorded run a sweep, however many the rounds."""

import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path

from estimators import PostsharpeError
from orchestrator.display import say
from orchestrator.store import Fingerprint, RetryingStore, end_run, storage_errors, writing

from ._loop import Loop
from ._pending import Work, apply_work, fingerprints, record
from ._pool import Pool
from ._settings import RunSettings
from ._stopping import StoppingRule
from .checking._rechecking import recheck
from .checking._vetting import opened_files
from .ray._pool import RayPool, local_cpus
from .shards._probes import keep_probes


def _announce(work: Work) -> None:
    if work.growth.news:
        say(work.growth.news)
    if work.renewed:
        say(f"Computing {', '.join(work.renewed)} afresh in sweep {work.design.name!r}.")


class Computing:
    """Has a pool, by default Ray, from the first work until `stack` closes."""

    def __init__(self, store: RetryingStore, settings: RunSettings, pool: Pool | None, stack: ExitStack) -> None:
        self._store, self._settings, self._stack = store, settings, stack
        self._given_pool = pool
        self._pool: Pool | None = None
        self._loops: dict[str, Loop] = {}
        self._checked: set[tuple[str, str]] = set()
        self._prints: dict[str, Fingerprint] = {}

    def _start(self, plugin_files: set[Path]) -> None:
        with storage_errors(Path(tempfile.gettempdir())):
            pool = self._given_pool or RayPool(self._settings.address, self._settings.workers)
            self._pool = self._stack.enter_context(closing(pool))
            self._stack.callback(self._end_runs)
            pool.start(plugin_files)

    def _workers(self) -> int | None:
        """Count the tasks that can run at once. A cluster's size is unknown until it has answered."""
        if not self._settings.address:
            return self._settings.workers or local_cpus()
        cpus = self._pool.cpus if self._pool else 0
        return min(cpus, self._settings.workers or cpus) or None

    def _is_new(self, work: Work) -> bool:
        """Tell whether work involves any code that this run has yet to check."""
        involved = {(work.design.name, part) for part in (*work.series, *work.accepted)}
        unchecked, self._checked = involved - self._checked, self._checked | involved
        return bool(unchecked)

    def take_on(self, works: Sequence[Work], plugin_files: Callable[[], set[Path]]) -> None:
        """Check the work of claimed sweeps, start the pool if need be, and record all of it for `resume` to find."""
        store, settings = self._store, self._settings
        new = list(filter(self._is_new, works))
        for work in new:
            work.check()
        # A cluster's nodes may have data that this machine lacks, so they are the ones to recompute.
        remote = [work for work in new if settings.address and work.series]
        for work in new:
            if not (settings.address and work.series):
                recheck(store, work, settings)
        # Before Ray starts: nodes that share a disk with the driver unpack a job's folder anew, under its feet.
        # And only of new work, since an edit during the run must not be recorded as the code of its results.
        self._prints |= {work.design.name: fingerprints(work, store.path) for work in new if work.series}
        busy = [work for work in works if work.series]
        if busy and self._pool is None:
            self._start(plugin_files().union(*(opened_files(work.design, work.series) for work in remote)))
        for work in remote:
            recheck(store, work, settings, self._pool)
        with store.noting_signals():
            for work in busy:
                self._record(work, self._prints[work.design.name])

    def _record(self, work: Work, prints: Fingerprint) -> None:
        if loop := self._loops.get(work.design.name):
            loop.take_up(work.design, *self._store.write(partial(apply_work, work=work, prints=prints)))
            return
        _announce(work)
        sweep, blocks, run = self._store.write(partial(record, work=work, prints=prints, workers=self._workers()))
        keep_probes(self._store, sweep, work.design, work.series, self._settings)
        self._loops[sweep.name] = Loop(self._store, work.design, sweep, blocks, run)

    def compute(self, rules: Mapping[str, StoppingRule], *, last: bool) -> dict[str, float]:
        """Compute what is recorded of these sweeps, each until its rule stops it. Return the seconds that each took."""
        store, pool, seconds = self._store, self._pool, {}
        assert pool
        with store.noting_signals():
            while not pool.ready:
                pool.receive(timeout=0.1)
                store.check_signals()
            for name, rule in rules.items():
                started = time.monotonic()
                self._loops[name].run(pool, rule, self._settings.timeout)
                seconds[name] = time.monotonic() - started
            if last:
                pool.release()
            for name in rules:
                store.drain(self._loops[name].writer)
        return seconds

    def tell_failures(self) -> None:
        for loop in self._loops.values():
            loop.tell_failures()

    def _end_runs(self) -> None:
        """Record the end of the runs, however it comes. That is not worth a wait for the store, or a second error."""
        if self._loops:
            with (
                suppress(PostsharpeError),
                self._store.noting_signals(),
                writing(self._store.path, patience=1) as connection,
            ):
                for loop in self._loops.values():
                    end_run(connection, loop.run_id, workers=self._workers())
