"""A `Reading` carried out. Nothing here judges what a column is, or what its values mean.

`_tables` lays the cells out as series, and `_returns` takes those to the excess returns that compete.
"""

from ._alignment import align
from ._fact_sheet import from_fact_sheet
from ._footers import drop_summary_rows
from ._gaps import drop_empty_rows, usable
from ._periods import as_floats, numbered_months, period_label, read_periods
from ._returns import Returns, convert, enough, records, without_codes
from ._series import cast, changes, find_series, flows_in
from ._tables import Shape, join, key_values, shape_of, tidied, unfold
from ._values import as_fractions, backtest_rows, live_rows, per_period_rate, to_simple_returns
