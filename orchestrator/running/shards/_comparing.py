"""Whether stores may be merged, and which of them gives each result. Nothing is written here.

Sweeps of one name must agree in their design, in their fingerprints, in their probes, and in every result that two
stores hold. A failure, such as a time-out, disagrees with nothing: a value replaces it, whichever store comes first.
"""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from estimators import InputError
from orchestrator.display import warn
from orchestrator.planning import LABELS, parse_study
from orchestrator.provenance import Difference, differences, fingerprint_differences, joined_fingerprints, relocated
from orchestrator.store import (
    RESULTS_AT_ONCE,
    BatchReader,
    Connection,
    Contribution,
    Places,
    Probes,
    Sweep,
    Writer,
    all_sweeps,
    committed_places,
    engine,
    failed_results,
    get_sweep,
    load_probes,
    reading,
)
from workers import Batch, Block

# Some series at some places.
Piece = tuple[Places, tuple[str, ...]]

# To open a small shard again takes longer than to copy it, so this many of a sweep's results are read at first sight.
_RESULTS_READ_AHEAD = 4_000_000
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


def _pieces(wanted: Iterable[tuple[str, Places]]) -> Iterator[Piece]:
    """Put together the series that are wanted at the same places, in pieces small enough to hold in memory."""
    alike = defaultdict(list)
    for name, places in wanted:
        alike[places.tobytes()].append(name)
    for key, series in alike.items():
        places, most = np.frombuffer(key, np.int64), RESULTS_AT_ONCE // len(series)
        yield from ((places[start : start + most], tuple(series)) for start in range(0, len(places), most))


class _Store(NamedTuple):
    path: Path
    sweep: Sweep
    pieces: list[Piece]


class Holders:
    """The stores that hold sweeps of one name, numbered from 1 in the order in which they were admitted.

    Attributes
    ----------
    numbers : each store's number
    joined : the first of the sweeps, with the fingerprints of all
    givers : by series and then by place, the number of the store that gives the result; negated for a failure, and 0
        where none has it
    """

    def __init__(self, first: Sweep, target: Path, most: int) -> None:
        self.joined, self._target = first, target
        self.givers = {name: np.zeros(first.simulations, np.min_scalar_type(-most - 1)) for name in first.series}
        self.numbers: dict[Path, int] = {}
        self._stores: dict[int, _Store] = {}
        self._read: dict[Path, Contribution] = {}
        self._room = _RESULTS_READ_AHEAD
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

    def _take(self, number: int, piece: Piece, failed: Mapping[str, list[int]]) -> dict[int, list[tuple[str, Places]]]:
        """Let a store give what no other does of a piece. Return where each earlier one has a value as well."""
        places, series = piece
        shared = defaultdict(list)
        for name in series:
            givers = self.givers[name]
            before, valued = givers[places], ~np.isin(places, failed[name])
            givers[places[valued & (before <= 0)]] = number
            givers[places[~valued & (before == 0)]] = -number
            for other in np.unique(before[valued & (before > 0)]).tolist():
                shared[other].append((name, places[valued & (before == other)]))
        return shared

    def _check_results(self, other: _Store, path: Path, reader: BatchReader, piece: Piece, spare: Connection) -> None:
        with reading(other.path, math.inf, spare) as earlier:
            found = differences(BatchReader(earlier, other.sweep).read_at(*piece), reader.read_at(*piece))
        if found:
            cell, replicate = divmod(int(piece[0][found[0].replicate]), other.sweep.study["replicates"])
            first = found[0]._replace(cell=cell, replicate=replicate)
            raise self._unlike(other.path, path, first, "a result that both hold")

    def admit(self, connection: Connection, path: Path, sweep: Sweep, spare: Connection) -> None:
        """Refuse a store's sweep unless it agrees with the earlier ones, which are opened in the `spare` engine."""
        self._check_design(path, sweep)
        self._check_probes(path, load_probes(connection, sweep))
        failed = defaultdict(list)
        for name, cell, replicate in failed_results(connection, sweep):
            failed[name].append(cell * sweep.study["replicates"] + replicate)
        number = self.numbers[path] = len(self._stores) + 1
        self._stores[number] = _Store(path, sweep, list(_pieces(committed_places(connection, sweep))))
        for piece in self._stores[number].pieces:
            for other, shared in self._take(number, piece, failed).items():
                for part in _pieces(shared):
                    self._check_results(self._stores[other], path, BatchReader(connection, sweep), part, spare)
        # What a store gives is settled by now, unless it has a failure, for which a later one may have a value.
        if path != self._target and not any(failed.values()):
            self._read_ahead(connection, path, sweep)

    def _read_ahead(self, connection: Connection, path: Path, sweep: Sweep) -> None:
        pieces = list(self._given_by(self.numbers[path]))
        self._room -= sum(len(places) * len(series) for places, series in pieces)
        if self._room >= 0:
            records, batches = Contribution.of(connection, sweep, pieces)
            self._read[path] = Contribution(records, list(batches))

    def _given_by(self, number: int) -> Iterator[Piece]:
        for places, series in self._stores[number].pieces:
            yield from _pieces((name, places[np.abs(self.givers[name][places]) == number]) for name in series)

    @contextmanager
    def reopened(self, path: Path, reused: Connection) -> Iterator[tuple[Connection, Sweep]]:
        """Open an admitted store again. It may have more results by now, but must have lost none."""
        then = self._stores[self.numbers[path]].sweep
        with reading(path, reused=reused) as source:
            now = get_sweep(source, then.name)
            if (now.uid, now.study) != (then.uid, then.study):
                raise InputError(f"Another process has just changed sweep {now.name!r} in {path}. Try again.")
            yield source, now

    @contextmanager
    def contribution(self, path: Path, reused: Connection) -> Iterator[Contribution]:
        if path in self._read:
            yield self._read[path]
            return
        with self.reopened(path, reused) as (source, sweep):
            yield Contribution.of(source, sweep, self._given_by(self.numbers[path]))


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
                    if Writer(path, sweep).behind:
                        warn(f"Some results still wait beside {path}. Run its shard again to commit them, then merge.")
    return found
