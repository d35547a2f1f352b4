"""What an answer says of a search that an optimiser steered, or may have."""

from collections.abc import Iterator
from dataclasses import dataclass

from estimators.steered import shows_exploration, steered_sharpes

from .._section import Section
from ..computing import Selection
from ._verdict import is_favourable


@dataclass(frozen=True)
class Steering(Section):
    """`is_best_alone` is whether the correction rests on the best Sharpe ratio and the number of trials only."""

    is_best_alone: bool
    has_holdout: bool

    def remarks(self) -> Iterator[str]:
        holdout = (
            "The live rows are a holdout only if it never saw them."
            if self.has_holdout
            else "Only a holdout that it never saw can do their work (--live-from)."
        )
        yield (
            "Walking forward and the probability of overfitting are withheld, since the optimiser chose the trials on "
            f"the whole history. {holdout}"
        )
        if self.is_best_alone:
            yield (
                "Without the returns of all its trials, this rests on the best Sharpe ratio and on how much luck an "
                "optimiser usually finds in so many. One with dozens of parameters can find more."
            )

    def glossary(self) -> dict[str, str]:
        return {
            "A steered search": (
                "An optimiser moves its later trials towards whatever did well, luck included, so their high average "
                "is no sign of skill. The correction counts the directions that it explored, however often it tried "
                "each. Resampling cannot repeat its choices, so the p-value is the chance, by the same model, that "
                "the best backtest's true Sharpe ratio is zero or less."
            )
        }


@dataclass(frozen=True)
class PerhapsSteered(Section):
    """A short list seldom shows whether it was steered. This stands where that would decide the verdict."""

    urgency = 1

    def advice(self) -> str:
        return "If an optimiser chose the trials, its luck could explain this: assess it as steered (--search steered)."


def _would_fail(selection: Selection) -> bool:
    evidence = selection.evidence
    as_steered = steered_sharpes(
        float(evidence.sharpes.max()), evidence.effective_n_obs(selection.j), evidence.n_trials
    )
    is_passed = is_favourable(selection.posterior.probability_positive(), selection.tests["p_value"])
    return is_passed and not is_favourable(as_steered.probability_positive(), None)


def steering(selection: Selection) -> Iterator[Section]:
    evidence = selection.evidence
    if evidence.is_steered:
        is_best_alone = evidence.panel is None or not shows_exploration(len(evidence.names), evidence.n_trials)
        yield Steering(is_best_alone, selection.options.live_from is not None)
    elif evidence.n_unsaved and selection.options.search is None and _would_fail(selection):
        yield PerhapsSteered()
