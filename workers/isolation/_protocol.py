"""What passes between the driver, a Ray worker and its supervisor. Importing it loads no numerical library."""

from typing import Literal, NamedTuple

from ..plugins._calls import Call

# Calls that are known to crash or hang, each with the message that its result gets.
SkippedCalls = tuple[tuple[Call, str], ...]

# The folder in which the user's files reach a cluster's nodes. Ray puts its parent on each worker's path.
UPLOAD_FOLDER = "postsharpe_upload"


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


class TaskRequest(NamedTuple):
    """A task for a worker.

    Attributes
    ----------
    payload : the pickled arguments of `run_verified`
    watched : whether it calls plug-ins
    timeout : the seconds that one call may take
    shared_data : the version of the data that a sweep's tasks share, or 0 for none
    skipped : the calls to fail without making them
    """

    payload: bytes
    watched: bool = False
    timeout: float | None = None
    shared_data: int = 0
    skipped: SkippedCalls = ()


class Event(NamedTuple):
    """Something for the user to know: what plug-ins printed, a call that was ended or is stuck, a lack of memory."""

    kind: Literal["printed", "traceback", "ended", "stuck", "memory"]
    text: str
    plugin: str = ""


class TaskResult(NamedTuple):
    """The answer to a request: a pickled batch, or an error, or else the request itself, to be sent again in parts."""

    batch: bytes | None = None
    error: str = ""
    returned: TaskRequest | None = None
    events: tuple[Event, ...] = ()
