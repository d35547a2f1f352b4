"""What a sweep's results rest on, and whether that still holds."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._changes import (
        changed_data,
        changed_plugins,
        check_same_code,
        library_versions,
        option,
        parts_named,
        remedies,
        warn_of_changes,
        warn_of_data,
    )
    from ._comparing import Difference, differences
    from ._findings import Findings, ended_calls
    from ._fingerprints import fingerprint_differences, joined_fingerprints, refreshed
    from ._recomputing import Compute, Send, computing, probe_tasks, unrepeatable
    from ._relocation import relocated, warn_of_rivals, working_folder
    from ._sampling import growing_pieces, series_to_sample, stored_sample, stored_variants, strata
else:
    __getattr__ = lazy_exports(__name__)
