"""From a source's series to a whole `Reading`: the guesses in their order."""

from dataclasses import replace

import numpy as np

from postsharpe.reading import Floats, Notes

from .. import _thresholds as limit
from .._options import CUMULATIVE, ReturnsOptions
from .._panel import Panel
from .._reading import BLEND, Reading
from ..converting import backtest_rows, cast, enough, live_rows, records, without_codes
from ._accounts import payments, restarts, starting_sum
from ._behaviour import codes_in
from ._calendar import guess_frequency
from ._roles import classify, named_by_owner
from ._stops import report, settle, warn_of_costs
from ._units import with_rate, with_units


def _ends_in_totals(values: Floats, size: int) -> bool:
    body, footer = values[:, :-size], values[:, -size:]
    total = np.nansum(body, axis=1, keepdims=True)
    mean = total / np.maximum((~np.isnan(body)).sum(axis=1, keepdims=True), 1)
    fits = [np.isclose(footer, target, rtol=limit.TOTAL_ROUNDING, atol=0).all(axis=0) for target in (total, mean)]
    return bool(total.all() and (fits[0] | fits[1]).all() and not (body == footer[:, :1]).all(axis=0).any())


def _total_rows(panel: Panel) -> int:
    """Without dates, a last row that sums or averages the others shows only in its values."""
    if panel.stamps is not None or len(panel.lines) < limit.FEW_ROWS or len(panel.names) < 2:
        return 0
    # The first few series nearly always settle it.
    return next((n for n in (2, 1) if _ends_in_totals(panel.values[:20], n) and _ends_in_totals(panel.values, n)), 0)


def _with_roles(panel: Panel, reading: Reading, options: ReturnsOptions, notes: Notes) -> Reading:
    """Decide the roles on the backtest's rows, while the values are as written."""
    backtest = enough(backtest_rows(panel, reading, Notes()), notes)
    roles, evidence = classify(backtest, options)
    roles = settle(evidence, roles, notes)
    report(backtest, roles, options, notes)
    warn_of_costs(evidence, roles, notes)
    named = dict(zip(panel.names, roles, strict=True))
    return replace(
        reading,
        roles=named,
        blends={
            name: tuple(panel.names[j] for j in role.related) for name, role in named.items() if role.name == BLEND
        },
        payments=tuple(payments(panel, roles, notes)),
        named_by_owner=named_by_owner(panel, roles),
    )


def propose(panel: Panel, reading: Reading, options: ReturnsOptions, notes: Notes) -> Reading:
    """Complete a reading that has its layouts. Under --plain only the units and the frequency are left to find."""
    if not options.plain:
        reading = replace(reading, missing=codes_in(panel))
        reading = replace(reading, total_rows=_total_rows(without_codes(panel, reading, Notes())))
    panel = without_codes(panel, reading, Notes())
    if not options.plain and options.values == "cumulative-returns" and (base := starting_sum(panel)):
        notes.assume(f"The curves start from {base:,.0f}, not from 0, so they are its growth (--values).")
        options, reading = replace(options, values="prices"), replace(reading, values="prices")
    reading = _with_roles(panel, reading, options, notes)

    contest = cast(panel, reading, Notes())
    reading = with_units(backtest_rows(enough(contest.strategies, notes), reading, Notes()), reading)
    strategies, compounded = records(contest.strategies, reading, Notes())
    written = enough(backtest_rows(strategies, reading, Notes()), notes)
    if reading.values in CUMULATIVE and not options.plain:
        live = restarts(live_rows(strategies, reading), options, Notes(), False) if reading.live_from else []
        reading = replace(reading, restarts=(*restarts(written, options, notes, True), *live))
    periods, why = guess_frequency(written, compounded, notes)
    reading = replace(reading, periods_per_year=float(periods), reasons={**reading.reasons, "periods_per_year": why})
    return with_rate(backtest_rows(contest.rate, reading, Notes()), reading) if contest.rate else reading
