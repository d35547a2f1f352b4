"""Sweeps: planning, running, storing, analysing and reporting them. The names here are those of `postsharpe`."""

import sys
from typing import TYPE_CHECKING, Any

try:
    from postsharpe import __all__ as __all__
    from postsharpe import __version__ as __version__
except ImportError:
    from importlib.util import find_spec

    _origin = getattr(find_spec("postsharpe"), "origin", None)
    raise ImportError(f"{_origin} hides the package postsharpe. Rename it.") from None

if TYPE_CHECKING:
    from postsharpe import *  # noqa: F403

# The first release's pickles look for `Assessment` in this file, and find it among the names here.
sys.modules.update(
    dict.fromkeys((f"{__name__}._backtests", f"{__name__}._backtests._assessment"), sys.modules[__name__])
)


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    import postsharpe

    return getattr(postsharpe, name)


def __dir__() -> list[str]:
    return __all__
