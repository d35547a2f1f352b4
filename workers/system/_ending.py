"""How a process ended, in terms that every system shares."""

from typing import Literal, NamedTuple


class Ending(NamedTuple):
    """The end of a process.

    Attributes
    ----------
    text : what happened, to follow the words "the process"
    cause : the process itself, or something outside it such as a limit or a kill. Windows cannot always tell.
    """

    text: str
    cause: Literal["itself", "outside", "unknown"]
