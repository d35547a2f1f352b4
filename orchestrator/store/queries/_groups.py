"""The ways to group a sweep's cells."""

import math
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

from ..file._connection import quoted
from ..file._formats import Connection
from ..rows._records import Sweep

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

# axis: (a group's label, a value that sorts the labels), over the columns of a cell
_BUILT_IN = {
    "layout": ("layout", "cell"),
    "n_days": ("n_days", "n_days"),
    "n_strategies": ("n_strategies_group(n_strategies)", "n_strategies"),
    "spread": ("spread_group(spread)", "spread"),
    "rho": ("rho_group(rho)", "rho"),
    "level": ("level", "level"),
    "returns": ("returns", "cell"),
}
_BANDS = 4
# A range of no more whole numbers than this is grouped by value.
_FEW_VALUES = 8


class Grouping(NamedTuple):
    """Labels in their natural order, and each cell's index into them."""

    labels: list[Any]
    codes: "NDArray[np.int64]"


def axes(sweep: Sweep) -> list[str]:
    """Name what a sweep can be grouped by: the built-in axes, then its own parameters."""
    return [*_BUILT_IN, *(sweep.study.get("parameters") or ())]


def _bands(limits: dict[str, Any]) -> list[tuple[float, str]]:
    """Cut a range into parts that get about equal shares of its draws. Return their upper edges and labels."""
    low, high = limits.get("uniform") or limits["log_uniform"]
    shares = [index / _BANDS for index in range(1, _BANDS)]
    if "log_uniform" in limits:
        cuts = [low * (high / low) ** share for share in shares]
    else:
        cuts = [low + (high - low) * share for share in shares]
    if limits.get("whole"):
        edges = sorted({int(low) - 1, *map(math.floor, cuts), int(high)})
        return [(b, str(b) if a + 1 == b else f"{a + 1} to {b}") for a, b in pairwise(edges)]
    # Each cut is rounded to about a hundredth of the width below it.
    widths = [b - a for a, b in pairwise([low, *cuts])]
    rounded = [round(cut, 1 - math.floor(math.log10(width))) for cut, width in zip(cuts, widths, strict=True) if width]
    return [(b, f"{'[' if a == low else '('}{a:z.12g},{b:z.12g}]") for a, b in pairwise([low, *rounded, high])]


def _expressions(sweep: Sweep, by: str) -> tuple[str, str]:
    if by in _BUILT_IN:
        return _BUILT_IN[by]
    value, declared = f"parameters[{quoted(by)}]", sweep.study["parameters"][by]
    if isinstance(declared, list):
        whole = all(isinstance(listed, int) and abs(listed) < 2**63 for listed in declared)
        return f"{value}::BIGINT" if whole else value, value
    low, high = declared.get("uniform") or declared["log_uniform"]
    if declared.get("whole") and high - low < _FEW_VALUES:
        return f"{value}::BIGINT", value
    *lower, (_, last) = _bands(declared)
    cases = "".join(f"WHEN {value} <= {edge:.17e} THEN {quoted(label)} " for edge, label in lower)
    return f"CASE {cases}ELSE {quoted(last)} END" if lower else quoted(last), value


def grouping(connection: Connection, sweep: Sweep, by: str) -> Grouping:
    """Group a sweep's cells by one of its `axes`."""
    label, order = _expressions(sweep, by)
    cells = f"SELECT cell, {label} AS grp, {order} AS place FROM _v2.cells WHERE sweep_id = {sweep.sweep_id}"
    groups = f"SELECT grp, row_number() OVER (ORDER BY min(place)) - 1 AS code FROM ({cells}) GROUP BY grp"
    labels = [row[0] for row in connection.execute(f"{groups} ORDER BY code").fetchall()]
    codes = f"SELECT code FROM ({cells}) c JOIN ({groups}) g ON c.grp IS NOT DISTINCT FROM g.grp ORDER BY cell"
    return Grouping(labels, connection.execute(codes).fetchnumpy()["code"])
