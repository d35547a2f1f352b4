"""What the values of each series say of it, whatever its title: does it behave like a track record, as its peers do?

A symptom is something that a strategy's record hardly ever shows. A hint is something that some strategies do show,
and so counts only beside a title that claims the same.
"""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import chain, compress

import numpy as np

from postsharpe.reading import Flags, Floats, Notes

from ._frequency import periods_per_year
from ._moments import Moments, moments
from ._panel import Panel
from ._returns_options import CUMULATIVE, ReturnsOptions
from ._vocabulary import words_of

SYMPTOMS = {
    "empty": "empty, or a single value",
    "constant": "constant, exactly or to rounding, so without a Sharpe ratio",
    "pegged": "constant but for rounding in the last digits",
    "accrues": "it hardly ever loses, like a risk-free rate and unlike a strategy",
    "jumpy": "more like a volume or a drawdown than a curve",
    "worthless": "it is zero or less at times, which a price or an account is not (a gap is an empty cell)",
    "no curve": "it does not move as the curves beside it do",
    "one sign": "its values all have one sign",
    "level": "it is a level, such as a price or a running total",
    "steps": "it takes only a few round values, like a position",
    "scale": "it is far larger than the returns beside it",
    "weights": "it fills the range up to 1, like a weight",
    "family": "it is named like others that are no track records",
}
HINTS = {
    "one sign": "its values all have one sign",
    "quiet": "it is far quieter than the others, and mostly gains",
    "steady": "it is far quieter than the others, and seldom loses",
    "scale": "it is far larger than the others",
    "sticky": "it changes slowly, unlike the others",
    "apart": "it starts far from the others",
    "sparse": "it seldom changes",
}
# A strategy's returns share one sign by luck in at most this share of tables.
_FALSE_ALARMS = 1e-3
# The usual size of a return that is written as a fraction is under the first, and hardly ever over the second.
_FRACTION, _NO_FRACTION = 0.15, 0.25
# Written in percent, a year's volatility is seldom under the first, or the usual return over the second.
_LEAST_PERCENT_VOLATILITY, _USUAL_PERCENT = 0.45, 6.0


@dataclass(frozen=True)
class Behaviour:
    """How each of k series behaves.

    Attributes
    ----------
    steps : (k, n) each series as returns, or as changes if it is a running sum
    moments : those of the steps
    symptoms : (k,) a key of `SYMPTOMS`, or nothing for a series that behaves like a track record
    hints : for each key of `HINTS`, which series show it
    """

    steps: Floats
    moments: Moments
    symptoms: list[str]
    hints: dict[str, Flags]


def carried_forward(values: Floats) -> Floats:
    """Fill each gap with the last value before it."""
    present = ~np.isnan(values)
    if present.all():
        return values
    last = np.maximum.accumulate(np.where(present, np.arange(present.shape[1], dtype=np.int32), 0), axis=1)
    return np.take_along_axis(values, last, axis=1)


def _steps(panel: Panel, options: ReturnsOptions) -> Floats:
    x, one = panel.values, 100.0 if options.units == "percent" else 1.0
    if options.values == "gross-returns":
        x = x - np.where(panel.percent, 1.0, one)[:, None]
    elif options.values in CUMULATIVE:
        before = carried_forward(x)[:, :-1]
        x = x[:, 1:] - before
        if options.values == "prices":
            with np.errstate(divide="ignore", invalid="ignore"):
                x /= before
            x[before <= 0] = np.nan
        elif options.values == "cumulative-returns" and np.nanmin(before, initial=0) > -one:
            x = x / (one + before)
    return np.nan_to_num(x) if options.gaps == "zero" else x


def constants(m: Moments) -> Flags:
    # Rounding error is relative, or absolute where the value should be zero.
    return (m.count >= 2) & ((m.sd <= 1e-6 * np.abs(m.mean)) | (m.sd < 1e-13))


def levels(m: Moments) -> Flags:
    """Flag prices, equity curves and the like, which as returns give absurd Sharpe ratios."""
    positive = (m.low > 0) & (m.mean > 0.5) & (m.mean > 3 * m.sd)
    found = (positive & (m.count >= 10)) | ((m.persistence > 0.8) & (m.count >= 30))
    # In a short file no one column is proof, but most of them together are.
    suspect = (positive & (m.count >= 3)) | ((m.persistence > 0.65) & (m.count >= 10))
    return found | suspect if 2 * suspect.sum() > len(suspect) else found


def overlapping(m: Moments) -> Flags:
    """Flag the returns of a table whose periods overlap: persistent, but for ever coming back to zero.

    A curve wanders. Its length times one minus its autocorrelation is seldom over 20, however long it is.
    """
    returning = m.count * (1 - m.persistence)
    flags = (m.persistence > 0.5) & (m.negative > 0.05) & (m.sd < 0.25) & (returning > 10)
    return flags & (np.mean(flags & (returning > 25)) > 0.75)


def _typical(x: Floats, peers: Flags, quantile: float = 0.5) -> float:
    return float(np.quantile(x[peers], quantile)) if peers.any() else math.nan


def _too_long_a_run(m: Moments, peers: Flags) -> Flags:
    """Flag series with more values of one sign, and none of the other, than luck gives at their peers' hit rate."""
    shares = m.positive + m.negative
    hit_rate = np.nan_to_num(_typical(m.positive / np.maximum(shares, 1e-12), peers), nan=0.5)
    chance = np.clip(np.where(m.negative == 0, hit_rate, 1 - hit_rate), 0.65, 0.95)
    unlikely = shares * m.count * np.log(chance) < math.log(_FALSE_ALARMS / len(shares))
    never_loses = (m.negative == 0) & (m.positive >= 0.3) & (m.count >= 30)
    return (m.positive * m.negative == 0) & (unlikely | never_loses)


def _has_few_values(x: Floats) -> bool:
    moving = x[np.abs(x) > 0]
    # A few trades at a fixed target are alike too, but are the size of returns.
    enough = len(moving) >= (12 if np.abs(moving).max(initial=0) < _NO_FRACTION else 3)
    return enough and len(np.unique(moving)) <= min(12, max(2, len(moving) // 4))


def _stepwise(x: Floats, m: Moments, alive: Flags) -> Flags:
    """Flag series of a few round values, or of a few of one sign, among peers that take many."""
    round_ends = (4 * np.where(alive, m.low, 0) % 1 == 0) & (4 * np.where(alive, m.high, 0) % 1 == 0)
    suspects = alive & (round_ends | (m.positive * m.negative == 0))
    found = np.zeros(len(x), dtype=bool)
    peers = np.flatnonzero(alive & ~suspects)[:20]
    if suspects.any() and len(peers) and not any(_has_few_values(x[j]) for j in peers):
        found[suspects] = [_has_few_values(x[j]) for j in np.flatnonzero(suspects)]
    return found


def _oversized(m: Moments, peers: Flags, alive: Flags, periods: float) -> tuple[Flags, Flags]:
    """Flag the series above a gap in size: as a symptom where they cannot be returns too, and as a hint."""
    nothing, size = np.zeros(len(peers), dtype=bool), m.size
    if not peers.any():
        return nothing, nothing
    sizes = np.sort(size[peers])
    # Peers of many sizes leave no gap.
    gaps = np.flatnonzero((sizes[1:] > 4 * sizes[:-1]) & (sizes[1:] >= _NO_FRACTION))
    below = gaps[0] + 1 if len(gaps) else len(sizes)
    reference = sizes[below - 1]
    hint = alive & (size > 4 * reference) & (size >= _NO_FRACTION)
    if 2 * below < len(sizes) and (below < 2 or 3 * below < len(sizes)):
        return nothing, hint
    if reference > _FRACTION:
        return hint & (reference < _USUAL_PERCENT) & (size > 200 * reference), hint
    # In percent, the smaller series may be quiet strategies beside ordinary ones.
    are_fractions = reference * math.sqrt(periods) < _LEAST_PERCENT_VOLATILITY
    # Weights fill their range evenly, where returns have tails.
    largest = np.maximum(m.high, -m.low)
    bounded = (largest < np.where(m.count < 60, 1.8, 2.1) * size) & (largest <= 3) & (m.count >= 30)
    return hint & ((size > (20 if are_fractions else 200) * reference) | bounded | (m.positive * m.negative == 0)), hint


def _weights(m: Moments, peers: Flags) -> Flags:
    """Flag series that come close to 1 often and never pass it, beside percentages that have tails."""
    largest = np.maximum(m.high, -m.low)
    capped = (largest > 0.9) & (largest <= 1) & (m.size > 0.55) & (m.count >= 30)
    return capped & (_typical(largest / np.maximum(m.size, 1e-300), peers & ~capped) > 2.2)


def _returns_to_zero(x: Floats) -> int:
    return int(((x[1:] == 0) & (np.abs(x[:-1]) > 0)).sum())


def _ruined(panel: Panel) -> Flags:
    """Flag accounts that are worth something for a while, and then nothing for good."""
    flags = (panel.moments.low <= 0) & (panel.moments.high > 0)
    for j in np.flatnonzero(flags):
        x = panel.values[j][~np.isnan(panel.values[j])]
        end = int(np.argmax(x <= 0))
        flags[j] = end > 1 and np.ptp(x[end:]) == 0
    return flags


def _false_curves(panel: Panel, steps: Moments, options: ReturnsOptions) -> dict[str, Flags]:
    """Among curves, flag volumes, drawdowns, returns and the like, which would pass for strategies once converted."""
    m = panel.moments
    # A curve moves little in a period for its size, and does not keep coming back to one value.
    change = m.sd * np.sqrt(2 * np.abs(1 - m.persistence))
    restless = (change > 0.15 * np.abs(m.mean)) & (m.low >= 0)
    active = steps.positive + steps.negative > 0.3
    jumpy = restless & active & (m.persistence < 0.6) & (m.count >= 50)
    # Among many short curves, one hovers by luck. So does one that seldom moves.
    hovers = (m.persistence < 0.4) & (m.count * (1 - m.persistence) > 18 + 4 * math.log(len(m.count)))
    false = hovers & active & (np.quantile(m.persistence, 0.9) > 0.8)
    touches_zero = ((m.low == 0) | (m.high == 0)) & (m.positive * m.negative == 0)
    # Sums of a few fixed gains and losses do come back to zero.
    if not any(_has_few_values(np.diff(x).round(9)) for x in panel.values[np.flatnonzero(~touches_zero)[:5]]):
        for j in np.flatnonzero(touches_zero):
            false[j] |= _returns_to_zero(panel.values[j]) >= 3
    if options.values == "prices":
        quiet = _typical(steps.size, ~false & (steps.size > 0), 0.25)
        false |= (steps.size > max(0.08, 6 * quiet)) & (m.count * (1 - m.persistence) > 30)
    worthless = (m.low <= 0) & (options.values == "prices")
    if (jumpy | worthless | false).all():
        return {}
    return {"jumpy": jumpy, "worthless": worthless, "no curve": false}


def first_values(values: Floats) -> Floats:
    return values[np.arange(len(values)), np.argmax(~np.isnan(values), axis=1)]


def _starts_apart(values: Floats, peers: Flags) -> Flags:
    first = first_values(values)
    usual = _typical(first, peers)
    return (3 * first < usual) | (first > 3 * usual)


def _with_families(panel: Panel, symptoms: list[str]) -> list[str]:
    """Extend a symptom to the series whose names begin or end alike, if at least half of them show one."""
    telling = [symptom not in {"", "empty", "constant"} for symptom in symptoms]
    if not any(telling):
        return symptoms
    names, families = panel.names, defaultdict(list)
    # `value` is not tainted by `market_value`, if it is a field that is sound for every strategy.
    fields = [panel.origin(name).field for name in names]
    sound_fields = {field for field, count in Counter(fields).items() if field and count > 1}
    sound_fields -= set(compress(fields, telling))
    for j, words in enumerate(words_of(name).split() for name in names):
        for end in (0, -1) if len(words) > 1 else ():
            families[end, words[end]].append(j)
    extended = list(symptoms)
    # A strategy's own fields share a word too, but then all strategies have such a family.
    for end in (0, -1):
        groups = [members for (side, _), members in families.items() if side == end]
        odd = [members for members in groups if 2 * sum(telling[j] for j in members) >= max(3, len(members))]
        tainted = {j for members in groups if any(telling[j] for j in members) for j in members}
        if any(not symptoms[j] and j not in tainted for j in range(len(names))):
            for j in chain.from_iterable(odd):
                extended[j] = extended[j] or ("" if fields[j] in sound_fields else "family")
    return extended


def observe(panel: Panel, options: ReturnsOptions) -> Behaviour:
    """Compare each series with what a track record looks like, and with the series that do look like one."""
    x, curves = _steps(panel, options), options.values in CUMULATIVE
    m = panel.moments if x is panel.values else moments(x)
    found = {"empty": m.count < 2, "constant": constants(m)}
    ruined = _ruined(panel) & (options.values == "prices") if curves else np.zeros(len(x), dtype=bool)
    if curves:
        false = _false_curves(panel, m, options)
        # A column of deposits has hardly any steps, but is not empty.
        found = {key: flags & (panel.moments.sd > 0) for key, flags in false.items()} | found
    alive = ~np.logical_or.reduce(list(found.values()))
    one_sign = alive & (m.positive * m.negative == 0)
    level = alive & levels(m) & ~overlapping(m)
    stepwise = _stepwise(x, m, alive) if not curves else np.zeros_like(alive)
    two_sided = alive & ~level & ~stepwise & (m.negative > 0.05) & (m.positive > 0.05)
    oversized, large = _oversized(
        m, two_sided, alive, periods_per_year(panel.stamps, options.periods_per_year, Notes())
    )
    peers = two_sided & ~oversized
    usual_sd = _typical(m.sd, peers, 0.75)

    gains = alive & (m.negative <= 0.05) & (m.positive >= 0.3) & (m.sd < 0.25 * usual_sd) & (m.mean < usual_sd)
    smooth = (m.persistence > 0.8) & (m.count >= 12)
    found["accrues"] = gains & (smooth | ((m.negative == 0) & (m.count >= 30)))
    found["pegged"] = alive & (m.count >= 8) & (np.abs(m.mean) > 10 * m.sd) & (np.abs(m.mean) < 0.5) & peers.any()
    found["level"] = level
    found["steps"] = stepwise
    found["one sign"] = alive & _too_long_a_run(m, peers | (alive & ~one_sign & ~level))
    found["scale"] = oversized
    found["weights"] = alive & _weights(m, peers)
    # The fall to zero would drown whatever else a ruined account shows.
    symptoms = _with_families(panel, np.select([ruined, *found.values()], ["", *found], "").tolist())

    hints = {
        "one sign": one_sign,
        "quiet": alive & (m.sd < 0.5 * usual_sd) & (m.positive > 1.5 * m.negative),
        "steady": alive & (m.sd < 0.5 * usual_sd) & (m.positive > 5 * m.negative),
        "scale": large | (alive & curves & (m.size > 4 * _typical(m.size, peers, 0.25))),
        "sticky": alive & (m.persistence > 0.5) & (m.count >= 20) & (_typical(m.persistence, peers, 0.25) < 0.25),
        "apart": alive & (options.values == "prices") & _starts_apart(panel.values, peers),
        "sparse": alive & curves & ((m.positive + m.negative) * m.count < 0.5 * x.shape[1]),
    }
    return Behaviour(x, m, symptoms, hints)
