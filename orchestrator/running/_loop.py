"""The driver's loop: keep a pool fed, and commit what comes back."""

import itertools
import pickle
import time
from contextlib import closing, suppress
from functools import partial

from estimators import PostsharpeError
from orchestrator.display import say, warn
from orchestrator.planning import Design
from orchestrator.provenance import IMPORTED, with_imports
from orchestrator.store import LockedError, RetryingStore, Sweep, Writer
from workers import Block, Call, Computed, is_plugin
from workers.isolation import SkippedCalls, TaskRequest, TaskResult

from ._failures import Failures
from ._pending import save_design
from ._plugin_log import PluginLog
from ._pool import Pool
from ._progress import Meter
from ._stopping import StoppingRule
from ._tasks import TaskSplitter

# The pause between commits: what kill -9 can lose, and the readers' turn.
_COMMIT_SECONDS = 1.0
_QUIET_SECONDS = 45.0

_shared_data_numbers = itertools.count(1)


class Loop:
    """Computes some blocks of one sweep."""

    def __init__(self, store: RetryingStore, design: Design, sweep: Sweep, blocks: list[Block], run: str) -> None:
        self.writer = Writer(store.path, sweep, run=run)
        self.run_id = run
        self._store, self._design = store, design
        self._splitter = TaskSplitter(design.plan, blocks)
        self._meter = Meter(design.name, sum(block.simulations for block in blocks))
        self._log = PluginLog(store.path, design.name)
        self._failures = Failures()
        parts = design.parts({name for block in blocks for name in block.series})
        self._expected = {part: sweep.fingerprint[part] for part in parts}
        self._skipped: dict[Call, str] = {}
        self._prints = sweep.fingerprint
        self._warned: set[str] = set()
        self._held = 0

    def run(self, pool: Pool, rule: StoppingRule, timeout: float | None) -> None:
        """However this ends, every result that arrived is in the store or its spool. The pool can be used again."""
        pool.load(self._design.shared_data)
        request = TaskRequest(b"", any(map(is_plugin, self._expected)), timeout, next(_shared_data_numbers))
        try:
            with closing(self._log), self._meter:
                self._feed(pool, rule, request)
                while self._receive(pool, rule, timeout=0):
                    pass
        finally:
            with suppress(LockedError):
                self.writer.flush()
        self._store.check_signals()
        if failures := self._failures.failures():
            say(failures)
        self._failures.check(self._design.name)

    def _feed(self, pool: Pool, rule: StoppingRule, request: TaskRequest) -> None:
        def has_more() -> bool:
            return bool(self._splitter) and not rule.should_stop()

        flushed = heard = time.monotonic()
        while (has_more() or pool.in_flight) and not self._store.interrupted and not self._failures.hopeless:
            while has_more() and pool.room > 0:
                task = self._splitter.next_task()
                payload = pickle.dumps((task, self._expected))
                pool.submit(request._replace(payload=payload, skipped=self._skipped_in(task.block)))
            if self._receive(pool, rule, timeout=0.1):
                heard = time.monotonic()
            if time.monotonic() - heard > _QUIET_SECONDS:
                say(f"No result for {_QUIET_SECONDS:.0f} s; Ray has {pool.cpus} CPUs. Still waiting.")
                heard = time.monotonic()
            if time.monotonic() - flushed > _COMMIT_SECONDS:
                self._flush()
                flushed = time.monotonic()

    def _skipped_in(self, block: Block) -> SkippedCalls:
        """Pass on to a task what an earlier attempt at its results has found."""
        calls = [call for call in self._skipped if call.cell in block.cells and call.replicate in block.replicates]
        return tuple((call, self._skipped.pop(call)) for call in calls)

    def _receive(self, pool: Pool, rule: StoppingRule, timeout: float) -> bool:
        """Take in what the pool has to tell, and return whether there was anything."""
        result, events = pool.receive(timeout), pool.take_events()
        self._log.add(events)
        if result:
            self._take(result, pool, rule)
        return bool(result or events)

    def _take(self, result: TaskResult, pool: Pool, rule: StoppingRule) -> None:
        if result.returned:
            task, _ = pickle.loads(result.returned.payload)
            self._splitter.take_back(task.block)
            self._skipped.update(result.returned.skipped)
            return
        if result.batch is None:
            nodes = "\nEvery node needs the libraries that the plug-ins import." if pool.address else ""
            raise PostsharpeError(f"A worker cannot compute its task: {result.error}{nodes}")
        computed = pickle.loads(result.batch)
        self._accept(computed)
        self._splitter.observe(computed.batch, pool.cpus)
        self._meter.advance(computed.batch.block.simulations, rule.note)

    def _accept(self, computed: Computed) -> None:
        """Hand the writer whatever of a worker's batch is fit to store."""
        self._note_imports(computed)
        for sentence in sorted(set(computed.batch.warnings) - self._warned):
            self._warned.add(sentence)
            warn(sentence)
        for part in self._failures.sift(computed.batch):
            self.writer.add(part)

    def _note_imports(self, computed: Computed) -> None:
        """Record any module that a plug-in is first seen to import, before the results that rest on it."""
        prints = with_imports(self._prints, computed)
        if prints.get(IMPORTED, {}) != self._prints.get(IMPORTED, {}):
            self._store.drain(self.writer)
            self._store.write(partial(save_design, design=self._design, prints=prints))
            self._prints = prints

    def _flush(self) -> None:
        """Commit, or spool, beside the loop. Only a store that stays held is mentioned."""
        try:
            self.writer.flush(wait=False)
            self._held = 0
        except LockedError as error:
            if self._held >= 2:
                consequence = f"The sweep goes on, and its results wait in {self.writer.spool_folder}."
                self._store.tell_holder(error, consequence)
            self._held += 1
