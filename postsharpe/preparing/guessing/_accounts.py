"""What befalls an account besides its returns: money paid in and out, and a restart."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product

import numpy as np

from estimators import InputError
from postsharpe.reading import Flags, Floats, Notes, counted, listed, quoted

from .. import _thresholds as limit
from .._options import ReturnsOptions
from .._panel import Panel, carried_forward
from .._reading import FLOW, FLOW_FORMS, Payment, Role
from .._vocabulary import FLOWS, companion_in
from ..converting import changes, flows_in
from ._behaviour import first_values


def starting_sum(panel: Panel) -> float | None:
    """Return the 1, 100 or sum of money that "cumulative returns" start from, if they do not start from 0."""
    m = panel.moments
    curves = (m.persistence > limit.PERSISTS) & (m.sd > 0) if (m.persistence > limit.PERSISTS).any() else m.sd > 0
    if not curves.any():
        return None
    x = panel.values[curves]
    step = np.nan_to_num(np.fmax.reduce(np.abs(np.diff(carried_forward(x), axis=1)), axis=1))
    # Nothing gains thousands of percent in its first period, so a large round start is a sum of money.
    capital = float(f"{np.median(first_values(x)):.2g}")
    for base in (1, 100, max(capital, 1000)):
        # The first row may already hold the first period's return.
        starts_there = (np.abs(first_values(x) - base) <= np.minimum(step, limit.FIRST_STEP * base)) & (
            m.low[curves] >= 0
        )
        starts_at_zero = (np.abs(first_values(x)) <= step) & ~m.one_sign[curves]
        if 2 * starts_there.sum() >= len(x) and not starts_at_zero.any():
            return base
    return None


def _fit_flows(curve: Floats, column: Floats, sign: int = 1) -> tuple[str, int, Floats] | None:
    """Return the most usual form and sign of a column of flows that the curve's moves allow, and the flows.

    There are none if the curve plainly does not hold them, as with a value per unit.
    """
    change, (amounts, totals, _) = changes(curve), FLOW_FORMS
    ways = {(form, side): side * flows_in(column, form, curve) for side, form in product((sign, -sign), FLOW_FORMS)}
    unexplained = {way: float(np.sum((change - flows) ** 2)) for way, flows in ways.items()}
    least = min(*unexplained.values(), float(np.sum(change**2)))
    allowed = [way for way, left in unexplained.items() if left <= least * (1 + limit.DECISIVE / len(change))]
    # A column that is filled on most dates, and moves little for its size, is more likely a running total. One that
    # never moves is a standing order.
    sizes = {form: np.abs(ways[form, sign][2:]).sum() for form in FLOW_FORMS}
    if np.mean(np.nan_to_num(column) != 0) > 0.5 and 0 < limit.FAR * sizes[totals] < sizes[amounts]:
        allowed.sort(key=lambda way: way[0] != totals)
    return (*allowed[0], ways[allowed[0]]) if allowed else None


def may_hold(curve: Floats, column: Floats) -> bool:
    """Tell amounts that a curve's moves could include, and that would then shift its mean by a part of its error."""
    if not (fit := _fit_flows(curve, column)) or not (flows := fit[2]).any():
        return False
    change = changes(curve)
    sizeable = np.abs(flows[flows != 0]).mean() > 2 * limit.NEGLIGIBLE * change.std()
    return bool(sizeable and abs(flows.sum()) > limit.NEGLIGIBLE * np.sqrt(np.sum(change**2)))


def payments(panel: Panel, roles: list[Role], notes: Notes) -> Iterator[Payment]:
    """Fit each of an account's columns of flows to what the others leave unexplained."""
    columns, x = defaultdict(list), panel.values
    for j, role in enumerate(roles):
        for curve in role.related if role.name == FLOW else ():
            columns[curve].append(j)
    for curve, own in columns.items():
        titles, fits = (
            {j: panel.origin(panel.names[j]).field or panel.names[j] for j in own},
            dict[int, tuple[str, int, Floats] | None](),
        )
        for j in own * min(2, len(own)):
            others = sum((fit[2] for i, fit in fits.items() if fit and i != j), np.zeros_like(x[j]))
            paid_out = companion_in(titles[j], FLOWS) == "outflow" and not (x[j] < 0).any()
            fits[j] = _fit_flows(x[curve] - np.cumsum(others), x[j], -1 if paid_out else 1)
        for j, fit in fits.items():
            if fit:
                yield Payment(panel.names[j], panel.names[curve], *fit[:2])
            else:
                notes.assume(f"A curve that does not move with {quoted(titles[j])} is taken to be net of it already.")


def _usual_change(moves: Floats) -> Floats:
    """Return each curve's usual move when it moves, which a few jumps do not inflate."""
    sizes = np.sort(np.nan_to_num(np.abs(moves)), axis=1)
    count = np.count_nonzero(sizes, axis=1)
    return 1.5 * sizes[np.arange(len(sizes)), np.minimum(sizes.shape[1] - (count + 1) // 2, sizes.shape[1] - 1)]


def _restart_odds(x: Floats, base: Floats) -> Floats:
    """Return, for each step, the log odds that the curves moved on from their base and not from their last values.

    A fold's first value may already hold its first return. Then its distance from the base is like a move, and the
    move is not. A crash takes all curves down alike, and does not bring them together. With moves that follow
    Student's t in k dimensions, and d the Mahalanobis distance,

    log odds = (nu + k) / 2 * log((nu + d(x_t - x_{t-1})^2) / (nu + d(x_t - base)^2))
    """
    steps = np.nan_to_num(np.diff(x, axis=1))
    usual = _usual_change(steps)
    # A short table shows the covariance of only a few curves. One that often stands still has no such distribution.
    few = np.flatnonzero(np.mean(steps != 0, axis=1) > limit.ALWAYS_MOVES)[
        : min(limit.MOST_PARTS, 1 + x.shape[1] // 10)
    ]
    if len(few) < 2:
        return np.full(steps.shape[1], -np.inf)
    moves, offsets = (part[few] / usual[few, None] for part in (steps, x[:, 1:] - base))
    clipped = moves.clip(-3, 3)
    precision = np.linalg.inv(clipped @ clipped.T / clipped.shape[1] + 0.03 * np.eye(len(few)))
    as_move, as_restart = (limit.MOVE_TAILS + np.sum(z * (precision @ z), axis=0) for z in (moves, offsets))
    odds = (limit.MOVE_TAILS + len(few)) / 2 * np.log(as_move / as_restart)
    return np.where((np.abs(offsets) < limit.NEAR_BASE).all(axis=0), odds, -np.inf)


def _scheduled(odds: Floats, panel: Panel) -> Flags:
    """Flag steps that are restarts by the odds of a whole schedule: yearly, or in equal folds."""
    n, likely = len(odds), np.zeros(len(odds), dtype=bool)
    schedules = [np.arange(length - 1, n, length) for length in range(10, n // 2 + 1) if odds[length - 1] > -1]
    schedules += [np.ceil(np.arange(1, folds) * (n + 1) / folds).astype(int) - 1 for folds in range(2, min(11, n // 8))]
    if panel.stamps is not None:
        schedules.append(np.flatnonzero(np.diff(panel.stamps.astype("datetime64[Y]").astype(int))))
    for steps in schedules:
        likely[steps] |= odds[steps].sum() > limit.SCHEDULED_RESTARTS
    return likely


def restarts(panel: Panel, options: ReturnsOptions, notes: Notes, may_stop: bool) -> list[str]:
    """Return the periods in which the curves go back to exactly where they began, as between folds of a walk forward.

    If they only seem to, and the jumps are large enough to matter, that stops the run if it is repeated, on a schedule
    or at strong odds. Otherwise it gets a warning.
    """
    # A few curves settle it.
    x, compounds = panel.values[:: 1 + len(panel.names) // 50], options.values != "cumulative-pnl"
    if compounds:
        # The moves of a curve that compounds grow with it.
        wealth = x / (100 if options.units == "percent" else 1) + 1 if options.values == "cumulative-returns" else x
        x = np.log(np.where(wealth > 0, wealth, np.nan))
    usual, start = _usual_change(np.diff(x, axis=1))[:, None], first_values(x)[:, None]
    moves = np.nan_to_num(np.diff(x, axis=1) / np.maximum(usual, 1e-12))
    at_start = np.max(np.abs(x - start), axis=0) <= 1e-12
    back = at_start | (np.ptp(x, axis=0) == 0)
    # In the first rows the curves have hardly left their start.
    underway = np.arange(moves.shape[1]) >= limit.FAR
    exact = back[1:] & ~back[:-1] & underway
    unlikely = (exact & at_start[1:]).any() and compounds and np.mean(moves != 0) > limit.ALWAYS_MOVES
    if len(x) > 1 and (unlikely or (np.abs(moves[:, exact]) > limit.FAR).any()):
        dates = [panel.when(row + 1) for row in np.flatnonzero(exact).tolist()]
        notes.warn(f"Every curve starts again at {listed(dates)}. Such a step is no return, and is skipped.")
        return dates
    # The curves began from a round sum within a move of them all, or else from their first values.
    base = np.log(float(f"{np.exp(np.median(np.nan_to_num(start))):.1g}")) if options.values == "prices" else 0.0
    from_base = np.ptp(start) > 0 and (np.abs(start - base) < limit.NEAR_BASE * usual).all()
    start = np.full_like(start, base) if from_base else start
    odds = _restart_odds(x, start)
    strong = _scheduled(odds, panel) | (odds > limit.SURE_RESTART)
    if np.ptp(start) == 0 and compounds and not from_base:
        strong |= ((x[:, 1:] == start) & (np.abs(moves) > limit.WILDER)).any(axis=0)
    # However seldom curves move, only a restart brings them together from far apart, and at their start.
    spread, near = np.ptp(x - start, axis=0), np.max(np.abs(x - start) - limit.NEAR_BASE * usual, axis=0) <= 0
    gathered = near[1:] & (spread[:-1] > np.maximum(limit.WILDER * usual.max(), limit.APART * spread[1:]))
    seeming = np.flatnonzero(underway & (strong | gathered | (odds > limit.LONE_RESTART)))
    shift = np.median(np.abs(moves[:, seeming]).sum(axis=1)) / np.sqrt(moves.shape[1])
    if shift > limit.RESTART_SHIFT and may_stop and not panel.matching(options.keep).all():
        problem = (
            f"At {panel.when(seeming[0] + 1)} the curves jump back to about where they began, as if restarted, which "
            "counts as a return. Give returns in place of curves, or one stretch with "
            f"{'fewer rows' if panel.stamps is None else f'--end {quoted(panel.when(seeming[0]))}'}. If the move is "
            "real, confirm with --keep '*'."
        )
        if strong[seeming].any() or len(seeming) > 1:
            raise InputError("a" + problem[1:])
        notes.warn(problem)
    return []


def refuse_hidden_deposits(curve: Floats, name: str) -> None:
    """Stop at a winning curve that jumps again and again by the same sum, among far smaller moves."""
    change = changes(curve)
    usual = float(_usual_change(change[None])[0])
    jumps = change[change > limit.FAR * usual]
    if len(jumps) < 3 or np.mean(change != 0) < limit.ALWAYS_MOVES:
        return
    amount = float(np.median(jumps))
    alike = np.abs(jumps - amount) < limit.SAME_JUMP * usual
    if (
        amount > limit.DEPOSIT * usual
        and alike.sum() >= 3
        and alike.mean() > limit.USUALLY
        and (change < -limit.FAR * usual).sum() <= len(jumps) / 4
    ):
        raise InputError(
            f"{quoted(name)} jumps by about {amount:,.4g} on {counted(int(alike.sum()), 'date')}, as if money had "
            "been paid in, which would count as profit. Add a column of deposits beside it. If the jumps are "
            f"profit, confirm with --keep {quoted(name)}."
        )
