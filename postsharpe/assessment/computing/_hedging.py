"""Taking benchmarks out of the strategies' returns, before anything is picked or corrected."""

import math
from dataclasses import replace

import numpy as np

from estimators import InputError
from estimators.forecasting import Hedge, hedge
from postsharpe.preparing import Panel, Returns, ReturnsOptions, check_winner
from postsharpe.reading import Floats, Notes, listed, quoted

_RETURNS_A_BETA = 4
# A correlation with the benchmark's next or last period is taken for wrong dates from this size, and from this many
# standard errors.
_SHIFTED_CORRELATION, _SHIFTED_SCORE = 0.3, 4.0
# A benchmark is named as part of another if it gives this share of that one's volatility.
_LEAST_SHARE = 0.01


def _named(names: list[str]) -> str:
    return f"the benchmark{'s' if len(names) > 1 else ''} {listed(map(quoted, names))}"


def _covered(panel: Panel, benchmarks: Panel, notes: Notes) -> tuple[Panel, Panel]:
    """Keep the periods in which every benchmark has a return."""
    known = ~np.isnan(benchmarks.values.sum(axis=0))
    short = benchmarks.named(benchmarks.moments.count < len(known))
    count, total = int(known.sum()), len(known)
    covers, has = ("together cover", "have") if len(short) > 1 else ("covers", "has")
    if count < total / 2:
        span = (
            f", from {panel.when(int(known.argmax()))} to {panel.when(int(np.flatnonzero(known)[-1]))}" if count else ""
        )
        raise InputError(
            f"{_named(short)} {covers} only {count:,} of the strategies' {total:,} periods{span}. Give a benchmark "
            f"for {panel.when(0)} to {panel.when(-1)}, daily or on the same dates, or narrow --start and --end."
        )
    if count < total:
        notes.warn(
            f"Dropped {total - count:,} of {total:,} rows from every strategy, because {_named(short)} {has} no "
            f"return for them. The first is {panel.when(int(known.argmin()))}."
        )
    return panel.periods(known), benchmarks.periods(known)


def _check_betas(panel: Panel, benchmarks: Panel) -> None:
    """Stop unless the history can tell every benchmark's beta from the others'."""
    (m, n), names, values = benchmarks.values.shape, benchmarks.names, benchmarks.values
    if m > 1 and n < _RETURNS_A_BETA * m:
        raise InputError(
            f"{m:,} benchmarks are too many for {n:,} periods, since each beta needs {_RETURNS_A_BETA} returns. Give "
            f"at most {max(n // _RETURNS_A_BETA, 1):,}, or use a longer history."
        )
    for i, name in enumerate(names):
        if n < _RETURNS_A_BETA or not np.ptp(values[i]):
            raise InputError(
                f"a beta needs at least {_RETURNS_A_BETA} returns of {_named([name])} that are not all the same, and "
                f"it has no such returns from {panel.when(0)} to {panel.when(-1)}. Check it, or use a longer history."
            )
        if (fit := hedge(values[i : i + 1], values[:i])).is_benchmark[0]:
            shares = np.abs(fit.beta[0]) * values[:i].std(axis=1) / values[i].std()
            parts = [names[a] for a in np.flatnonzero(shares > _LEAST_SHARE)]
            raise InputError(
                f"the benchmarks are collinear: {quoted(name)} is a {'mix' if len(parts) > 1 else 'multiple'} of "
                f"{listed(map(quoted, parts))}, so their betas cannot be told apart. Leave one of them out."
            )


def _correlation(a: Floats, b: Floats) -> float:
    a, b = a - a.mean(), b - b.mean()
    return float(a @ b / (np.linalg.norm(a) * np.linalg.norm(b) or 1.0))


def _refuse_shifted(panel: Panel, benchmarks: Panel) -> None:
    """Stop if the strategies follow a benchmark of another period. Its beta would be missed, and pass for alpha.

    The other benchmarks are taken out first, since one factor can lead another.
    """
    total = panel.values.sum(axis=0, where=~np.isnan(panel.values), keepdims=True)
    least = max(_SHIFTED_CORRELATION, _SHIFTED_SCORE / math.sqrt(total.size))
    for i, (name, market) in enumerate(zip(benchmarks.names, benchmarks.values, strict=True)):
        rest = hedge(total, np.delete(benchmarks.values, i, axis=0)).residuals[0]
        same = _correlation(rest, market)
        for side, found in (
            ("before", _correlation(rest[1:], market[:-1])),
            ("after", _correlation(rest[:-1], market[1:])),
        ):
            if abs(found) > max(least, 1.5 * abs(same)):
                raise InputError(
                    f"the dates of {_named([name])} seem to be one period off: the strategies' correlation with it "
                    f"is {same:z.2f} in the same period, and {found:z.2f} with the period {side}. Date both by the "
                    "end of each period, or use a benchmark that closes when the strategies do. If the dates are "
                    "right, insist with --allow-implausible."
                )


def hedged(returns: Returns, options: ReturnsOptions, notes: Notes) -> tuple[Returns, Hedge | None]:
    """Replace each strategy's returns r with r - beta' b, if there are benchmarks b."""
    if returns.benchmark is None:
        return returns, None
    panel, benchmarks = _covered(returns.panel, returns.benchmark, notes)
    _check_betas(panel, benchmarks)
    if not options.allow_implausible:
        _refuse_shifted(panel, benchmarks)
    m, named = len(benchmarks.names), _named(benchmarks.names)
    few = (panel.moments.count < _RETURNS_A_BETA * m) | (panel.moments.low == panel.moments.high)
    if few.all():
        raise InputError(f"no strategy has {_RETURNS_A_BETA * m} returns that vary beside {named}. Give more returns.")
    notes.left_out(panel.named(few), "constant", f"constant or nearly empty beside {named}.")
    panel = panel.without(few)
    fit = hedge(panel.values, benchmarks.values)
    copy = f"a mix of {named}" if m > 1 else f"{named} or a multiple of it"
    if (same := fit.is_benchmark).all():
        raise InputError(f"nothing is left beyond the benchmark: every strategy is {copy}.")
    if same.any():
        notes.left_out(panel.named(same), "benchmark", f"{copy}, so nothing is left beyond it.")
        panel = panel.without(same)
        fit = hedge(panel.values, benchmarks.values)
    notes.assume(f"Each strategy's returns are less its beta times those of {named} (--benchmark).")
    beyond = replace(panel, values=fit.residuals)
    check_winner(beyond, int(beyond.moments.sharpes.argmax()), returns.periods_per_year, options, notes)
    return replace(returns, panel=beyond, benchmark=benchmarks), fit
