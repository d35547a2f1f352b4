"""The table that queries return, before it becomes text or a DataFrame."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

ORACLE_MARK = " (oracle)"


@dataclass
class Table:
    """Rows, with any notes that a reader must see beside them. Light, so that `status` needs no pandas.

    In a table of statistics, the first columns are the `axes` that it is grouped by, each with its labels in order,
    and the next has the estimators. `best` gives the numbers of the rows that lead their group in a column, and `clear`
    those of a two-way table that do so beyond the noise. A row's 95% intervals reach as many standard errors as
    `margins` has for it. `guides` are the values that some columns should have, and `labels` names to print.
    """

    columns: list[str]
    rows: Sequence[Sequence[Any]]
    notes: list[str] = field(default_factory=list)
    axes: dict[str, list[Any]] = field(default_factory=dict)
    best: dict[str, list[int]] = field(default_factory=dict)
    clear: dict[str, list[int]] = field(default_factory=dict)
    margins: list[float] = field(default_factory=list)
    guides: dict[str, float] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, columns: Sequence[str], records: Sequence[dict[str, Any]], notes: Sequence[str] = ()) -> "Table":
        """Pick columns out of records. What a record lacks is missing."""
        return cls(list(columns), [[record.get(name) for name in columns] for record in records], list(notes))

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]

    def without(self, columns: Collection[str]) -> "Table":
        """Return a copy that leaves out some columns."""
        kept = [index for index, name in enumerate(self.columns) if name not in columns or index < len(self.axes)]
        rows = [[row[index] for index in kept] for row in self.rows]
        return replace(self, columns=[self.columns[index] for index in kept], rows=rows, notes=list(self.notes))

    def without_zeros(self, column: str) -> "Table":
        """Return a copy that leaves out a column of counts if all are zero."""
        return self.without([] if any(record.get(column) for record in self.records()) else [column])

    def relabelled(self) -> "Table":
        """Return a copy that has the `labels` in place."""
        names = len(self.axes) + 1
        rows = [[*(self.labels.get(name, name) for name in row[:names]), *row[names:]] for row in self.rows]
        axes = {axis: [self.labels.get(name, name) for name in labels] for axis, labels in self.axes.items()}
        return replace(self, rows=rows, axes=axes, labels={})

    def with_oracles_named(self) -> "Table":
        """Return a copy for people, which has "(oracle)" after such a name in place of the column."""
        figures = list(enumerate(self.columns))[len(self.axes) :]
        names = [index for index, column in figures if column in {"estimator", "method"}]
        marks = [index for index, column in figures if column == "oracle"]
        if not names or not marks:
            return self
        rows = [list(row) for row in self.rows]
        for row in (row for row in rows if row[marks[0]]):
            row[names[0]] += ORACLE_MARK
        return replace(self, rows=rows).without(["oracle"])

    def frame(self) -> "pd.DataFrame":
        """Return a DataFrame, with the notes in `attrs["notes"]`."""
        import pandas as pd

        frame = pd.DataFrame(list(self.rows), columns=self.columns)
        frame.attrs["notes"] = self.notes
        return frame
