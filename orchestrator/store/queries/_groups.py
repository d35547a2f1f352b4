"""The groups that an axis or an expression makes: its values, or bands of them."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from itertools import pairwise
from typing import Any, Literal, NamedTuple

from estimators import InputError

from ..file._catalog import Connection
from ..rows._records import Sweep
from ._expressions import Expression, Rows, named

# Each value for itself, so many bands, cuts after these numbers, or None for what suits the axis.
Bins = Literal["values"] | int | Sequence[float] | None

_BUILT_IN = {
    "layout": "VARCHAR",
    "n_days": "BIGINT",
    "n_strategies": "BIGINT",
    "spread": "DOUBLE",
    "rho": "DOUBLE",
    "level": "DOUBLE",
    "returns": "VARCHAR",
}
# Each has a macro AXIS_group, which gives the paper's bands.
_PAPERS = ("n_strategies", "spread", "rho")
_BANDS = 4
_FEW_VALUES = 8
# Of an expression that can differ in every result.
_MOST_GROUPS = 5_000

Bands = list[tuple[float, str]]


class Axis(NamedTuple):
    """The groups that a value makes, in order. The SQL `key` gives a row its group's number in `keys`."""

    value: Expression
    labels: tuple[Any, ...]
    keys: tuple[float, ...]
    key: str


def axes(sweep: Sweep) -> list[str]:
    """Name a sweep's axes: the built-in ones, then its own parameters."""
    return [*_BUILT_IN, *(sweep.study.get("parameters") or ())]


def _rounded(cut: float, width: float) -> float:
    """Round to about a hundredth of a band's width."""
    return round(cut, 1 - math.floor(math.log10(width)))


def _bands(low: float, cuts: Sequence[float], high: float, *, whole: bool) -> Bands:
    """Return the upper edge and the label of each band."""
    cuts = sorted({cut for cut in cuts if low <= cut < high})
    if whole:
        edges = sorted({int(low) - 1, *map(math.floor, cuts), int(high)})
        return [(b, str(b) if a + 1 == b else f"{a + 1} to {b}") for a, b in pairwise(edges)]
    limits = enumerate(pairwise([low, *cuts, high]))
    return [(b, f"{'(' if number else '['}{a:z.12g},{b:z.12g}]") for number, (a, b) in limits]


def _bands_of_range(limits: dict[str, Any], *, whole: bool) -> Bands | None:
    """Cut a study's range into parts with about equal shares of its draws, unless it has few values."""
    low, high = limits.get("uniform") or limits["log_uniform"]
    if whole and high - low < _FEW_VALUES:
        return None
    shares = [index / _BANDS for index in range(1, _BANDS)]
    if "log_uniform" in limits:
        cuts = [low * (high / low) ** share for share in shares]
    else:
        cuts = [low + (high - low) * share for share in shares]
    if not whole:
        cuts = [_rounded(cut, cut - below) for below, cut in pairwise([low, *cuts]) if cut > below]
    return _bands(low, cuts, high, whole=whole)


def _bands_of_values(rows: Rows, value: Expression, bins: int | Sequence[float] | None) -> Bands | None:
    """Cut the values that are kept at given numbers, or into parts of about equal size unless they are few."""
    import numpy as np

    query = f"SELECT {value.sql}::DOUBLE AS x {rows.kept(of_cells=value.of_cells)}"
    values = np.sort(rows.connection.execute(f"FROM ({query}) WHERE isfinite(x)").fetchnumpy()["x"])
    count, few = (bins, bins) if isinstance(bins, int) else (_BANDS, 0 if bins else _FEW_VALUES)
    if not len(values) or np.count_nonzero(np.diff(values)) < few:
        return None
    edges = sorted(set(values[np.arange(count + 1) * (len(values) - 1) // count].tolist()))
    low, cuts, high, whole = edges[0], edges[1:-1], edges[-1], value.type == "BIGINT"
    if not whole:
        cuts = [_rounded(b, min(b - a, c - b)) for a, b, c in zip(edges, cuts, edges[2:], strict=False)]
        low = float(Context(3, ROUND_FLOOR).create_decimal(repr(low)))
        high = float(Context(3, ROUND_CEILING).create_decimal(repr(high)))
    return _bands(low, bins if isinstance(bins, Sequence) else cuts, high, whole=whole)


def _bands_for(rows: Rows, value: Expression, axis: str | None, bins: Bins) -> Bands | None:
    """Band a value, or return None to group by each. `axis` is the one that the value is, if any."""
    studies = ((study | (study.get("parameters") or {})).get(axis) for study in rows.studies.values())
    declared = [values for values in studies if values is not None] if bins is None else []
    if bins == "values" or not value.is_numeric or (declared and all(isinstance(each, list) for each in declared)):
        return None
    if declared and all(each == declared[0] for each in declared):
        return _bands_of_range(declared[0], whole=value.type == "BIGINT")
    return _bands_of_values(rows, value, bins)


def axis_of(rows: Rows, text: str, bins: dict[str | None, Bins]) -> Axis:
    """Group rows by an axis, or by "SQL AS name". `bins` are by name, with None for any that is not named."""
    bare, name = named(text)
    known = {axis: Expression(axis, axis, kind, of_cells=True) for axis, kind in _BUILT_IN.items()} | rows.parameters
    axis = bare if bare in known else None
    value = known[axis] if axis else rows.expression("--by", text)
    value = value._replace(name=name or value.name, of_cells=value.of_cells and rows.of_cells)
    own_bins, bands = bins.get(value.name, bins.get(None)), None
    if axis in _PAPERS and own_bins is None:
        label = f"{axis}_group({axis})"
    elif bands := _bands_for(rows, value, axis, own_bins):
        cases = "".join(f"WHEN {value.sql} <= {edge:.17e} THEN {index} " for index, (edge, _) in enumerate(bands[:-1]))
        label = f"CASE {cases}WHEN NOT isnan({value.sql}) THEN {len(bands) - 1} END"
    else:
        label = f"{value.sql} + 0" if value.type == "DOUBLE" else value.sql  # Adding zero takes the sign off -0.0.
    # Numbers are far quicker to fetch than text, and a double holds 53 bits.
    key, order = "(hash({}) >> 11)::DOUBLE", "cell" if axis in {"layout", "returns"} else value.sql
    labelled = f"SELECT {label} AS label, {order} AS place {rows.kept(of_cells=value.of_cells)}"
    query = f"SELECT label, {key.format('label')} FROM ({labelled}) GROUP BY label ORDER BY min(place), label"
    groups = rows.connection.execute(query).fetchall()
    if len(groups) > _MOST_GROUPS and not value.of_cells:
        raise InputError(f"{text!r} makes {len(groups):,} groups; the limit is {_MOST_GROUPS:,}. Band it with --bins.")
    labels = tuple(bands[each][1] if bands and each is not None else each for each, _ in groups)
    return Axis(value, labels, tuple(number for _, number in groups), key.format(label))


def grouping(connection: Connection, sweep: Sweep, by: str) -> Axis:
    """Group all of a sweep's cells by one of its `axes`."""
    return axis_of(Rows(connection, {sweep.name: sweep.study}), by, {})
