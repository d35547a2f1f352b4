"""Merging what is asked for with a stored sweep, which never shrinks.

The grown sweep is numbered and drawn as a fresh run of the merged design would be. A stored cell is kept if that
design has an equal cell, and so the same stream. Otherwise it is displaced, and computed again.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimators import InputError
from orchestrator.store import Sweep
from workers import AXES, Block

from ._design import FRESH_START, Design, check_planned, checked_design
from ._plan import Plan
from ._schema import LABELS, TARGET_KEYS, parse_study

# A study's fields as stored, with each parameter under a key of its own.
Fields = dict[str, Any]
_OWN = "parameters."


@dataclass(frozen=True)
class Growth:
    """A request, fitted to the store. Blocks are in the merged design's numbers.

    Attributes
    ----------
    design : the stored design merged with the request
    asked : the request
    numbers : each stored cell's new number, or -1 if it is displaced; None if all keep theirs
    displaced : the stored results that must be computed again
    news : what to tell the user before computing
    """

    design: Design
    asked: list[Block]
    numbers: NDArray[np.int64] | None = None
    displaced: list[Block] = field(default_factory=list)
    news: str | None = None

    def remaining(self, committed: Iterable[Block]) -> list[Block]:
        """Return the work to do, given what is committed under the stored numbers."""
        if self.numbers is not None:
            committed = [piece for block in committed for piece in block.renumbered(self.numbers)]
        plan = self.design.plan
        unwanted = plan.remaining([*self.asked, *self.displaced])
        return plan.remaining([*committed, *unwanted])


def _flat(study: Fields) -> Fields:
    own = {_OWN + name: axis for name, axis in study.get("parameters", {}).items()}
    return {"sampling": "random"} | {key: value for key, value in study.items() if key != "parameters"} | own


def _nested(fields: Fields) -> Fields:
    own = {key.removeprefix(_OWN): axis for key, axis in fields.items() if key.startswith(_OWN)}
    return {key: value for key, value in fields.items() if not key.startswith(_OWN)} | {"parameters": own}


def _is_axis(key: str) -> bool:
    return key in {"layouts", "returns", *AXES} or key.startswith(_OWN)


def _merged(name: str, stored: Fields, asked: Fields) -> Fields:
    """Return the smallest design that holds both. Refuse if there is none."""
    if stored.get("population") != asked.get("population"):
        raise InputError(f"Sweep {name!r} was not drawn from the same population. Keep to its own, {FRESH_START}")
    # A new precision replaces the stored one, with all that qualifies it.
    merged = {key: value for key, value in stored.items() if key not in TARGET_KEYS or "precision" not in asked}
    merged |= {key: asked[key] for key in LABELS if key != "name" and asked.get(key)}
    lists, differences = [], []
    for key in dict.fromkeys([*stored, *asked]):
        old, new = stored.get(key), asked.get(key)
        if key in LABELS:
            continue
        if key in {"corners", "replicates"} and old and new:
            merged[key] = max(old, new)
        elif isinstance(old, list) and isinstance(new, list):
            known = set(old)
            merged[key] = old + [value for value in new if value not in known]
            lists += [key] if _is_axis(key) else []
        elif key in AXES and None in (old, new):
            merged[key] = old or new
        elif old != new:
            differences.append(f"  {key}: stored {json.dumps(old)}, asked for {json.dumps(new)}")
    if differences:
        raise InputError(
            "\n".join([f"Sweep {name!r} exists with another design:", *differences])
            + "\nA sweep can only gain corners, replicates, estimators, intervals and values in its lists."
            + f"\nFinish it as stored with `postsharpe resume`, {FRESH_START}"
        )
    # The order of a list decides the cells' numbers. A design that is larger throughout is taken as it is written.
    if any(merged[key] != stored[key] for key in lists) and all(len(merged[key]) == len(asked[key]) for key in lists):
        merged |= {key: asked[key] for key in lists}
    return merged


def _numbers(part: Plan, whole: Plan) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Return the number that each cell of a part has in the whole, and whether it has the same stream there."""
    places = {cell[1:]: place for place, cell in enumerate(whole.grid)}
    if lost := next((cell for cell in part.grid if cell[1:] not in places), None):
        raise InputError(
            f"Layout {lost.layout!r} would have its default spread or level in one part of the sweep, and the study's "
            f"in another. Keep to the stored design, {FRESH_START}"
        )
    points = [places[cell[1:]] for cell in part.grid]
    same = [cell == whole.grid[place] for cell, place in zip(part.grid, points, strict=True)]
    corners = part.study.corners or 1
    return (len(whole.grid) * np.arange(corners)[:, None] + points).ravel(), np.tile(same, corners)


def _news(name: str, stored: Fields, asked: Fields, merged: Fields, displaced: int, cells: int) -> str | None:
    changes = []
    for key in filter(_is_axis, merged):
        if not isinstance(merged[key], list):
            continue
        gained = [value for value in merged[key] if value not in (stored[key] or ())]
        if gained:
            kept = [value for value in merged[key] if value not in asked[key]]
            keeping = f" and keeps {json.dumps(kept):.200}" if kept else ""
            changes.append(f"{key} gains {json.dumps(gained):.200}{keeping}")
    if not changes:
        return None
    message = f"Sweep {name!r} grows: {'; '.join(changes)}."
    if displaced:
        message += (
            f" That renumbers the grid's points, which seed the draws, so {displaced:,} of its {cells:,} stored cells"
            " are computed again, as a fresh run would draw them."
        )
    return message


def grow(design: Design, sweep: Sweep | None) -> Growth:
    """Fit a request to the stored sweep of its name, if there is one."""
    if sweep is None:
        return Growth(design, [design.plan.whole])
    origin = f"Sweep {sweep.name!r}"
    before = parse_study(sweep.study, origin)
    stored, asked = (_flat(study.model_dump(mode="json")) for study in (before, design.study))
    merged = _merged(sweep.name, stored, asked)
    folders = [*design.plugin_path, *sweep.plugin_path]
    union = checked_design(sweep.name, parse_study(_nested(merged), origin), origin, folders, design.population)
    requested = list(design.plan.whole.renumbered(_numbers(design.plan, union.plan)[0]))
    old = check_planned(Plan(before), sweep)
    numbers, same = _numbers(old, union.plan)
    displaced = list(old.whole.renumbered(np.where(same, -1, numbers)))
    news = _news(sweep.name, stored, asked, merged, int((~same).sum()), old.n_cells)
    unmoved = same.all() and np.array_equal(numbers, np.arange(old.n_cells))
    return Growth(union, requested, None if unmoved else np.where(same, numbers, -1), displaced, news)
