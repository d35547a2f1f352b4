"""What an answer says of a search that an optimiser steered."""

from collections.abc import Iterator
from dataclasses import dataclass

from estimators.steered import shows_exploration

from .._section import Section
from ..computing import Selection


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


def steering(selection: Selection) -> Iterator[Section]:
    evidence = selection.evidence
    if evidence.is_steered:
        is_best_alone = evidence.panel is None or not shows_exploration(len(evidence.names), evidence.n_trials)
        yield Steering(is_best_alone, selection.options.live_from is not None)
