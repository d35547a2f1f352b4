"""What `merge` does: check that stores agree, then give the target whatever it lacks of their sweeps.

A source is added whole or not at all, and only results that the target's ledger lacks are added. So a kill loses
nothing, and the same command again finishes the job.
"""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from estimators import InputError
from orchestrator.analysis import finish
from orchestrator.display import say
from orchestrator.planning import remaining
from orchestrator.store import (
    RESULTS_AT_ONCE,
    Connection,
    Copier,
    RetryingStore,
    Sweep,
    all_sweeps,
    cell_sizes,
    claim,
    committed_blocks,
    create,
    dealings,
    engine,
    failed_results,
    get_sweep,
    is_same_file,
    retry_failed,
)
from workers import Block

from ._comparing import Holders, compared
from ._dealing import Dealing


def _copier(source: Connection, sweep: Sweep, target: Connection, holders: Holders) -> Copier:
    """Begin to add to a sweep, by removing the failures for which another store has a value."""
    copier = Copier(source, sweep, target, holders.joined)
    mended = [
        (name, cell, replicate)
        for name, cell, replicate in failed_results(target, copier.into)
        if holders.givers[name][cell * sweep.study["replicates"] + replicate] > 0
    ]
    retry_failed(target, copier.into, mended)
    return copier


def _add_some(target: Connection, sources: Sequence[Path], found: Mapping[str, Holders]) -> list[int]:
    """Add as many of the first sources as are worth a transaction. Return how many results each gave."""
    copiers: dict[str, Copier] = {}
    added: list[int] = []
    with closing(engine()) as reused:
        for path in sources:
            added.append(0)
            for name, holders in found.items():
                if path not in holders.numbers:
                    continue
                if name not in copiers:
                    with holders.reopened(path, reused) as (source, sweep):
                        copiers[name] = _copier(source, sweep, target, holders)
                with holders.contribution(path, reused) as contribution:
                    added[-1] += copiers[name].add(contribution)
            if sum(added) >= RESULTS_AT_ONCE:
                break
    for copier in copiers.values():
        copier.finish()
    return added


def _as_ranges(numbers: Sequence[int]) -> str:
    """Write rising numbers as `sbatch --array` takes them: 3,7-9."""
    have = set(numbers)
    firsts, lasts = ([number for number in numbers if number + step not in have] for step in (-1, 1))
    return ",".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))


def _tell_what_is_lacking(connection: Connection, name: str) -> None:
    sweep = get_sweep(connection, name)
    study = sweep.study
    whole = Block(range(sweep.n_cells), range(study["replicates"]), tuple(sweep.series))
    if not (lacking := remaining(whole, committed_blocks(connection, sweep))):
        return
    pending = sum(block.simulations * len(block.series) for block in lacking)
    say(f"Sweep {name!r} still lacks {pending:,} results. Merge the other shards, or use `resume`.")
    for total in dealings(connection, sweep):
        dealing = Dealing(total, study["sampler"], study["corners"], whole, *cell_sizes(connection, sweep))
        numbers = _as_ranges(dealing.shards_with(lacking))
        say(f"Missing or unfinished, of {total} shards: {numbers}. On SLURM, use `sbatch --array={numbers} ...`.")


def merge_stores(sources: Sequence[Path], path: Path) -> list[str]:
    """Add every sweep of the sources to the store at `path`, and return their names."""
    # A pattern such as *.duckdb takes in the target too, once that exists.
    sources = [source for source in dict.fromkeys(sources) if not is_same_file(source, path)]
    if not sources:
        raise InputError(f"There is nothing to merge into {path}. Name the other stores, and the target with --db.")
    target = RetryingStore(path)
    if missing := next((source for source in sources if not source.is_file()), None):
        raise InputError(f"There is no store at {missing}, so nothing was merged. Check the name, or leave it out.")
    before = target.read(all_sweeps) if path.is_file() else {}
    found = compared(sources, path, before)
    names = list(found)
    create(path)
    with ExitStack() as stack:
        for name in names:
            stack.enter_context(claim(path, name))
        target.commit_waiting(names)
        now = target.read(all_sweeps)
        if any(now.get(name) != before.get(name) for name in names):
            found = compared(sources, path, now)
        with target.noting_signals():
            while sources:
                for added in target.write(partial(_add_some, sources=sources, found=found)):
                    say(f"Added {added:,} results from {sources.pop(0)}.")
        target.when_free(lambda: finish(path))
    for name in names:
        target.read(partial(_tell_what_is_lacking, name=name))
    return names
