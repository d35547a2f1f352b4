"""The pictures of an assessment. Only these files import Matplotlib."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._charts import equity_charts, leaders_chart, overfitting_charts, teams_chart
    from ._figures import overview, svg
    from ._forecast import draw_eras, draw_forecast, draw_live
    from ._heat_map import heat_maps
else:
    __getattr__ = lazy_exports(__name__)
