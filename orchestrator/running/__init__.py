"""Running sweeps: the loop that feeds a pool with tasks, and commits what comes back."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._commands import execute
    from ._options import PLAN_OPTIONS, RESUME_OPTIONS, RUN_OPTIONS, DesignOptions, PilotOptions
    from ._resuming import resume_sweeps
    from ._runner import Answer
    from ._settings import RunSettings
    from .checking._replay import replay_one
    from .checking._verifying import verify_sweeps
    from .shards._merging import merge_stores
    from .sizing._dry_run import dry_run
else:
    __getattr__ = lazy_exports(__name__)
