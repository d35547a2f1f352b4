"""What `verify` does, short of printing: recomputing a store's results with the code on this machine."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from estimators import InputError
from orchestrator.display import Table, say, warn
from orchestrator.planning import Design, plugins
from orchestrator.provenance import (
    Findings,
    changed_plugins,
    computing,
    growing_pieces,
    stored_sample,
    strata,
    warn_of_rivals,
)
from orchestrator.store import (
    BatchReader,
    Connection,
    RetryingStore,
    Sweep,
    all_sweeps,
    began_before_format_3,
    committed_blocks,
    get_sweep,
    progress,
)
from workers import Batch, Block

from .._resuming import as_stored


def _read(connection: Connection, sweep: Sweep, block: Block) -> Batch:
    return BatchReader(connection, sweep).read(block)


def _stored(
    store: RetryingStore, sweep: Sweep, design: Design, series: list[str], sample: int | None
) -> Iterator[Batch]:
    """Yield a sample of these series' results, or else all. The store is not held while they are recomputed."""
    committed = store.read(partial(committed_blocks, sweep=sweep))
    if sample is not None and sample < sweep.simulations:
        yield from store.read(
            partial(stored_sample, sweep=sweep, groups=strata(sweep, committed, series), count=sample)
        )
        return
    others = design.plan.whole._replace(series=tuple(set(sweep.series).difference(series)))
    for block in growing_pieces(design.plan.remaining([*design.plan.remaining(committed), others])):
        yield store.read(partial(_read, sweep=sweep, block=block))


def _at_hand(design: Design, sweep: Sweep) -> list[str]:
    """Name the series whose code is on this machine."""
    found = []
    for name in sweep.series:
        try:
            design.require([name])
            found.append(name)
        except InputError as error:
            warn(f"{name} is not checked. {error}")
    return found


def _recomputed(
    store: RetryingStore, sweep: Sweep, design: Design, sample: int | None, timeout: float | None
) -> Findings:
    series, findings = _at_hand(design, sweep), Findings(design.plan, strict=sweep.series)
    warn_of_rivals(plugins(design.study), design.plugin_path)
    if changed := changed_plugins(design, sweep, series):
        warn(f"The code of {', '.join(changed)} on this machine is not what sweep {sweep.name!r} recorded.")
    with computing(design, series, timeout) as compute:
        for stored in _stored(store, sweep, design, series, sample):
            findings.add(stored, compute)
    for name, error in findings.troubles.items():
        warn(f"Some results of {name} could not be recomputed. {error}.")
    for sentence in [*map(findings.describe, findings.differing), *sorted(findings.warnings)]:
        warn(sentence)
    is_old = store.read(partial(began_before_format_3, sweep=sweep))
    if is_old and (unseeded := findings.unseeded()):
        warn(
            f"The release that began the sweep did not seed the global generators behind {', '.join(sorted(unseeded))}."
        )
    return findings


def verify_sweeps(path: Path, name: str | None, sample: int | None, timeout: float | None) -> tuple[Table, list[str]]:
    """Recompute `sample` results of each series, or all. Return the counts, and the series that went unchecked."""
    store = RetryingStore(path)
    sweeps = store.read(all_sweeps).values() if name is None else [store.read(partial(get_sweep, name=name))]
    rows, unchecked = [], []
    for sweep in sweeps:
        say(f"Recomputing {'all the' if sample is None else 'some'} results of sweep {sweep.name!r}.")
        findings = None
        try:
            with as_stored(store, [sweep], str(path.parent)) as [design]:
                findings = _recomputed(store, sweep, design, sample, timeout)
        except InputError as error:
            warn(f"Sweep {sweep.name!r} is not checked. {error}")
        counts = store.read(partial(progress, sweep=sweep.name))
        for series in sweep.series:
            checked, differing = (findings.checked[series], findings.differing[series]) if findings else (0, 0)
            rows.append([sweep.name, series, checked, differing])
            if counts[series]["done"] and (not checked or (findings and series in findings.troubles)):
                unchecked.append(series)
    return Table(["sweep", "estimator", "checked", "differing"], rows), list(dict.fromkeys(unchecked))
