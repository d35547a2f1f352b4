"""What passes between the driver, a Ray worker and its supervisor. Importing it loads no numerical library."""

import os
import sys
from typing import Literal, NamedTuple

from ..plugins._calls import Call

# Calls that are known to crash or hang, each with the message that its result gets.
SkippedCalls = tuple[tuple[Call, str], ...]

# The folder in which the user's files reach a cluster's nodes. Ray puts its parent on each worker's path.
UPLOAD_FOLDER = "postsharpe_upload"
WORKER_TUNING = {
    # One worker runs on each core, so BLAS threads would only compete.
    **dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"),
    # Left alone, glibc hands each large temporary array back to the system, and faults it in again.
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(128 * 2**20),
}


class Site(NamedTuple):
    """Where plug-ins run.

    Attributes
    ----------
    folder, home : the working folder and the home folder, if not the worker's own
    path : more folders to import from
    shipped : whether `folder` and `path` are relative to the upload
    """

    folder: str | None
    path: list[str]
    home: str | None = None
    shipped: bool = False


def local_site() -> Site:
    """Return the place at which plug-ins are imported as in this process, and run in its working folder."""
    return Site(os.getcwd(), [*map(os.path.abspath, sys.path)], home=os.path.expanduser("~"))


class TaskRequest(NamedTuple):
    """A task for a worker.

    Attributes
    ----------
    payload : the pickled arguments of `run_verified`
    watched : whether it calls plug-ins
    timeout : the seconds that one call may take
    shared_data : the version of the data that a sweep's tasks share, or 0 for none
    skipped : the calls to fail without making them
    quiet : whether to report no events
    lists_files : whether to report the files that are read, which slows the process from then on
    """

    payload: bytes
    watched: bool = False
    timeout: float | None = None
    shared_data: int = 0
    skipped: SkippedCalls = ()
    quiet: bool = False
    lists_files: bool = False


class Event(NamedTuple):
    """Something for the user to know: what plug-ins printed, a call that was ended or is stuck, a lack of memory."""

    kind: Literal["printed", "traceback", "ended", "stuck", "memory"]
    text: str
    plugin: str = ""
    host: str = ""


class Node(NamedTuple):
    """Where a result came from: Ray's id of the node, its host's name, and its `node_versions`."""

    id: str
    host: str
    versions: str


class TaskResult(NamedTuple):
    """The answer to a request: a pickled batch, or an error, or else the request itself, to be sent again in parts.

    Attributes
    ----------
    fault : why the batch lacks results that another node might compute, if it does
    versions : the `node_versions` of the process that computed the batch
    opened : the files that its process has read, if it was asked for them
    node : filled in by the driver
    """

    batch: bytes | None = None
    error: str = ""
    returned: TaskRequest | None = None
    events: tuple[Event, ...] = ()
    fault: str = ""
    versions: str = "{}"
    opened: tuple[str, ...] = ()
    node: Node | None = None
