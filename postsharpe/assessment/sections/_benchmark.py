"""What an answer says of its benchmarks, or of the want of one. See docs/benchmark.md."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from estimators.forecasting import move_together
from postsharpe.reading import quoted

from .._section import Line, Section
from ..computing import Selection


@dataclass(frozen=True)
class Benchmark(Section):
    """The selected strategy's regression on the benchmarks.

    Attributes
    ----------
    name, beta, correlation, sharpe : for the first benchmark. `sharpe` is its own
    further : the same for each of the others
    alpha : the intercept, a year's, as a fraction; None if the units of the returns are not known
    """

    name: str
    beta: float
    correlation: float
    sharpe: float
    further: tuple["Benchmark", ...] = ()
    alpha: float | None = None

    def _each(self) -> list[dict[str, Any]]:
        keys = ("name", "beta", "correlation", "sharpe")
        return [{key: getattr(each, key) for key in keys} for each in (self, *self.further)]

    def record(self) -> dict[str, Any]:
        return {"benchmark": self._each()[0], "benchmarks": self._each(), "alpha": self.alpha}

    def cells(self) -> dict[str, Any]:
        numbered = enumerate(self._each()[1:], 2)
        return super().cells() | {f"benchmark_{i}_{key}": x for i, each in numbered for key, x in each.items()}

    def evidence(self) -> Iterator[Line]:
        if self.alpha is not None:
            yield Line("Alpha", f"{self.alpha:z.2%}", "a year, uncorrected")
        for each in (self, *self.further):
            words = f"to {quoted(each.name)} (correlation {each.correlation:z.2f}, its Sharpe ratio {each.sharpe:z.2f})"
            yield Line("Beta", f"{each.beta:z.2f}", words)

    def glossary(self) -> dict[str, str]:
        return {
            "Beyond the benchmark, alpha and beta": (
                "Each benchmark's return, times the strategy's beta to it, is taken off the strategy's own, as if it "
                "were hedged. Alpha is the mean of what is left, and its Sharpe ratio is also called the appraisal "
                "ratio. The pick and every figure here, the forecast too, are of what is left."
            )
        }


@dataclass(frozen=True)
class BenchmarkSuggestion(Section):
    def advice(self) -> str:
        return (
            "Measure it against its market (--benchmark): the strategies mostly rise and fall together, so any edge "
            "may be that market's."
        )


def benchmark(selection: Selection) -> Iterator[Section]:
    evidence, j = selection.evidence, selection.j
    if evidence.returns is None:
        return
    returns, fit = evidence.returns, evidence.hedge
    if returns.benchmark is not None and fit is not None:
        figures = np.column_stack([fit.beta[j], fit.correlation[j], evidence.scale * returns.benchmark.moments.sharpes])
        first, *further = (
            Benchmark(name, *x) for name, x in zip(returns.benchmark.names, figures.tolist(), strict=True)
        )
        yearly = evidence.periods_per_year * float(returns.panel.moments.mean[j])
        yield replace(first, further=tuple(further), alpha=None if returns.unit is None else returns.unit * yearly)
    elif move_together(evidence.returns.panel.values, evidence.rho):
        yield BenchmarkSuggestion()
