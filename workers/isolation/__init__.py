"""Running plug-ins in a process of their own, so that a sweep survives their crashes and hangs."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._protocol import (
        UPLOAD_FOLDER,
        WORKER_TUNING,
        Event,
        Node,
        Site,
        SkippedCalls,
        TaskRequest,
        TaskResult,
        local_site,
    )
    from ._worker import SupervisorLink, node_versions, run_request
else:
    __getattr__ = lazy_exports(__name__)
