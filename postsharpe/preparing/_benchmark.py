"""--benchmark: a column of the table or a record from outside it, as returns over the strategies' periods."""

import os
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from estimators import InputError
from postsharpe.reading import Notes, blaming, is_path, listed, quoted, read_table, source_name

from . import _thresholds as limit
from ._choosing import Choice
from ._options import ReturnsOptions
from ._panel import Panel
from ._reading import STRATEGY, UNKNOWN, Reading, Role
from ._vocabulary import asked_kinds, preferred
from .converting import align, as_fractions, cast, drop_empty_rows, to_simple_returns, without_codes
from .guessing import RIVAL, classify, codes_in, guess_shape, levels, named_by_owner, unfolded, with_units

_EXCESS = "excess-returns"


def _records(panel: Panel, options: ReturnsOptions) -> Panel:
    """Pick the records out of a table that may have further fields, as a download of prices does."""
    if len(panel.names) == 1:
        return panel
    # A file with prices in it is read for them, unless it has returns: titled so, or several series of them.
    m = panel.moments
    has_returns = (
        preferred(panel.names, asked_kinds(None))
        or np.sum((m.persistence < limit.PERSISTS) & (m.negative > limit.SELDOM)) > 1
    )
    if options.values is None and not has_returns and (m.persistence > limit.WANDERS).any():
        options = replace(options, values="prices")
    roles = [Role(STRATEGY) if role.name in {RIVAL, UNKNOWN} else role for role in classify(panel, options)[0]]
    reading = Reading(roles=dict(zip(panel.names, roles, strict=True)), named_by_owner=named_by_owner(panel, roles))
    return cast(panel, reading, Notes()).strategies


def _outside(source: Any, options: ReturnsOptions, table: Panel, matched: set[tuple[str, str]]) -> list[Panel]:
    if isinstance(source, str) and not os.path.exists(os.path.expanduser(source)):
        raise InputError(
            f"--benchmark {quoted(source)} is no file, and none of {listed(map(quoted, table.names), 12)}."
        )
    only = options.benchmark_column or []
    values = None if options.benchmark_values == _EXCESS else options.benchmark_values
    own = ReturnsOptions(values=values, only=only, date_order=options.date_order)
    choice, notes = Choice(own), Notes()
    with blaming(f"the benchmark {source_name(source)}" if is_path(source) else "the benchmark"):
        whole = unfolded(guess_shape(read_table(source, own, notes), choice, notes), own, notes)[1]
        panel = _records(without_codes(whole, Reading(missing=codes_in(whole), gaps="zero"), notes), own)
        if not panel.names or (len(panel.names) > 1 and is_path(source) and not choice.matched):
            raise InputError(
                f"it holds several series ({listed(map(quoted, whole.names))}). Name each one to use with "
                "--benchmark-column, or all with --benchmark-column '*'."
            )
    matched |= choice.matched
    if is_path(source) and not choice.matched:
        panel = replace(panel, names=[os.path.basename(source_name(source))])
    elif panel.names in (["0"], ["column 1"], ["column 2"]):
        panel = replace(panel, names=["benchmark"])
    return [panel.take([j]) for j in range(len(panel.names))]


def benchmarks(columns: dict[str, Panel], table: Panel, options: ReturnsOptions, notes: Notes) -> "list[Benchmark]":
    """Return the benchmarks in the order given. `columns` are those that the table holds."""
    found, matched = list[Benchmark](), set[tuple[str, str]]()
    for source in options.benchmark or ():
        in_table = isinstance(source, str) and source in columns
        for series in [columns[source]] if in_table else _outside(source, options, table, matched):
            if series.names[0] in (other.series.names[0] for other in found):
                series = replace(series, names=[f"{series.names[0]} #{len(found) + 1}"])
            found.append(Benchmark.of(series, in_table, options, notes))
    for name in options.benchmark_column or ():
        if ("only", name) not in matched:
            raise InputError(f"--benchmark-column {quoted(name)} is none of the columns of a benchmark's file.")
    return found


@dataclass(frozen=True)
class Benchmark:
    """One series as written, the reading that says what it holds, and whether it has the rows of the table."""

    series: Panel
    reading: Reading
    in_table: bool

    @classmethod
    def of(cls, series: Panel, column: bool, options: ReturnsOptions, notes: Notes) -> "Benchmark":
        name, values, units = quoted(series.names[0]), options.benchmark_values, options.benchmark_units
        if values == _EXCESS:
            values = "returns"
        if column:
            values, units = values or options.values, units or options.units
        if values is None and levels(series.moments).all():
            if series.moments.low[0] <= 0:
                raise InputError(f"the benchmark {name} is a running total. Say of what with --benchmark-values.")
            values = "gross-returns" if series.moments.persistence[0] < limit.HOVERS else "prices"
            notes.assume(f"The benchmark {name} holds {values.replace('-', ' ')} (--benchmark-values).")
        if series.moments.count[0] < 3 or series.moments.constant[0]:
            raise InputError(f"the benchmark {name} is empty or constant. For a rate, give --risk-free-annual.")
        own = with_units(series, Reading(values=values, units=units, periods_per_year=options.periods_per_year))
        if not column and not (units or values or series.percent[0]):
            notes.assume("The benchmark holds simple returns, as fractions (--benchmark-values, --benchmark-units).")
        same_form = (
            column
            and (values or "returns", units) == (options.values or "returns", options.units)
            and not options.resample
        )
        return cls(series, own, same_form and not np.isnan(series.values).any())

    def has_units_of(self, panel: Panel) -> bool:
        """Tell whether it can stand beside a panel's returns without either being known to be fractions."""
        return self.in_table and not panel.percent.any() and not self.series.percent[0]

    def _returns(self, fractions: bool) -> Panel:
        try:
            returns = to_simple_returns(drop_empty_rows(self.series, Notes()), self.reading, Notes())
            if fractions:
                returns = as_fractions(returns, self.reading, Notes())
        except InputError as error:
            problem = re.sub(r"--(units|values)", r"--benchmark-\1", str(error))
            raise InputError(f"the benchmark {quoted(self.series.names[0])}: {problem}") from None
        return returns

    def over(self, panel: Panel, table: Panel, notes: Notes) -> Panel:
        """Return its returns over a panel's periods, which are among those of `table`."""
        returns = self._returns(bool(panel.percent.all()) or not self.in_table)
        if self.in_table and len(self.series.lines) == len(table.lines):
            values = returns.on_lines(panel.lines)
        elif returns.stamps is not None and table.stamps is not None and panel.stamps is not None:
            values = align(returns, table.stamps, panel.stamps, notes)
        else:
            values = self._by_position(returns, panel, table, notes)
        return replace(panel, names=returns.names, values=values[None], percent=returns.percent, parameters={})

    def _by_position(self, returns: Panel, panel: Panel, table: Panel, notes: Notes) -> np.ndarray:
        values = returns.on_lines(self.series.lines)
        # Beside curves, returns may leave out the first row.
        if len(values) == len(table.lines) - 1 and table.lines[0] not in panel.lines:
            values = np.append(np.nan, values)
        if len(values) != len(table.lines):
            raise InputError(
                f"the benchmark has {len(values):,} rows and the strategies {len(table.lines):,}, and without dates on "
                "both sides they cannot be aligned. Add dates."
            )
        notes.assume("Without dates on both sides, the benchmark is matched to the strategies row by row.")
        return replace(table, values=values[None]).on_lines(panel.lines)
