"""What a sweep's results rest on, and whether that still holds."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._changes import (
        changed_data,
        changed_plugins,
        check_same_code,
        fingerprint_differences,
        joined_fingerprints,
        library_versions,
        option,
        parts_named,
        refuse_changed_scripts,
        warn_of_changes,
        warn_of_data,
        warn_of_numpy,
    )
    from ._comparing import Difference, Result, agree, differences, is_inconclusive
    from ._dependencies import differing_dependencies, drawing_plugins, with_imports
    from ._recomputing import Compute, computing, probe_tasks, unrepeatable
    from ._relocation import relocated, warn_of_rivals, working_folder
    from ._stored_keys import BY_PLUGIN, DATA, IMPORTED, STORE_FOLDER, WORKING_FOLDER
else:
    __getattr__ = lazy_exports(__name__)
