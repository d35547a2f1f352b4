"""The parts of an answer, each with its figures and its words, and the verdict on them all."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._benchmark import Benchmark, BenchmarkSuggestion
    from ._forecast import ForecastSection, belief
    from ._history import History, Stretch
    from ._live import Live, Path
    from ._portfolio import Portfolio
    from ._registry import BUILDERS
    from ._short_list import ShortList
    from ._standard import Estimators, Sample, p_value_text, sections, trials_text
    from ._verdict import on_autocorrelation, verdict
else:
    __getattr__ = lazy_exports(__name__)
