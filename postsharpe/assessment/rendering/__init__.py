"""Sections as text, JSON, CSV and HTML."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._html import fragment, page
    from ._text import describe, present, record
else:
    __getattr__ = lazy_exports(__name__)
