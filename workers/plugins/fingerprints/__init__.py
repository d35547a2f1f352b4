"""Knowing a plug-in by its code, so that the results of differing code never meet in one sweep."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._data import data_digests
    from ._digest import code_digest, module_digest, same_code
    from ._distributions import distribution_digests
    from ._imports import logging_imports, unstated_imports
    from ._sources import PROJECT_PACKAGES, own_modules, source_paths
else:
    __getattr__ = lazy_exports(__name__)
