"""Messages, result tables, text formats and plot style, shared with the front door."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._escapes import csv_text, one_line, printable
    from ._layout import group_label, groups_down, text_cells, with_error
    from ._messages import OPTION_VALUES, as_command, for_caller, is_command, is_quiet, quietly, say, warn
    from ._render import Format, escaped, render, render_table
    from ._style import (
        AXIS_LABELS,
        FIGURE_FORMATS,
        Picture,
        Styles,
        finish,
        house_style,
        labelled_rows,
        line_with_band,
        panels,
        styles_for,
        wrapped,
    )
    from ._table import ORACLE_MARK, Table
else:
    __getattr__ = lazy_exports(__name__)
