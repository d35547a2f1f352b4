"""What `merge` does: check that stores hold the same sweeps, then give the target whatever it lacks of them.

Each source is added in one transaction, and only results that the target's ledger lacks are added. So a kill loses
nothing, and the same command again finishes the job.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from estimators import InputError
from orchestrator.analysis import finish
from orchestrator.display import say, warn
from orchestrator.planning import parse_study, remaining
from orchestrator.provenance import BY_PLUGIN, DATA, STORE_FOLDER, WORKING_FOLDER, differing_dependencies, relocated
from orchestrator.store import (
    Connection,
    RetryingStore,
    Sweep,
    Writer,
    all_sweeps,
    claim,
    committed_blocks,
    copy_design,
    copy_results,
    copy_runs,
    create,
    failed_results,
    is_same_file,
    reading,
    retry_failed,
    totals,
)
from workers import Block, same_print

_LABELS = ("name", "description", "tables")
_FOLDERS = (WORKING_FOLDER, STORE_FOLDER)


def _design(sweep: Sweep) -> dict[str, Any]:
    """Return what decides a sweep's results, in today's terms whichever release stored it."""
    study = parse_study(sweep.study, f"Sweep {sweep.name!r}").model_dump(mode="json")
    unordered = {key: sorted(study[key]) for key in ("estimators", "intervals")}
    return {key: value for key, value in (study | unordered).items() if key not in _LABELS}


def _differences(one: Sweep, other: Sweep) -> Iterator[str]:
    first, second = _design(one), _design(other)
    for key in dict.fromkeys([*first, *second]):
        if first.get(key) != second.get(key):
            yield f"{key}: {json.dumps(first.get(key)):.200} against {json.dumps(second.get(key)):.200}"
    first, second = one.fingerprint, other.fingerprint
    for part in sorted(first.keys() & second.keys() - {*BY_PLUGIN, *_FOLDERS}):
        if not same_print(first[part], second[part]):
            # Format 1 digested plug-ins in another way, so the two digests say nothing of each other.
            comparable = len(first[part]) == len(second[part]) or isinstance(first[part], list)
            yield f"the code of {part}" + ("" if comparable else ", or only its digest, which is of format 1 in one")
        files, others = (prints.get(DATA, {}).get(part, {}) for prints in (first, second))
        data = [file for file, digest in files.items() if others.get(file, digest) != digest]
        yield from (f"{cause}, which {part} uses" for cause in [*data, *differing_dependencies(first, second, part)])


def _joined_fingerprints(ours: dict[str, Any], theirs: dict[str, Any]) -> dict[str, Any]:
    joined = theirs | ours
    for key in (key for key in BY_PLUGIN if key in joined):
        one, other = ours.get(key, {}), theirs.get(key, {})
        joined[key] = {part: other.get(part, {}) | one.get(part, {}) for part in other | one}
    return joined


def _check_alike(held: dict[Path, dict[str, Sweep]]) -> None:
    """Refuse sweeps of one name that differ. Each is held against all before it, since each may know other parts."""
    seen: dict[str, list[tuple[Path, Sweep]]] = {}
    for path, sweeps in held.items():
        for name, sweep in sweeps.items():
            earlier = seen.setdefault(name, [])
            if any((other.study, other.fingerprint) == (sweep.study, sweep.fingerprint) for _, other in earlier):
                continue
            for other_path, other in earlier:
                if differences := list(_differences(other, sweep)):
                    raise InputError(
                        "\n  ".join([f"Sweep {name!r} differs between {other_path} and {path}:", *differences])
                        + "\nNothing was merged. Run every shard with the same study, options and code, or merge "
                        "into another store with --db."
                    )
            earlier.append((path, sweep))


def _holds(blocks: list[Block], series: str, cell: int, replicate: int) -> bool:
    return any(cell in block.cells and replicate in block.replicates and series in block.series for block in blocks)


def _add_sweep(source: Connection, sweep: Sweep, target: Connection, target_path: Path) -> int:
    """Add one sweep's results, and return how many were new."""
    stored = all_sweeps(target).get(sweep.name)
    home = relocated(stored, target_path) if stored else sweep
    if stored and next(_differences(stored, sweep), None):
        raise InputError(f"Another process has just changed sweep {sweep.name!r}. Try again.")
    prints = _joined_fingerprints(home.fingerprint, sweep.fingerprint)
    if STORE_FOLDER in prints:
        prints[STORE_FOLDER] = str(target_path.parent)
    into = copy_design(source, sweep, target, prints, home.plugin_path)
    whole = Block(range(into.n_cells), range(into.study["replicates"]), tuple(into.series))
    offered = committed_blocks(source, sweep)
    # A value replaces a failure, such as a time-out, so that the order of the sources cannot matter.
    failed_too = set(failed_results(source, sweep))
    mended = [key for key in failed_results(target, into) if key not in failed_too and _holds(offered, *key)]
    retry_failed(target, into, mended)
    lacking = remaining(whole, offered)
    blocks = remaining(whole, [*committed_blocks(target, into), *lacking])
    copy_results(source, sweep, blocks, target, into)
    copy_runs(source, sweep, target, into)
    return sum(block.simulations * len(block.series) for block in blocks)


def _add_store(target: Connection, target_path: Path, path: Path, names: Sequence[str]) -> int:
    with reading(path, patience=0) as source:
        sweeps = [relocated(sweep, path) for name, sweep in all_sweeps(source).items() if name in names]
        return sum(_add_sweep(source, sweep, target, target_path) for sweep in sweeps)


def merge_stores(sources: Sequence[Path], path: Path) -> list[str]:
    """Add every sweep of the sources to the store at `path`, and return their names."""
    # A pattern such as *.duckdb takes in the target too, once that exists.
    sources = [source for source in dict.fromkeys(sources) if not is_same_file(source, path)]
    if not sources:
        raise InputError(f"There is nothing to merge into {path}. Name the other stores, and the target with --db.")
    target = RetryingStore(path)
    if missing := next((source for source in sources if not source.is_file()), None):
        raise InputError(f"There is no store at {missing}, so nothing was merged. Check the name, or leave it out.")
    held = {source: RetryingStore(source).read(all_sweeps) for source in sources}
    _check_alike(({path: target.read(all_sweeps)} if path.is_file() else {}) | held)
    names = list(dict.fromkeys(name for sweeps in held.values() for name in sweeps))
    create(path)
    with ExitStack() as stack:
        for name in names:
            stack.enter_context(claim(path, name))
        target.commit_waiting(names)
        with target.noting_signals():
            for source, sweeps in held.items():
                added = target.write(partial(_add_store, target_path=path, path=source, names=names))
                say(f"Added {added:,} results from {source}.")
                if any(Writer(source, sweep).behind for sweep in sweeps.values()):
                    warn(f"Some results still wait beside {source}. Run its shard again to commit them, then merge.")
        target.when_free(lambda: finish(path))
    for name in names:
        if pending := target.read(partial(totals, sweep=name))["pending"]:
            say(f"Sweep {name!r} still lacks {pending:,} results. Merge the other shards, or use `resume`.")
    return names
