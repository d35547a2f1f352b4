"""Computing tables from the rows of one sweep, or of several side by side."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from orchestrator import store
from orchestrator.display import Table
from orchestrator.store import Pairing, Sweep
from workers import Block, Series

from ._gaps import Comparison, Entry, gap
from ._kinds import KINDS, Kind
from ._scoring import By, Place, Question, Scorer, shows_of
from ._statistics import margin

Record = dict[str, Any]


class Aggregator:
    """The tables that answer a question. Of several sweeps, the first is the one that gaps are taken from."""

    def __init__(self, question: Question, sweeps: Sequence[Sweep], part: Sequence[Block] | None = None) -> None:
        self._question = question
        first, *others = (Scorer(question, sweep, part) for sweep in sweeps)
        self._pairings = {first: Pairing.SIMULATIONS}
        self._pairings |= {other: store.pairing(question.rows.connection, first.sweep, other.sweep) for other in others}
        # Sweeps of the same simulations are read alike, so that what one has not reached counts as missing.
        alike = [scorer for scorer, pairing in self._pairings.items() if pairing is Pairing.SIMULATIONS]
        shape = max(scorer.shape[0] for scorer in alike), max(scorer.shape[1] for scorer in alike)
        missing = any(scorer.keeps_results or scorer.shape != shape for scorer in alike)
        for scorer in alike:
            scorer.shape, scorer.keeps_results = shape, missing

    def tables(self, wanted: Collection[tuple[str, By]]) -> dict[tuple[str, By], Table]:
        """Return tables by what they show and their axes, leaving out any that has no series."""
        for scorer in self._pairings:
            scorer.score(wanted)
        available = {show for scorer in self._pairings for name in scorer.listed for show in shows_of(name)}
        return {(show, by): self._table(show, by) for show, by in wanted if show in available}

    def _order(self, kind: Kind, comparison: Comparison, entries: Mapping[str, Entry], sweep: Sweep) -> list[str]:
        """List a group's series: as they were picked, or the best first and oracles last."""
        first = next(iter(kind.leaders))
        leaders = comparison.best(first)

        def place(name: str) -> tuple[bool, float, int]:
            behind = comparison.shortfall(first, name, leaders[0]) if leaders else math.nan
            return name in sweep.oracles, math.inf if math.isnan(behind) else behind, -entries[name].score.n

        # Intervals trade coverage against width, so they keep the study's order.
        in_order = self._question.series or (kind.key == "method" and not self._question.losses)
        return list(entries) if in_order else sorted(entries, key=place)

    def _records(
        self, kind: Kind, scorer: Scorer, found: Mapping[str, Entry], references: Mapping[str, Entry]
    ) -> Iterator[tuple[str, Record]]:
        """Yield each series of a sweep in one group, with its figures. `references` are those of the first sweep."""
        sweep, entries = scorer.sweep, {name: found[name] for name in scorer.listed if name in found}
        targets = kind.targets | ({"coverage": sweep.study["interval_level"]} if kind.key == "method" else {})
        comparison = Comparison(entries, targets, sweep.oracles)
        best = {statistic: comparison.best(statistic) for statistic in kind.leaders}
        for name in self._order(kind, comparison, entries, sweep):
            score = entries[name].score
            record: Record = {kind.key: Series.of(name).listed, "n": score.n, "oracle": name in sweep.oracles}
            record["margin"] = margin(score.n_units)
            record["best"] = [statistic for statistic, names in best.items() if name in names]
            record["clear"] = [statistic for statistic in record["best"] if comparison.is_clear(statistic, name)]
            figures: Record = {}
            for statistic, own in score.statistics.items():
                default = [name] if len(self._pairings) > 1 else best[kind.leaders[statistic]]
                reference = references.get(self._question.reference or next(iter(default), "")) or Entry()
                difference, error = gap(statistic, entries[name], reference, self._pairings[scorer])
                figures |= {statistic: own.value, f"{statistic}_se": own.error}
                figures |= {f"{statistic}_gap": difference, f"{statistic}_gap_se": error}
            yield name, record | {"figures": figures}

    def _notes(self, show: str, by: By, table: Table) -> Iterator[str]:
        first, *others = self._pairings
        for scorer in self._pairings:
            yield from scorer.notes(by)
        for other in others:
            names = f"Sweeps {first.sweep.name!r} and {other.sweep.name!r}"
            if self._pairings[other] is Pairing.NONE:
                yield f"{names} do not share their draws, so their gaps treat them as independent."
            else:
                yield f"{names} share draws, so their gaps are paired."
        if "oracle" in table.columns:
            yield "An oracle sees the true Sharpe ratios, so it is never the leader."
        for loss in self._question.losses:
            if any(record["n"] and record[loss.name] is None for record in table.records()):
                yield f"{loss.name} is empty where some result makes it infinite or NaN, or all make it NULL."

    def _table(self, show: str, by: By) -> Table:
        kind = KINDS[show].with_losses([loss.name for loss in self._question.losses])
        groups = {scorer: scorer.entries(show, by) for scorer in self._pairings}
        first = next(iter(groups.values()))
        places: list[Place] = sorted({place for own in groups.values() for place in own})
        axes = {axis.value.name: [axis.labels[i] for i in sorted({p[n] for p in places})] for n, axis in enumerate(by)}
        axes |= {"sweep": [scorer.sweep.name for scorer in groups]} if len(groups) > 1 else {}
        has_oracle = any(show in shows_of(name) and name in s.sweep.oracles for s in groups for name in s.listed)
        header = kind.header() + ["oracle"] * has_oracle
        rows: list[list[Any]] = []
        table = Table([*axes, *header], rows, axes=axes)
        level = next(iter(groups)).sweep.study["interval_level"]
        table.guides = {"error": {"bias": 0.0}, "coverage": {"coverage": level}}.get(show, {})
        table.best, table.clear = ({statistic: [] for statistic in kind.leaders} for _ in range(2))
        for place in places:
            labels = [axis.labels[code] for axis, code in zip(by, place, strict=True)]
            for scorer, own in groups.items():
                for name, record in self._records(kind, scorer, own.get(place, {}), first.get(place, {})):
                    for marks, statistics in ((table.best, record["best"]), (table.clear, record["clear"])):
                        for statistic in statistics:
                            marks[statistic].append(len(rows))
                    table.margins.append(record["margin"])
                    values = record | record["figures"] | {"failed": scorer.failed(name, by, place)}
                    rows.append([*[*labels, scorer.sweep.name][: len(axes)], *map(values.get, header)])
        table.notes = list(self._notes(show, by, table))
        return table
