"""The driver's loop: keep a pool fed, and commit what comes back."""

import itertools
import pickle
import platform
import time
from contextlib import closing, suppress

from estimators import PostsharpeError
from orchestrator.display import say, warn
from orchestrator.planning import Design
from orchestrator.store import LockedError, RetryingStore, Sweep, Writer
from workers import Batch, Block, Call, is_plugin
from workers.isolation import Node, SkippedCalls, TaskRequest, TaskResult, node_versions

from ._failures import Failures
from ._plugin_log import PluginLog
from ._pool import Pool
from ._progress import Meter, Silence
from ._stopping import StoppingRule
from ._tasks import TaskSplitter
from .checking._vetting import VersionWatch, vet_nodes

# The pause between commits: what kill -9 can lose, and the readers' turn.
_COMMIT_SECONDS = 1.0

_shared_data_numbers = itertools.count(1)


class Loop:
    """Computes some blocks of one sweep, and then any more that it takes up."""

    def __init__(self, store: RetryingStore, design: Design, sweep: Sweep, blocks: list[Block], run: str) -> None:
        self.writer = Writer(store.path, sweep, run=run)
        self.run_id = run
        self._store = store
        self._log = PluginLog(store.path, design.name)
        self._failures = Failures()
        self._versions = VersionWatch()
        self._shared_data_number = next(_shared_data_numbers)
        self._skipped: dict[Call, str] = {}
        self._warned: set[str] = set()
        self._held = 0
        self.take_up(design, sweep, blocks)

    def take_up(self, design: Design, sweep: Sweep, blocks: list[Block]) -> None:
        """Set the work of the next `run`. The sweep may have grown, with the same shared data."""
        self._design = design
        self._splitter = TaskSplitter(design.plan, blocks)
        self._meter = Meter(design.name, sum(block.simulations for block in blocks))
        self._series = {name for block in blocks for name in block.series}
        self._expected = {part: sweep.fingerprint.parts[part] for part in design.parts(self._series)}

    def run(self, pool: Pool, rule: StoppingRule, timeout: float | None) -> None:
        """However this ends, every result that arrived is in the store or its spool. The pool can be used again."""
        pool.load(self._design.shared_data)
        request = TaskRequest(b"", any(map(is_plugin, self._expected)), timeout, self._shared_data_number)
        if self._splitter:
            vet_nodes(pool, self._design, self._series, request)
        try:
            with closing(self._log), self._meter:
                self._feed(pool, rule, request)
                while self._receive(pool, rule, timeout=0):
                    pass
        finally:
            with suppress(LockedError):
                self.writer.flush()
        self._store.check_signals()
        try:
            self._failures.check(self._design.name)
        except PostsharpeError:
            self.tell_failures()
            raise

    def tell_failures(self) -> None:
        if failures := self._failures.failures():
            say(failures)

    def _feed(self, pool: Pool, rule: StoppingRule, request: TaskRequest) -> None:
        def has_more() -> bool:
            return bool(self._splitter) and not rule.should_stop()

        flushed, silence = time.monotonic(), Silence()
        while (has_more() or pool.in_flight) and not self._store.interrupted and not self._failures.hopeless:
            while has_more() and pool.room > 0:
                task = self._splitter.next_task()
                payload = pickle.dumps((task, self._expected))
                pool.submit(request._replace(payload=payload, skipped=self._skipped_in(task.block)))
            if self._receive(pool, rule, timeout=0.1):
                silence.end()
            else:
                silence.explain(pool)
            if time.monotonic() - flushed > _COMMIT_SECONDS:
                self._flush()
                flushed = time.monotonic()

    def _skipped_in(self, block: Block) -> SkippedCalls:
        """Pass on to a task what an earlier attempt at its results has found."""
        calls = [call for call in self._skipped if call.cell in block.cells and call.replicate in block.replicates]
        return tuple((call, self._skipped.pop(call)) for call in calls)

    def _receive(self, pool: Pool, rule: StoppingRule, timeout: float) -> bool:
        """Take in what the pool has to tell, and return whether there was a result."""
        result = pool.receive(timeout)
        self._log.add(pool.take_events(), name_hosts=bool(pool.address))
        if result:
            self._take(result, pool, rule)
        return bool(result)

    def _take(self, result: TaskResult, pool: Pool, rule: StoppingRule) -> None:
        if result.returned:
            task, _ = pickle.loads(result.returned.payload)
            self._splitter.take_back(task.block)
            self._skipped.update(result.returned.skipped)
            return
        node = result.node or Node("", platform.node(), node_versions())
        if result.batch is None:
            others = "\nNo other node could either." if pool.hosts > 1 else ""
            raise PostsharpeError(f"A worker on {node.host} cannot compute its task: {result.error}{others}")
        batch = pickle.loads(result.batch).batch
        if pool.address:
            self._versions.see(node)
        self._accept(batch, node, where=f", on {node.host}" if pool.address else "")
        self._splitter.observe(batch, pool.cpus)
        self._meter.advance(batch.block.simulations, pool, rule.note)

    def _accept(self, batch: Batch, node: Node, where: str) -> None:
        """Hand the writer whatever of a worker's batch is fit to store."""
        for sentence in sorted(set(batch.warnings) - self._warned):
            self._warned.add(sentence)
            warn(sentence)
        for part in self._failures.sift(batch, where):
            self.writer.add(part, node)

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
