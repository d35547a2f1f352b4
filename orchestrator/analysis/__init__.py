"""A store's tables, with their standard errors."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._compare import compare_table, published_study
    from ._kinds import KINDS, show_of
    from ._options import TableOptions
    from ._results import compare, compare_rows, sql, sql_export, sql_rows, status, status_rows, table_rows
    from ._sweep_tables import finish, sweep_tables
else:
    __getattr__ = lazy_exports(__name__)
