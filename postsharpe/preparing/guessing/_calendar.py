"""How many periods make a year."""

import numpy as np

from estimators import InputError
from postsharpe.reading import Notes, Stamps, counted, listed, quoted

from .. import _thresholds as limit
from .._options import CUMULATIVE, Settings
from .._panel import Panel
from .._thresholds import TRADING_DAYS
from ..converting import usable

_YEAR = 365.25
# Days between rows, periods a year, name.
_CALENDAR = (
    (7.0, 52.0, "weekly"),
    (14.0, 26.0, "fortnightly"),
    (_YEAR / 12, 12.0, "monthly"),
    (_YEAR / 4, 4.0, "quarterly"),
    (_YEAR / 2, 2.0, "half-yearly"),
    (_YEAR, 1.0, "yearly"),
)
_PERIOD_DAYS = {"week": 7.0, "month": _YEAR / 12, "quarter": _YEAR / 4, "year": _YEAR}


def _weekdays(stamps: Stamps) -> np.ndarray:
    return stamps.astype("datetime64[D]").astype(np.int64) % 7


def _from_days(days: Stamps, notes: Notes) -> tuple[float, str]:
    steps = np.diff(days).astype(float)
    usual = float(np.median(steps))
    # Closures and missing stretches say nothing about the length of a period.
    holes = steps > max(limit.CLOSURE_DAYS, limit.CLOSURE_PERIODS * usual)
    if steps[holes].sum() > limit.UNEVEN * steps.sum():
        widest = int(steps.argmax())
        notes.warn(
            f"The dates are uneven, with {counted(int(holes.sum()), 'long break')}, the longest from "
            f"{days[widest]} to {days[widest + 1]}. Each row is taken as one period: if the frequency "
            "changes, resample to a single one."
        )
    observed = _YEAR / float(steps[~holes].mean())
    for spacing, periods, name in _CALENDAR:
        if (
            abs(usual / spacing - 1) < limit.SAME_SPACING
            and np.mean(abs(steps / spacing - 1) < limit.LOOSE_SPACING) >= limit.USUALLY
        ):
            return periods, f"the dates are {name}"
    if np.mean(steps == 1) >= 0.5:
        week = np.sort(np.bincount(_weekdays(days), minlength=7)) / len(days)
        unbroken = bool((steps == 1).all()) and not np.is_busday(days).all()
        if week[:2].sum() < limit.CLOSED and observed > limit.FIVE_DAYS and not unbroken:
            return TRADING_DAYS, "the dates are business days"
        if observed > limit.SEVEN_DAYS:
            return 365.0, "the dates are calendar days"
        if week[0] < limit.CLOSED and observed > limit.SIX_DAYS:
            return round(observed), "the dates are business days with six-day weeks, at their observed rate"
    observed = float(f"{observed:.3g}")
    notes.warn(
        f"The dates follow no usual calendar, so their observed rate of {observed:g} a year is used. If rows "
        "are missing, give --periods-per-year; if idle periods were left out, put them back as zeros."
    )
    return observed, "the observed rate of irregular dates"


def _infer(stamps: Stamps, notes: Notes) -> tuple[float, str]:
    days, bars = np.unique(stamps.astype("datetime64[D]"), return_counts=True)
    if len(days) == len(stamps):
        return _from_days(days, notes)
    # The first and last days may be partial.
    per_day = float(bars[1:-1].mean() if len(days) > 2 else bars.max())
    per_year, reason = _from_days(days, notes) if len(days) > 1 else (TRADING_DAYS, "business days assumed")
    return round(per_day * per_year), f"{per_day:.4g} intraday rows a day, {per_year:g} days; {reason}"


def rough_periods(panel: Panel, settings: Settings) -> float:
    """Return the periods a year of a table as it stands."""
    return (
        settings.periods_per_year or _periods_per_year(panel.stamps if len(panel.lines) > 1 else None, None, Notes())[0]
    )


def _periods_per_year(stamps: Stamps | None, given: float | None, notes: Notes) -> tuple[float, str]:
    """Take the user's figure, or infer one from sorted, distinct stamps, and say which."""
    if given is None and stamps is None:
        notes.warn(
            f"There are no dates, so daily returns at {TRADING_DAYS:g} a year are assumed. Otherwise give "
            "--periods-per-year, such as 52 or 12."
        )
    if stamps is None:
        return (TRADING_DAYS, "assumed") if given is None else (given, "as given")
    inferred, evidence = _infer(stamps, notes if given is None else Notes())
    if given is not None and not 1 / limit.OTHER_FREQUENCY < inferred / given < limit.OTHER_FREQUENCY:
        notes.warn(f"--periods-per-year is {given:g}, but {inferred:g} fits the file ({evidence}).")
    return (inferred, evidence) if given is None else (given, "as given")


def _regular_spacing(days: np.ndarray) -> float:
    """Return the days between a record's values if it is kept weekly or less often, and otherwise 0."""
    steps = np.diff(days)
    for spacing, _, _ in _CALENDAR if len(steps) >= 3 else ():
        if np.mean(abs(steps / spacing - 1) < limit.NEAR_SPACING) >= limit.ALWAYS_MOVES:
            return spacing
    return 0.0


def _resample_flag(spacing: float) -> str:
    return "--resample " + next(name for name, days in _PERIOD_DAYS.items() if spacing < 1.05 * days)


def _refuse_change_of_frequency(panel: Panel, days: np.ndarray) -> None:
    """Stop at dates that are kept at one frequency for a stretch at either end, and far more often elsewhere."""
    for stretch, rest in ((days[:13], days[-13:]), (days[-13:], days[:13])) if len(days) > 26 else ():
        spacing = _regular_spacing(stretch)
        if spacing > limit.CHANGED_SPACING * np.median(np.diff(rest)):
            raise InputError(
                f"the dates change their frequency between {panel.when(0)} and {panel.when(-1)}, so no one figure can "
                f"annualise them. Compound all to one with {_resample_flag(spacing)}, or use one stretch, with "
                "--start or --end."
            )


def _refuse_mixed_frequencies(panel: Panel, options: Settings) -> None:
    """Stop at records whose periods differ in length, since they would be annualised alike."""
    if panel.stamps is None:
        return
    days = (panel.stamps - panel.stamps[0]) / np.timedelta64(1, "D")
    if options.periods_per_year is None:
        _refuse_change_of_frequency(panel, days)
    # With zeros between its returns, a slow record has its Sharpe ratio at any frequency.
    if options.gaps in {"zero", "complete"}:
        return
    sparse = np.flatnonzero(panel.moments.count < limit.FILLED_SHARE * len(days))
    spacings = {j: _regular_spacing(days[~np.isnan(panel.values[j])]) for j in sparse}
    usual = float(np.median(np.diff(days)))
    slow = [j for j, spacing in spacings.items() if spacing > limit.SLOWER_SPACING * usual]
    if slow:
        longest = max(spacings.values())
        raise InputError(
            f"the records differ in frequency or in their dates: {listed(quoted(panel.names[j]) for j in slow)} "
            f"{'has' if len(slow) == 1 else 'have'} a value every {spacings[slow[0]]:.0f} days, and the table a row "
            f"every {usual:.3g}. Compound all to one frequency with {_resample_flag(longest)}. If an empty cell means "
            "that there was no position, give --gaps zero."
        )


def _refuse_sparse_winner(panel: Panel, options: Settings) -> None:
    """Under --gaps own, a rule that lists only its active periods would be annualised as if it had no others."""
    m = panel.moments
    if options.gaps != "own" or options.periods_per_year or options.values in CUMULATIVE:
        return
    best = int(np.divide(m.mean, m.sd, out=np.full_like(m.sd, -np.inf), where=m.sd > 0).argmax())
    rows = np.flatnonzero(~np.isnan(panel.values[best]))
    if len(rows) >= limit.FEW_ROWS and len(rows) < limit.FILLED_SHARE * np.ptp(rows) and m.mean[best] > 0:
        raise InputError(
            f"{quoted(panel.names[best])} would win with a value in only {len(rows):,} of the {np.ptp(rows) + 1:,} "
            "rows that it spans, and would be annualised as if it earned as much in all of them. If it had no position "
            "in the others, give --gaps zero. If their data are missing, confirm the frequency with "
            f"--periods-per-year {rough_periods(panel, options):g}."
        )


def guess_frequency(written: Panel, settings: Settings, notes: Notes) -> tuple[float, str]:
    """Return the periods a year of the rows that --gaps will leave, with their scattered gaps put back, and why."""
    _refuse_mixed_frequencies(written, settings)
    _refuse_sparse_winner(written, settings)
    stamps, curves = written.stamps, settings.values in CUMULATIVE
    if stamps is not None:
        present = ~np.isnan(written.values) | (settings.gaps == "zero")
        stamps, present = (stamps[1:], present[:, 1:] & present[:, :-1]) if curves else (stamps, present)
        if len(window := stamps[usable(present, settings.gaps)[1]]) > 1:
            # A day of the week that the window lost altogether is no scattered gap.
            stamps = stamps[
                (stamps >= window[0]) & (stamps <= window[-1]) & np.isin(_weekdays(stamps), _weekdays(window))
            ]
    return _periods_per_year(stamps, settings.periods_per_year, notes)
