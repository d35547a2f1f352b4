"""Bringing a sweep's fingerprint up to date, and setting two stores' fingerprints side by side."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

from orchestrator.planning import Design
from orchestrator.store import Fingerprint
from workers import Series, fingerprint, is_plugin, same_print
from workers.plugins.fingerprints import data_digests


def refreshed(design: Design, old: Fingerprint, parts: Collection[str], anew: Collection[str]) -> Fingerprint:
    """Add checked parts to a fingerprint, and forget what it says of those that begin `anew`.

    A plug-in's digest is always made again, which replaces one of an older kind.
    """
    kept, own = old.parts.keys() - anew, list(filter(is_plugin, parts))
    prints = {part: fingerprint(part) for part in parts if part not in kept or part in own}
    data = {part: files for part, files in old.data.items() if part in kept}
    data |= {part: data_digests(Series.of(part).function, Series.of(part).texts) | data.get(part, {}) for part in own}
    oracles = set(old.oracles).difference(own).union(filter(design.is_oracle, own))
    return replace(old, parts=old.parts | prints, data=data, oracles=sorted(oracles))


def fingerprint_differences(one: Fingerprint, other: Fingerprint) -> Iterator[str]:
    """Name what differs in the parts that two stores of a sweep both know."""
    for part in sorted(one.parts.keys() & other.parts.keys()):
        first, second = one.parts[part], other.parts[part]
        if not same_print(first, second):
            # Format 1 digested plug-ins in another way, so the two digests say nothing of each other.
            comparable = len(first) == len(second) or isinstance(first, list)
            yield f"the code of {part}" + ("" if comparable else ", or only its digest, which is of format 1 in one")
        files, others = one.data.get(part, {}), other.data.get(part, {})
        yield from (
            f"{file}, which {part} uses" for file, digest in files.items() if others.get(file, digest) != digest
        )


def joined_fingerprints(ours: Fingerprint, theirs: Fingerprint, store: Path) -> Fingerprint:
    """Return all that either knows, for the store at this path. Where both know something, ours stands."""
    folder = ours.working_folder or theirs.working_folder
    return Fingerprint(
        parts=theirs.parts | ours.parts,
        data={part: theirs.data.get(part, {}) | ours.data.get(part, {}) for part in theirs.data | ours.data},
        working_folder=folder,
        store_folder=str(store.parent) if folder else None,
        oracles=sorted({*ours.oracles, *theirs.oracles}),
    )
