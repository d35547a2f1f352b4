"""Several assessments side by side."""

from collections.abc import Callable, Sequence

from orchestrator.display import Table

from .._answer import Answer, beyond_benchmark, interval_title
from .._detail import Detail
from .._section import Listing, between, percent
from ..sections import Estimators, on_autocorrelation, p_value_text, trials_text, verdict


def on_ranking(results: Sequence[Answer]) -> str:
    first, second = results[:2]
    order = "The first is clearly ahead: its interval lies above the second's."
    if not first.lower > second.upper:
        order = "The intervals of the first two overlap, so their order is uncertain."
    beyond = beyond_benchmark(first)
    if len({frozenset(each["name"] for each in result.benchmarks) for result in results}) > 1:
        beyond, order = "", f"{order} Their benchmarks differ, so their figures do not measure the same thing."
    methods = " or ".join(dict.fromkeys(result.recommended for result in results))
    return (
        f"Sharpe ratios are annualised{beyond}. Teams are ranked by the corrected one, as {methods} estimates it. "
        f"{order}"
    )


def _known(value: float | None, write: Callable[[float], str]) -> str:
    return "not available" if value is None else write(value)


def ranking(results: Sequence[Answer]) -> Table:
    interval = interval_title(results[0]) if len({r.level for r in results}) == 1 else "Interval, at its own level"
    rows = [
        (
            rank,
            r.source,
            r.estimate,
            between(r.lower, r.upper),
            _known(r.probability_positive, percent),
            r.observed,
            r.selected,
        )
        for rank, r in enumerate(results, 1)
    ]
    return Table(["Rank", "Source", "Corrected", interval, "Above zero", "Observed", "Selected"], rows)


def evidence_by_team(results: Sequence[Answer]) -> Table:
    titles = [
        "Source",
        "p-value",
        "PBO",
        "Effective trials",
        "Strategies",
        "Observations",
        "Correlation",
        "Deflated prob.",
    ]
    rows: list[tuple[object, ...]] = [
        (
            r.source,
            _known(r.overfitting["p_value"], p_value_text),
            _known(r.overfitting["pbo"], "{:.2f}".format),
            _known(r.overfitting["effective_trials"], trials_text),
            *(r.n_strategies, r.n_obs, r.rho),
            _known(r.deflated_sharpe_probability, "{:.2f}".format),
        )
        for r in results
    ]
    if any(r.n_trials > r.n_strategies for r in results):
        titles.append("Trials")
        rows = [(*row, r.n_trials) for row, r in zip(rows, results, strict=True)]
    if any(map(on_autocorrelation, results)):
        titles.append("Observed, with Lo's correction")
        rows = [(*row, r.observed_lo) for row, r in zip(rows, results, strict=True)]
    return Table(titles, rows)


def estimators_by_team(results: Sequence[Answer]) -> Table:
    names = dict.fromkeys(name for r in results for name, *_ in Estimators(r).table().rows)
    rows = [(name, *(r.estimates.get(name) for r in results)) for name in names]
    return Table(["Estimator (annualised)", *(r.source for r in results)], rows)


def verdicts(results: Sequence[Answer]) -> Table:
    """Each team's headline, and the figures that its further sections put first."""
    lines = [{line.label: line.value for part in Detail.of(r).sections for line in part.answer()} for r in results]
    records = [
        {"Source": r.source, "Verdict": verdict(r).headline} | own for r, own in zip(results, lines, strict=True)
    ]
    return Table.of(list(dict.fromkeys(title for record in records for title in record)), records)


def advice(results: Sequence[Answer]) -> list[str]:
    """The sections' advice, such as to give a benchmark, after the names of the teams that it is for."""
    sources: dict[str, list[str]] = {}
    for result in results:
        for section in Detail.of(result).sections:
            if said := section.advice():
                sources.setdefault(said, []).append(result.source)
    return [f"{', '.join(names)}: {said}" for said, names in sources.items()]


def listings(results: Sequence[Answer]) -> list[Listing]:
    asked = any(Detail.of(result).all_estimators for result in results)
    return [
        Listing("Ranking", ranking(results)),
        Listing("Verdicts", verdicts(results)),
        Listing("Tests and data", evidence_by_team(results)),
        Listing("What every estimator says", estimators_by_team(results), folded=not asked),
    ]
