"""What a plug-in's results rest on besides its digested code: modules that it imports unseen, and NumPy's streams.

A sweep keeps both among its fingerprints, by plug-in. The modules are known only once a worker has imported them.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

from estimators import PostsharpeError
from orchestrator.planning import Design
from orchestrator.store import Fingerprint
from workers import Computed, Modules, is_plugin, plugin_folder
from workers.plugins.fingerprints import distribution_digests, module_digest


def _other_distributions(prints: Fingerprint, part: str, now: Mapping[str, str]) -> list[str]:
    then = prints.distributions.get(part, {})
    return [f"NumPy's {name}" for name, digest in then.items() if now.get(name, digest) != digest]


def _other_modules(prints: Fingerprint, part: str, now: Modules) -> Iterator[str]:
    """Yield the paths that hold other code than they did, or stand in for a module whose file has gone."""
    then: Modules = prints.imported.get(part, {})
    for path, entry in now.items():
        if path in then:
            earlier = [then[path]]
        else:
            namesakes = {old: known for old, known in then.items() if known[0] == entry[0]}
            earlier = [known for old, known in namesakes.items() if not (plugin_folder(part) / old).exists()]
        if earlier and entry[1] not in {digest for _, digest in earlier}:
            yield path


def changed_dependencies(prints: Fingerprint, part: str) -> list[str]:
    """Name what a plug-in relied on that is otherwise on this machine. A missing file is left for a worker to miss."""
    on_disk: Modules = {}
    for path, (module, _) in prints.imported.get(part, {}).items():
        with suppress(OSError):
            on_disk[path] = [module, module_digest((plugin_folder(part) / path).read_bytes())]
    drawing = part in prints.distributions
    return [
        *_other_modules(prints, part, on_disk),
        *_other_distributions(prints, part, distribution_digests() if drawing else {}),
    ]


def differing_dependencies(one: Fingerprint, other: Fingerprint, part: str) -> list[str]:
    """Name what a plug-in relied on that differs between two stores."""
    modules, others = (prints.imported.get(part, {}) for prints in (one, other))
    return [
        *(path for path in modules.keys() & others.keys() if modules[path][1] != others[path][1]),
        *_other_distributions(one, part, other.distributions.get(part, {})),
    ]


def drawing_plugins(design: Design, parts: Iterable[str]) -> list[str]:
    return [part for part in parts if is_plugin(part) and "rng" in design.reads(part)]


def with_imports(prints: Fingerprint, computed: Computed) -> Fingerprint:
    """Return the fingerprints with the modules that a worker has imported. Refuse a batch that rests on others."""
    imported = dict(prints.imported)
    for part, modules in computed.imported.items():
        changed = [*_other_modules(prints, part, modules), *_other_distributions(prints, part, computed.distributions)]
        if changed:
            raise PostsharpeError(
                f"A worker ran {part} with another version of {', '.join(changed)} than the sweep's results came from, "
                "so its results are not stored. Restore that, on every node, or replace the plug-in's results with "
                "--recompute."
            )
        if modules:
            imported[part] = imported.get(part, {}) | modules
    return replace(prints, imported=imported)
