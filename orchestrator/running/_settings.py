"""How to run, as against what: checking the options that are not keys of a study."""

import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from estimators import InputError
from orchestrator.calling import seconds_in
from workers import split_names

from ._options import LaunchOptions, PilotOptions, ResumeOptions, SweepOptions, WorkOptions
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


@dataclass(frozen=True, kw_only=True)
class RunSettings(SweepOptions, WorkOptions, LaunchOptions, ResumeOptions, PilotOptions):
    """The options once checked. An `address` of None stands for a private local Ray. `budget` is in seconds."""

    recompute: tuple[str, ...] = ()
    accept: tuple[str, ...] = ()
    drop: tuple[str, ...] = ()
    shard: Shard | None = None
    budget: float | None = None

    @classmethod
    def checked(cls, options: Mapping[str, Any], planning: bool = False) -> "RunSettings":
        """Check a call's options. Someone who is only `planning` may ask about more workers than this machine has."""
        given = cls.among(options)
        address, workers, timeout = cluster_address(given.get("address")), given.get("workers"), given.get("timeout")
        most = MAX_WORKERS if address or planning else max(16, 4 * (os.cpu_count() or 1))
        if workers is not None and not 1 <= workers <= most:
            raise InputError(f"--workers is {workers}. Give a number from 1 to {most:,}.")
        if timeout is not None and not 0 < timeout < math.inf:
            raise InputError(f"--timeout is {timeout:g}. Give a number of seconds above 0, or leave it out for none.")
        try:
            given["budget"] = None if given.get("budget") is None else seconds_in(given["budget"])
        except ValueError as error:
            raise InputError(f"--budget: {error}") from None
        given |= {key: _names(given.get(key)) for key in ("recompute", "accept", "drop")}
        given |= {"address": address, "shard": None if given.get("shard") is None else Shard.read(given["shard"])}
        return cls(**given)
