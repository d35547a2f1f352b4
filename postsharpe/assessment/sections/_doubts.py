"""Columns that may be no strategy, where that decides the answer."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

import numpy as np

from postsharpe.reading import listed, quoted

from .._section import Section
from ..computing import Selection


@dataclass(frozen=True)
class Doubts(Section):
    """Each doubt's `name`, its `reason`, and `otherwise`, the winner without that column."""

    doubts: list[dict[str, str]]

    def record(self) -> dict[str, Any]:
        return {"doubts": self.doubts}


def doubts(selection: Selection) -> Iterator[Section]:
    """Only those ahead of every other strategy change who wins, and none does if the user has made the pick."""
    evidence = selection.evidence
    reasons = evidence.returns.doubts if evidence.returns and selection.options.selected is None else {}
    ranked = [evidence.names[j] for j in np.argsort(-evidence.sharpes, kind="stable")]
    leading = list(takewhile(reasons.__contains__, ranked[:-1]))
    if leading:
        selection.notes.warn(
            f"{listed(map(quoted, leading))} may be no strategy: {reasons[leading[0]]}. Otherwise "
            f"{quoted(ranked[len(leading)])} would win. Settle it with --exclude or --keep."
        )
    yield Doubts([{"name": name, "reason": reasons[name], "otherwise": ranked[name == ranked[0]]} for name in leading])
