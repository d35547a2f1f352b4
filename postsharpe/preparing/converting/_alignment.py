"""A benchmark's returns over the periods of the strategies' table, whatever its own dates and frequency."""

import numpy as np

from estimators import InputError
from postsharpe.reading import Floats, Notes, Stamps, quoted

from .._panel import Panel

_MONTH = 365.25 / 12
# Day 0, 1970-01-01, was a Thursday.
_MONDAY, _FRIDAY, _SUNDAY = 0, 4, 6
# A weekend and two holidays, in days.
_CLOSURE = 4.0
# Within a month, a market may also close for a week, as China's does twice a year.
_LONG_CLOSURE = 7.0
_LONGEST_WEEKEND = 2
_USUALLY, _ENOUGH_DAYS = 0.7, 60


def _days(stamps: Stamps) -> Floats:
    return (stamps - np.datetime64(0, "D")) / np.timedelta64(1, "D")


def _weekdays(days: Floats) -> Floats:
    return (np.floor(days) + 3) % 7


def _closed(days: Floats) -> np.ndarray:
    """The days of the week on which a daily series usually has no row."""
    counts = np.bincount(_weekdays(days).astype(np.int64), minlength=7)
    closed = np.flatnonzero(counts < _USUALLY * counts.max())
    # A few rows cannot show an unusual weekend.
    return closed if len(days) >= _ENOUGH_DAYS else closed[closed > _FRIDAY]


def _step(stamps: Stamps) -> float:
    """The usual days from one row to the next."""
    return float(np.median(np.diff(_days(stamps))))


def _spacing(step: float) -> str:
    return f"{step * 1440:.3g} minutes" if step < 1 else "day" if step == 1 else f"{step:.0f} days"


def _months(stamps: Stamps, length: int) -> tuple[Floats, Floats] | None:
    """Bound periods of `length` months, if they are labelled by the first or last days of a month."""
    months, days = stamps.astype("datetime64[M]"), _days(stamps)
    if (days - _days(months) < _CLOSURE).all():
        # The label names its calendar month, quarter or year.
        months = months + (length - 1 - months.astype(np.int64) % length)
        return _days(months + 1 - length) - 1, _days(months + 1) - 1
    last_days = _days(months + 1) - 1
    complete = last_days - days <= _CLOSURE
    if not complete[:-1].all():
        return None
    starts = _days(months + 1 - length) - 1
    if not complete[-1]:
        starts[-1], last_days[-1] = last_days[-2], days[-1]
    return starts, last_days


def _bounds(stamps: Stamps, rounded: bool) -> tuple[Floats, Floats]:
    """Return when each row's period starts and ends, in days. It holds its end but not its start.

    A label is taken as the period's end, but for the first day of a month. Months become those of the
    calendar, and so do weeks if `rounded`, so that different labels for the same period agree.
    """
    ends, step = _days(stamps), _step(stamps)
    length = round(step / _MONTH)
    if length and abs(step / (length * _MONTH) - 1) < 0.1:
        if bounds := _months(stamps, length):
            return bounds
        step = length * _MONTH
    weekdays = _weekdays(ends)
    if rounded and step == 7 and not _MONDAY < np.median(weekdays) < _FRIDAY:
        ends = ends + _SUNDAY - weekdays
    if step == 1:
        # A day's period reaches back over the weekend, but not past a row that the weekend has after all.
        closed, spans = _closed(ends), np.ones_like(ends)
        for _ in range(_LONGEST_WEEKEND):
            spans += np.isin(_weekdays(ends - spans), closed)
        return ends - np.minimum(spans, np.diff(ends, prepend=-np.inf)), ends
    # Rows that are missing from the table do not lengthen the next one's period.
    steps = np.diff(ends, prepend=-np.inf)
    return ends - np.where(steps > 1.5 * step + (_CLOSURE if step < 7 else 0), step, steps), ends


def align(benchmark: Panel, calendar: Stamps, wanted: Stamps, notes: Notes) -> Floats:
    """Compound a benchmark's simple returns, as fractions, over the `wanted` periods of a table's `calendar`.

    A period that the benchmark does not cover is NaN. One that falls on a weekend, when it was closed, is 0.
    """
    name, known = quoted(benchmark.names[0]), ~np.isnan(benchmark.values[0])
    assert benchmark.stamps is not None
    own_step, step = _step(benchmark.stamps), _step(calendar)
    if own_step > 1.5 * step:
        raise InputError(
            f"the benchmark {name} has a return every {_spacing(own_step)}, and the strategies "
            f"every {_spacing(step)}. Give a benchmark that is as frequent, or compound the "
            "strategies' returns to match, as with --resample month."
        )
    coarse = own_step > _CLOSURE
    own_starts, own_ends = (bound[known] for bound in _bounds(benchmark.stamps, coarse))
    starts, ends = (bound[np.searchsorted(calendar, wanted)] for bound in _bounds(calendar, coarse))
    # A date without a time stands for its whole day.
    closes = np.floor(own_ends) if step >= 1 else own_ends
    first, stop = (np.searchsorted(closes, bound + 1e-7) for bound in (starts, ends))

    returns = benchmark.values[0][known]
    compounded = np.array([np.prod(1 + returns[a:b]) - 1 for a, b in zip(first, stop, strict=True)])
    single = stop - first == 1
    compounded[single] = returns[first[single]]
    if 2 * np.sum(stop - first > 1) > len(wanted):
        notes.assume(f"The returns of the benchmark {name} are compounded over each of the strategies' periods.")

    spanned = np.concatenate([[0.0], np.cumsum(own_ends - own_starts)])
    lengths = ends - starts
    missing = lengths - (spanned[stop] - spanned[first])
    holidays = 0 if coarse else np.clip(lengths / 4, _CLOSURE, _LONG_CLOSURE)
    covered = (stop > first) & (missing <= 0.1 * lengths + holidays)
    if coarse:
        covered &= own_ends[stop - 1] == ends
    elif step == own_step == 1:
        covered |= np.isin(_weekdays(ends), _closed(own_ends)) & (ends > own_starts[0]) & (ends < own_ends[-1] + 3)
    return np.where(covered, compounded, np.nan)
