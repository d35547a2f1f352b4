"""Studies: their schema, their files, the built-in ones, and the plan of cells that each expands to."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._axes import Range
    from ._catalogue import studies, study_rows, study_toml
    from ._design import FRESH_START, Design, design_from_sweep, plugin_scope, plugins
    from ._extension import Growth, grow
    from ._plan import Plan
    from ._remaining import remaining
    from ._request import designs_for, designs_to_size, plan_table
    from ._schema import LABELS, LEAST_SIZE, Study, parse_study
    from ._stored_study import plugin_sources, stored_study_text
    from ._study_files import StudyLike, find_studies
else:
    __getattr__ = lazy_exports(__name__)
