"""Knowing a plug-in by its code, so that an edit is noticed without running it."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._compiling import compiling_sources
    from ._data import data_digests
    from ._digest import code_digest, same_code
    from ._sources import PROJECT_PACKAGES, is_own, own_modules, source_paths
else:
    __getattr__ = lazy_exports(__name__)
