"""Computing tables from the rows of one sweep, or of several side by side."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from orchestrator import store
from orchestrator.display import Table
from orchestrator.store import Pairing, Sweep
from workers import Block, Series

from ._gaps import Comparison, Entry, gap
from ._kinds import KINDS, Kind
from ._scoring import By, Question, Scorer, shows_of
from ._statistics import margin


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

    def _records(
        self, kind: Kind, scorer: Scorer, found: Mapping[str, Entry], references: Mapping[str, Entry], table: Table
    ) -> Iterator[tuple[str, dict[str, Any]]]:
        """Yield the figures of each series of a sweep in one group, and mark it as the `table`'s next row.

        `references` are the first sweep's entries in that group.
        """
        sweep, entries = scorer.sweep, {name: found[name] for name in scorer.listed if name in found}
        targets = kind.targets | ({"coverage": sweep.study["interval_level"]} if kind.key == "method" else {})
        comparison = Comparison(entries, targets, sweep.oracles)
        best = {statistic: comparison.best(statistic) for statistic in kind.leaders}
        # Intervals trade coverage against width, so they keep the study's order.
        as_listed = self._question.series or (kind.key == "method" and not self._question.losses)
        for name in entries if as_listed else comparison.in_order(next(iter(kind.leaders))):
            score = entries[name].score
            record: dict[str, Any] = {kind.key: Series.of(name).listed, "n": score.n, "oracle": name in sweep.oracles}
            table.margins.append(margin(score.n_units))
            for statistic, own in score.statistics.items():
                if name in best[statistic]:
                    table.best[statistic].append(len(table.rows))
                    # Only a map shows this.
                    if len(table.axes) > 1 and comparison.is_clear(statistic, name):
                        table.clear[statistic].append(len(table.rows))
                default = [name] if len(self._pairings) > 1 else best[kind.leaders[statistic]]
                reference = references.get(self._question.reference or next(iter(default), "")) or Entry()
                figures = own.value, own.error, *gap(statistic, entries[name], reference, self._pairings[scorer])
                record |= zip((statistic + ending for ending in ("", "_se", "_gap", "_gap_se")), figures, strict=True)
            yield name, record

    def _notes(self, by: By, table: Table) -> Iterator[str]:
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
        first = next(iter(groups))
        places = sorted({place for own in groups.values() for place in own})
        axes = {axis.value.name: [axis.labels[i] for i in sorted({p[n] for p in places})] for n, axis in enumerate(by)}
        axes |= {"sweep": [scorer.sweep.name for scorer in groups]} if len(groups) > 1 else {}
        has_oracle = any(show in shows_of(name) and name in s.sweep.oracles for s in groups for name in s.listed)
        header = kind.header() + ["oracle"] * has_oracle
        rows: list[list[Any]] = []
        table = Table([*axes, *header], rows, axes=axes)
        for statistic in kind.leaders:
            table.best[statistic], table.clear[statistic] = [], []
        table.guides = {"error": {"bias": 0}, "coverage": {"coverage": first.sweep.study["interval_level"]}}.get(
            show, {}
        )
        for place in places:
            for scorer, own in groups.items():
                labels = [*(axis.labels[code] for axis, code in zip(by, place, strict=True)), scorer.sweep.name]
                for name, record in self._records(
                    kind, scorer, own.get(place, {}), groups[first].get(place, {}), table
                ):
                    record["failed"] = scorer.failed(name, by, place)
                    rows.append([*labels[: len(axes)], *map(record.get, header)])
        table.notes = list(self._notes(by, table))
        return table
