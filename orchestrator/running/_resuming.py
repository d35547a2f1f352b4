"""What `resume` does, short of printing: carrying on from the studies kept in a store."""

import os
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from dataclasses import replace
from pathlib import Path

from estimators import InputError, PostsharpeError
from orchestrator.display import say
from orchestrator.files import explaining_a_jobs_files
from orchestrator.planning import Design, design_from_sweep, plugin_scope
from orchestrator.provenance import parts_named, relocated, working_folder
from orchestrator.store import (
    Connection,
    RetryingStore,
    Sweep,
    Writer,
    all_sweeps,
    check_rows,
    claim,
    drop_series,
    get_sweep,
    load_population,
    totals,
)
from workers import Series, is_plugin

from ._pending import save_design
from ._runner import Answer, run_designs
from ._settings import RunSettings
from .precision._errors import may_fall_short


@contextmanager
def as_stored(store: RetryingStore, sweeps: Sequence[Sweep], *folders: str) -> Iterator[list[Design]]:
    """Yield the designs of stored sweeps, in the working folder of the first, if that is still there.

    A plug-in that is not where it was is looked for in the current folder, and then in `folders`.
    """
    here = os.getcwd()
    sweeps = [relocated(sweep, store.path) for sweep in sweeps]
    folder = working_folder(sweeps[0]) or here
    populations = store.read(lambda connection: [load_population(connection, sweep) for sweep in sweeps])
    with chdir(folder if os.access(folder, os.X_OK) else here), plugin_scope():
        yield [
            design_from_sweep(replace(sweep, plugin_path=[*sweep.plugin_path, here, *folders]), population)
            for sweep, population in zip(sweeps, populations, strict=True)
        ]


def _drop(store: RetryingStore, sweep: Sweep, names: Sequence[str]) -> Sweep:
    """Remove estimators and intervals from a sweep, whether or not their code is still there."""
    gone = parts_named(names, _parts(sweep))
    if draws := [part for part in gone if part not in sweep.series]:
        raise InputError(f"{draws[0]} draws the simulations, so it cannot be dropped. Use --recompute, or `delete`.")
    study = sweep.study | {
        "estimators": [name for name in sweep.study["estimators"] if name not in gone],
        "intervals": [name for name in sweep.study["intervals"] if Series.interval(name).name not in gone],
    }
    if not study["estimators"]:
        raise InputError(f"Sweep {sweep.name!r} would have no estimator left. Remove it whole with: postsharpe delete")
    prints = relocated(sweep, store.path).fingerprint
    parts = {part: value for part, value in prints.parts.items() if part not in gone}
    prints = replace(prints, parts=parts, oracles=[part for part in prints.oracles if part in parts])

    with claim(store.path, sweep.name), as_stored(store, [replace(sweep, study=study)]) as [design]:

        def write(connection: Connection) -> Sweep:
            if get_sweep(connection, sweep.name).study != sweep.study:
                raise InputError(f"Another process has just changed sweep {sweep.name!r}. Try again.")
            drop_series(connection, sweep, gone)
            return save_design(connection, design, prints)

        with store.noting_signals():
            store.drain(Writer(store.path, sweep))
            smaller = store.write(write)
    say(f"Dropped {', '.join(gone)} from sweep {sweep.name!r}.")
    return smaller


def _parts(sweep: Sweep) -> list[str]:
    return list(dict.fromkeys([*sweep.series, *filter(is_plugin, sweep.fingerprint.parts)]))


def _the_sweep_with(names: Sequence[str], sweeps: list[Sweep]) -> Sweep:
    """Return the one sweep that has these parts. Results are never removed from several at a stroke."""
    everything = list(dict.fromkeys(part for sweep in sweeps for part in _parts(sweep)))
    wanted = set(parts_named(names, everything))
    having = [sweep for sweep in sweeps if wanted & set(_parts(sweep))]
    if len(having) > 1:
        raise InputError(f"Several sweeps have {', '.join(names)}. Name one: {', '.join(s.name for s in having)}.")
    return having[0]


def _has_work(store: RetryingStore, sweep: Sweep, settings: RunSettings) -> bool:
    counts = store.read(lambda connection: totals(connection, sweep.name))
    if counts["pending"] or settings.recompute or settings.accept or (settings.retry_failed and counts["failed"]):
        return True
    return store.when_free(lambda: may_fall_short(store.path, sweep))


def _chosen(store: RetryingStore, name: str | None, settings: RunSettings) -> list[Sweep]:
    if name is not None:
        return [store.read(lambda connection: get_sweep(connection, name))]
    sweeps = list(store.read(all_sweeps).values())
    if names := (*settings.recompute, *settings.accept, *settings.drop):
        return [_the_sweep_with(names, sweeps)]
    return [sweep for sweep in sweeps if _has_work(store, sweep, settings)]


def resume_sweeps(path: Path, name: str | None, settings: RunSettings) -> list[Answer]:
    """Finish one sweep, or all that have work. A sweep that is refused or stops does not hold up the others."""
    store = RetryingStore(path)
    sweeps = _chosen(store, name, settings)
    if settings.drop:
        parts_named([*settings.recompute, *settings.accept], _parts(sweeps[0]))
        sweeps = [_drop(store, sweeps[0], settings.drop)]
    # Two sweeps' plug-ins may have one name and different folders, so each such sweep gets a Ray of its own.
    plain = [sweep for sweep in sweeps if not sweep.plugin_path]
    errors: list[PostsharpeError] = []
    for group in filter(None, [plain, *([sweep] for sweep in sweeps if sweep.plugin_path)]):
        try:
            with explaining_a_jobs_files(), as_stored(store, group) as designs:
                run_designs(path, designs, settings)
        except InputError as error:
            # A finished sweep is printed even if the code of its layouts has gone.
            errors += [error] if any(_has_work(store, sweep, settings) for sweep in group) else []
        except PostsharpeError as error:
            errors.append(error)
    if errors:
        kind = InputError if all(isinstance(error, InputError) for error in errors) else PostsharpeError
        raise kind("\n\n".join(map(str, errors)))
    if not sweeps:
        store.read(check_rows)
        run_designs(path, [], settings)
    return [Answer.of(sweep.name, sweep.study) for sweep in sweeps]
