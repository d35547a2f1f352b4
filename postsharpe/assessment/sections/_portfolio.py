"""An equal mix of the best backtests."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from estimators import InputError
from estimators.unsaved import equal_mix
from postsharpe.reading import listed, quoted

from .._section import Line, Section, between
from ..computing import Selection


@dataclass(frozen=True)
class Portfolio(Section):
    members: list[str]
    observed: float
    estimate: float
    lower: float
    upper: float
    level: float

    def record(self) -> dict[str, Any]:
        return {"portfolio": asdict(self)}

    def answer(self) -> Iterator[Line]:
        limits = f"{self.level * 100:g}% interval {between(self.lower, self.upper)}"
        words = f"({self.observed:z.2f} observed), {limits}"
        yield Line(f"Equal mix of the best {len(self.members):,}", f"{self.estimate:z.2f}", words)

    def glossary(self) -> dict[str, str]:
        return {
            "Equal mix": (
                "The mean of the best backtests' returns, rebalanced every period. Its members were picked with "
                "hindsight, so it keeps their luck while it averages their risk away, and needs correcting as they do."
            )
        }


def portfolio(selection: Selection) -> Iterator[Section]:
    evidence, fit, count = selection.evidence, selection.fit, selection.options.portfolio
    if count is None or fit is None or evidence.panel is None:
        return
    if count > len(evidence.names):
        raise InputError(f"--portfolio {count} is more than the {len(evidence.names):,} given. Mix fewer strategies.")
    members = np.argsort(-evidence.sharpes, kind="stable")[:count]
    names, level = [evidence.names[j] for j in members], float(selection.options.level)
    mix = equal_mix(evidence.panel.values.T, members, fit)
    shared = int((~np.isnan(evidence.panel.values[members]).any(axis=0)).sum())
    rows = f", over the {shared:,} periods that they share" if shared < evidence.panel.values.shape[1] else ""
    selection.notes.assume(f"The mix is the mean return of {listed(map(quoted, names))}{rows} (--portfolio).")
    observed, estimate, lower, upper = (evidence.scale * x for x in (mix.observed, mix.mean, *mix.interval(level)))
    yield Portfolio(names, observed, estimate, lower, upper, level)
