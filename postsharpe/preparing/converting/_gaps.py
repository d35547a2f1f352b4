"""What to do about missing returns. Each policy reports what it changed."""

from dataclasses import replace

import numpy as np

from estimators import InputError
from postsharpe.reading import Flags, Notes, counted, listed, quoted

from .. import _thresholds as limit
from .._panel import Panel, carried_forward

_IF_FLAT = "If an empty cell means that there was no position, give --gaps zero."


def _report_window(panel: Panel, window: Panel, ragged: list[str], notes: Notes) -> None:
    dropped = len(panel.lines) - len(window.lines)
    before, after = panel.moments, window.moments
    old, new = (
        int(np.divide(m.mean, m.sd, out=np.full_like(m.sd, -np.inf), where=m.sd > 1e-13).argmax())
        for m in (before, after)
    )
    change = f" Over its own rows {quoted(panel.names[old])} would have won instead." if old != new else ""
    notes.warn(
        f"Dropped {dropped:,} of {len(panel.lines):,} rows from every strategy, because of gaps in "
        f"{listed(map(quoted, ragged))}; all Sharpe ratios use the {len(window.lines):,} rows left.{change} "
        f"To keep the rows, give --gaps own or --gaps complete. {_IF_FLAT}"
    )


def drop_empty_rows(panel: Panel, notes: Notes) -> Panel:
    empty = np.asarray(np.isnan(panel.values).all(axis=0))
    if empty.all() and panel.values.size:
        raise InputError("no column holds numbers. If the cells are formulas, save the file with their values.")
    if empty.any():
        first = panel.when(int(empty.argmax()))
        notes.assume(f"Skipped {counted(int(empty.sum()), 'row')} with no values, the first at {first}.")
    return panel.periods(~empty)


def carry_forward(panel: Panel, notes: Notes) -> Panel:
    """Hold each curve at its last value over its gaps, so that no move is lost."""
    if not np.isnan(panel.values).any():
        return panel
    notes.assume("A curve keeps its last value where cells are empty (--gaps).")
    return replace(panel, values=carried_forward(panel.values))


def fill_with_zeros(panel: Panel, notes: Notes) -> Panel:
    empty = np.isnan(panel.values)
    if not empty.any():
        return panel
    notes.assume(f"{counted(int(empty.sum()), 'empty cell')}, {empty.mean():.0%} of all, are returns of 0 (--gaps).")
    return replace(panel, values=np.where(empty, 0.0, panel.values))


def usable(present: Flags, policy: str) -> tuple[Flags, Flags]:
    """Flag the strategies and the periods that a policy keeps, given which (k, n) returns there are.

    common : the periods in which every strategy has a return
    own : each strategy over the periods it has
    complete : only the strategies that have every period

    The first two begin by leaving out strategies with under half the median number of returns. Under `own` such
    a record cuts no other, so it stays if it is long enough to measure.
    """
    counts = present.sum(axis=1)
    half = np.median(counts) / 2
    kept = counts >= {"complete": present.shape[1], "own": min(half, limit.ENOUGH_ROWS)}.get(policy, half)
    return kept, present[kept].any(axis=0) if policy == "own" else present[kept].all(axis=0)


def apply_gap_policy(panel: Panel, policy: str, notes: Notes) -> Panel:
    """Apply a policy that fills nothing in."""
    counts = panel.moments.count
    if (counts == len(panel.lines)).all():
        return panel
    (kept, rows), usual = usable(~np.isnan(panel.values), policy), float(np.median(counts))
    short = f"under half of the usual {usual:,.0f} returns, too few to compare."
    notes.left_out(
        panel.named(~kept), "short record", "gaps, under --gaps complete." if policy == "complete" else short
    )
    ragged, panel = panel.named(kept & (counts < len(rows))), panel.without(~kept)
    if not ragged:
        return panel
    if policy == "own":
        notes.assume(
            f"Each strategy is measured over its own rows, {counts[kept].min():,.0f} to {counts.max():,.0f} of "
            f"them, with gaps in {listed(map(quoted, ragged))} (--gaps)."
        )
    elif rows.sum() < usual / 2:
        raise InputError(
            f"gaps in {listed(map(quoted, ragged))} leave only {counted(int(rows.sum()), 'row')} of "
            f"{len(rows):,} common to all strategies. {_IF_FLAT} If it means no data, give --gaps own to measure "
            "each over its own rows"
            + ", or --gaps complete to leave out those with gaps" * (len(ragged) < int(kept.sum()) - 1)
            + "."
        )
    else:
        _report_window(panel, panel.periods(rows), ragged, notes)
    return panel.periods(rows)
