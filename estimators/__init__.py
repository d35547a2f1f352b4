"""Sharpe ratios in, estimates out: what to expect from the strategy with the best backtest."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._errors import InputError, PostsharpeError

if TYPE_CHECKING:
    from ._api import estimate, interval, methods

__all__ = ["InputError", "PostsharpeError", "estimate", "interval", "methods"]


def __getattr__(name: str) -> Any:
    # NumPy and SciPy load on first use, so that commands which only need the exceptions start quickly.
    if name in __all__:
        return getattr(import_module("._api", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
