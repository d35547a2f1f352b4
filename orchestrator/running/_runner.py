"""One invocation's course: from designs, by way of a pool if there is work, to a store that holds their results."""

import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from estimators import PostsharpeError
from orchestrator.analysis import finish
from orchestrator.display import say, warn
from orchestrator.files import job_folder
from orchestrator.planning import Design
from orchestrator.provenance import warn_of_changes, warn_of_numpy
from orchestrator.store import RetryingStore, claim, create, end_run, storage_errors, totals, writing
from workers import Block, Series
from workers.system import shell_command

from ._loop import Loop
from ._pending import Work, fingerprints, record, surveyed
from ._pool import Pool
from ._settings import RunSettings
from ._stopping import StoppingRule, UntilDone
from .ray._pool import RayPool, local_cpus


class Answer(NamedTuple):
    """What to print of a sweep: some kinds of table, of a part or else of the whole."""

    sweep: str
    tables: list[str]
    part: list[Block] | None

    @classmethod
    def of(cls, sweep: str, study: Mapping[str, Any], part: list[Block] | None = None) -> "Answer":
        """Choose the tables that a study, as stored, names and has the results for."""
        tables = [show for show in study.get("tables", ["rank"]) if study["intervals"] or show != "coverage"]
        return cls(sweep, tables or ["error"], part)


def _claimed_work(store: RetryingStore, designs: Sequence[Design], settings: RunSettings) -> list[Work]:
    """Return the checked work of claimed sweeps, once the batches that an earlier run left waiting are committed."""
    store.commit_waiting([design.name for design in designs])
    works = surveyed(store, designs, settings)
    for work in works:
        work.check()
    return works


def _announce(work: Work) -> None:
    if work.old:
        warn_of_numpy(work.design, work.old, work.series, exempt=work.renewed)
    if work.growth.news:
        say(work.growth.news)
    if work.renewed:
        say(f"Computing {', '.join(work.renewed)} afresh in sweep {work.design.name!r}.")


@contextmanager
def _telling_how_to_go_on(path: Path, works: list[Work], settings: RunSettings) -> Iterator[None]:
    words = ["postsharpe", "resume", "--db", str(path)]
    # A SLURM job's cluster ends with it, and the next job has another address.
    address = None if "SLURM_JOB_ID" in os.environ else settings.address
    for name, value in (("address", address), ("workers", settings.workers), ("timeout", settings.timeout)):
        words += [f"--{name}", str(value)] if value else []
    # Without a name, `resume` would take up the store's other unfinished sweeps too.
    words += [work.design.name for work in works if len(works) == 1 and not work.design.name.startswith("-")]
    way = f"To go on: {shell_command(words)}"
    if settings.shard:
        way = "To go on with this shard, run it again; `resume` would compute the other shards too."
    if any(Series.of(part).is_given for work in works for part in work.design.parts(work.series)):
        way = "To go on, call `run` again with the same functions."
    try:
        yield
    except KeyboardInterrupt:
        say(f"Interrupted. What had arrived is saved. {way}")
        raise
    except PostsharpeError as error:
        error.args = (f"{error}\nFinished work is kept. {way}",)
        raise


def _workers(pool: Pool, settings: RunSettings) -> int | None:
    """Count the tasks that can run at once. A cluster's size is unknown until it has answered."""
    if not settings.address:
        return settings.workers or local_cpus()
    return min(pool.cpus, settings.workers or pool.cpus) or None


@contextmanager
def _ending_runs(path: Path, loops: list[Loop], pool: Pool, settings: RunSettings) -> Iterator[None]:
    """Record the end of the runs, however it comes. That is not worth a wait for the store, or a second error."""
    try:
        yield
    finally:
        if loops:
            with suppress(PostsharpeError), writing(path, patience=1) as connection:
                for loop in loops:
                    end_run(connection, loop.run_id, workers=_workers(pool, settings))


def _compute(store: RetryingStore, works: list[Work], settings: RunSettings, pool: Pool, rule: StoppingRule) -> None:
    # Before Ray starts: nodes that share a disk with the driver unpack a job's folder anew, under its feet.
    prints = [fingerprints(work, store.path) for work in works]
    with storage_errors(Path(tempfile.gettempdir())):
        pool.start(set().union(*(work.design.plugin_files(work.series) for work in works)))
    loops: list[Loop] = []
    with store.noting_signals(), _ending_runs(store.path, loops, pool, settings):
        for work, own in zip(works, prints, strict=True):
            _announce(work)
            recorded = store.write(partial(record, work=work, prints=own, workers=_workers(pool, settings)))
            loops.append(Loop(store, work.design, *recorded))
        with _telling_how_to_go_on(store.path, works, settings):
            while not pool.ready:
                pool.receive(timeout=0.1)
                store.check_signals()
            for loop in loops:
                loop.run(pool, rule, settings.timeout)
            pool.release()
            for loop in loops:
                store.drain(loop.writer)


def _answer(store: RetryingStore, request: Design, work: Work) -> Answer:
    study = request.study.model_dump(mode="json")
    if work.old:
        warn_of_changes(work.old, work.changed)
    if not work.design.plan.remaining(work.growth.asked):
        return Answer.of(request.name, study)
    pending = store.read(lambda connection: totals(connection, request.name))["pending"]
    rest = f" Outside it, {pending:,} results are pending, which `resume` computes." if pending else ""
    say(f"What was asked for is a part of sweep {request.name!r}; `table` shows the whole.{rest}")
    return Answer.of(request.name, study, work.growth.asked)


def run_designs(
    path: Path,
    designs: Sequence[Design],
    settings: RunSettings,
    pool: Pool | None = None,
    rule: StoppingRule | None = None,
) -> list[Answer]:
    """Compute what the store lacks of each design, on one pool: by default Ray, started only if there is work."""
    if job_folder(path):
        warn("Ray will delete this job's folder, and the store in it. Give --db an absolute path.")
    store = RetryingStore(path)
    create(path)
    # Another kind of file is refused here, before anything is made beside it. With no work, nothing ever is.
    works = surveyed(store, designs, settings)
    for work in works:
        work.warn_of_files(path)
    with ExitStack() as stack:
        if any(work.series for work in works):
            for work in works:
                stack.enter_context(claim(path, work.design.name))
            works = _claimed_work(store, designs, settings)
        if busy := [work for work in works if work.series]:
            with storage_errors(Path(tempfile.gettempdir())):
                pool = stack.enter_context(closing(pool or RayPool(settings.address, settings.workers)))
            _compute(store, busy, settings, pool, rule or UntilDone())
        store.when_free(lambda: finish(path))
    return [_answer(store, request, work) for request, work in zip(designs, works, strict=True)]
