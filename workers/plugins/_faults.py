"""Telling a fault of the machine, which another attempt may not meet, from a plug-in's own failure."""

import re

# Marks a fault's message wherever it is passed on or added to. No other message can hold it.
_MARK = "\0"
# What the message of a call that did not return begins with.
CRASH, TIMEOUT = "Crash: the process", "Timeout: no result within"
# What C++, Rust, OpenBLAS and the C library print as they end a process that was refused memory.
_ALLOCATION_FAILURE = re.compile(
    r"std::bad_alloc|memory allocation of \d+ bytes failed|Memory allocation still failed|annot allocate memory"
)
_NO_THREAD = "can't start new thread"
# The first whose pattern is in a fault's message applies.
_REMEDIES = (
    ("limit on CPU time", "Raise the limit on CPU time (`ulimit -t`, or the scheduler's)"),
    ("limit on a file's size|File too large", "Raise the limit on a file's size (`ulimit -f`)"),
    ("Too many open files", "Raise the limit on open files (`ulimit -n`), or have the plug-in close its own"),
    (f"{_NO_THREAD}|temporarily unavailable", "Lower --workers, or raise the limit on processes (`ulimit -u`)"),
    ("No space left|not enough space|quota exceeded", "Free some disk space"),
    (
        "MemoryError|lack of memory|allocate memory|paging file",
        "Lower --workers, use nodes with more memory, or raise its limit (`ulimit -v`, or the scheduler's)",
    ),
    ("sent from outside", "Look in the system's or the scheduler's log for what sent it"),
    ("ImportError|ModuleNotFoundError", "Install what is missing, on every node of a cluster"),
    ("exited with status|died", "Check that Python and postsharpe's dependencies work on every node"),
    ("", "Put the file or device right. A cluster's nodes are sent only files that a plug-in names by a relative path"),
)


class CallEndedError(Exception):
    """Stands in for a call that ended its process, or had to be ended. The message is the whole description."""


def as_fault(message: str) -> str:
    return _MARK + message


def machine_fault(message: str) -> str | None:
    """Return the readable form of a message that tells of a fault of the machine, and None for any other."""
    return message.replace(_MARK, "") if _MARK in message else None


def was_ended(message: str) -> str | None:
    """Return the part of a stored message that tells of a crash or a timeout, if any does."""
    return next((message[message.index(start) :] for start in (CRASH, TIMEOUT) if start in message), None)


def remedy(fault: str) -> str:
    """Return what to do about a fault of the machine, as a sentence without its full stop."""
    return next(advice for pattern, advice in _REMEDIES if re.search(pattern, fault))


def failed_to_allocate(printed: str) -> bool:
    """Tell from a crashed process's last prints whether it was refused memory."""
    # Lines in brackets are a plug-in's own prints, from Python.
    return any(_ALLOCATION_FAILURE.search(line) for line in printed.splitlines() if not line.startswith("["))


def _is_fault(error: BaseException) -> bool:
    if isinstance(error, TimeoutError):
        return error.errno is not None  # With no error number, it comes from a solver's own limit.
    if isinstance(error, OSError):
        return not one_line(error).startswith("OSError: exception: ")  # So ctypes reports a crash on Windows.
    return isinstance(error, ImportError | MemoryError) or one_line(error) == f"RuntimeError: {_NO_THREAD}"


def _blames_machine(error: BaseException | None) -> bool:
    for _ in range(20):  # Causes can form a circle.
        if error is None:
            break
        if _is_fault(error):
            return True
        error = error.__cause__
    return False


def one_line(error: BaseException) -> str:
    """Put an exception on one line that any store can hold."""
    try:
        detail = str(error)
    except BaseException:
        detail = "(its message cannot be printed)"
    text = " ".join(f"{type(error).__name__}: {detail}".replace(_MARK, " ").split())[:500]
    return text.encode(errors="backslashreplace").decode()


def describe(error: BaseException) -> str:
    """Return the message for a result that raised, marked for `machine_fault` if the machine is to blame."""
    if isinstance(error, CallEndedError):
        return str(error)
    return as_fault(one_line(error)) if _blames_machine(error) else one_line(error)
