"""Entries of a table of Sharpe ratios that are no trial's ratio: summaries, repeats and absurd values."""

import math
import re

import numpy as np

from estimators import InputError
from postsharpe.reading import Flags, Floats, LeftOut, Notes, counted, listed, quoted

from .. import _thresholds as limit
from .._checks import sharpe_ceiling
from .._options import ReturnsOptions
from .._vocabulary import SUMMARY_ROW, kind_of_title

# A ratio that is this large has been divided by rounding error.
_INFINITE = 1e6
_OTHER_SUMMARY = re.compile(
    r"(?i)\d\d?%|sd|stdev|stddev|best|worst|overall|n|sem|(std\.?|standard) err(or)?|.*\b(percentile|quartile)"
)
_OF_WHAT = re.compile(r"(?i)[\W_]*(sharpe( ratio)?|dev(iation)?|of all|strategies|\(\D*\))\W*$")


def _is_summary_label(name: str) -> bool:
    return any(
        re.match(SUMMARY_ROW + r"\W*$", text) or kind_of_title(text) == "summary" or _OTHER_SUMMARY.fullmatch(text)
        for text in (name, _OF_WHAT.sub("", name))
    )


def _statistics(x: Floats) -> Floats:
    spreads = [x.std(), x.std(ddof=1), x.var(ddof=1), x.std(ddof=1) / math.sqrt(len(x))]
    return np.array([x.mean(), *spreads, x.sum(), len(x), *np.quantile(x, np.linspace(0, 1, 5))])


def _rounding(x: Floats) -> float:
    return next((10.0**-places for places in range(2, 9) if (x.round(places) == x).all()), 1e-8)


def _summing_up(values: Floats, labelled: Flags, block: Flags) -> Flags:
    """Flag the labelled entries that equal a statistic of those outside a block."""
    rest, found = values[~block & np.isfinite(values)], np.zeros_like(labelled)
    for j in np.flatnonzero(labelled) if len(rest) > 1 else ():
        error = _rounding(values[j : j + 1]) + _rounding(rest) / 2
        found[j] = (np.abs(_statistics(rest) - values[j]) <= error).any()
    return found


def _summary_block(values: Floats, labelled: Flags) -> Flags:
    """Return the entries that are no trials. Summaries stand together at one end, and some have unknown labels."""
    marked, rows = np.flatnonzero(labelled), np.arange(len(values))
    ends = [rows >= marked[0], rows <= marked[-1]]
    blocks = [*(end for end in ends if (end & ~labelled).sum() <= min(3, (~end).sum() / 2)), labelled]
    matches = [int(_summing_up(values, labelled, block).sum()) for block in blocks]
    return blocks[int(np.argmax(matches))] if any(matches) else labelled


def summaries(names: list[str], values: Floats, kept: Flags, notes: Notes) -> Flags:
    """Flag entries such as Mean and Std: labelled so, or last in the table, and equal to that statistic of the rest."""
    if not names:
        return kept
    ends = {*range(min(12, len(names))), *range(max(0, len(names) - 12), len(names))}
    labelled = np.zeros(len(names), dtype=bool)
    labelled[list(ends)] = [_is_summary_label(names[j]) for j in ends]
    # A last row without a label, under rows that have one, has been numbered.
    labelled[-1] |= names[-1] == f"#{len(names)}" and not any(name.startswith("#") for name in names[:-1])
    labelled &= ~kept & np.isfinite(values)
    rest = values[~labelled & np.isfinite(values)]
    found = np.zeros_like(labelled)
    if labelled.any() and len(rest) > 1:
        block = _summary_block(values, labelled)
        found = _summing_up(values, labelled, block)
        unexplained = np.flatnonzero(block & ~found & ~kept & np.isfinite(values))
        doubtful = [names[j] for j in unexplained if j >= len(rest) or found.any()]
        doubtful = [name for name in doubtful if not name.startswith("#")]
        if doubtful and not all(name.lower() in {"vol", "volatility", "sharpe"} for name in doubtful):
            raise InputError(
                f"{listed(map(quoted, doubtful))} may sum up the other rows, and so be no trial. Leave it out with "
                f"{' '.join(f'--exclude {name!r}' for name in doubtful)}, or count it with --keep."
            )
    elif len(values) > 5 and np.isfinite(values).all() and not kept[-2:].any():
        # In any language, two last rows that are the mean and the spread of the others are no accident.
        mean, *spreads = _statistics(values[:-2])[:3]
        error = _rounding(values)
        found[-2:] = abs(values[-2] - mean) <= error and np.abs(np.array(spreads) - values[-1]).min() <= error < 0.005
    notes.left_out((names[j] for j in np.flatnonzero(found)), "summary", "a statistic of the other rows, and no trial.")
    return found


def repeats(names: list[str], tried: list[str], values: Floats, notes: Notes) -> Flags:
    """Flag the trials that tried what an earlier one did, with the same result. They are no new evidence."""
    first: dict[tuple[object, float], int] = {}
    originals = [
        first.setdefault((what or j, x), j) for j, (what, x) in enumerate(zip(tried, values.tolist(), strict=True))
    ]
    found = np.array(originals) != np.arange(len(names))
    for j in np.flatnonzero(found):
        notes.record(LeftOut(names[j], "copy", f"the same as {quoted(names[originals[j]])}"))
    if found.any():
        notes.warn(
            f"Left out {counted(int(found.sum()), 'repeated trial')}, with the settings and ratio of an earlier one."
        )
    return found


def _ceiling(count: int, options: ReturnsOptions, n_obs: int | None) -> float:
    """Return the annualised ratio that neither skill nor the luck of the best of `count` trials reaches."""
    periods = options.periods_per_year or limit.TRADING_DAYS
    error = math.sqrt(periods / n_obs) if n_obs else 1.0
    return sharpe_ceiling(periods) + (limit.CEILING_MARGIN + math.sqrt(2 * math.log(max(count, 1)))) * error


def without_result(
    names: list[str], values: Floats, wanted: Flags, options: ReturnsOptions, n_obs: int | None, notes: Notes
) -> Flags:
    """Flag the trials that have no usable Sharpe ratio, and stop if the best of the rest cannot be one."""
    sizes, ceiling = np.abs(values), _ceiling(int(wanted.sum()), options, n_obs)
    infinite, missing = wanted & (sizes > _INFINITE), wanted & np.isnan(values)
    finite = wanted & ~infinite & ~missing
    usual = float(np.quantile(sizes[finite], limit.USUALLY)) if finite.sum() > 3 else math.inf
    absurd = finite & (sizes > limit.ABSURD * ceiling) & (usual < ceiling) & (not options.allow_implausible)
    for flags, reason in (
        (infinite, "an infinite Sharpe ratio, as when nothing was traded"),
        (absurd, "an absurd Sharpe ratio, as when next to nothing was traded (--allow-implausible)"),
        (missing, "no Sharpe ratio, as when a trial fails, is pruned or never trades"),
    ):
        flagged = [names[j] for j in np.flatnonzero(flags)]
        notes.left_out_columns += [LeftOut(name, "no result", reason) for name in flagged]
        if flagged:
            total = counted(int(wanted.sum()), "trial")
            notes.warn(f"Left out {len(flagged):,} of {total} with {reason}: {listed(map(quoted, flagged), 3)}.")
    best = int(np.where(finite & ~absurd, values, -np.inf).argmax())
    if (finite & ~absurd)[best] and values[best] > ceiling and not options.allow_implausible:
        raise InputError(
            f"{quoted(names[best])} would win at {values[best]:,.4g}, which is far outside any Sharpe ratio. If the "
            "column or row is another statistic, name the right one with --sharpe-column; if that trial hardly "
            "traded, --exclude it. If it is right, insist with --allow-implausible."
        )
    return infinite | absurd | missing


def arithmetic_sharpes(growth: Floats, volatility: Floats) -> Floats:
    """Return the usual Sharpe ratio, from a year's compounded return R and the standard deviation V of that return.

    variance = log(1 + V^2 / (1 + R)^2),   Sharpe = (log(1 + R) + variance / 2) / sqrt(variance)
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = np.log1p((volatility / (1 + growth)) ** 2)
        return (np.log1p(growth) + variance / 2) / np.sqrt(variance)
