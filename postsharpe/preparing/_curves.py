"""What befalls an account besides its returns: money paid in and out, a restart, ruin."""

from dataclasses import replace

import numpy as np

from estimators import InputError
from postsharpe.reading import Flags, Floats, Notes, counted, listed, quoted

from ._behaviour import carried_forward, first_values
from ._panel import Panel
from ._returns_options import ReturnsOptions

# One reading of a column of flows is better than another if it leaves this many variances less unexplained.
_DECISIVE = 16.0
# The degrees of freedom of a curve's moves, and the log odds from which one step, or a schedule of them, is a restart.
_TAILS, _LONE_RESTART, _SCHEDULED_RESTARTS = 5, 6.0, 4.0


def with_growth_as_prices(panel: Panel, options: ReturnsOptions, notes: Notes) -> ReturnsOptions:
    """Read "cumulative returns" that start from 1, 100 or a sum of money, and not from 0, as the growth of that sum."""
    if options.values != "cumulative-returns":
        return options
    m = panel.moments
    curves = (m.persistence > 0.5) & (m.sd > 0) if (m.persistence > 0.5).any() else m.sd > 0
    if not curves.any():
        return options
    x = panel.values[curves]
    step = np.nan_to_num(np.fmax.reduce(np.abs(np.diff(carried_forward(x), axis=1)), axis=1))
    # Nothing gains thousands of percent in its first period, so a large round start is a sum of money.
    capital = float(f"{np.median(first_values(x)):.2g}")
    for base in (1, 100, max(capital, 1000)):
        # The first row may already hold the first period's return.
        starts_there = (np.abs(first_values(x) - base) <= np.minimum(step, 0.25 * base)) & (m.low[curves] >= 0)
        starts_at_zero = (np.abs(first_values(x)) <= step) & (m.positive[curves] * m.negative[curves] > 0)
        if 2 * starts_there.sum() >= len(x) and not starts_at_zero.any():
            notes.assume(f"The curves start from {base:,.0f}, not from 0, so they are its growth (--values).")
            return replace(options, values="prices")
    return options


def _changes(curve: Floats) -> Floats:
    return np.nan_to_num(np.diff(carried_forward(curve[None])[0], prepend=np.nan))


def _readings(column: Floats, sign: int) -> dict[str, Floats]:
    """Return the flows that a column may stand for, the usual reading first."""
    amounts, totals = np.nan_to_num(column), _changes(np.nan_to_num(carried_forward(column[None])[0]))
    ways = {"": amounts, " as a running total": totals, " a period later": np.append(0, amounts[:-1])}
    return {f"{how}{'' if side == sign else ', with its sign reversed'}": side * flows
            for side in (sign, -sign) for how, flows in ways.items()}  # fmt: skip


def fit_flows(curve: Floats, column: Floats, sign: int = 1) -> tuple[Floats | None, str]:
    """Return the flows in a column, by the most usual reading that the curve's moves allow, and that reading.

    There are no flows if the curve plainly does not hold them, as with a value per unit.
    """
    change = _changes(curve)
    # What was paid in before the first value is no part of any return.
    started = np.arange(len(curve)) > np.argmax(~np.isnan(curve))
    readings = {how: flows * started for how, flows in _readings(column, sign).items()}
    unexplained = {how: float(np.sum((change - flows) ** 2)) for how, flows in readings.items()}
    least = min(*unexplained.values(), float(np.sum(change**2)))
    # A column that is filled on most dates, and moves little for its size, is more likely a running total. One that
    # never moves is a standing order.
    amounts, added = np.abs(readings[""][2:]), np.abs(readings[" as a running total"][2:])
    if np.mean(np.nan_to_num(column) != 0) > 0.5 and 0 < added.sum() < 0.25 * amounts.sum():
        unexplained = dict(sorted(unexplained.items(), key=lambda reading: "running" not in reading[0]))
    allowed = [how for how, left in unexplained.items() if left <= least * (1 + _DECISIVE / len(change))]
    return (readings[allowed[0]], allowed[0]) if allowed else (None, "")


def may_hold(curve: Floats, column: Floats) -> bool:
    """Tell amounts that a curve's moves could include, and that would then shift its mean by a part of its error."""
    flows, _ = fit_flows(curve, column)
    change = _changes(curve)
    if flows is None or not flows.any():
        return False
    sizeable = np.abs(flows[flows != 0]).mean() > 0.1 * change.std()
    return bool(sizeable and abs(flows.sum()) > 0.05 * np.sqrt(np.sum(change**2)))


def without_flows(curve: Floats, flows: Floats, compounds: bool) -> Floats:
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


def _usual_change(changes: Floats) -> Floats:
    """Return each curve's usual move when it moves, which a few jumps do not inflate."""
    sizes = np.sort(np.nan_to_num(np.abs(changes)), axis=1)
    moves = np.count_nonzero(sizes, axis=1)
    return 1.5 * sizes[np.arange(len(sizes)), np.minimum(sizes.shape[1] - (moves + 1) // 2, sizes.shape[1] - 1)]


def _restart_odds(x: Floats, base: Floats) -> Floats:
    """Return, for each step, the log odds that the curves moved on from their base and not from their last values.

    A fold's first value may already hold its first return. Then its distance from the base is like a move, and the
    move is not. A crash takes all curves down alike, and does not bring them together. With moves that follow
    Student's t in k dimensions, and d the Mahalanobis distance,

    log odds = (nu + k) / 2 * log((nu + d(x_t - x_{t-1})^2) / (nu + d(x_t - base)^2))
    """
    changes = np.nan_to_num(np.diff(x, axis=1))
    usual = _usual_change(changes)
    # A short table shows the covariance of only a few curves, and one that seldom moves shows none.
    few = np.flatnonzero(np.mean(changes != 0, axis=1) > 0.3)[: min(12, 1 + x.shape[1] // 10)]
    if len(few) < 2:
        return np.full(changes.shape[1], -np.inf)
    moves, offsets = (part[few] / usual[few, None] for part in (changes, x[:, 1:] - base))
    clipped = moves.clip(-3, 3)
    precision = np.linalg.inv(clipped @ clipped.T / clipped.shape[1] + 0.03 * np.eye(len(few)))
    as_move, as_restart = (_TAILS + np.sum(z * (precision @ z), axis=0) for z in (moves, offsets))
    odds = (_TAILS + len(few)) / 2 * np.log(as_move / as_restart)
    return np.where((np.abs(offsets) < 5).all(axis=0), odds, -np.inf)


def _base(start: Floats, usual: Floats, options: ReturnsOptions) -> Floats:
    """Return what the curves began from: a round sum within a move of them all, or else their first values."""
    base = 0.0
    if options.values == "prices":
        base = float(np.log(float(f"{np.exp(np.median(np.nan_to_num(start))):.1g}")))
    return np.full_like(start, base) if np.ptp(start) > 0 and (np.abs(start - base) < 5 * usual).all() else start


def _likely_restarts(odds: Floats, panel: Panel) -> Flags:
    """Flag steps that are restarts by their own odds, or by those of a whole schedule: yearly, or in equal folds."""
    n = len(odds)
    schedules = [np.arange(length - 1, n, length) for length in range(10, n // 2 + 1) if odds[length - 1] > -1]
    schedules += [np.ceil(np.arange(1, folds) * (n + 1) / folds).astype(int) - 1 for folds in range(2, min(11, n // 8))]
    if panel.stamps is not None:
        schedules.append(np.flatnonzero(np.diff(panel.stamps.astype("datetime64[Y]").astype(int))))
    likely = odds > _LONE_RESTART
    for steps in schedules:
        likely[steps] |= odds[steps].sum() > _SCHEDULED_RESTARTS
    return likely


def restarts(panel: Panel, options: ReturnsOptions, notes: Notes) -> Flags:
    """Flag the steps in which the curves go back to where they began, as between the folds of a walk forward."""
    # A few curves settle it.
    x = panel.values[:: 1 + len(panel.names) // 50]
    compounds = options.values != "cumulative-pnl"
    if compounds:
        # The moves of a curve that compounds grow with it.
        wealth = x + (options.values == "cumulative-returns")
        x = np.log(np.where(wealth > 0, wealth, np.nan))
    changes = np.diff(x, axis=1)
    usual, start = _usual_change(changes)[:, None], first_values(x)[:, None]
    distance = np.abs(x - start)
    at_start = np.max(distance, axis=0) <= 1e-12
    back = at_start | (np.ptp(x, axis=0) == 0)
    # In the first rows the curves have hardly left their start.
    underway = np.arange(changes.shape[1]) >= 4
    exact = back[1:] & ~back[:-1] & underway
    moves = np.nan_to_num(changes / np.maximum(usual, 1e-12))
    unlikely = len(x) > 1 and (exact & at_start[1:]).any() and compounds and np.mean(moves != 0) > 0.8
    if unlikely or (len(x) > 1 and (np.abs(moves[:, exact]) > 4).any()):
        dates = listed(panel.when(row + 1) for row in np.flatnonzero(exact).tolist())
        notes.warn(f"Every curve starts again at {dates}. Such a step is no return, and is skipped.")
        return exact
    doubtful = underway & _likely_restarts(_restart_odds(x, _base(start, usual, options)), panel)
    if np.ptp(start) == 0 and compounds:
        doubtful |= underway & ((distance[:, 1:] == 0) & (np.abs(moves) > 6)).any(axis=0)
    if doubtful.any() and not panel.matching(options.keep).all():
        row = int(doubtful.argmax())
        raise InputError(
            f"at {panel.when(row + 1)} the curves jump back to about where they began, as if restarted, which would "
            "count as a return. Give returns in place of curves, or one stretch with "
            f"{'fewer rows' if panel.stamps is None else f'--end {quoted(panel.when(row))}'}. If the move is real, "
            "confirm with --keep '*'."
        )
    return np.zeros_like(exact)


def end_at_ruin(panel: Panel, wealth: Floats, notes: Notes) -> tuple[Floats, Flags]:
    """Return the curves with zero from where each is wiped out for good, and flag those periods."""
    after = np.zeros(wealth.shape, dtype=bool)
    ruined: list[str] = []
    for j in np.flatnonzero((wealth <= 0).any(axis=1)):
        row = int(np.argmax(wealth[j] <= 0))
        if (wealth[j, :row] > 0).sum() > 1 and np.nanmin(wealth[j, row:]) == np.nanmax(wealth[j, row:]):
            wealth = wealth if ruined else wealth.copy()
            wealth[j, row:], after[j, row:] = 0.0, True
            ruined.append(f"{quoted(panel.names[j])} at {panel.when(row)}")
    if ruined:
        notes.warn(
            f"{listed(ruined)} fell to zero: a return of -100%, and of 0 from then on. If zero stands for no data, "
            "empty those cells."
        )
    return wealth, after


def refuse_hidden_deposits(panel: Panel, name: str, options: ReturnsOptions) -> None:
    """Stop at a winning curve that jumps again and again by the same sum, among far smaller moves."""
    j = panel.names.index(name)
    change = _changes(panel.values[j])
    usual = float(_usual_change(change[None])[0])
    jumps = change[change > 4 * usual]
    if len(jumps) < 3 or np.mean(change != 0) < 0.8 or panel.matching(options.keep)[j]:
        return
    amount = float(np.median(jumps))
    alike = np.abs(jumps - amount) < 2.5 * usual
    if amount > 7 * usual and alike.sum() >= 3 and alike.mean() > 0.7 and (change < -4 * usual).sum() <= len(jumps) / 4:
        raise InputError(
            f"{quoted(name)} jumps by about {amount:,.4g} on {counted(int(alike.sum()), 'date')}, as if money had "
            "been paid in, which would count as profit. Add a column of deposits beside it. If the jumps are "
            f"profit, confirm with --keep {quoted(name)}."
        )
