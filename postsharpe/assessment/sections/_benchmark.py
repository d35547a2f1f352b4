"""What an answer says of its benchmark, or of the want of one. See docs/benchmark.md."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from estimators.forecasting import move_together

from .._section import Line, Section
from ..computing import Selection


@dataclass(frozen=True)
class Benchmark(Section):
    """The selected strategy's regression on the benchmark. `sharpe` is the benchmark's own."""

    name: str
    beta: float
    correlation: float
    sharpe: float

    def record(self) -> dict[str, Any]:
        return {"benchmark": {key: getattr(self, key) for key in ("name", "beta", "correlation", "sharpe")}}

    def evidence(self) -> Iterator[Line]:
        words = f"(correlation {self.correlation:z.2f}); its Sharpe ratio is {self.sharpe:z.2f}"
        yield Line("Beta to the benchmark", f"{self.beta:z.2f}", words)

    def glossary(self) -> dict[str, str]:
        return {
            "Beyond the benchmark": (
                "Each strategy's beta times the benchmark's return is taken off its own, as if it were hedged. The "
                "Sharpe ratio of what is left is also called the appraisal ratio. The pick and every figure here, "
                "the forecast too, are of what is left."
            )
        }


@dataclass(frozen=True)
class BenchmarkSuggestion(Section):
    def sentences(self) -> Iterator[str]:
        yield (
            "The strategies mostly rise and fall together, as holdings of one market do, so any edge may be that "
            "market's: give it as --benchmark to see what is left."
        )


def benchmark(selection: Selection) -> Iterator[Section]:
    evidence, j = selection.evidence, selection.j
    if evidence.returns is None:
        return
    market, fit = evidence.returns.benchmark, evidence.hedge
    if market is not None and fit is not None:
        sharpe = evidence.scale * float(market.moments.sharpes[0])
        yield Benchmark(market.names[0], float(fit.beta[j]), float(fit.correlation[j]), sharpe)
    elif move_together(evidence.returns.panel.values, evidence.rho):
        yield BenchmarkSuggestion()
