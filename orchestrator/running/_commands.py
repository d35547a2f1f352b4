"""The start of `run`, which has Ray load while the rest of the driver does."""

from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ._settings import RunSettings
from .ray._pool import RayPool

if TYPE_CHECKING:
    from orchestrator.planning import Design

    from ._runner import Answer


def execute(path: Path, designs: Sequence["Design"], settings: RunSettings) -> "list[Answer]":
    """Run designs, which were checked as they were made."""
    if targets := [design.study for design in designs if design.study.precision]:
        from .precision._errors import check_target

        for study in targets:
            check_target(study)
    with ExitStack() as stack:
        pool = None
        if not path.exists():  # Then there is work for it.
            with suppress(OSError):
                pool = stack.enter_context(closing(RayPool(settings.address, settings.workers)))
        from ._runner import run_designs

        return run_designs(path, designs, settings, pool)
