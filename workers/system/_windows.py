"""Windows."""

# ruff: noqa: E402

import sys

assert sys.platform == "win32"  # Type checkers for other systems stop reading here.

import ctypes
import os
import signal
import subprocess
import tempfile
from contextlib import suppress
from ctypes import wintypes
from multiprocessing.connection import PipeConnection
from typing import Any

from ._ending import Ending

HOME_VARIABLE = "USERPROFILE"

_CREATE_SUSPENDED = 0x4
_EXTENDED_LIMIT_INFORMATION = 9
_KILL_ON_JOB_CLOSE = 0x2000
_NO_ERROR_DIALOGS = 0x8003
# Exit statuses from here up are the system's own codes, such as 0xC0000005 for an access violation.
_FIRST_SYSTEM_STATUS = 0x40000000
_OUTSIDE_STATUSES = {
    0xC0000017: "for lack of memory",  # STATUS_NO_MEMORY
    0xC000012D: "for lack of memory",  # STATUS_COMMITMENT_LIMIT
    0xC0000044: "at the limit on CPU time",  # STATUS_QUOTA_EXCEEDED
    0xC000013A: "sent from outside",  # STATUS_CONTROL_C_EXIT
    0x40010004: "sent from outside",  # DBG_TERMINATE_PROCESS, at shutdown
}
# Whoever kills a process chooses its status. These are taskkill's, psutil's and PowerShell's.
_KILL_STATUSES = {1, 15, 0xFFFFFFFF}

_kernel = ctypes.WinDLL("kernel32", use_last_error=True)
_kernel.CreateJobObjectW.restype = wintypes.HANDLE


class _JobLimits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION on a 64-bit system, of which only the flags are used."""

    _fields_ = (("times", ctypes.c_int64 * 2), ("flags", wintypes.DWORD), ("rest", ctypes.c_int64 * 15))


def _checked(result: int | None) -> int:
    if not result:
        raise ctypes.WinError(ctypes.get_last_error())
    return result


class ProcessTree:
    """A process and its descendants, as a job object."""

    def __init__(self, command: list[str], pipe: int, dies_with_parent: bool, options: dict[str, Any]) -> None:
        self._job = wintypes.HANDLE(_checked(_kernel.CreateJobObjectW(None, None)))
        limits = _JobLimits(flags=_KILL_ON_JOB_CLOSE if dies_with_parent else 0)
        size = ctypes.sizeof(limits)
        _checked(_kernel.SetInformationJobObject(self._job, _EXTENDED_LIMIT_INFORMATION, ctypes.byref(limits), size))
        os.set_handle_inheritable(pipe, True)
        # Suspended until it is in the job: a virtual environment's python.exe starts the real one at once.
        self.root = subprocess.Popen(
            command,
            startupinfo=subprocess.STARTUPINFO(lpAttributeList={"handle_list": [pipe]}),
            creationflags=_CREATE_SUSPENDED | subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW,
            **options,
        )
        handle = wintypes.HANDLE(vars(self.root)["_handle"])
        try:
            _checked(_kernel.AssignProcessToJobObject(self._job, handle))
        except OSError:
            self.root.kill()
            raise
        ctypes.WinDLL("ntdll").NtResumeProcess(handle)

    def kill(self) -> Ending:
        _kernel.TerminateJobObject(self._job, 1)
        _kernel.CloseHandle(self._job)
        status = self.root.wait()
        text = f"exited with status {status}" if status < _FIRST_SYSTEM_STATUS else f"died with status 0x{status:X}"
        if status in _OUTSIDE_STATUSES:
            return Ending(f"{text}, {_OUTSIDE_STATUSES[status]}", "outside")
        return Ending(text, "unknown" if status in _KILL_STATUSES else "itself")


def inherited_pipe(handle: int) -> PipeConnection:
    os.set_handle_inheritable(handle, False)
    return PipeConnection(handle)


def expect_crashes() -> None:
    """Prepare this process for code that may crash: no dialog then waits for a click."""
    _kernel.SetErrorMode(_NO_ERROR_DIALOGS)


def kill_self() -> None:
    """End this process at once, running no exit handlers."""
    os.kill(os.getpid(), signal.SIGTERM)


def flush_c_streams() -> None:
    """Write out what compiled code has printed, which the C library holds back unless it goes to a terminal."""
    with suppress(OSError):
        ctypes.cdll.ucrtbase.fflush(None)


def resource_limits() -> list[str]:
    """Windows has no counterpart of `ulimit`."""
    return []


def shell_command(words: list[str]) -> str:
    """Return the line that a user would type to run a command. cmd.exe knows no single quotes."""
    return subprocess.list2cmdline(words)


def usable_cpus() -> int:
    return os.cpu_count() or 1


def socket_folder() -> str:
    """Return the temporary folder. Ray's sockets are TCP ones here, so its name may be long."""
    return tempfile.gettempdir()
