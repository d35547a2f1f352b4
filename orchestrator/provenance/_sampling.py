"""Choosing the stored results to recompute."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice, zip_longest
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from estimators import InputError
from orchestrator.planning import Design
from orchestrator.store import BatchReader, Connection, Sweep
from workers import Batch, Block, Series, is_matrix_method, is_plugin

from ._changes import changed_plugins

T = TypeVar("T")

_MOST_IN_A_PIECE = 4096


class Stratum(NamedTuple):
    """Some series, with the simulations that they all have: rows of cell start and stop, replicate start and stop."""

    series: tuple[str, ...]
    rectangles: NDArray[np.int64]
    cells: NDArray[np.bool_]


def _is_callable(design: Design, name: str) -> bool:
    try:
        design.require([name])
    except InputError:
        return False
    return True


def stored_variants(design: Design, stored: Iterable[str], series: Iterable[str]) -> list[str]:
    """Return those of the stored series that come from the same plug-ins as these, with any settings."""
    # A notebook's function has its settings in its label, from which it cannot always be made again.
    functions = {Series.of(name).listed.partition("(")[0] for name in series if is_plugin(name)}
    variants = [name for name in stored if Series.of(name).listed.partition("(")[0] in functions]
    return [name for name in variants if not Series.of(name).is_given or _is_callable(design, name)]


def series_to_sample(design: Design, sweep: Sweep, done: Mapping[str, int], parts: Iterable[str]) -> list[str]:
    """Name the series whose stored results show whether these parts are as they were. `done` counts those results.

    Layouts, models and selections store nothing of their own. If any is a plug-in, a witness comes first: a series
    that is as it was, and cheap, so that a difference in it is theirs.
    """
    variants = stored_variants(design, done, parts)
    if not design.study.draw_plugins:
        return variants
    for name in sorted(done, key=lambda name: (is_plugin(name), -done[name], is_matrix_method(name))):
        if name in variants or (_is_callable(design, name) and name not in changed_plugins(design, sweep, [name])):
            return list(dict.fromkeys([name, *variants]))
    return variants


def strata(sweep: Sweep, committed: Sequence[Block], series: Collection[str]) -> list[Stratum]:
    """Group series by the simulations that they have, so that one draw serves a whole group."""
    groups = defaultdict(list)
    for name in series:
        held = (block for block in committed if name in block.series)
        groups[tuple((c.start, c.stop, r.start, r.stop) for c, r, _ in held)].append(name)
    found = []
    for rectangles, names in groups.items():
        cells = np.zeros(sweep.n_cells, bool)
        for start, stop, *_ in rectangles:
            cells[start:stop] = True
        found.append(Stratum(tuple(names), np.array(rectangles), cells))
    return found


def _in_turn(sequences: Iterable[Iterable[T]]) -> Iterator[T]:
    """Yield the first of each, then the second of each, and so on."""
    return (item for item in chain.from_iterable(zip_longest(*sequences)) if item is not None)


def _places(stratum: Stratum, count: int) -> Iterator[tuple[int, int, tuple[str, ...]]]:
    """Yield random simulations, with no cell twice until each has come once. The same store gives the same ones."""
    rng, rectangles = np.random.default_rng(int(stratum.cells.sum())), stratum.rectangles

    def within(cell: int) -> Iterator[tuple[int, int, tuple[str, ...]]]:
        holding = sorted(rectangles[(rectangles[:, 0] <= cell) & (cell < rectangles[:, 1]), 2:].tolist())
        replicates = np.concatenate([np.arange(start, stop) for start, stop in holding])
        for replicate in rng.choice(replicates, min(count, len(replicates)), replace=False):
            yield cell, int(replicate), stratum.series

    cells = rng.choice(np.flatnonzero(stratum.cells), min(count, int(stratum.cells.sum())), replace=False)
    return islice(_in_turn(map(within, cells.tolist())), count)


def stored_sample(connection: Connection, sweep: Sweep, groups: Sequence[Stratum], count: int) -> list[Batch]:
    """Read up to `count` simulations of each stratum, as batches of one. The strata take turns."""
    chosen: dict[tuple[int, int], tuple[str, ...]] = {}
    for cell, replicate, series in _in_turn(_places(stratum, count) for stratum in groups if stratum.cells.any()):
        chosen[cell, replicate] = tuple(dict.fromkeys([*chosen.get((cell, replicate), ()), *series]))
    reader, batches = BatchReader(connection, sweep), {}
    for series in set(chosen.values()):
        places = sorted(place for place, names in chosen.items() if names == series)
        read = reader.read_at(np.array(places) @ [sweep.study["replicates"], 1], series)
        for row, (cell, replicate) in enumerate(places):
            batches[cell, replicate] = Batch(
                Block(range(cell, cell + 1), range(replicate, replicate + 1), series),
                read.truth[row : row + 1],
                {name: values[row : row + 1] for name, values in read.values.items()},
                {name: {0: errors[row]} if row in errors else {} for name, errors in read.errors.items()},
            )
    return [batches[place] for place in chosen]


def growing_pieces(blocks: Sequence[Block]) -> Iterator[Block]:
    """Cut blocks into pieces that start small, so that a plug-in which hangs is found out after a few calls."""
    left, size = list(reversed(blocks)), 1
    while left:
        block = left.pop()
        if block.simulations <= size:
            yield block
            size = min(2 * size, _MOST_IN_A_PIECE)
            continue
        axis = "cells" if len(block.cells) > 1 else "replicates"
        whole = getattr(block, axis)
        left += [block._replace(**{axis: half}) for half in (whole[len(whole) // 2 :], whole[: len(whole) // 2])]
