"""Columns and cells that are not what they are offered as: constants, rates, prices, copies, codes."""

import hashlib
import re
from collections import Counter
from dataclasses import replace

import numpy as np

from estimators import InputError
from postsharpe.reading import Flags, Floats, Notes, counted, listed, quoted

from ._conversion import CUMULATIVE
from ._panel import Panel
from ._returns_options import ReturnsOptions

_SENTINELS = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0)
_NO_CURVE_NAME = re.compile(r"(.*[\W_])?(volume|drawdown)(\W?pct)?|turnover|exposure|positions?", re.IGNORECASE)
_RATE_NAME = re.compile(
    r"(r_?f|rfr|risk.?free|t.?bills?|cash|libor|sofr|euribor|fed.?funds)([\W_]+(rate|returns?|ret|\d+[dwmy]))*",
    re.IGNORECASE,
)


def blank_sentinels(panel: Panel, notes: Notes) -> Panel:
    """Turn codes such as -99.99 into gaps, in series whose other values are nothing like them."""
    found: set[float] = set()
    values, total = panel.values, 0
    for j in np.flatnonzero((values <= -99).any(axis=1)):
        coded = np.isin(values[j], _SENTINELS)
        rest = values[j][~coded & ~np.isnan(values[j])]
        moving = np.abs(rest[rest != 0])
        if coded.any() and (not len(moving) or rest.min() > 0 or np.median(moving) < 15):
            found.update(values[j, coded].tolist())
            total += int(coded.sum())
            values = values.copy() if values is panel.values else values
            values[j, coded] = np.nan
    if not found:
        return panel
    codes = listed(f"{code:g}" for code in sorted(found))
    notes.warn(f"Read {counted(total, 'cell')} holding {codes} as gaps, since that is a code for no data.")
    return replace(panel, values=values)


def drop_empty_rows(panel: Panel, notes: Notes) -> Panel:
    empty = np.asarray(np.isnan(panel.values).all(axis=0))
    if empty.all() and panel.values.size:
        raise InputError("no column holds numbers. If the cells are formulas, save the file with their values.")
    if empty.any():
        first = panel.when(int(empty.argmax()))
        notes.assume(f"Skipped {counted(int(empty.sum()), 'row')} with no values, the first at {first}.")
    return panel.periods(~empty)


def _ends_in_totals(values: Floats, size: int) -> bool:
    body, footer = values[:, :-size], values[:, -size:]
    total = np.nansum(body, axis=1, keepdims=True)
    mean = total / np.maximum((~np.isnan(body)).sum(axis=1, keepdims=True), 1)
    fits = [np.isclose(footer, target, rtol=2e-3, atol=0).all(axis=0) for target in (total, mean)]
    return bool(total.all() and (fits[0] | fits[1]).all() and not (body == footer[:, :1]).all(axis=0).any())


def drop_unlabelled_totals(panel: Panel, notes: Notes) -> Panel:
    """Without dates, a last row that sums or averages the others shows only in its values."""
    if panel.stamps is not None or len(panel.lines) < 10 or len(panel.names) < 2:
        return panel
    for size in (2, 1):
        # The first few series nearly always settle it.
        if _ends_in_totals(panel.values[:20], size) and _ends_in_totals(panel.values, size):
            places = listed(map(panel.when, range(-size, 0)))
            notes.warn(f"Skipped {places}: the sum or average of the rows above, not a return.")
            return panel.periods(np.arange(len(panel.lines) - size))
    return panel


def drop_constants(panel: Panel, notes: Notes, before: Panel | None = None) -> Panel:
    """Leave out series with no Sharpe ratio, and any that had none `before` a varying rate was subtracted."""
    few, constant = panel.moments.count < 2, np.zeros(len(panel.names), dtype=bool)
    for m in (panel.moments, (before or panel).moments):
        # Rounding error is relative, or absolute where the value should be zero.
        constant |= ~few & ((m.sd <= 1e-6 * np.abs(m.mean)) | (m.sd < 1e-13))
    notes.left_out(panel.named(few), "empty, or a single value.")
    notes.left_out(panel.named(constant), "constant, exactly or to rounding, so without a Sharpe ratio.")
    return panel.without(few | constant)


def _report_rates(names: list[str], reason: str, notes: Notes) -> None:
    if names:
        name = quoted(names[0])
        notes.left_out(
            names,
            f"{reason}. Subtract it with --risk-free-column {name} (unless the others are excess returns "
            f"already), confirm with --exclude {name}, or count it with --keep {name}.",
        )


def drop_false_curves(panel: Panel, options: ReturnsOptions, notes: Notes) -> Panel:
    """Among curves, leave out rates, volumes and the like, which would pass for strategies once converted."""
    if options.values not in CUMULATIVE:
        return panel
    unconfirmed, m = ~panel.matching(options.keep), panel.moments
    rates = panel.named_like(_RATE_NAME) & unconfirmed
    _report_rates(panel.named(rates), "it is named like a risk-free rate", notes)
    # A curve moves little in a period for its size, and does not keep coming back to zero.
    jumpy = (m.sd * np.sqrt(2 * np.abs(1 - m.persistence)) > 0.15 * np.abs(m.mean)) & (m.low >= 0)
    resets = (m.positive * m.negative == 0) & ((1 - m.positive - m.negative) * m.count > 1.5)
    others = (panel.named_like(_NO_CURVE_NAME) & (jumpy | resets)) | (jumpy & (m.persistence < 0.6) & (m.count >= 50))
    others &= unconfirmed & ~rates
    if (others | rates).all():
        return panel.without(rates)
    notes.left_out(panel.named(others), "more like a volume or a drawdown than a curve. To count it, use --keep.")
    return panel.without(rates | others)


def drop_rates(panel: Panel, options: ReturnsOptions, notes: Notes) -> Panel:
    """Leave out interest rates and cash, whose tiny variance would win any contest."""
    if len(panel.names) < 2:
        return panel
    m = panel.moments
    typical = np.quantile(m.sd, 0.75)
    accrues = (m.negative <= 0.05) & (m.positive >= 0.3)
    by_name = accrues & panel.named_like(_RATE_NAME)
    smooth = (m.persistence > 0.8) & (m.count >= 12) & (m.mean < typical)
    lossless = (m.negative == 0) & (m.count >= 30) & (m.mean < typical)
    pegged = (m.count >= 8) & (np.abs(m.mean) > 10 * m.sd) & (np.abs(m.mean) < 0.5)
    rates = by_name | (accrues & (m.sd < 0.25 * typical) & (smooth | lossless))
    rates &= ~(kept := panel.matching(options.keep))
    pegged &= ~kept & ~rates
    _report_rates(panel.named(rates), "it hardly ever loses, like a risk-free rate and unlike a strategy", notes)
    notes.left_out(panel.named(pegged), "constant but for rounding in the last digits. To count it, use --keep.")
    return panel.without(rates | pegged)


def find_levels(panel: Panel) -> Flags:
    """Flag prices, equity curves and the like, which as returns give absurd Sharpe ratios."""
    m = panel.moments
    positive = (m.low > 0) & (m.mean > 0.5) & (m.mean > 3 * m.sd)
    levels = (positive & (m.count >= 10)) | ((m.persistence > 0.8) & (m.count >= 30))
    levels |= (m.negative == 0) & (m.positive >= 0.3) & (m.count >= 30)
    # In a short file no one column is proof, but most of them together are.
    suspect = (positive & (m.count >= 3)) | ((m.persistence > 0.65) & (m.count >= 10))
    return levels | suspect if 2 * suspect.sum() > len(suspect) else levels


def _overlapping(panel: Panel) -> Flags:
    """Flag the returns of a table whose periods overlap: persistent, but for ever coming back to zero.

    A curve wanders. Its length times one minus its autocorrelation is seldom over 20, however long it is.
    """
    m = panel.moments
    returning = m.count * (1 - m.persistence)
    flags = (m.persistence > 0.5) & (m.negative > 0.05) & (m.sd < 0.25) & (returning > 10)
    return flags & (np.mean(flags & (returning > 25)) > 0.75)


def refuse_levels(panel: Panel, options: ReturnsOptions, notes: Notes) -> None:
    m, levels = panel.moments, find_levels(panel) & ~panel.matching(options.keep)
    if (levels & (overlapping := _overlapping(panel))).any():
        notes.assume(
            "The returns are so autocorrelated that their periods must overlap; they are no curves (--values)."
        )
        levels &= ~overlapping
    if not levels.any():
        return
    j = int(levels.argmax())
    finding = (
        f"{listed(map(quoted, panel.named(levels)))} {'looks' if levels.sum() == 1 else 'look'} like prices "
        f"or another level, not returns: {quoted(panel.names[j])} runs from {m.low[j]:.6g} to "
        f"{m.high[j]:.6g} with autocorrelation {m.persistence[j]:z.2f}."
    )
    if options.values == "returns":
        notes.warn(f"{finding} Read as returns, as asked.")
        return
    if levels.mean() <= 0.5:
        remedy = "Leave such columns out with --exclude or --only, or count them with --keep."
    elif options.values is not None:
        remedy = f"That is after applying --values {options.values}; choose another --values."
    elif m.low[j] > 0 and abs(m.mean[j] - 1) < 0.1 and m.persistence[j] < 0.5:
        remedy = "If these are one plus the return, give --values gross-returns; if prices, --values prices."
    elif m.count[j] * (1 - m.persistence[j]) > 50 and m.negative[j] > 0.1:
        remedy = "If they are returns over periods that overlap, confirm with --values returns."
    else:
        remedy = (
            "Convert with --values prices (also for equity curves), --values cumulative-returns (compounded, "
            "from 0) or --values cumulative-pnl (a running sum), or insist with --values returns."
        )
    if panel.stamps is None and options.values is None:
        remedy += " If each row or cell is a strategy's Sharpe ratio, give the file as --annual-sharpes, with --n-obs."
    raise InputError(f"{finding} {remedy}")


def drop_copies(panel: Panel, notes: Notes) -> Panel:
    """Keep the first of identical series: a copy is not another trial, and would tie with the winner."""
    m = panel.moments
    outlines = list(zip(m.low.tolist(), m.high.tolist(), m.positive.tolist(), strict=True))
    alike, originals = Counter(outlines), np.arange(len(outlines))
    seen: dict[bytes, int] = {}
    for j, x in enumerate(panel.values):
        if alike[outlines[j]] > 1:
            # Adding zero turns -0.0 into 0.0; NaN has several bit patterns too.
            originals[j] = seen.setdefault(hashlib.sha256(np.where(np.isnan(x), np.inf, x + 0.0).data).digest(), j)
    copies = originals != np.arange(len(originals))
    if copies.any():
        pairs = (f"{quoted(panel.names[j])} = {quoted(panel.names[originals[j]])}" for j in np.flatnonzero(copies))
        notes.warn(f"Left out {counted(int(copies.sum()), 'duplicate column')}: {listed(pairs, 4)}.")
    return panel.without(copies)
