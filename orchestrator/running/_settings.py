"""How to run, as against what: the options that `run` and `resume` share."""

import math
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from estimators import InputError
from workers import split_names

from .ray._address import cluster_address

MAX_WORKERS = 100_000
MAX_SHARDS = 10_000


class Shard(NamedTuple):
    """The `number`-th of `total` parts of a sweep, from 1."""

    number: int
    total: int

    @classmethod
    def read(cls, given: str | Sequence[int]) -> "Shard":
        text = given if isinstance(given, str) else "/".join(map(str, given))
        match = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)
        if not match or not 1 <= int(match[1]) <= int(match[2]) <= MAX_SHARDS:
            raise InputError(
                f"--shard is {text!r}. Give I/N for the I-th of N parts, such as 1/4: I counts from 1 to N, and N is "
                f"at most {MAX_SHARDS:,}."
            )
        return cls(int(match[1]), int(match[2]))


def _names(given: object) -> tuple[str, ...]:
    """Read a function, names with commas between them, or a list of either."""
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [] if given is None else [given]
    return tuple(name for item in items for name in split_names(str(getattr(item, "__name__", item))))


@dataclass(frozen=True)
class RunSettings:
    """Checked options. An `address` of None stands for a private local Ray."""

    address: str | None = None
    workers: int | None = None
    timeout: float | None = None
    recompute: tuple[str, ...] = ()
    drop: tuple[str, ...] = ()
    retry_failed: bool = False
    shard: Shard | None = None

    @classmethod
    def checked(
        cls,
        address: str | None,
        workers: int | None,
        timeout: float | None,
        recompute: object,
        drop: object = None,
        retry_failed: bool = False,
        shard: str | Sequence[int] | None = None,
        planning: bool = False,
    ) -> "RunSettings":
        """Check the options. Someone who is only `planning` may ask about more workers than this machine can have."""
        address = cluster_address(address)
        most = MAX_WORKERS if address or planning else max(16, 4 * (os.cpu_count() or 1))
        if workers is not None and not 1 <= workers <= most:
            raise InputError(f"--workers is {workers}. Give a number from 1 to {most:,}.")
        if timeout is not None and not 0 < timeout < math.inf:
            raise InputError(f"--timeout is {timeout:g}. Give a number of seconds above 0, or leave it out for none.")
        part = None if shard is None else Shard.read(shard)
        return cls(address, workers, timeout, _names(recompute), _names(drop), retry_failed, part)
