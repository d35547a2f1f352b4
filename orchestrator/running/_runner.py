"""One invocation's course: from designs, in rounds of work, to a store that holds their results."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from estimators import PostsharpeError
from orchestrator.analysis import finish
from orchestrator.calling import seconds_in
from orchestrator.display import say, warn
from orchestrator.files import job_folder
from orchestrator.planning import Design
from orchestrator.provenance import warn_of_changes
from orchestrator.store import RetryingStore, claim, create, totals
from workers import Block, Series
from workers.system import shell_command

from ._computing import Computing
from ._pending import Work, surveyed
from ._pool import Pool
from ._settings import RunSettings
from ._stopping import Budget, StoppingRule
from .precision._course import Course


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


def _way_to_go_on(path: Path, works: list[Work], settings: RunSettings) -> str:
    if any(Series.of(part).is_given for work in works for part in work.design.parts(work.series)):
        return "To go on, call `run` again with the same functions."
    if settings.shard:
        return "To go on with this shard, run it again; `resume` would compute the other shards too."
    words = ["postsharpe", "resume", "--db", str(path)]
    # A SLURM job's cluster ends with it, and the next job has another address.
    address = None if "SLURM_JOB_ID" in os.environ else settings.address
    for name, value in (("address", address), ("workers", settings.workers), ("timeout", settings.timeout)):
        words += [f"--{name}", str(value)] if value else []
    # Without a name, `resume` would take up the store's other unfinished sweeps too.
    words += [work.design.name for work in works if len(works) == 1 and not work.design.name.startswith("-")]
    return f"To go on: {shell_command(words)}"


@contextmanager
def _telling(way: str) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        say(f"Interrupted. What had arrived is saved. {way}")
        raise
    except PostsharpeError as error:
        error.args = (f"{error}\nFinished work is kept. {way}",)
        raise


def _courses(designs: Sequence[Design], settings: RunSettings, rule: StoppingRule | None) -> list[Course]:
    """Give each sweep its precision and its budget. A budget among the options is for all the sweeps together."""
    rule = rule or (Budget(settings.budget) if settings.budget else None)
    courses = []
    for design in designs:
        precision, budget = design.study.precision, design.study.budget
        if precision and settings.shard:
            say(f"A shard cannot know the errors of {design.name!r}. After `merge`, `resume` goes on to its precision.")
            precision = None
        own = Budget(None if budget is None else seconds_in(budget))
        courses.append(Course(design, precision, rule or own, has_budget=bool(settings.budget or budget)))
    return courses


def _plugin_files(courses: list[Course], works: list[Work]) -> set[Path]:
    """Return what the nodes need. A sweep that grows may come to have work for any series that is asked for."""
    files: set[Path] = set()
    for course, work in zip(courses, works, strict=True):
        if series := [*work.series, *work.sampled, *(course.request.study.series if course.precision else ())]:
            files |= work.design.plugin_files(series)
    return files


def _claim(store: RetryingStore, courses: list[Course], stack: ExitStack) -> None:
    """Become the sweeps' only writer, and commit the batches that an earlier run left waiting."""
    names = [course.request.name for course in courses]
    for name in names:
        stack.enter_context(claim(store.path, name))
    store.commit_waiting(names)


def _rounds(
    store: RetryingStore, courses: list[Course], settings: RunSettings, pool: Pool | None, stack: ExitStack
) -> dict[str, Work]:
    """Go on until no sweep wants another round, and return each one's last work."""
    computing, claimed = Computing(store, settings, pool, stack), False
    latest: dict[str, Work] = {}
    while courses:
        works = surveyed(store, [course.request for course in courses], settings)
        for work in () if latest or claimed else works:
            work.warn_of_files(store.path)
        # With no work, nothing is ever made beside the store.
        if not claimed and any(work.series or work.accepted for work in works):
            _claim(store, courses, stack)
            claimed = True
            continue
        computing.take_on(works, partial(_plugin_files, courses, works))
        seconds: dict[str, float] = {}
        if busy := [work for work in works if work.series]:
            rules = {course.request.name: course for course, work in zip(courses, works, strict=True) if work.series}
            with _telling(_way_to_go_on(store.path, busy, settings)):
                seconds = computing.compute(rules, last=not any(course.precision for course in courses))
        latest |= {work.design.name: work for work in works}
        courses = [
            course
            for course, work in zip(courses, works, strict=True)
            if course.advance(store, work.growth, work.blocks, seconds.get(work.design.name, 0.0))
        ]
        # What these options ask for is done.
        settings = replace(settings, recompute=(), accept=(), retry_failed=False)
    computing.tell_failures()
    return latest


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
    """Compute what the store lacks of each design, on one pool: by default Ray, started only if there is work.

    A design that states a precision grows until it has it. `rule` may stop the work sooner; by default a budget does.
    """
    if job_folder(path):
        warn("Ray will delete this job's folder, and the store in it. Give --db an absolute path.")
    store = RetryingStore(path)
    create(path)
    courses = _courses(designs, settings, rule)
    with ExitStack() as stack:
        latest = _rounds(store, courses, settings, pool, stack)
        store.when_free(lambda: finish(path))
    if unfinished := [latest[course.request.name] for course in courses if course.cut_short]:
        say(_way_to_go_on(path, unfinished, settings))
    return [_answer(store, course.request, latest[course.request.name]) for course in courses]
