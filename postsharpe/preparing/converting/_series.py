"""A panel split by its series' roles, with money paid in or out taken out of the curves."""

from dataclasses import dataclass, replace

import numpy as np

from estimators import InputError
from postsharpe.reading import Floats, LeftOut, Notes, counted, listed, quoted

from .._panel import Panel, carried_forward
from .._reading import BENCHMARK, FLOW_FORMS, RATE, STRATEGY, Reading


@dataclass(frozen=True)
class Contest:
    """The series that compete, and those that are the risk-free rate and, by the name given, the benchmarks."""

    strategies: Panel
    rate: Panel | None
    benchmarks: dict[str, Panel]


def changes(curve: Floats) -> Floats:
    return np.nan_to_num(np.diff(carried_forward(curve[None])[0], prepend=np.nan))


def flows_in(column: Floats, written: str, curve: Floats) -> Floats:
    """Return each period's flow. What was paid in before a curve's first value is no part of any return."""
    amounts, totals = np.nan_to_num(column), changes(np.nan_to_num(carried_forward(column[None])[0]))
    flows = dict(zip(FLOW_FORMS, (amounts, totals, np.append(0, amounts[:-1])), strict=True))[written]
    return flows * (np.arange(len(curve)) > np.argmax(~np.isnan(curve)))


def _without_flows(curve: Floats, flows: Floats, compounds: bool) -> Floats:
    """Return the curve that an account would have had if nothing had been paid in or out.

    r_t = (E_t - F_t) / E_{t-1} - 1, with equity E and the flow F at the end of period t
    """
    present = ~np.isnan(curve)
    # A flow on a date without a value shows in the next value.
    paid = np.diff(np.cumsum(flows)[present], prepend=0)
    equity, adjusted = curve[present], np.full_like(curve, np.nan)
    if not compounds:
        adjusted[present] = equity - np.cumsum(paid)
        return adjusted
    # An account that has been paid out in full has no further returns.
    share = np.divide(equity - paid, equity, out=np.where(paid == 0, 1.0, np.nan), where=equity != 0)
    adjusted[present] = (equity - paid) * np.append(1, np.cumprod(share)[:-1])
    return adjusted


def _net_of_flows(panel: Panel, reading: Reading, notes: Notes) -> Panel:
    if not reading.payments:
        return panel
    values, positions, paid = panel.values.copy(), panel.positions, dict[int, Floats]()
    for column, curve, written, sign in reading.payments:
        j = positions[curve]
        paid[j] = paid.get(j, 0) + sign * flows_in(values[positions[column]], written, values[j])
        notes.assume(
            f"{quoted(panel.origin(column).field or column)} is money paid {'in' if sign > 0 else 'out'}, "
            f"as {written}, at the end of its period, and is no profit."
        )
    for j, flows in paid.items():
        values[j] = _without_flows(values[j], flows, reading.values == "prices")
    return replace(panel, values=values)


def find_series(panel: Panel, name: str, records: list[int]) -> list[int]:
    """Return the series that a name stands for: in full, as a field, or else as the owner of one of `records`."""
    lower, origins = name.lower(), [panel.origin(other) for other in panel.names]
    return (
        [j for j, other in enumerate(panel.names) if other == name]
        or [j for j, other in enumerate(panel.names) if lower in {other.lower(), origins[j].field.lower()}]
        or [j for j in records if origins[j].owner.lower() == lower]
    )


def _merged(panel: Panel, members: list[int]) -> Panel:
    """Return as one series a column that long form, or a folder, repeats for every strategy."""
    x = panel.values[members]
    highest, name = np.fmax.reduce(x, axis=0), panel.names[members[0]]
    origin = panel.origin(name)
    if panel.fielded:
        name = origin.field if len(members) > 1 or origin.owner == name else origin.owner
    if (x < highest).any():
        raise InputError(f"{quoted(name)} fits {counted(len(members), 'series')} that differ. Name one of them.")
    return replace(panel, names=[name], values=highest[None], percent=panel.percent[members[:1]], origins={})


def cast(panel: Panel, reading: Reading, notes: Notes) -> Contest:
    """Split a panel by its series' roles, and record those that do not compete."""
    panel = _net_of_flows(panel, reading, notes)
    roles = [reading.roles[name] for name in panel.names]
    records = [j for j, role in enumerate(roles) if role.name in {STRATEGY, RATE, BENCHMARK}]
    competing, asked = np.array([role.name == STRATEGY for role in roles]), {}
    for name in filter(None, [reading.risk_free_column, *reading.benchmark_names]):
        if found := find_series(panel, name, records):
            asked[name], competing[found] = _merged(panel, found), False
            role = RATE if name == reading.risk_free_column else BENCHMARK
            notes.record(LeftOut(asked[name].names[0], role, "as asked"))
    if reading.risk_free_column is not None and reading.risk_free_column not in asked:
        titles = listed(map(quoted, dict.fromkeys(map(panel.title, panel.names))), 12)
        raise InputError(f"--risk-free-column {quoted(reading.risk_free_column)} is none of {titles}.")
    strategies = panel.without(~competing)
    owners = [panel.origin(name).owner for name in strategies.names] if reading.named_by_owner else []
    if owners and all(owners) and len(set(owners)) == len(owners):
        strategies = replace(strategies, names=owners, origins={}, fielded=False)
    benchmarks = {name: asked[name] for name in reading.benchmark_names if name in asked}
    return Contest(strategies, asked.get(reading.risk_free_column or ""), benchmarks)
