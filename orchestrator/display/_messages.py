"""Messages for whoever is calling.

Every message is written for the command line, with options spelt as flags. A caller in Python gets them as keywords.
"""

import os
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ._escapes import printable

_COMMAND = ContextVar("command", default=False)
_QUIET = ContextVar("quiet", default=False)

# The words that a message may give as an option's value, by keyword.
OPTION_VALUES: dict[str, tuple[str, ...]] = {
    "address": ("local", "auto"),
    "estimators": ("all", "paper"),
    "figures": ("png", "pdf", "svg"),
    "intervals": ("all",),
    "show": ("rank", "error", "coverage"),
}
_IN_PYTHON = {
    "annual_sharpes": "assess_sharpes(annual=...)",
    "per_period_sharpes": "assess_sharpes(per_period=...)",
    "dry_run": "plan(...)",
}
_FLAG = re.compile(
    r"""(?<!\w)'(?:[^'\\\n]|\\.)*' | "(?:[^"\\\n]|\\.)*" | `[^`\n]*`  # quoted text is the user's, or a command
      | (?:(?<=:\ )|(?<=\ \ ))(?:cd|postsharpe|ray)\ [^\n]*          # and so is a command to type
      | (?<![^\s(])--(?P<flag>[a-z]+(?:-[a-z]+)*)(?![\w/-]|\.\w)(?:\ (?P<next>\d+(?:\.\d+)?(?![\w%])|[\w-]+))?""",
    re.VERBOSE,
)
_OURS = tuple(
    os.path.join(os.path.dirname(os.path.dirname(os.path.dirname(__file__))), package, "")
    for package in ("postsharpe", "orchestrator", "workers", "estimators")
)


@contextmanager
def _setting(variable: ContextVar[bool]) -> Iterator[None]:
    token = variable.set(True)
    try:
        yield
    finally:
        variable.reset(token)


@contextmanager
def as_command() -> Iterator[None]:
    """Address messages to someone at the command line."""
    with _setting(_COMMAND):
        yield


@contextmanager
def quietly() -> Iterator[None]:
    """Print no progress or news. Warnings and errors are still raised."""
    with _setting(_QUIET):
        yield


def is_command() -> bool:
    return _COMMAND.get()


def is_quiet() -> bool:
    return _QUIET.get()


def _as_keyword(match: re.Match[str]) -> str:
    if not match["flag"]:
        return match[0]
    keyword, word = match["flag"].replace("-", "_"), match["next"]
    if word in OPTION_VALUES.get(keyword, ()):
        return f'{keyword}="{word}"'
    if word and re.fullmatch(r"[\d.]+", word):
        return f"{keyword}={word}"
    return f"`{_IN_PYTHON.get(keyword, keyword)}`" + (f" {word}" if word else "")


def for_caller(message: str) -> str:
    """Spell a message's options as the caller does: `--gaps own` is `gaps="own"` in Python."""
    return message if is_command() else _FLAG.sub(_as_keyword, message)


def say(message: str) -> None:
    """Print a message on stderr, leaving stdout to data."""
    if not is_quiet():
        print(printable(for_caller(message)), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    """Print a warning, or in Python issue it as a UserWarning from the caller's own line."""
    if is_command():
        print(printable(f"Warning: {message}"), file=sys.stderr, flush=True)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and (
        frame.f_code.co_filename.startswith(_OURS) or frame.f_globals.get("__name__") == "contextlib"
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(for_caller(message), UserWarning, stacklevel=level)
