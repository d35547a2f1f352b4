"""Taking a benchmark out of the strategies' returns, before anything is picked or corrected."""

import math
from dataclasses import replace

import numpy as np

from estimators import InputError
from estimators.forecasting import Hedge, hedge
from postsharpe.preparing import Panel, Returns, ReturnsOptions, check_winner
from postsharpe.reading import Floats, Notes, quoted

_FEWEST_RETURNS = 4
# A correlation with the benchmark's next or last period is taken for wrong dates from this size, and from this many
# standard errors.
_SHIFTED_CORRELATION, _SHIFTED_SCORE = 0.3, 4.0


def _covered(panel: Panel, benchmark: Panel, notes: Notes) -> tuple[Panel, Panel]:
    """Keep the periods in which the benchmark has a return."""
    known, name = ~np.isnan(benchmark.values[0]), quoted(benchmark.names[0])
    count, total = int(known.sum()), len(known)
    if count < total / 2:
        span = (
            f", from {panel.when(int(known.argmax()))} to {panel.when(int(np.flatnonzero(known)[-1]))}" if count else ""
        )
        raise InputError(
            f"the benchmark {name} covers only {count:,} of the strategies' {total:,} periods{span}. Give a benchmark "
            f"for {panel.when(0)} to {panel.when(-1)}, daily or on the same dates, or narrow --start and --end."
        )
    if count < total:
        notes.warn(
            f"Dropped {total - count:,} of {total:,} rows from every strategy, because the benchmark {name} has no "
            f"return for them. The first is {panel.when(int(known.argmin()))}."
        )
    return panel.periods(known), benchmark.periods(known)


def _correlation(a: Floats, b: Floats) -> float:
    a, b = a - a.mean(), b - b.mean()
    return float(a @ b / (np.linalg.norm(a) * np.linalg.norm(b) or 1.0))


def _refuse_shifted(panel: Panel, benchmark: Panel) -> None:
    """Stop if the strategies follow the benchmark of another period. Its beta would be missed, and pass for alpha."""
    present, market = ~np.isnan(panel.values), benchmark.values[0]
    total = panel.values.sum(axis=0, where=present)
    least = max(_SHIFTED_CORRELATION, _SHIFTED_SCORE / math.sqrt(len(market)))
    same = _correlation(total, market)
    for side, found in (
        ("before", _correlation(total[1:], market[:-1])),
        ("after", _correlation(total[:-1], market[1:])),
    ):
        if abs(found) > max(least, 1.5 * abs(same)):
            raise InputError(
                f"the dates of the benchmark {quoted(benchmark.names[0])} seem to be one period off: the strategies' "
                f"correlation with it is {same:z.2f} in the same period, and {found:z.2f} with the period {side}. Date "
                "both by the end of each period, or use a benchmark that closes when the strategies do."
            )


def hedged(returns: Returns, options: ReturnsOptions, notes: Notes) -> tuple[Returns, Hedge | None]:
    """Replace each strategy's returns r with r - beta b, if there is a benchmark b."""
    if returns.benchmark is None:
        return returns, None
    panel, benchmark = _covered(returns.panel, returns.benchmark, notes)
    name, market = quoted(benchmark.names[0]), benchmark.values[0]
    if len(market) < _FEWEST_RETURNS or not np.ptp(market):
        raise InputError(
            f"a beta needs at least {_FEWEST_RETURNS} returns of the benchmark {name} that are not all the same, and "
            f"it has no such returns from {panel.when(0)} to {panel.when(-1)}. Check it, or use a longer history."
        )
    _refuse_shifted(panel, benchmark)
    few = (panel.moments.count < _FEWEST_RETURNS) | (panel.moments.low == panel.moments.high)
    notes.left_out(panel.named(few), "constant", f"constant or nearly empty where the benchmark {name} has returns.")
    panel = panel.without(few)
    fit = hedge(panel.values, market)
    if (same := fit.is_benchmark).all():
        raise InputError(f"nothing is left beyond the benchmark: every strategy is {name}, or a multiple of it.")
    if same.any():
        notes.left_out(
            panel.named(same), "benchmark", f"the benchmark {name} or a multiple of it, so nothing is left beyond it."
        )
        panel = panel.without(same)
        fit = hedge(panel.values, market)
    notes.assume(f"Each strategy's returns are less its beta times those of the benchmark {name} (--benchmark).")
    beyond = replace(panel, values=fit.residuals)
    check_winner(beyond, int(beyond.moments.sharpes.argmax()), returns.periods_per_year, options, notes)
    return replace(returns, panel=beyond, benchmark=benchmark), fit
