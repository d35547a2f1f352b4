"""From the arguments of `run` or `plan` to designs."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from estimators import InputError
from orchestrator.display import Table, say, warn
from workers import KINDS, LAYOUT_AXES, Population, Series, is_plugin, layout_axes, split_names

from ._design import Design, checked_design, draws_read, look_in, plugin_scope, reads
from ._notebook import with_names
from ._resampling import NoPopulationError, kept_population, stand_in, with_population
from ._schema import TARGET_KEYS, Study, parse_study
from ._study_files import Source, StudyLike, find_studies, plain

_USUAL_POPULATION, _LARGE_POPULATION = 200, 10_000


def _values_read(study: Study, origin: str) -> set[str]:
    series = filter(is_plugin, study.series)
    return draws_read(study, origin).union(*(reads(study, Series.of(name).kind, name, origin) for name in series))


def _design(source: Source, name: str | None, overrides: dict[str, Any], population: Population | None) -> Design:
    folders = [str(source.folder)] if source.folder else []

    def parsed(fields: dict[str, Any]) -> Study:
        named = fields | {key: with_names(fields[key], key, source.origin) for key in KINDS if key in fields}
        return parse_study(with_population(named, population, source.origin), source.origin)

    study = parsed(source.fields | overrides)
    design = checked_design(study.name if name is None else name, study, source.origin, folders, population)
    unread = study.parameters.keys() - _values_read(study, source.origin)
    if unread and overrides.keys() & KINDS.keys():
        # Asking for only some of a study's estimators makes no typo of a parameter that the others read.
        with suppress(InputError), plugin_scope():
            look_in(folders)
            unread -= _values_read(parsed(source.fields), source.origin)
    if unread:
        raise InputError(
            f"{source.origin} cannot be run:\n  parameters: no plug-in reads {', '.join(sorted(unread))}. Check the "
            "spelling, or give a layout, model, estimator or interval of your own an argument of that name."
        )
    for axis in LAYOUT_AXES:
        if getattr(study, axis) and not any(axis in layout_axes(layout) for layout in study.layouts):
            warn(f"No layout of {source.origin} reads {axis}, so it has no effect.")
    own = filter(is_plugin, study.series)
    blind = [Series.of(name).listed for name in own if "selected" not in design.reads(name)]
    if study.selection and blind:
        warn(
            f"{', '.join(blind)} cannot see what {study.selection} picks, but will be scored against its "
            "truth. Add an argument named selected."
        )
    return design


def designs_for(
    study: StudyLike, sweep: str | None, population: Population | None = None, store: Path | None = None, **options: Any
) -> list[Design]:
    """Resolve a study with the options that override its fields. Call within `plugin_scope`.

    A study that needs a population and is given none takes the one that its sweep keeps in `store`.
    """
    overrides = {key: plain(value) for key, value in options.items() if value is not None}
    overrides = {key: value for key, value in overrides.items() if key not in TARGET_KEYS or value != []}
    for key in ("estimators", "intervals"):
        if isinstance(overrides.get(key), str):
            overrides[key] = split_names(overrides[key])
    sources = find_studies(study)
    if len(sources) == 1:
        try:
            return [_design(sources[0], sweep, overrides, population)]
        except NoPopulationError:
            if not (population := kept_population(store, sweep or sources[0].fields["name"])):
                raise
        say("Drawing from the population that the store keeps for this sweep.")
        return [_design(sources[0], sweep, overrides, population)]
    # Of several studies, only those with corners take the options about corners, and the sweep's name is a prefix.
    for_grids = {key: value for key, value in overrides.items() if key not in {"corners", "sampling"}}
    return [
        _design(
            source,
            f"{sweep}-{source.fields['name']}" if sweep else None,
            overrides if "corners" in source.fields else for_grids,
            population,
        )
        for source in sources
    ]


def plan_table(designs: Sequence[Design]) -> Table:
    columns = ["sweep", "corners", "cells", "replicates", "simulations", "estimators", "intervals", "results"]
    rows = []
    for design in designs:
        plan, study = design.plan, design.study
        counts = [len(study.estimators), len(study.intervals), plan.simulations * len(study.series)]
        rows.append([design.name, study.corners, plan.n_cells, study.replicates, plan.simulations, *counts])
    return Table(columns, rows)


def designs_to_size(study: StudyLike, sweep: str | None, store: Path | None, options: dict[str, Any]) -> list[Design]:
    """Return designs as `designs_for` does, with a stand-in for a population that is needed and not at hand."""
    try:
        return designs_for(study, sweep, store=store, **options)
    except NoPopulationError:
        say(
            "This study needs --population to run. It is sized here as for daily returns, of "
            f"{_USUAL_POPULATION} strategies unless it says how many."
        )
    rest = {key: value for key, value in options.items() if key != "population"}
    with suppress(InputError):  # The study may ask for more strategies.
        return designs_for(study, sweep, stand_in(_USUAL_POPULATION), **rest)
    return designs_for(study, sweep, stand_in(_LARGE_POPULATION), **rest)
