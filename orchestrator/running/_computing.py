"""Computing checked work: one pool, and for each sweep one loop and one record of the run, however many the rounds."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path

from estimators import PostsharpeError
from orchestrator.display import say
from orchestrator.store import RetryingStore, end_run, storage_errors, writing

from ._loop import Loop
from ._pending import Work, apply_work, fingerprints, record
from ._pool import Pool
from ._settings import RunSettings
from ._stopping import StoppingRule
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

    def record(self, works: Sequence[Work], plugin_files: Callable[[], set[Path]]) -> None:
        """Start the pool if it has yet to, and record the work of every sweep, so that `resume` would find it all."""
        # Before Ray starts: nodes that share a disk with the driver unpack a job's folder anew, under its feet.
        prints = [fingerprints(work, self._store.path) for work in works]
        if self._pool is None:
            self._start(plugin_files())
        with self._store.noting_signals():
            for work, own in zip(works, prints, strict=True):
                if loop := self._loops.get(work.design.name):
                    loop.take_up(work.design, *self._store.write(partial(apply_work, work=work, prints=own)))
                    continue
                _announce(work)
                sweep, blocks, run = self._store.write(partial(record, work=work, prints=own, workers=self._workers()))
                keep_probes(self._store, sweep, work.design, work.series, self._settings)
                self._loops[sweep.name] = Loop(self._store, work.design, sweep, blocks, run)

    def compute(self, rules: Mapping[str, StoppingRule], *, last: bool) -> None:
        """Compute what is recorded of these sweeps, each until its rule stops it."""
        store, pool = self._store, self._pool
        assert pool
        with store.noting_signals():
            while not pool.ready:
                pool.receive(timeout=0.1)
                store.check_signals()
            for name, rule in rules.items():
                self._loops[name].run(pool, rule, self._settings.timeout)
            if last:
                pool.release()
            for name in rules:
                store.drain(self._loops[name].writer)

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
