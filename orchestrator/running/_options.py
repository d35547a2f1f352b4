"""The options of `run`, `plan` and `resume`. Each is declared here once, as both a flag and a keyword."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from orchestrator.calling import Declared, option

Methods = str | Callable[..., Any] | Sequence[Any] | Mapping[str, Any] | None
Names = str | Callable[..., Any] | Sequence[Any] | None

_DESIGN = "Changing the study"
_PRECISION = "Running to a precision"
_WHERE = "Where it runs"
_STORED = "Plug-ins and stored results"


@dataclass(frozen=True, kw_only=True)
class DesignOptions(Declared):
    """Options that replace the study's keys of the same names."""

    estimators: Methods = option(  # noqa: RUF009
        None,
        "Names, module:function or module:function(name=value), with commas; paper; or all. Python also takes "
        "functions, which a dict can name.",
        metavar="NAMES",
    )
    intervals: Methods = option(  # noqa: RUF009
        None, "Interval methods to record, with commas; or all.", metavar="NAMES", group=_DESIGN
    )
    corners: int | None = option(None, "The number of random corners.", metavar="N", group=_DESIGN)
    replicates: int | None = option(None, "The replicates of each cell.", metavar="N", group=_DESIGN)
    seed: int | None = option(None, "The seed of every random draw.", metavar="N", group=_DESIGN)
    sampling: str | None = option(
        None,
        "How corners are drawn; by default at random. With sobol the same precision takes far fewer simulations.",
        choices=("random", "sobol"),
    )
    precision: float | None = option(
        None, "Grow the sweep until every standard error of the statistic is at most this.", metavar="X"
    )
    statistic: str | Sequence[str] | None = option(
        None,
        "What the precision applies to, such as rmse or kendall_gap; by default the first of the study's table.",
        metavar="NAME",
        group=_PRECISION,
        repeats=True,
    )
    by: str | Sequence[str] | None = option(
        None,
        "Reach the precision in every group, as `table` forms them.",
        metavar="AXIS",
        group=_PRECISION,
        repeats=True,
    )


@dataclass(frozen=True, kw_only=True)
class SweepOptions(Declared):
    """Which sweep a study becomes, and how much of it is this run's."""

    sweep: str | None = option(None, "The sweep's name, by default the study's. For paper, a prefix.", metavar="NAME")
    population: Any = option(  # noqa: RUF009
        None,
        "The history of returns that a study such as resampled draws from: anything that `estimate` reads, with the "
        "same options.",
        metavar="FILE",
        group=_DESIGN,
    )
    shard: str | Sequence[int] | None = option(
        None,
        "Compute only the I-th of N parts of about equal work, counted from 1. `merge` joins their stores.",
        metavar="I/N",
        group=_WHERE,
    )


@dataclass(frozen=True, kw_only=True)
class WorkOptions(Declared):
    """How results are computed."""

    workers: int | None = option(
        None,
        "Local worker processes, by default one for each core. On a cluster, the most tasks at once.",
        metavar="N",
        group=_WHERE,
    )
    timeout: float | None = option(
        None,
        "The longest that one call of a plug-in may take. A longer one is ended, and recorded as failed.",
        metavar="SECONDS",
        group=_STORED,
    )
    recompute: Names = option(  # noqa: RUF009
        None,
        "Replace the stored results of this plug-in or estimator, as after an edit. Takes commas.",
        metavar="NAME",
        group=_STORED,
        repeats=True,
    )
    accept: Names = option(  # noqa: RUF009
        None,
        "Keep the stored results of this edited plug-in, if recomputing a sample of them gives the same. Takes commas.",
        metavar="NAME",
        group=_STORED,
        repeats=True,
    )


@dataclass(frozen=True, kw_only=True)
class LaunchOptions(Declared):
    """What a real run takes, and `plan` does not."""

    address: str | None = option(
        None,
        "A Ray cluster to join: ray://HOST:PORT from outside it, or HOST:PORT or auto on one of its nodes. By default "
        "RAY_ADDRESS, or else a private Ray on this machine.",
        metavar="ADDRESS",
        group=_WHERE,
    )
    budget: str | float | None = option(
        None,
        "Stop after this long, such as 90s, 10m or 2h, and keep what is done.",
        metavar="TIME",
        group=_PRECISION,
    )
    quiet: bool = option(False, "Print only results, warnings and errors.")


@dataclass(frozen=True, kw_only=True)
class ResumeOptions(Declared):
    retry_failed: bool = option(False, "Compute the failed results again, on the same draws.", group=_STORED)
    drop: Names = option(  # noqa: RUF009
        None,
        "Remove this estimator or interval, with its results. Takes commas.",
        metavar="NAME",
        group=_STORED,
        repeats=True,
    )


@dataclass(frozen=True, kw_only=True)
class PilotOptions(Declared):
    """What `plan` takes, and a real run does not."""

    no_pilot: bool = option(False, "In a dry run, compute nothing and call no plug-in, and so estimate no cost.")


PLAN_OPTIONS = (DesignOptions, SweepOptions, WorkOptions, PilotOptions)
RUN_OPTIONS = (DesignOptions, SweepOptions, WorkOptions, LaunchOptions)
RESUME_OPTIONS = (WorkOptions, LaunchOptions, ResumeOptions)
