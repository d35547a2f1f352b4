"""What a request leaves to do in a sweep, and recording that it is to be done."""

import os
import platform
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators import InputError
from orchestrator.planning import Design, Growth, Plan, grow, parse_study, plugin_sources, plugins
from orchestrator.provenance import (
    changed_data,
    changed_plugins,
    check_same_code,
    library_versions,
    option,
    parts_named,
    refreshed,
    relocated,
    series_to_sample,
    stored_variants,
    warn_of_data,
    warn_of_rivals,
)
from orchestrator.store import (
    Connection,
    Fingerprint,
    RetryingStore,
    Sweep,
    all_sweeps,
    begin_run,
    committed_blocks,
    get_sweep,
    progress,
    reset_cells,
    reset_series,
    retry_failed,
    save_sources,
    save_sweep,
)
from workers import Block, is_plugin

from ._settings import RunSettings
from .shards._dealing import shard_blocks


class StoredState(NamedTuple):
    """What a store holds of a sweep: its record, its committed blocks, each series' counts, and where it last ran."""

    sweep: Sweep
    committed: list[Block]
    counts: dict[str, dict[str, int]]
    earlier_path: list[str]


def _stored_state(connection: Connection, store: Path, name: str) -> StoredState | None:
    if (sweep := all_sweeps(connection).get(name)) is None:
        return None
    committed = committed_blocks(connection, sweep)
    return StoredState(relocated(sweep, store), committed, progress(connection, name), sweep.plugin_path)


@dataclass(frozen=True)
class Work:
    """A request set against the store.

    Attributes
    ----------
    blocks : what is missing of the request, once the results of `renewed` are gone
    old : the sweep as stored, if there is one
    renewed : the series, layouts and models whose stored results are to be replaced
    retried : the series whose failures are to be computed again
    accepted : the plug-ins whose stored results are to be kept after an edit, if they come out the same again
    sampled : the series of which some stored results are recomputed, before anything is added or accepted
    kept : what stays committed, under the stored numbers
    changed : the other plug-ins whose stored results stand, though their code has changed
    other_data : likewise, with the data files of theirs that have changed
    sources : the files of the plug-ins that are to run, as they are now
    earlier_path : the folders in which the stored sweep's plug-ins were last looked for
    """

    growth: Growth
    blocks: list[Block]
    old: Sweep | None = None
    renewed: list[str] = field(default_factory=list)
    retried: list[str] = field(default_factory=list)
    accepted: list[str] = field(default_factory=list)
    sampled: list[str] = field(default_factory=list)
    kept: list[Block] = field(default_factory=list)
    changed: list[str] = field(default_factory=list)
    other_data: dict[str, list[str]] = field(default_factory=dict)
    sources: dict[str, dict[str, str]] = field(default_factory=dict)
    earlier_path: list[str] = field(default_factory=list)

    @property
    def design(self) -> Design:
        """The request and the stored sweep together."""
        return self.growth.design

    @property
    def series(self) -> list[str]:
        """The series that have results to compute."""
        return list(dict.fromkeys([*(name for block in self.blocks for name in block.series), *self.retried]))

    def check(self) -> None:
        """Refuse, before anything is written, work that could not be done or whose code is not what is stored."""
        for name in dict.fromkeys([*self.series, *self.sampled, *self.accepted]):
            try:
                self.design.require([name])
            except InputError as error:
                raise InputError(f"{error}\nTo go on without it, use `resume` with {option('drop', [name])}.") from None
        if self.old and self.series:
            check_same_code(self.design, self.old, self.series, exempt=[*self.renewed, *self.accepted])

    def warn_of_files(self, store: Path) -> None:
        """Tell of files that may not be the ones that the user has in mind."""
        warn_of_rivals(plugins(self.design.study), [*self.design.plugin_path, *self.earlier_path, str(store.parent)])
        if self.old:
            warn_of_data(self.old, self.other_data)


def _cells_drawn_by(parts: list[str], sweep: Sweep) -> NDArray[np.bool_]:
    """Mark the stored cells whose layout or model of returns is one of these."""
    return Plan(parse_study(sweep.study, sweep.name)).drawn_by(parts)


def _without(renewed: list[str], sweep: Sweep, committed: list[Block]) -> list[Block]:
    """Return what stays committed once the results of these parts are gone."""
    blocks = [block._replace(series=tuple(set(block.series).difference(renewed))) for block in committed]
    if set(renewed) <= set(sweep.series):
        return blocks
    numbers = np.where(_cells_drawn_by(renewed, sweep), -1, np.arange(sweep.n_cells))
    return [piece for block in blocks for piece in block.renumbered(numbers)]


def _missing(growth: Growth, committed: list[Block], settings: RunSettings) -> list[Block]:
    blocks, plan = growth.remaining(committed), growth.design.plan
    if settings.shard is None:
        return blocks
    return plan.remaining([*plan.remaining(blocks), *plan.remaining(shard_blocks(plan, settings.shard))])


def _redoing(growth: Growth, series: set[str], committed: list[Block]) -> Growth:
    """Add to a request all that these series have stored."""
    blocks = [block._replace(series=names) for block in committed if (names := tuple(series & set(block.series)))]
    if growth.numbers is not None:
        blocks = [piece for block in blocks for piece in block.renumbered(growth.numbers)]
    return replace(growth, displaced=[*growth.displaced, *blocks])


def _has_values(part: str, sweep: Sweep, done: dict[str, int]) -> bool:
    """Tell whether a series has given a value, or for a layout, model or selection, whether any series has."""
    return part in done if part in sweep.series else bool(done)


def _with_checks(work: Work, old: Sweep, done: dict[str, int], accepting: list[str]) -> Work:
    """Add what must be recomputed before the work is done. `done` counts the values of each series that has any."""
    design = work.design
    standing = {name: count for name, count in done.items() if name not in work.renewed}
    # An edit may have added the very setting that a new variant needs. So the other variants are judged by results.
    variants = set(stored_variants(design, standing, work.series)).intersection(work.changed).difference(work.series)
    stored = [part for part in old.fingerprint.parts if _has_values(part, old, standing) and part not in work.renewed]
    accepted = [part for part in stored if part in variants or part in accepting]
    involved, settled = [*work.series, *accepted], {*work.renewed, *accepted}
    return replace(
        work,
        accepted=accepted,
        sampled=series_to_sample(design, old, standing, involved) if involved else [],
        sources=plugin_sources(design.parts(work.series)) if work.series else {},
        changed=[part for part in work.changed if part not in settled],
        other_data={part: files for part, files in work.other_data.items() if part not in settled},
    )


def _survey(request: Design, held: StoredState | None, settings: RunSettings) -> Work:
    """Compare a request with what the store holds."""
    growth = grow(request, held.sweep if held else None)
    design, asked = growth.design, request.study.series
    parts = list(dict.fromkeys([*design.study.series, *plugins(design.study)]))
    named, accepting = parts_named(settings.recompute, parts), parts_named(settings.accept, parts)
    if built_in := next((part for part in accepting if not is_plugin(part)), None):
        raise InputError(f"--accept is for an edited plug-in, and {built_in} is built in. See --recompute.")
    if held is None:
        return Work(growth, _missing(growth, [], settings), sources=plugin_sources(design.parts(asked)))
    old, committed, counts, earlier_path = held
    done = {name: row["done"] for name, row in counts.items() if row["done"]}
    watched = [*asked, *stored_variants(design, done, asked)]
    changed, other_data = changed_plugins(design, old, watched), changed_data(design, old, watched)
    # A plug-in that has yet to give a single result can be corrected freely: there is nothing to mix it with.
    untried = [part for part in (*changed, *other_data) if not _has_values(part, old, done)]
    renewed = [part for part in dict.fromkeys([*named, *untried]) if part in old.fingerprint.parts]
    kept = _without(renewed, old, committed) if renewed else committed
    growth = _redoing(growth, set(renewed).difference(asked), committed)
    work = Work(
        growth,
        _missing(growth, kept, settings),
        old,
        renewed,
        retried=[name for name, row in counts.items() if row["failed"] and settings.retry_failed],
        kept=kept,
        changed=changed,
        other_data=other_data,
        earlier_path=earlier_path,
    )
    return _with_checks(work, old, done, accepting)


def surveyed(store: RetryingStore | None, requests: Sequence[Design], settings: RunSettings) -> list[Work]:
    """Compare requests with what a store holds. With no store, everything is pending."""
    if store is None:
        return [_survey(request, None, settings) for request in requests]
    held = store.read(lambda connection: [_stored_state(connection, store.path, request.name) for request in requests])
    return [_survey(request, state, settings) for request, state in zip(requests, held, strict=True)]


def save_design(
    connection: Connection, design: Design, prints: Fingerprint, numbers: NDArray[np.int64] | None = None
) -> Sweep:
    return save_sweep(
        connection,
        design.name,
        study=design.study.model_dump(mode="json"),
        series=design.study.series,
        n_cells=design.plan.n_cells,
        cells=design.plan.cells,
        fingerprint=prints,
        plugin_path=design.plugin_path,
        versions=library_versions(),
        population=design.population,
        numbers=numbers,
    )


def fingerprints(work: Work, store: Path) -> Fingerprint:
    """Return the sweep's fingerprint once checked work is recorded."""
    old = work.old.fingerprint if work.old else Fingerprint()
    parts = [*work.design.parts(work.series), *work.accepted]
    prints = refreshed(work.design, old, parts, anew=[*work.renewed, *work.accepted])
    if any(map(is_plugin, parts)):
        return replace(prints, working_folder=os.getcwd(), store_folder=str(store.parent))
    return prints


def apply_work(connection: Connection, work: Work, prints: Fingerprint) -> tuple[Sweep, list[Block]]:
    """Bring the sweep's record in line with the work. Return it, and the blocks to compute."""
    if old := work.old:
        if series := [part for part in work.renewed if part in old.series]:
            reset_series(connection, old, series)
        if series != work.renewed:
            reset_cells(connection, old, np.flatnonzero(_cells_drawn_by(work.renewed, old)))
        if work.retried:
            retry_failed(connection, old)
            sweep = get_sweep(connection, old.name)
            blocks = work.growth.remaining(committed_blocks(connection, sweep))
            return save_design(connection, work.design, prints), blocks
    return save_design(connection, work.design, prints, work.growth.numbers), work.blocks


def start_run(connection: Connection, work: Work, sweep: Sweep, workers: int | None) -> str:
    """Record that a run of the applied work begins, with its plug-ins' source, and return its id."""
    save_sources(connection, sweep, work.sources)
    code = {part: sweep.fingerprint.parts[part] for part in work.design.parts(work.series) if is_plugin(part)}
    return begin_run(connection, sweep, host=platform.node(), workers=workers, versions=library_versions(), code=code)


def record(
    connection: Connection, work: Work, prints: Fingerprint, workers: int | None = None
) -> tuple[Sweep, list[Block], str]:
    """Apply the work and start its run. Return the sweep, the blocks to compute, and the run's id."""
    sweep, blocks = apply_work(connection, work, prints)
    return sweep, blocks, start_run(connection, work, sweep, workers)
