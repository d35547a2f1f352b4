"""Processes, as Linux, macOS and Windows offer them. `_posix` and `_windows` define the same names.

Only the standard library is used, since a cluster's nodes may have little else.
"""

import sys

from ._ending import Ending
from ._subprocess import Subprocess, connect_to_parent, python_command

if sys.platform == "win32":
    from ._windows import (
        HOME_VARIABLE,
        expect_crashes,
        flush_c_streams,
        kill_self,
        resource_limits,
        shell_command,
        socket_folder,
        usable_cpus,
    )
else:
    from ._posix import (
        HOME_VARIABLE,
        expect_crashes,
        flush_c_streams,
        kill_self,
        resource_limits,
        shell_command,
        socket_folder,
        usable_cpus,
    )
