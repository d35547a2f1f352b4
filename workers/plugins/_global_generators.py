"""The generators behind `np.random.randn`, `random.random` and the like, which a plug-in may use instead of `rng`.

Seeding them takes longer than a small plug-in does, and few plug-ins draw from them. So each has a twin in the same
state, and one draw from both after a call shows whether the call moved it. A call that did not gives what it would
have given with any seed.
"""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.random.mtrand import get_bit_generator, set_bit_generator


class GlobalGenerator:
    """One global generator, by its functions, and its twin."""

    def __init__(self, seed: Callable[[int], None], draw: Callable[[], float], twin: Any, seeds: int) -> None:
        self._seed, self._draw, self._seeds = seed, draw, seeds
        self._seed_twin, self._draw_twin = twin.seed, twin.random
        self.in_step = False

    def seed(self, number: int) -> None:
        self._seed(number % self._seeds)
        self.in_step = False

    def seed_with_twin(self, number: int) -> None:
        self.seed(number)
        self._seed_twin(number % self._seeds)
        self.in_step = True

    def has_moved(self) -> bool:
        """Tell whether anything has used the generator since it was last in step with its twin."""
        self.in_step = self._draw() == self._draw_twin()
        return not self.in_step


GLOBAL_GENERATORS = (
    GlobalGenerator(np.random.seed, np.random.random_sample, np.random.RandomState(0), 2**32),
    GlobalGenerator(random.seed, random.random, random.Random(0), 2**128),
)
_MERSENNE_TWISTER = np.random.MT19937(0)


@contextmanager
def borrowing_global_generators() -> Iterator[None]:
    """Start the global generators from a fixed seed, and leave them afterwards as the caller had them."""
    bit_generator = get_bit_generator()
    numpy_state, python_state = np.random.get_state(legacy=False), random.getstate()  # noqa: NPY002
    try:
        set_bit_generator(_MERSENNE_TWISTER)
        for generator in GLOBAL_GENERATORS:
            generator.seed(0)
        yield
    finally:
        set_bit_generator(bit_generator)
        np.random.set_state(numpy_state)  # noqa: NPY002
        random.setstate(python_state)
        for generator in GLOBAL_GENERATORS:
            generator.in_step = False
