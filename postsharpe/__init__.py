"""Correct the best of many backtests for luck, and run the simulations that test the correction.

Start with `assess` for your own backtests, and with `run` for a simulation study.
"""

from typing import TYPE_CHECKING, Any

from ._shadowing import refuse_shadowed_packages

if TYPE_CHECKING:
    from estimators import InputError, PostsharpeError
    from orchestrator.analysis import compare, sql, status
    from orchestrator.planning import studies, study_toml
    from orchestrator.reporting import report, table

    from ._sweeps import delete, merge, plan, replay, resume, run
    from ._verifying import verify
    from .assessment import Assessment, assess, assess_sharpes, inspect, rank_teams

__version__ = "0.4.0"

__all__ = [
    "Assessment",
    "InputError",
    "PostsharpeError",
    "assess",
    "assess_sharpes",
    "compare",
    "delete",
    "inspect",
    "merge",
    "plan",
    "rank_teams",
    "replay",
    "report",
    "resume",
    "run",
    "sql",
    "status",
    "studies",
    "study_toml",
    "table",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    refuse_shadowed_packages()
    from estimators import lazy_exports

    return lazy_exports(__name__)(name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
