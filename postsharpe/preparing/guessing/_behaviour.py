"""What the values of each series say of it, whatever its title: does it behave like a track record, as its peers do?

A symptom is something that a strategy's record hardly ever shows. A hint is something that some strategies do show,
and so counts only beside a title that claims the same.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from postsharpe.reading import Flags, Floats

from .. import _thresholds as limit
from .._moments import Moments, correlation, moments
from .._options import CUMULATIVE, Settings
from .._panel import Panel, carried_forward
from ._calendar import rough_periods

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
_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0)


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


def codes_in(panel: Panel) -> tuple[float, ...]:
    """Return codes for no data, such as -99.99, from series whose other values are nothing like them."""
    found: set[float] = set()
    for x in panel.values[(panel.values <= max(_CODES)).any(axis=1)]:
        coded = np.isin(x, _CODES)
        rest = x[~coded & ~np.isnan(x)]
        if not rest.any() or rest.min() > 0 or np.median(np.abs(rest[rest != 0])) < limit.UNLIKE_A_CODE:
            found.update(x[coded].tolist())
    return tuple(sorted(found))


def _steps(panel: Panel, options: Settings) -> Floats:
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


def levels(m: Moments) -> Flags:
    """Flag prices, equity curves and the like, which as returns give absurd Sharpe ratios.

    Returns over periods that overlap are persistent too, but are for ever coming back to zero.
    """
    positive = (m.low > 0) & (m.mean > limit.LEVEL_MEAN) & (m.mean > limit.LEVEL_SHARPE * m.sd)
    found = (positive & (m.count >= limit.FEW_ROWS)) | (
        (m.persistence > limit.WANDERS) & (m.count >= limit.ENOUGH_ROWS)
    )
    # In a short file no one column is proof, but most of them together are.
    suspect = (positive & (m.count > 2)) | ((m.persistence > limit.MAY_WANDER) & (m.count >= limit.FEW_ROWS))
    overlap = (m.persistence > limit.PERSISTS) & (m.negative > limit.SELDOM) & (m.sd < limit.NO_FRACTION)
    overlap &= (m.returning > limit.RETURNS_AT_TIMES) & (np.mean(overlap & (m.returning > limit.RETURNS_OFTEN)) > 0.75)
    return (found | suspect if 2 * suspect.sum() > len(suspect) else found) & ~overlap


def _typical(x: Floats, peers: Flags, quantile: float = 0.5) -> float:
    return float(np.quantile(x[peers], quantile)) if peers.any() else math.nan


def _too_long_a_run(m: Moments, peers: Flags) -> Flags:
    """Flag series with more values of one sign, and none of the other, than luck gives at their peers' hit rate."""
    shares = m.active
    hit_rate = np.nan_to_num(_typical(m.positive / np.maximum(shares, 1e-12), peers), nan=0.5)
    chance = np.clip(np.where(m.negative == 0, hit_rate, 1 - hit_rate), *limit.HIT_RATES)
    unlikely = shares * m.count * np.log(chance) < math.log(limit.FALSE_ALARMS / len(shares))
    never_loses = (m.negative == 0) & (m.positive >= limit.OFTEN) & (m.count >= limit.ENOUGH_ROWS)
    return m.one_sign & (unlikely | never_loses)


def _has_few_values(x: Floats) -> bool:
    moving = x[np.abs(x) > 0]
    # A few trades at a fixed target are alike too, but are the size of returns.
    enough = len(moving) >= (limit.FEW_VALUES if np.abs(moving).max(initial=0) < limit.NO_FRACTION else 3)
    return enough and len(np.unique(moving)) <= min(limit.FEW_VALUES, max(2, len(moving) // 4))


def _stepwise(x: Floats, m: Moments, alive: Flags) -> Flags:
    """Flag series of a few round values, or of a few of one sign, among peers that take many."""
    round_ends = (4 * np.where(alive, m.low, 0) % 1 == 0) & (4 * np.where(alive, m.high, 0) % 1 == 0)
    suspects = alive & (round_ends | m.one_sign)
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
    gaps = np.flatnonzero((sizes[1:] > limit.FAR * sizes[:-1]) & (sizes[1:] >= limit.NO_FRACTION))
    below = gaps[0] + 1 if len(gaps) else len(sizes)
    reference = sizes[below - 1]
    hint = alive & (size > limit.FAR * reference) & (size >= limit.NO_FRACTION)
    if 2 * below < len(sizes) and (below < 2 or 3 * below < len(sizes)):
        return nothing, hint
    if reference > limit.FRACTION:
        return hint & (reference < limit.USUAL_PERCENT) & (size > limit.BEYOND_PERCENT * reference), hint
    # In percent, the smaller series may be quiet strategies beside ordinary ones.
    are_fractions = reference * math.sqrt(periods) < limit.LEAST_PERCENT_VOLATILITY
    # Weights fill their range evenly, where returns have tails.
    largest = np.maximum(m.high, -m.low)
    bounded = (
        (largest < np.where(m.count < 2 * limit.ENOUGH_ROWS, *limit.NO_TAILS) * size)
        & (largest <= limit.LARGEST_WEIGHT)
        & (m.count >= limit.ENOUGH_ROWS)
    )
    return hint & (
        (size > (limit.BEYOND_FRACTIONS if are_fractions else limit.BEYOND_PERCENT) * reference) | bounded | m.one_sign
    ), hint


def _weights(m: Moments, peers: Flags) -> Flags:
    """Flag series that come close to 1 often and never pass it, beside percentages that have tails."""
    largest = np.maximum(m.high, -m.low)
    capped = (
        (largest > 1 - limit.NEAR_ONE) & (largest <= 1) & (m.size > limit.WEIGHT_SIZE) & (m.count >= limit.ENOUGH_ROWS)
    )
    return capped & (_typical(largest / np.maximum(m.size, 1e-300), peers & ~capped) > limit.TAILS)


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


def _false_curves(panel: Panel, steps: Moments, options: Settings) -> dict[str, Flags]:
    """Among curves, flag volumes, drawdowns, returns and the like, which would pass for strategies once converted."""
    m = panel.moments
    # A curve moves little in a period for its size, and does not keep coming back to one value.
    change = m.sd * np.sqrt(2 * np.abs(1 - m.persistence))
    restless = (change > limit.RESTLESS * np.abs(m.mean)) & (m.low >= 0)
    active = steps.active > limit.OFTEN
    jumpy = restless & active & (m.persistence < limit.JUMPS) & (m.count >= limit.MANY_ROWS)
    # Among many short curves, one hovers by luck. So does one that seldom moves.
    hovers = (m.persistence < limit.HOVERS) & (m.returning > limit.hovering(len(m.count)))
    false = hovers & active & (np.quantile(m.persistence, 0.9) > limit.WANDERS)
    touches_zero = ((m.low == 0) | (m.high == 0)) & m.one_sign
    # Sums of a few fixed gains and losses do come back to zero.
    if not any(_has_few_values(np.diff(x).round(9)) for x in panel.values[np.flatnonzero(~touches_zero)[:5]]):
        for j in np.flatnonzero(touches_zero):
            false[j] |= _returns_to_zero(panel.values[j]) >= 3
    if options.values == "prices":
        quiet = _typical(steps.size, ~false & (steps.size > 0), 0.25)
        wild = (steps.size > max(limit.WILD_STEP, limit.WILDER * quiet)) & (m.returning > limit.ENOUGH_ROWS)
        # A curve that has lost nearly everything wanders only in its logarithm.
        compounds = wild & (m.low > 0)
        wild[compounds] = moments(np.log(panel.values[compounds])).returning > limit.RETURNS_OFTEN
        false |= wild
    worthless = (m.low <= 0) & (options.values == "prices")
    if (jumpy | worthless | false).all():
        return {}
    return {"jumpy": jumpy, "worthless": worthless, "no curve": false}


def first_values(values: Floats) -> Floats:
    return values[np.arange(len(values)), np.argmax(~np.isnan(values), axis=1)]


def _starts_apart(values: Floats, peers: Flags) -> Flags:
    first = first_values(values)
    usual = _typical(first, peers)
    return (limit.APART * first < usual) | (first > limit.APART * usual)


def _earns_premiums(x: Floats, m: Moments, suspects: Flags) -> Flags:
    """Flag series without losses that move with the gains of one that seldom has any, as sellers of options do."""
    sellers, found = np.flatnonzero((m.positive > limit.STEADY_GAINS) & (m.negative > 0)), np.zeros_like(suspects)
    for j, i in product(np.flatnonzero(suspects)[: limit.MOST_FIELDS], sellers[: limit.MOST_PARTS]):
        found[j] |= m.negative[j] == 0 and correlation(x[[i, j]][:, x[i] > 0]) > limit.TRACKS
    return found


def observe(panel: Panel, options: Settings) -> Behaviour:
    """Compare each series with what a track record looks like, and with the series that do look like one."""
    x, curves = _steps(panel, options), options.values in CUMULATIVE
    m = panel.moments if x is panel.values else moments(x)
    found = {"empty": m.count < 2, "constant": m.constant}
    ruined = _ruined(panel) & (options.values == "prices") if curves else np.zeros(len(x), dtype=bool)
    if curves:
        false = _false_curves(panel, m, options)
        # A column of deposits has hardly any steps, but is not empty.
        found = {key: flags & (panel.moments.sd > 0) for key, flags in false.items()} | found
    alive = ~np.logical_or.reduce(list(found.values()))
    one_sign = alive & m.one_sign
    level = alive & levels(m)
    stepwise = _stepwise(x, m, alive) if not curves else np.zeros_like(alive)
    two_sided = alive & ~level & ~stepwise & (m.negative > limit.SELDOM) & (m.positive > limit.SELDOM)
    oversized, large = _oversized(m, two_sided, alive, rough_periods(panel, options))
    peers = two_sided & ~oversized
    usual_sd = _typical(m.sd, peers, 0.75)

    gains = (
        alive
        & (m.negative <= limit.SELDOM)
        & (m.positive >= limit.OFTEN)
        & (limit.FAR * m.sd < usual_sd)
        & (m.mean < usual_sd)
    )
    smooth = (m.persistence > limit.WANDERS) & (m.count >= limit.FEW_ROWS)
    found["accrues"] = gains & (smooth | ((m.negative == 0) & (m.count >= limit.ENOUGH_ROWS)))
    found["pegged"] = (
        alive
        & (m.count >= limit.FEW_ROWS)
        & (np.abs(m.mean) > limit.PEGGED * m.sd)
        & (np.abs(m.mean) < limit.LEVEL_MEAN)
        & peers.any()
    )
    found["level"] = level
    found["steps"] = stepwise
    found["one sign"] = alive & _too_long_a_run(m, peers | (alive & ~one_sign & ~level))
    premiums = _earns_premiums(x, m, found["accrues"] | found["one sign"]) & ~large
    found |= {key: found[key] & ~premiums for key in ("accrues", "one sign")}
    found["scale"] = oversized
    found["weights"] = alive & _weights(m, peers)
    # The fall to zero would drown whatever else a ruined account shows.
    symptoms = np.select([ruined, *found.values()], ["", *found], "").tolist()

    hints = {
        "one sign": one_sign,
        "quiet": alive & (2 * m.sd < usual_sd) & (m.positive > limit.MOSTLY_GAINS * m.negative),
        "steady": alive & (2 * m.sd < usual_sd) & (m.positive > limit.SELDOM_LOSES * m.negative),
        "scale": large | (alive & curves & (m.size > limit.FAR * _typical(m.size, peers, 0.25))),
        "sticky": alive
        & (m.persistence > limit.PERSISTS)
        & (m.count >= 2 * limit.FEW_ROWS)
        & (_typical(m.persistence, peers, 0.25) < limit.FORGETS),
        "apart": alive & (options.values == "prices") & _starts_apart(panel.values, peers),
        "sparse": alive & curves & (m.active * m.count < 0.5 * x.shape[1]),
    }
    return Behaviour(x, m, symptoms, hints)
