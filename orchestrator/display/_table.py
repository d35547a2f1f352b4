"""The table that queries return, before it becomes text or a DataFrame."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class Table:
    """Rows, with any notes that a reader must see beside them. Light, so that `status` needs no pandas.

    In a table of statistics, the first columns are the `axes` that it is grouped by, each with its labels in order,
    and the next has the estimators. `best` gives the numbers of the rows that lead their group in a column.
    """

    columns: list[str]
    rows: Sequence[Sequence[Any]]
    notes: list[str] = field(default_factory=list)
    axes: dict[str, list[Any]] = field(default_factory=dict)
    best: dict[str, list[int]] = field(default_factory=dict)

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

    def frame(self) -> "pd.DataFrame":
        """Return a DataFrame, with the notes in `attrs["notes"]`."""
        import pandas as pd

        frame = pd.DataFrame(list(self.rows), columns=self.columns)
        frame.attrs["notes"] = self.notes
        return frame
