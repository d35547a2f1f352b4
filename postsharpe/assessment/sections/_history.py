"""What the search's own history says: the selected strategy by era, and picking the best so far."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from estimators.forecasting import Era, Forecast, eras, find_fade, sharpe_ratio, walk_forward

from .._section import Caution, Chart, Line, Section
from ..computing import Selection, without_blend
from ._forecast import noise


class Stretch(NamedTuple):
    """Part of the history, from one date to another or else by the periods' numbers, and a Sharpe ratio over it.

    Luck moves that ratio by less than `margin`, with the assessment's level of probability.
    """

    start: str | int
    end: str | int
    n_obs: int
    observed: float
    margin: float

    @property
    def label(self) -> str:
        """Its dates on two lines, as coarse as its length allows."""
        if isinstance(self.start, int) or isinstance(self.end, int):
            return f"periods\n{self.start}\N{EN DASH}{self.end}"
        length = len("YYYY-MM-DD" if self.start[:7] == self.end[:7] else "YYYY-MM")
        return f"{self.start[:length]}\nto {self.end[:length]}"

    def record(self) -> dict[str, Any]:
        return {"start": self.start, "end": self.end, "n_obs": self.n_obs, "observed": self.observed}


@dataclass(frozen=True)
class History(Section):
    """Any part may be missing: with no returns, with too few, or with no rivals to pick among.

    Attributes
    ----------
    fade : the record before and after its edge faded, if it did
    corrected : the corrected Sharpe ratio, for the picture
    """

    urgency = 1

    eras: tuple[Stretch, ...] = ()
    walk_forward: Stretch | None = None
    fade: tuple[Stretch, Stretch] | None = None
    corrected: float = math.nan
    level: float = math.nan

    def record(self) -> dict[str, Any]:
        return {
            "eras": [era.record() for era in self.eras],
            "faded": self.fade is not None if self.eras else None,
            "walk_forward": self.walk_forward.record() if self.walk_forward else None,
        }

    def cells(self) -> dict[str, Any]:
        walked = self.walk_forward.observed if self.walk_forward else None
        return {"faded": self.record()["faded"], "walk_forward_observed": walked}

    def caution(self) -> Caution | None:
        if not self.fade:
            return None
        before, after = self.fade
        when = after.start if isinstance(after.start, str) else f"period {after.start:,}"
        return Caution(
            "The edge has faded",
            f"its Sharpe ratio fell from {before.observed:z.2f} before {when} to {after.observed:z.2f} since, and the "
            "forecast, which weighs all years alike, may be too hopeful",
        )

    def advice(self) -> str | None:
        return "Judge it on the later years alone (--start, --selected)." if self.fade else None

    def evidence(self) -> Iterator[Line]:
        if self.eras:
            ratios = ", ".join(f"{era.observed:z.2f}" for era in self.eras)
            yield Line("Sharpe ratio by era", ratios, "in thirds, uncorrected")
        if self.walk_forward:
            found = f"{self.walk_forward.observed:z.2f}"
            yield Line("Walking forward", found, "from holding the best so far")

    def charts(self) -> Iterator[Chart]:
        from ..plots import draw_eras

        if not self.eras:
            return
        caption = (
            f"The selected strategy in each third of its backtest. The bars show {self.level * 100:g}% of the luck in "
            "a stretch of that length."
        )
        bars = [(era.label, era.observed, era.margin) for era in self.eras]
        if self.walk_forward:
            caption += " Walking forward holds the best so far instead, through the last two thirds."
            bars.append(("walking\nforward", self.walk_forward.observed, self.walk_forward.margin))
        yield Chart("Era by era", caption, partial(draw_eras, bars=bars, eras=len(self.eras), corrected=self.corrected))

    def glossary(self) -> dict[str, str]:
        if not self.eras:
            return {}
        return {
            "Eras, and walking forward": (
                "Each era is a third of the selected strategy's backtest, and shares its luck in being picked. The "
                "edge has faded if the later eras show under half of the earlier ones' Sharpe ratio, by a margin that "
                "luck gives one time in twenty. Walking forward has no hindsight: after the first third it holds "
                "whichever strategy has been best so far, and picks anew ten times."
            )
        }


def _stretch(era: Era, selection: Selection) -> Stretch:
    panel, scale = selection.evidence.panel, selection.evidence.scale
    assert panel is not None
    start, end = (period + 1 if panel.stamps is None else panel.when(period) for period in (era.first, era.last))
    luck = Forecast(mean=0.0, sd=0.0, noise=noise(selection))
    margin = luck.limits(float(selection.options.level), era.n_obs)[1]
    return Stretch(start, end, era.n_obs, scale * era.sharpe, scale * margin)


def _walked(selection: Selection) -> Era | None:
    """Strategies that were steered, or kept of a larger search, were chosen with hindsight and cannot be walked."""
    panel = without_blend(selection.evidence).panel
    assert panel is not None
    if not selection.evidence.is_whole_fixed_search:
        return None
    earned = walk_forward(panel.values)
    held = np.flatnonzero(~np.isnan(earned))
    return Era(int(held[0]), int(held[-1]), len(held), sharpe_ratio(earned[held], 1.0)) if len(held) > 2 else None


def history(selection: Selection) -> Iterator[Section]:
    evidence = selection.evidence
    if evidence.panel is None:
        yield History()
        return
    record = evidence.panel.values[selection.j]
    fade, walked = find_fade(record, noise(selection)), _walked(selection)
    yield History(
        eras=tuple(_stretch(era, selection) for era in eras(record)),
        walk_forward=_stretch(walked, selection) if walked else None,
        fade=(_stretch(fade.before, selection), _stretch(fade.after, selection)) if fade else None,
        corrected=evidence.scale * selection.estimate,
        level=float(selection.options.level),
    )
