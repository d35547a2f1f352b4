"""What the reader tells the user besides the answer."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from estimators import InputError


@dataclass(frozen=True)
class LeftOut:
    """A column, or another series of a table, that did not compete: what it is, and how that is known."""

    name: str
    role: str
    reason: str


@dataclass
class Notes:
    """Assumptions say how the input was read. Warnings say what was left out or is in doubt.

    `settled` has the values of `FileOptions` that would give the same table without a guess.
    """

    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out_columns: list[LeftOut] = field(default_factory=list)
    settled: dict[str, Any] = field(default_factory=dict)

    def assume(self, sentence: str) -> None:
        if sentence not in self.assumptions:
            self.assumptions.append(sentence)

    def warn(self, sentence: str) -> None:
        self.warnings.append(sentence)

    def record(self, column: LeftOut) -> None:
        self.left_out_columns.append(column)

    def left_out(self, names: Iterable[str], role: str, reason: str, warn: bool = True) -> None:
        """Record columns that are not counted as strategies, if there are any."""
        names = list(names)
        self.left_out_columns += [LeftOut(name, role, reason.partition(". ")[0].rstrip(".")) for name in names]
        if names and warn:
            self.warn(f"Left out {listed(map(quoted, names))}: {reason}")

    def include(self, parts: Mapping[str, "Notes"]) -> None:
        """Say once what holds of every table, and name the tables of which the rest holds."""
        for own in parts.values():
            self.left_out_columns += own.left_out_columns
        for kind, say in (("assumptions", self.assume), ("warnings", self.warn)):
            owners = defaultdict(list)
            for name, own in parts.items():
                for sentence in dict.fromkeys(getattr(own, kind)):
                    owners[sentence].append(name)
            for sentence, names in owners.items():
                say(sentence if len(names) == len(parts) else f"{listed(map(quoted, names), 3)}: {sentence}")

    def sum_up(self) -> None:
        """List each column that did not compete once, and say so among the assumptions."""
        self.left_out_columns = list({column.name: column for column in self.left_out_columns}.values())
        by_role: dict[str, list[str]] = {}
        for column in self.left_out_columns:
            by_role.setdefault(column.role, []).append(quoted(column.name))
        if by_role:
            groups = (f"{listed(names, 20)} ({role})" for role, names in by_role.items())
            self.assume(f"Did not compete: {'; '.join(groups)}.")


def quoted(text: str) -> str:
    """Quote a user's text, cut to a length that fits in a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(items: Iterable[object], most: int = 6) -> str:
    """Join the first few items, and count the rest."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def counted(number: int, noun: str) -> str:
    plural = noun[:-1] + "ies" if noun.endswith("gy") else noun + "s"
    return f"{number:,} {noun if number == 1 else plural}"


@contextmanager
def blaming(source: str) -> Iterator[None]:
    """Put the name of the input in front of any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
