"""Telling a fault of the machine, which another attempt may not meet, from a plug-in's own failure."""

# Marks a fault's message wherever it is passed on or added to. No other message can hold it.
_MARK = "\0"
# What the message of a call that did not return begins with.
CRASH, TIMEOUT = "Crash: the process", "Timeout: no result within"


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


def _blames_machine(error: BaseException | None) -> bool:
    for _ in range(20):  # Causes can form a circle.
        if error is None:
            break
        # TimeoutError is an OSError, but with no error number it comes from a solver's own limit.
        own_limit = isinstance(error, TimeoutError) and error.errno is None
        if isinstance(error, OSError | ImportError | MemoryError) and not own_limit:
            return True
        error = error.__cause__
    return False


def one_line(error: BaseException) -> str:
    """Put an exception on one line that any store can hold."""
    try:
        detail = str(error)
    except Exception:
        detail = "(its message cannot be printed)"
    text = " ".join(f"{type(error).__name__}: {detail}".replace(_MARK, " ").split())[:500]
    return text.encode(errors="backslashreplace").decode()


def describe(error: BaseException) -> str:
    """Return the message for a result that raised, marked for `machine_fault` if the machine is to blame."""
    if isinstance(error, CallEndedError):
        return str(error)
    return as_fault(one_line(error)) if _blames_machine(error) else one_line(error)
