"""What is made of tables for people: `table` with its figure, and the HTML report."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._page import report
    from ._table import printed_table, table
else:
    __getattr__ = lazy_exports(__name__)
