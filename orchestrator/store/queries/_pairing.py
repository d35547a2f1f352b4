"""How far two sweeps share their draws.

A corner's place on an axis follows from the seed, the axis and its number. A simulation's stream follows from the seed,
the cell's values and the replicate. So under one seed, whatever two sweeps share lies in units of the same number.
"""

from enum import Enum, auto

from ..file._catalog import Connection
from ..rows._records import Sweep

_VALUES = "corner, n_days, n_strategies, spread, level, rho"
# The variants of a plug-in share its draws.
_STREAM = ", ".join(
    [_VALUES, *(rf"regexp_replace({name}, '^([^(]*:[^(]*)\(.*', '\1')" for name in ("layout", "returns"))]
)


class Pairing(Enum):
    """They share nothing; some draws, unit by unit; or their cells too, as far as the smaller goes."""

    NONE = auto()
    UNITS = auto()
    SIMULATIONS = auto()


def _drawn(sweep: Sweep) -> set[str]:
    """Name the axes that are drawn for each corner."""
    values = sweep.study | (sweep.study.get("parameters") or {})
    return {
        name for name, value in values.items() if isinstance(value, dict) and {"uniform", "log_uniform"} & set(value)
    }


def pairing(connection: Connection, one: Sweep, other: Sweep) -> Pairing:
    def common(columns: str) -> int:
        sides = (f"SELECT {columns} FROM _v2.cells WHERE sweep_id = {sweep.sweep_id}" for sweep in (one, other))
        return int(connection.execute(f"SELECT count(*) FROM ({' INTERSECT '.join(sides)})").fetchall()[0][0])

    if len({(s.study["seed"], s.study["corners"] is None, s.study.get("sampling")) for s in (one, other)}) > 1:
        return Pairing.NONE
    per_corner = {sweep.n_cells // (sweep.study["corners"] or 1) for sweep in (one, other)}
    if len(per_corner) == 1 and common(f"cell, {_STREAM}") == min(one.n_cells, other.n_cells):
        return Pairing.SIMULATIONS
    return Pairing.UNITS if _drawn(one) & _drawn(other) or common(_STREAM) else Pairing.NONE
