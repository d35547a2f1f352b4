"""What a sweep's results rest on, and whether that still holds."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._changes import (
        BY_PLUGIN,
        DATA,
        changed_data,
        changed_plugins,
        check_same_code,
        library_versions,
        option,
        parts_named,
        refuse_changed_scripts,
        warn_of_changes,
        warn_of_data,
        warn_of_numpy,
    )
    from ._dependencies import DISTRIBUTIONS, IMPORTED, differing_dependencies, drawing_plugins, with_imports
    from ._relocation import STORE_FOLDER, WORKING_FOLDER, relocated, warn_of_rivals, working_folder
else:
    __getattr__ = lazy_exports(__name__)
