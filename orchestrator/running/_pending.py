"""What a request leaves to do in a sweep, and recording that it is to be done."""

import os
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators import InputError
from orchestrator.planning import Design, Growth, Plan, grow, parse_study, plugins
from orchestrator.store import (
    Connection,
    Sweep,
    all_sweeps,
    committed_blocks,
    get_sweep,
    progress,
    reset_cells,
    reset_series,
    retry_failed,
    save_sweep,
)
from workers import Block, bare, fingerprint, is_plugin
from workers.fingerprints import data_digests

from ._code_changes import DATA, changed_data, changed_plugins, check_same_code, library_versions, option, parts_named
from ._settings import RunSettings

# Kept beside the fingerprints, since relative paths make it part of what decides a plug-in's results.
_FOLDER = "working folder"


class StoredState(NamedTuple):
    """What a store holds of a sweep: its record, its committed blocks, and each series' counts."""

    sweep: Sweep
    committed: list[Block]
    counts: dict[str, dict[str, int]]


def stored_state(connection: Connection, name: str) -> StoredState | None:
    sweep = all_sweeps(connection).get(name)
    return StoredState(sweep, committed_blocks(connection, sweep), progress(connection, name)) if sweep else None


@dataclass(frozen=True)
class Work:
    """A request set against the store.

    Attributes
    ----------
    blocks : what is missing of the request, once the results of `renewed` are gone
    old : the sweep as stored, if there is one
    renewed : the series, layouts and models whose stored results are to be replaced
    retried : the series whose failures are to be computed again
    changed : the plug-ins whose stored results stand, though their code has changed
    other_data : likewise, with the data files of theirs that have changed
    """

    growth: Growth
    blocks: list[Block]
    old: Sweep | None = None
    renewed: list[str] = field(default_factory=list)
    retried: list[str] = field(default_factory=list)
    changed: list[str] = field(default_factory=list)
    other_data: dict[str, list[str]] = field(default_factory=dict)

    @property
    def design(self) -> Design:
        """The request and the stored sweep together."""
        return self.growth.design

    @property
    def series(self) -> list[str]:
        """The series that have results to compute."""
        return list(dict.fromkeys([*(name for block in self.blocks for name in block.series), *self.retried]))

    def check(self) -> None:
        """Refuse, before anything is written, work that could not be done or would not match what is stored."""
        for name in self.series:
            try:
                self.design.require([name])
            except InputError as error:
                raise InputError(f"{error}\nTo go on without it, use `resume` with {option('drop', [name])}.") from None
        if self.old and self.series:
            check_same_code(self.design, self.old, self.series, exempt=self.renewed)


def _cells_drawn_by(parts: list[str], sweep: Sweep) -> NDArray[np.bool_]:
    """Mark the stored cells whose layout or model of returns is one of these."""
    grid = Plan(parse_study(sweep.study, sweep.name)).grid
    return np.tile([cell.layout in parts or cell.returns in parts for cell in grid], sweep.n_cells // len(grid))


def _without(renewed: list[str], sweep: Sweep, committed: list[Block]) -> list[Block]:
    """Return what stays committed once the results of these parts are gone."""
    blocks = [block._replace(series=tuple(set(block.series).difference(renewed))) for block in committed]
    if set(renewed) <= set(sweep.series):
        return blocks
    numbers = np.where(_cells_drawn_by(renewed, sweep), -1, np.arange(sweep.n_cells))
    return [piece for block in blocks for piece in block.renumbered(numbers)]


def survey(request: Design, held: StoredState | None, settings: RunSettings) -> Work:
    """Compare a request with what the store holds."""
    named = parts_named(settings.recompute, list(dict.fromkeys([*request.study.series, *plugins(request.study)])))
    if held is None:
        growth = grow(request, None)
        return Work(growth, growth.remaining([]))
    old, committed, counts = held
    growth = grow(request, old)
    changed = changed_plugins(growth.design, old, request.study.series)
    other_data = changed_data(growth.design, old, request.study.series)
    # A plug-in that has yet to give a single result can be corrected freely: there is nothing to mix it with.
    done = {name: row["done"] for name, row in counts.items()}
    untried = [part for part in (*changed, *other_data) if not done.get(part, sum(done.values()))]
    renewed = [part for part in dict.fromkeys([*named, *untried]) if part in old.fingerprint]
    return Work(
        growth,
        growth.remaining(_without(renewed, old, committed) if renewed else committed),
        old,
        renewed,
        retried=[name for name, row in counts.items() if row["failed"] and settings.retry_failed],
        changed=[part for part in changed if part not in renewed],
        other_data={part: files for part, files in other_data.items() if part not in renewed},
    )


def save_design(
    connection: Connection, design: Design, prints: dict[str, Any], numbers: NDArray[np.int64] | None = None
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


def working_folder(sweep: Sweep) -> str | None:
    """Return the folder in which a sweep's plug-ins last ran. Format 1 kept it only as the last on their path."""
    return sweep.fingerprint.get(_FOLDER) or next(reversed(sweep.plugin_path), None)


def stored_fingerprints(sweep: Sweep) -> dict[str, Any]:
    return sweep.fingerprint | ({_FOLDER: folder} if (folder := working_folder(sweep)) else {})


def fingerprints(work: Work) -> dict[str, Any]:
    """Return the sweep's fingerprints once checked work is recorded. A digest of an older kind is replaced."""
    known = stored_fingerprints(work.old) if work.old else {}
    parts = work.design.parts(work.series)
    fresh = {part: fingerprint(part) for part in parts if part not in known or part in work.renewed or is_plugin(part)}
    if not (own := list(filter(is_plugin, parts))):
        return known | fresh
    data = {part: files for part, files in known.get(DATA, {}).items() if part in known and part not in work.renewed}
    data |= {part: data_digests(bare(part)) | data.get(part, {}) for part in own}
    return known | fresh | {_FOLDER: os.getcwd(), DATA: data}


def record(connection: Connection, work: Work, prints: dict[str, Any]) -> tuple[Sweep, list[Block]]:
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
