"""What to do about missing returns. Each policy reports what it changed."""

from dataclasses import replace

import numpy as np

from estimators import InputError
from postsharpe.reading import Notes, counted, listed, quoted

from ._behaviour import carried_forward
from ._panel import Panel

_IF_FLAT = "If an empty cell means that there was no position, give --gaps zero."

_ENOUGH_ALONE = 30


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


def apply_gap_policy(panel: Panel, policy: str, notes: Notes) -> Panel:
    """Apply a policy that fills nothing in.

    common : the periods in which every strategy has a return
    own : each strategy over the periods it has
    complete : only the strategies that have every period

    The first two begin by leaving out strategies with under half the median number of returns. Under `own` such
    a record cuts no other, so it stays if it is long enough to measure.
    """
    present = ~np.isnan(panel.values)
    if present.all():
        return panel
    counts = present.sum(axis=1)
    if policy == "complete":
        gappy = counts < present.shape[1]
        notes.left_out(panel.named(gappy), "short record", "gaps, under --gaps complete.")
        return panel.without(gappy)
    usual = float(np.median(counts))
    short = counts < (min(usual / 2, _ENOUGH_ALONE) if policy == "own" else usual / 2)
    notes.left_out(
        panel.named(short), "short record", f"under half of the usual {usual:,.0f} returns, too few to compare."
    )
    panel, present = panel.without(short), present[~short]
    ragged = panel.named(~present.all(axis=1))
    if not ragged:
        return panel
    if policy == "own":
        notes.assume(
            f"Each strategy is measured over its own rows, {counts[~short].min():,} to {counts.max():,} of "
            f"them, with gaps in {listed(map(quoted, ragged))} (--gaps)."
        )
        return panel.periods(present.any(axis=0))
    window = panel.periods(present.all(axis=0))
    if len(window.lines) < usual / 2:
        raise InputError(
            f"gaps in {listed(map(quoted, ragged))} leave only {counted(len(window.lines), 'row')} of "
            f"{len(panel.lines):,} common to all strategies. Give --gaps own to measure each over its own "
            f"rows, or --gaps complete to leave out those with gaps. {_IF_FLAT}"
        )
    _report_window(panel, window, ragged, notes)
    return window
