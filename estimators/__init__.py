"""Sharpe ratios or returns in, estimates out: what to expect from the strategy with the best backtest."""

from typing import TYPE_CHECKING

from ._blocks import precision, row_blocks
from ._errors import InputError, PostsharpeError, suggest
from ._exports import lazy_exports

if TYPE_CHECKING:
    from .from_sharpes import estimate, interval, methods
else:
    __getattr__ = lazy_exports(__name__)

__all__ = ["InputError", "PostsharpeError", "estimate", "interval", "methods"]


def __dir__() -> list[str]:
    return __all__
