"""Random streams, each named by a hash of what it is for."""

from collections.abc import Iterator
from hashlib import blake2b

import numpy as np
from numpy.random import Generator

from ._model import Cell

# Setting a generator's state takes a tenth of the time that building one does.
_TEMPLATE_SEED = np.random.SeedSequence(0)


def _restart(rng: Generator, key: str) -> Generator:
    digest = blake2b(key.encode(), digest_size=32).digest()
    rng.bit_generator.state = {
        "bit_generator": "PCG64DXSM",
        "state": {"state": int.from_bytes(digest[:16]), "inc": int.from_bytes(digest[16:]) | 1},
        "has_uint32": 0,
        "uinteger": 0,
    }
    return rng


def _generator() -> Generator:
    return Generator(np.random.PCG64DXSM(_TEMPLATE_SEED))


def corner_stream(seed: int, axis: str) -> Generator:
    """Return the stream whose i-th uniform draw places corner i on `axis`."""
    return _restart(_generator(), f"corners|{seed}|{axis}")


def replicate_streams(seed: int, cell: Cell, replicates: range) -> Iterator[Generator]:
    """Yield each replicate's stream, which depends on the seed, the cell and the replicate alone.

    One generator is restarted for every replicate: finish with a stream before taking the next.
    """
    # Twelve digits, since the last bit of a log-uniform draw can differ between processors.
    name = "|".join(f"{value:.12g}" if isinstance(value, float) else str(value) for value in cell)
    rng = _generator()
    for replicate in replicates:
        yield _restart(rng, f"replicate|{seed}|{name}|{replicate}")
