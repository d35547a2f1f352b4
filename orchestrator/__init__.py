"""Run simulation studies, read their results, and assess your own backtests."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from estimators import InputError, PostsharpeError

from ._api import compare, delete, plan, replay, report, resume, run, sql, status, studies, study_toml, table

if TYPE_CHECKING:
    from ._backtests import Assessment, assess, assess_sharpes, rank_teams

__all__ = [
    "Assessment",
    "InputError",
    "PostsharpeError",
    "assess",
    "assess_sharpes",
    "compare",
    "delete",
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
]


def __getattr__(name: str) -> Any:
    # The reader of backtests needs pandas, which most commands do without.
    if name in __all__:
        return getattr(import_module("._backtests", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
