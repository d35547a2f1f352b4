"""Bytes or objects to a grid of cells: formats, encodings, dates and numbers. Knows no finance."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._cells import Cells, Column, Flags, Floats, Integers, Stamps, check_cells, release_cells, to_flags, to_floats
    from ._collections import members, named_tables, tables_below
    from ._dates import DATE_REMEDY, holds_dates, is_date, month_number, period_bounds, read_dates, time_of_day
    from ._file_options import FileOptions, check_number
    from ._files import Source, is_path, read_table, source_name
    from ._grid import kind_of
    from ._notes import LeftOut, Notes, blaming, counted, listed, quoted
    from ._numbers import holds_numbers, is_missing, is_number, is_whole, mostly_whole, parse_number, read_numbers, tidy
    from ._numeric_dates import from_numbers, from_parts
else:
    __getattr__ = lazy_exports(__name__)
