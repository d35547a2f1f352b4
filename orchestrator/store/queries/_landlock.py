"""Having Linux forbid a thread to change any file. See https://docs.kernel.org/userspace-api/landlock.html."""

import ctypes
import os
import struct
import sys
from collections.abc import Iterable
from pathlib import Path

# These system calls have the same numbers on every processor that DuckDB is built for.
_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF = 444, 445, 446
_ASK_VERSION = _PATH_BENEATH = 1
_NO_NEW_PRIVILEGES = 38
# The rights to open a file for writing, and to remove or make an entry of any kind.
_CHANGES = 0b1_1111_1111_0010
# From version 3, the right to truncate a file too.
_TRUNCATE = 1 << 14
# The rights that a rule for a single file may give.
_OF_A_FILE = 0b10 | _TRUNCATE


def forbid_writing(except_in: Iterable[str | Path]) -> bool:
    """Bind this thread, and those that it starts, for the rest of their lives. Return whether the system can.

    `except_in` are the folders and files that stay writable.
    """
    if sys.platform != "linux":
        return False
    libc = ctypes.CDLL(None)

    def call(function: str, *arguments: int | bytes) -> int:
        return int(getattr(libc, function)(*(ctypes.c_long(a) if isinstance(a, int) else a for a in arguments)))

    version = call("syscall", _CREATE_RULESET, 0, 0, _ASK_VERSION)
    rights = _CHANGES | (_TRUNCATE if version >= 3 else 0)
    ruleset = call("syscall", _CREATE_RULESET, struct.pack("=Q", rights), 8, 0)
    if ruleset < 0:
        return False

    def allow(place: str | Path) -> bool:
        allowed = rights if os.path.isdir(place) else rights & _OF_A_FILE
        opened = os.open(place, os.O_PATH)
        try:
            return not call("syscall", _ADD_RULE, ruleset, _PATH_BENEATH, struct.pack("=Qi", allowed, opened), 0)
        finally:
            os.close(opened)

    try:
        return all(map(allow, except_in)) and not (
            call("prctl", _NO_NEW_PRIVILEGES, 1, 0, 0, 0) or call("syscall", _RESTRICT_SELF, ruleset, 0)
        )
    finally:
        os.close(ruleset)
