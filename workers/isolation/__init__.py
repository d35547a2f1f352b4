"""What stands between a sweep and its plug-ins: it survives their crashes and hangs."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._calls import Call, guarded_call, guarded_import, skipping
    from ._faults import describe, machine_fault, one_line, was_ended
    from ._printing import prints_to_stderr
    from ._protocol import UPLOAD_FOLDER, Event, Site, SkippedCalls, TaskRequest, TaskResult
    from ._worker import run_request
else:
    __getattr__ = lazy_exports(__name__)
