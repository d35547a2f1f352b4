"""What each series of a table is. `classify` decides it once, from its title, its values and its neighbours.

                      its whole title says       a part of its title      nothing says
                      that it is no strategy     says so                  what it is
    a symptom         left out                   left out                 unknown, unless the values tell
    a hint            unknown                    in doubt                 competes
    neither           competes                   competes                 competes

What is unknown stops the run if it would change the answer, and is otherwise left out. What is in doubt competes.
Only in long form and in a folder, where the columns are known to be fields, may a title choose among them.
"""

from collections.abc import Iterator

import numpy as np

from postsharpe.reading import Flags, listed, quoted

from .. import _thresholds as limit
from .._options import ACCOUNTS, ReturnsOptions
from .._panel import Panel
from .._reading import BENCHMARK, BLEND, FLOW, RATE, STRATEGY, UNKNOWN, Role
from .._vocabulary import FLOWS, companion_in, is_style, kind_of_title
from ..converting import find_series
from ._accounts import may_hold
from ._behaviour import SYMPTOMS
from ._blends import find_blends
from ._evidence import ANY_MEASURE, CLAIMS, MAYBE_FLOW, RIVAL, Evidence
from ._field_roles import declared_fields, named_fields

_COMPETES = Role(STRATEGY)
_SELF_EVIDENT = {
    "empty": "empty",
    "constant": "constant",
    "pegged": "constant",
    "accrues": RATE,
    "jumpy": "trading activity",
}


def _namesake(evidence: Evidence, j: int, records: Flags) -> tuple[int, str] | None:
    """Return the curve that a series is named after, and the rest of its title: `equity oak` for `cash added oak`."""
    if len(records) > limit.MOST_NAMES:
        return None
    curves = {i: set(evidence.words[i]) for i in np.flatnonzero(records).tolist() if i != j}
    common = set.intersection(*curves.values()) if len(curves) > 1 else set()
    named = {i: own for i, words in curves.items() if (own := words - common) and own < set(evidence.words[j])}
    if not named:
        return None
    best = max(named, key=lambda i: len(named[i]))
    return best, " ".join(word for word in evidence.words[j] if word not in named[best])


def _flows(evidence: Evidence, roles: dict[int, Role]) -> Iterator[tuple[int, Role]]:
    """Find the columns of money paid in or out, and the curves that they belong to."""
    x, hints = evidence.panel.values, evidence.behaviour.hints
    asked = evidence.panel.matching(evidence.options.flows)
    is_field = np.array([j in roles for j in range(len(x))], dtype=bool)
    records = evidence.sound & ~asked & ~is_field

    def curves_of(j: int) -> tuple[int, ...]:
        own = [i for i in evidence.of_owner[evidence.owners[j]] if records[i] and i != j]
        if related := roles.get(j, _COMPETES).related or tuple(own):
            return related
        # A flow that names no curve belongs to all.
        named = _namesake(evidence, j, records)
        return (named[0],) if named else tuple(i for i in np.flatnonzero(records).tolist() if i != j)

    for j in np.flatnonzero(asked | ~evidence.sound | (hints["sparse"] & (is_field | hints["one sign"]))).tolist():
        role = roles.get(j, _COMPETES)
        if role.asked or role.name == RIVAL:
            continue
        named = None if role.related else _namesake(evidence, j, records)
        claim = companion_in(named[1], CLAIMS) if named else evidence.claim(j)
        if asked[j] or (claim in FLOWS and curves_of(j)):
            yield j, Role(FLOW, "money paid in or out, which is no profit", curves_of(j), bool(asked[j]))
            continue
        untitled = claim in {None, "cash"} and kind_of_title(evidence.fields[j]) not in ANY_MEASURE
        seldom_moves = 0 < np.mean(np.diff(np.nan_to_num(x[j])) != 0) < 0.5
        if untitled and seldom_moves and not evidence.sound[j] and any(may_hold(x[i], x[j]) for i in curves_of(j)[:20]):
            yield j, Role(MAYBE_FLOW, "its amounts may be part of the moves of the curve beside it", curves_of(j))


def _breaks_the_pattern(evidence: Evidence, j: int) -> bool:
    """Tell a series that does not say that it is a record, where nearly all the others do."""
    titled = [field for field in evidence.of_field if kind_of_title(field) in evidence.asked]
    count = sum(len(evidence.of_field[field]) for field in titled)
    return evidence.fields[j] not in titled and count >= max(2, evidence.sound.sum() - 2)


def _by_itself(evidence: Evidence, j: int) -> Role:
    """Apply the table at the top of this file to a series that is no field of another."""
    symptom, claim = evidence.symptoms[j], evidence.claims[j]
    if symptom in _SELF_EVIDENT:
        named = claim and symptom in {"accrues", "jumpy"}
        return Role(CLAIMS[claim][0] if claim and named else _SELF_EVIDENT[symptom], SYMPTOMS[symptom])
    if symptom:
        # Among prices given as returns, `vol_10` is a curve like the rest.
        believed = claim and (evidence.sound.any() or kind_of_title(evidence.title(j)) in CLAIMS)
        return Role(CLAIMS[claim][0] if claim and believed else UNKNOWN, SYMPTOMS[symptom])
    if not claim or not (hint := evidence.hint(j, claim)):
        return _COMPETES
    title, reason = evidence.title(j), f"it is named like no strategy, and {hint}"
    if _breaks_the_pattern(evidence, j):
        return Role(CLAIMS[claim][0], reason)
    return Role(UNKNOWN if kind_of_title(title) == claim and not is_style(title) else STRATEGY, reason)


def _doubts_of_winner(evidence: Evidence, winner: int, competing: Flags) -> dict[int, str]:
    """Find a winner that, alone or with a few like it, is both unlike all the rest and ahead of them.

    Either is common among strategies. Together they may be the mark of some other measure.
    """
    m, claim, kind = evidence.behaviour.moments, evidence.claims[winner], kind_of_title(evidence.title(winner))
    if not evidence.curves and (claim == "economic" or claim == kind == "signal"):
        return {winner: "it is named like no strategy"}
    if kind_of_title(evidence.panel.names[winner]) == "summary":
        return {winner: "it is named like a summary of the others"}
    if m.count[winner] < max(2 * limit.FEWEST_DATES, limit.FILLED_SHARE * m.count.max()):
        return {}
    size, own, sharpes = m.size, m.size[winner], evidence.sharpes
    steady = (m.positive > limit.STEADY_GAINS) & (m.sd < 2 * m.sd[winner])
    named = claim in {"rate", "cash"} or m.persistence[winner] > limit.HOVERS or _breaks_the_pattern(evidence, winner)
    for alike, unlike, lead, trait in (
        (m.negative == 0, m.negative > limit.OFTEN, 0, "never loses, while the others often do"),
        (steady, m.sd > limit.QUIETER[named] * m.sd[winner], 0, "is far quieter than the others and mostly gains"),
        (size > own / 2, limit.APART * size < own, limit.CLEAR_LEAD, "is far larger than the others, and well ahead"),
        (size < 2 * own, size > limit.FAR * own, limit.CLEAR_LEAD, "is far quieter than the others, and well ahead"),
    ):
        group, rest = competing & alike, competing & ~alike
        if not group[winner] or group.sum() > rest.sum() or not unlike[rest].all():
            continue
        if (np.median(sharpes[group]) - sharpes[rest].max()) * np.sqrt(m.count[winner]) > lead:
            return dict.fromkeys(np.flatnonzero(group).tolist(), f"it {trait}")
    return {}


def _blends(evidence: Evidence, among: Flags) -> dict[int, list[int]]:
    panel, steps, m = evidence.panel, evidence.behaviour.steps, evidence.behaviour.moments
    ends = {evidence.winner, *range(min(50, len(among))), *range(max(0, len(among) - 50), len(among))}
    titled = np.zeros_like(among)
    titled[list(ends)] = [companion_in(panel.names[j]) == "summary" for j in ends]
    ranks = [evidence.sharpes, m.mean]
    if not evidence.curves:
        found = find_blends(steps, ranks, among, titled)
    else:
        # Either the curves' returns were averaged, or the curves themselves.
        found = find_blends(steps, ranks, among, titled, limit.CURVE_ROUNDING * m.sd)
        if not found and len(among) <= 2 * limit.MOST_NAMES:
            error = (
                limit.CURVE_ROUNDING * m.sd * (np.abs(panel.moments.mean) if evidence.options.values == "prices" else 1)
            )
            found = find_blends(np.diff(panel.values, axis=1), ranks, among, titled, error)
    # A point of a grid is a trial, even if it lies halfway between two others.
    return {j: members for j, members in found.items() if panel.names[j] not in panel.parameters}


def _asked_for(evidence: Evidence, records: list[int]) -> dict[int, Role]:
    wanted = dict.fromkeys(evidence.options.benchmark_names, BENCHMARK) | {evidence.options.risk_free_column: RATE}
    found = ((j, role) for name, role in wanted.items() if name for j in find_series(evidence.panel, name, records))
    return {j: Role(role, "as asked", asked=True) for j, role in found}


def classify(panel: Panel, options: ReturnsOptions) -> tuple[list[Role], Evidence]:
    """Give each series its role. The values are as the table wrote them."""
    evidence, every = Evidence(panel, options), range(len(panel.names))
    kept = panel.matching(options.keep) | options.plain
    roles = _asked_for(evidence, [])
    if panel.fielded:
        roles |= dict(declared_fields(evidence, roles))
    else:
        roles |= {j: role for j, role in dict(named_fields(evidence, roles)).items() if not kept[j]}
    roles |= _asked_for(evidence, [j for j in every if j not in roles])
    if options.values in ACCOUNTS:
        roles |= {j: role for j, role in dict(_flows(evidence, roles)).items() if not kept[j] or role.asked}
    for j, symptom in enumerate(evidence.symptoms):
        # No option gives a constant a Sharpe ratio.
        if j not in roles and (not kept[j] or symptom in {"empty", "constant"}):
            roles[j] = _by_itself(evidence, j)

    competing = evidence.sound & np.array([roles.get(j, _COMPETES).name == STRATEGY for j in every], dtype=bool)
    for j, members in _blends(evidence, competing).items() if not kept.all() else ():
        if not kept[j]:
            names = listed(quoted(panel.names[i]) for i in members)
            roles[j], competing[j] = Role(BLEND, f"a mix of {names}, and so no trial", tuple(members)), False
    winner = int(np.where(competing, evidence.sharpes, -np.inf).argmax())
    if competing.sum() > 1 and not kept[winner]:
        roles |= {j: Role(STRATEGY, why) for j, why in _doubts_of_winner(evidence, winner, competing & ~kept).items()}
    return [roles.get(j, _COMPETES) for j in every], evidence


def named_by_owner(panel: Panel, roles: list[Role]) -> bool:
    """Tell whether the strategies share a field that was chosen, so that `AAPL.Close` is just `AAPL`."""
    fields = {panel.origin(name).field for name, role in zip(panel.names, roles, strict=True) if role.name == STRATEGY}
    chosen = any(role.related and role.name != BLEND for role in roles)
    offered = {origin.field for origin in panel.origins.values()}
    asked = len(offered) > 1 and not any(map(is_style, fields)) and all(map(kind_of_title, offered))
    return panel.fielded or (len(fields) == 1 and fields != {""} and (chosen or asked))
