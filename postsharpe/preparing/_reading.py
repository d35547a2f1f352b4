"""The plan by which a source is read. `guessing` proposes one, and `converting` obeys it."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import NamedTuple

from orchestrator.calling import option
from postsharpe.reading import Cells, Column, FileOptions

from ._options import UNITS, VALUES, Settings

SHAPES = {
    "wide": "a row for each period, and a column for each series",
    "long": "a row for each period and series, which the key columns name",
    "across": "a row for each series, and a column for each period",
    "fact sheet": "years along one edge, and months or quarters along the other",
}
# The roles of columns that say which period a row is, or whose.
DATE, TIME, COUNTER, KEY, PARAMETER = "date", "time", "counter", "key", "parameter"
# Those of columns and tables that are not read. Where a column is no single series, it holds VALUES_OF_SERIES.
LABEL, TEXT, SUMMARY, EXCLUDED, VALUES_OF_SERIES = "label", "text", "summary", "excluded", "values"
COLUMN_ROLES = (DATE, TIME, COUNTER, KEY, PARAMETER, LABEL, TEXT, SUMMARY, EXCLUDED, VALUES_OF_SERIES)
# The roles of series. Only strategies compete.
STRATEGY, FIELD, RATE, BENCHMARK, FLOW, BLEND = "strategy", "field", "rate", "benchmark", "cash flow", "blend"
UNKNOWN = "unknown"
_MEASURES = ("position", "signal", "trading activity", "risk measure", "economic series")
SERIES_ROLES = (STRATEGY, FIELD, RATE, BENCHMARK, FLOW, BLEND, UNKNOWN, "constant", "empty", *_MEASURES)
# The roles of trials that were given, but cannot compete.
UNUSABLE_TRIALS = frozenset({"constant", "copy", "short record", "no result"})
FLOW_FORMS = ("amounts", "a running total", "amounts booked a period early")


@dataclass(frozen=True)
class Role:
    """What a column or series is, and the evidence for that. A strategy has a `reason` only if it is in doubt.

    `related` are the series that a flow belongs to, that a blend averages, or that a field stands beside. `asked`
    marks a role that an option gave.
    """

    name: str
    reason: str = ""
    related: tuple[int, ...] = ()
    asked: bool = False


class Payment(NamedTuple):
    """A series of money paid into a curve: written as one of `FLOW_FORMS`, with a sign of -1 if it is paid out."""

    column: str
    curve: str
    written: str
    sign: int


def handles(table: Cells) -> dict[Column, str]:
    """Return the name under which a layout knows each column: its title, and its position if an earlier has that."""
    seen, found = Counter[str](), {}
    for column in table.columns:
        found[column] = f"{column.name} (column {column.position})" if seen[column.name] else column.name
        seen[column.name] += 1
    return found


@dataclass(frozen=True, kw_only=True)
class Layout(FileOptions):
    """Where one table has its series.

    Attributes
    ----------
    columns : by handle, the role of each column. Those without one are series or, across, periods
    dated_header : across, whether the header holds dates
    not_chosen : the series that are not read
    """

    shape: str = option("wide", "", choices=(*SHAPES, SUMMARY, EXCLUDED))
    columns: Mapping[str, Role] = field(default_factory=dict)
    dated_header: bool = False
    not_chosen: tuple[str, ...] = ()

    def having(self, table: Cells, *roles: str | None) -> list[Column]:
        """Return a table's columns that have one of these roles, where None stands for no role."""
        found = ((column, self.columns.get(handle)) for column, handle in handles(table).items())
        return [column for column, role in found if (role and role.name) in roles]


@dataclass(frozen=True, kw_only=True)
class Reading(Settings):
    """Everything about how a source is read.

    Attributes
    ----------
    layout : that of the table or, for a collection, of each one that is not among `tables`
    collection : whether the source is several tables, which each hold one strategy
    roles : by name, the role of every series
    blends : by name, the members of each
    named_by_owner : whether the strategies go without the field that all have, as `AAPL` for `AAPL.Close`
    missing : the numbers that stand for no data
    total_rows : how many rows at the end sum up the others, without a label that says so
    restarts : the periods in which the curves start again
    units : None if they are not known, which stops only what needs them
    risk_free_values, risk_free_units : how the risk-free column is written
    reasons : by attribute, the evidence for a guess
    """

    layout: Layout = field(default_factory=Layout)
    collection: bool = False
    tables: Mapping[str, Layout] = field(default_factory=dict)
    roles: Mapping[str, Role] = field(default_factory=dict)
    blends: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    payments: tuple[Payment, ...] = ()
    named_by_owner: bool = False
    missing: tuple[float, ...] = ()
    total_rows: int = 0
    restarts: tuple[str, ...] = ()
    units: str | None = option(None, "", choices=(*UNITS, "money"))
    risk_free_values: str | None = option(None, "", choices=VALUES)
    risk_free_units: str | None = option(None, "", choices=UNITS)
    reasons: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, options: Settings) -> "Reading":
        """Start from what the options say."""
        return cls(**Settings.among(vars(options)))

    def role_of(self, name: str) -> Role | None:
        """Return the role of a series: under its own name, or else under the first wildcard that fits."""
        fitting = (role for pattern, role in self.roles.items() if "*" in pattern and fnmatchcase(name, pattern))
        return self.roles.get(name) or next(fitting, None)

    def named(self, roles: Iterable[str]) -> list[str]:
        return [name for name, role in self.roles.items() if role.name in roles]
