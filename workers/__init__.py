"""Layouts, samplers and the task that Ray runs. Nothing here is public; studies reach it by name."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._cell_run import CellRun
    from ._model import (
        AXES,
        DAYS_PER_YEAR,
        Batch,
        Block,
        Cell,
        Floats,
        Population,
        SharedData,
        Task,
    )
    from ._names import GIVEN_PREFIX, Series, is_plugin, spelt_out, split_names, variants
    from ._scope import Given, current_scope, fresh_scope, set_shared_data
    from ._streams import corner_stream
    from .plugins._binding import KINDS, absent_values, bind, declared
    from .plugins._calls import Call, skipping
    from .plugins._faults import machine_fault, one_line, remedy, was_ended
    from .plugins._loading import with_settings
    from .plugins._printing import prints_to_stderr
    from .simulation._families import FAMILIES, FAMILY_SIZE
    from .simulation._layouts import LAYOUT_AXES, LAYOUTS, layout_axes, needs_history
    from .simulation._returns import RESAMPLED, parse_model
    from .simulation._samplers import SAMPLERS
    from .tasks._fingerprint import changed_parts, fingerprint, same_print, stream_part
    from .tasks._matrix_methods import JOINT, STEERED, UNSAVED, is_matrix_method
    from .tasks._task import replay_task, run_task
    from .tasks._verified import Computed, plugin_folder, run_verified
else:
    __getattr__ = lazy_exports(__name__)
