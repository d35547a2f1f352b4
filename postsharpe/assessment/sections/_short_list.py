"""The signs that the strategies given are only the best of a larger search."""

from collections.abc import Iterator
from dataclasses import dataclass

from scipy.special import chdtr

from estimators.unsaved import is_short_list

from .._section import Caution, Section
from ..computing import Evidence, Selection
from ._verdict import is_favourable

# How often the ratios of a whole search lie so close together, if all its strategies are equally good.
_FALSE_ALARM = 0.05
# An optimiser starts blind, so the worst trial of its whole search has under this share of the best's ratio.
_WORST_OF_STEERED = 0.5


@dataclass(frozen=True)
class ShortList(Section):
    """A caution before a verdict that is favourable only if no trials were left out."""

    urgency = 2

    def caution(self) -> Caution:
        return Caution(
            "These may be only the best of a larger search",
            "their Sharpe ratios lie unusually close together, and if more were tried, every figure is too hopeful",
            "if these are all that were tried",
        )

    def advice(self) -> str:
        return "Assess it again with the number of strategies tried in all (--trials)."


def _close_together(evidence: Evidence) -> bool:
    """Without returns, equally good strategies have sum (SR - mean SR)^2 n / (1 - rho) ~ chi^2(k - 1)."""
    sharpes, k = evidence.sharpes, len(evidence.names)
    if evidence.is_steered:
        return bool(sharpes.min() > _WORST_OF_STEERED * sharpes.max() > 0)
    if evidence.panel:
        return is_short_list(evidence.panel.values.T)
    squares = k * sharpes.var() * evidence.counts[0] / (1 - evidence.rho)
    return bool(k > 2 and sharpes.min() > 0 and chdtr(k - 1, squares) < _FALSE_ALARM)


def short_list(selection: Selection) -> Iterator[Section]:
    evidence, k = selection.evidence, len(selection.evidence.names)
    if selection.options.trials is not None or not _close_together(evidence):
        return
    alike = (
        ""
        if evidence.panel or evidence.is_steered
        else " Strategies that are more alike than --rho says look the same."
    )
    selection.notes.warn(
        f"These {k:,} Sharpe ratios lie closer together than noise would leave them, as the best few of a larger "
        f"search do. If more were tried, every figure is too hopeful: give their number as --trials. If these are "
        f"all, say so with --trials {k}.{alike}"
    )
    if is_favourable(selection.posterior.probability_positive(), selection.tests["p_value"]):
        yield ShortList()
