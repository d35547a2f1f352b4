"""What `run` does, short of printing. Imports are local so that Ray can load beside them."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from orchestrator.files import explaining_a_jobs_files

from ._settings import RunSettings
from .ray._pool import Pool

if TYPE_CHECKING:
    from orchestrator.planning import Design

    from ._runner import Answer


def execute(path: Path, design: Callable[[], Sequence["Design"]], settings: RunSettings) -> "list[Answer]":
    """Make designs, and run them."""
    with ExitStack() as stack, explaining_a_jobs_files():
        pool = None
        if not path.exists():  # Then there is work, unless the request is refused.
            with suppress(OSError):
                pool = stack.enter_context(closing(Pool(settings.address, settings.workers)))
        from orchestrator.planning import plugin_scope

        from ._runner import run_designs

        with plugin_scope():
            return run_designs(path, design(), settings, pool)
