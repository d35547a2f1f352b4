"""Returns or Sharpe ratios to an `Assessment`, with its text, figures and page.

`_assess` reads the input. `_conclude` takes it through `computing` and builds the `sections`, which `rendering` writes
out and `plots` draws.
"""

import sys
from typing import TYPE_CHECKING

from estimators import lazy_exports

from . import sections

if TYPE_CHECKING:
    from ._assess import assess, assess_sharpes, inspect, rank_teams
    from ._assessment import Assessment
    from ._options import Options
    from .rendering import present
else:
    __getattr__ = lazy_exports(__name__)

# A pickle names the file of each class. Released ones look for sections in these, and find them among the exports.
_FORMER_FILES = ("_benchmark", "_forecast", "_history", "_live", "_portfolio", "_trials")
sys.modules.update({f"{__name__}.{file}": sections for file in _FORMER_FILES})
