"""Whether stores may be merged, and which of them gives each result. Nothing is written here.

Sweeps of one name must agree in their design, in their fingerprints, in their probes, and in every result that two
stores hold. A failure, such as a time-out, disagrees with nothing: a value replaces it, whichever store comes first.
"""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from estimators import InputError
from orchestrator.planning import LABELS, parse_study
from orchestrator.provenance import Difference, differences, fingerprint_differences, joined_fingerprints, relocated
from orchestrator.store import (
    RESULTS_AT_ONCE,
    BatchReader,
    Connection,
    Places,
    Probes,
    Sweep,
    all_sweeps,
    committed_places,
    engine,
    failed_results,
    load_probes,
    reading,
)
from workers import Batch, Block

_SAME_OPTIONS = "Run every shard with the same study, options and code, or merge into another store with --db."


def _design(sweep: Sweep) -> dict[str, Any]:
    """Return what decides a sweep's results, in today's terms whichever release stored it."""
    study = parse_study(sweep.study, f"Sweep {sweep.name!r}").model_dump(mode="json")
    unordered = {key: sorted(study[key]) for key in ("estimators", "intervals")}
    return {key: value for key, value in (study | unordered).items() if key not in LABELS}


def _design_differences(one: Sweep, other: Sweep) -> Iterator[str]:
    first, second = _design(one), _design(other)
    for key in dict.fromkeys([*first, *second]):
        if first.get(key) != second.get(key):
            yield f"{key}: {json.dumps(first.get(key)):.200} against {json.dumps(second.get(key)):.200}"
    yield from fingerprint_differences(one.fingerprint, other.fingerprint)


def _probe(series: str, cell: int, replicate: int, numbers: tuple[float, ...]) -> Batch:
    block = Block(range(cell, cell + 1), range(replicate, replicate + 1), (series,))
    return Batch(block, np.array(numbers[:1]), {series: np.array([numbers[1:]])}, {series: {}})


def _pieces(wanted: Iterable[tuple[str, Places]]) -> Iterator[tuple[Places, tuple[str, ...]]]:
    """Put together the series that are wanted at the same places, in pieces small enough to hold in memory."""
    alike = defaultdict(list)
    for name, places in wanted:
        alike[places.tobytes()].append(name)
    for key, series in alike.items():
        places, most = np.frombuffer(key, np.int64), RESULTS_AT_ONCE // len(series)
        yield from ((places[start : start + most], tuple(series)) for start in range(0, len(places), most))


class Holders:
    """The stores that hold sweeps of one name, numbered from 1 in the order in which they were admitted.

    Attributes
    ----------
    joined : the first of the sweeps, with the fingerprints of all
    givers : by series and then by place, the number of the store that gives the result; negated for a failure, and 0
        where none has it
    """

    def __init__(self, first: Sweep, target: Path, most: int) -> None:
        self.joined, self._target = first, target
        self.givers = {name: np.zeros(first.simulations, np.min_scalar_type(-most - 1)) for name in first.series}
        self._numbers: dict[Path, int] = {}
        self._stores: dict[int, tuple[Path, Sweep]] = {}
        self._kinds: list[tuple[Path, Sweep]] = []
        self._probes: dict[tuple[str, int, int], tuple[Path, tuple[float, ...]]] = {}

    def _refusal(self, one: Path, other: Path, causes: list[str], remedy: str) -> InputError:
        lines = [f"Sweep {self.joined.name!r} differs between {one} and {other}:", *causes]
        return InputError("\n  ".join(lines) + f"\nNothing was merged. {remedy}")

    def _unlike(self, one: Path, other: Path, found: Difference, what: str) -> InputError:
        remedy = (
            f"That is {what}, so the two were not computed alike: look at the environment variables, data files and "
            "libraries behind it. `verify` tells which store agrees with this machine. Run the other afresh."
        )
        return self._refusal(one, other, [found.describe("in the first", "in the second")], remedy)

    def _check_design(self, path: Path, sweep: Sweep) -> None:
        """Hold a sweep against every kind before it, since each may know other parts."""
        if any((other.study, other.fingerprint) == (sweep.study, sweep.fingerprint) for _, other in self._kinds):
            return
        for other_path, other in self._kinds:
            if causes := list(_design_differences(other, sweep)):
                raise self._refusal(other_path, path, causes, _SAME_OPTIONS)
        self._kinds.append((path, sweep))
        prints = joined_fingerprints(self.joined.fingerprint, relocated(sweep, path).fingerprint, self._target)
        self.joined = replace(self.joined, fingerprint=prints)

    def _check_probes(self, path: Path, probes: Probes) -> None:
        for key, numbers in probes.items():
            first_path, first = self._probes.setdefault(key, (path, numbers))
            if first != numbers and (found := differences(_probe(*key, first), _probe(*key, numbers))):
                raise self._unlike(first_path, path, found[0], "a probe, which every shard computes")

    def _take(self, connection: Connection, number: int) -> dict[int, list[tuple[str, Places]]]:
        """Let a store give what no other does. Return where each earlier one has a value as well."""
        sweep = self._stores[number][1]
        failed, shared = defaultdict(list), defaultdict(list)
        for name, cell, replicate in failed_results(connection, sweep):
            failed[name].append(cell * sweep.study["replicates"] + replicate)
        for name, places in committed_places(connection, sweep):
            givers = self.givers[name]
            before, valued = givers[places], ~np.isin(places, failed[name])
            givers[places[valued & (before <= 0)]] = number
            givers[places[~valued & (before == 0)]] = -number
            for other in np.unique(before[valued & (before > 0)]).tolist():
                shared[other].append((name, places[valued & (before == other)]))
        return shared

    def admit(self, connection: Connection, path: Path, sweep: Sweep, spare: Connection) -> None:
        """Refuse a store's sweep unless it agrees with the earlier ones, which are opened in the `spare` engine."""
        self._check_design(path, sweep)
        self._check_probes(path, load_probes(connection, sweep))
        number = self._numbers[path] = len(self._stores) + 1
        self._stores[number] = path, sweep
        for other, shared in self._take(connection, number).items():
            other_path, other_sweep = self._stores[other]
            with reading(other_path, math.inf, spare) as earlier:
                readers = BatchReader(earlier, other_sweep), BatchReader(connection, sweep)
                for places, series in _pieces(shared):
                    if found := differences(*(reader.read_at(places, series) for reader in readers)):
                        cell, replicate = divmod(int(places[found[0].replicate]), sweep.study["replicates"])
                        first = found[0]._replace(cell=cell, replicate=replicate)
                        raise self._unlike(other_path, path, first, "a result that both hold")

    def admitted(self, path: Path, sweep: Sweep) -> bool:
        """Tell whether a store's sweep is as it was when admitted, but for more results."""
        then = self._stores[self._numbers[path]][1] if path in self._numbers else None
        return then is not None and (then.uid, then.study) == (sweep.uid, sweep.study)

    def given_by(self, connection: Connection, path: Path) -> Iterator[tuple[Places, tuple[str, ...]]]:
        """Return the places and series of the results that a store gives."""
        number = self._numbers[path]
        held = committed_places(connection, self._stores[number][1])
        return _pieces((name, places[np.abs(self.givers[name][places]) == number]) for name, places in held)


def compared(sources: Sequence[Path], target: Path, own: Mapping[str, Sweep]) -> dict[str, Holders]:
    """Return the holders of each sweep of the sources, or refuse them. `own` are the target's, which come first."""
    found: dict[str, Holders] = {}
    with closing(engine()) as main, closing(engine()) as spare:
        for path in sources:
            with reading(path, math.inf, main) as connection:
                for name, sweep in all_sweeps(connection).items():
                    if name not in found:
                        first = relocated(own[name], target) if name in own else relocated(sweep, path)
                        found[name] = Holders(first, target, len(sources) + 1)
                        if name in own:
                            with reading(target, math.inf, spare) as held:
                                found[name].admit(held, target, own[name], spare)
                    found[name].admit(connection, path, sweep, spare)
    return found
