"""Random streams, each named by a hash of what it is for.

A thread has one generator, restarted for each stream: finish with a stream before taking the next. A plug-in gets a
new generator instead, since `Generator.spawn` keeps a count that no restart resets.
"""

from collections.abc import Iterator
from functools import lru_cache
from hashlib import blake2b
from threading import get_ident

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ._model import Cell
from ._names import is_plugin


def _hashed(key: str) -> NDArray[np.uint64]:
    return np.frombuffer(blake2b(key.encode(), digest_size=32).digest(), "<u8")


def _restart(rng: Generator, key: str) -> Generator:
    """Give a generator a hashed state, which takes a tenth of the time that seeding a new one does."""
    state = _hashed(key)
    rng.bit_generator.state = {"bit_generator": "SFC64", "state": {"state": state}, "has_uint32": 0, "uinteger": 0}
    return rng


@lru_cache(maxsize=64)
def _generator(thread: int) -> Generator:
    return Generator(np.random.SFC64(0))


def new_stream(key: str) -> Generator:
    """Return a stream that shares nothing with any other."""
    return _restart(Generator(np.random.SFC64(_hashed(key).tolist())), key)


def _name(cell: Cell) -> str:
    """Name a cell's draws. Its parameters are left out, so that their values are compared on the same draws."""
    # Twelve digits, since the last bit of a log-uniform draw can differ between processors.
    return "|".join(f"{value:.12g}" if isinstance(value, float) else str(value) for value in cell[:-1])


def corner_stream(seed: int, axis: str) -> Generator:
    """Return the stream whose i-th uniform draw places corner i on `axis`."""
    return _restart(_generator(get_ident()), f"corners|{seed}|{axis}")


def replicate_streams(seed: int, cell: Cell, replicates: range) -> Iterator[Generator]:
    """Yield each replicate's stream, which depends on the seed, the cell and the replicate alone."""
    prefix = f"replicate|{seed}|{_name(cell)}|"
    shared = None if is_plugin(cell.layout) or is_plugin(cell.returns) else _generator(get_ident())
    for replicate in replicates:
        yield _restart(shared, f"{prefix}{replicate}") if shared else new_stream(f"{prefix}{replicate}")


def series_stream(seed: int, cell: Cell, replicate: int, series: str) -> Generator:
    """Return the stream that one estimator or interval has to itself for one replicate."""
    return new_stream(f"series|{seed}|{_name(cell)}|{replicate}|{series}")
