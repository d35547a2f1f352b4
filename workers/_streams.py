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

from ._model import Cell, Origin
from ._names import Series, is_plugin


def _hashed(key: str) -> NDArray[np.uint64]:
    return np.frombuffer(blake2b(key.encode(), digest_size=32).digest(), "<u8")


def _restart(rng: Generator, state: NDArray[np.uint64]) -> Generator:
    """Give a generator a hashed state, which takes a tenth of the time that seeding a new one does."""
    rng.bit_generator.state = {"bit_generator": "SFC64", "state": {"state": state}, "has_uint32": 0, "uinteger": 0}
    return rng


@lru_cache(maxsize=64)
def _generator(thread: int) -> Generator:
    return Generator(np.random.SFC64(0))


def new_stream(key: str) -> Generator:
    """Return a stream that shares nothing with any other."""
    state = _hashed(key)
    # The seed matters only to `spawn`. NumPy would cut it into these 32-bit words itself, but slowly.
    return _restart(Generator(np.random.SFC64(state.view("<u4"))), state)


@lru_cache(maxsize=256)
def _name(cell: Cell) -> str:
    """Name a cell's draws. Parameters and settings are left out, so that their values share the draws."""
    layout, model = (Series.of(name).base if is_plugin(name) else name for name in (cell.layout, cell.returns))
    # Twelve digits, since the last bit of a log-uniform draw can differ between processors.
    fields = (cell.corner, layout, model, *cell[3:-1])
    return "|".join(f"{value:.12g}" if isinstance(value, float) else str(value) for value in fields)


def corner_stream(seed: int, axis: str) -> Generator:
    """Return the stream whose i-th uniform draw places corner i on `axis`."""
    return _restart(_generator(get_ident()), _hashed(f"corners|{seed}|{axis}"))


def replicate_streams(seed: int, cell: Cell, replicates: range) -> Iterator[Generator]:
    """Yield each replicate's stream, which depends on the seed, the cell and the replicate alone."""
    prefix = f"replicate|{seed}|{_name(cell)}|"
    shared = None if is_plugin(cell.layout) or is_plugin(cell.returns) else _generator(get_ident())
    for replicate in replicates:
        yield _restart(shared, _hashed(f"{prefix}{replicate}")) if shared else new_stream(f"{prefix}{replicate}")


def own_stream(origin: Origin, plugin: str) -> Generator:
    """Return the stream that an estimator, an interval or a selection has for one replicate. Its variants share it."""
    return new_stream(f"series|{origin.seed}|{_name(origin.cell)}|{origin.replicate}|{Series.of(plugin).base}")


@lru_cache(maxsize=256)
def _first_global_seed(seed: int, cell: Cell, plugin: str) -> int:
    return int.from_bytes(_hashed(f"global|{seed}|{_name(cell)}|{Series.of(plugin).base}").tobytes())


def global_seed(origin: Origin, plugin: str) -> int:
    """Return a call's seed for the global generators. NumPy's takes 32 bits; counting up never repeats in a cell."""
    return _first_global_seed(origin.seed, origin.cell, plugin) + origin.replicate
