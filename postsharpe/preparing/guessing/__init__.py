"""A proposal for a `Reading`, with the evidence for each part of it.

`_shape` proposes each table's layout, `_roles` what each series is, and `_units` and `_calendar` what the values come
to. A guess stops only at strong evidence that would change the answer, and then names the option that settles it.
"""

from ._accounts import refuse_hidden_deposits
from ._behaviour import codes_in, levels
from ._evidence import RIVAL
from ._proposal import propose
from ._results import TableOfResults, refuse_parts_of_samples
from ._roles import classify, named_by_owner
from ._shape import guess_shape, unfolded, without_excluded
from ._units import with_units
