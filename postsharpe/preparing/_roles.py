"""What each series of a table is. `classify` decides it once, from its title, its values and its neighbours.

                      the title, or a neighbour, says      nothing says what it is
                      that it is no strategy
    a symptom         left out                             stop, unless the values alone tell, as a rate's do
    a hint            stop                                 competes
    neither           competes                             competes

So no title overrules values, and a change of names turns an answer into a stop but never into another answer.
Only in long form and in a folder, where the columns are known to be fields, may a title choose among them.
"""

from collections.abc import Iterator

import numpy as np

from postsharpe.reading import Flags, listed, quoted

from ._behaviour import SYMPTOMS
from ._blends import find_blends
from ._curves import may_hold
from ._evidence import (
    ANY_MEASURE,
    BENCHMARK,
    BLEND,
    CLAIMS,
    COMPETES,
    FLOW,
    MAYBE_FLOW,
    RATE,
    RIVAL,
    UNKNOWN,
    Evidence,
    Role,
)
from ._field_roles import declared_fields, named_fields
from ._panel import Panel
from ._returns_options import ReturnsOptions
from ._vocabulary import (
    FLOWS,
    companion_in,
    kind_of_title,
)

# A lead in Sharpe ratio, in standard errors, that luck seldom gives over the best of the rest.
_CLEAR_LEAD = 2.0
_MOST_NAMESAKES = 500
_SELF_EVIDENT = {
    "empty": "empty",
    "constant": "constant",
    "pegged": "constant",
    "accrues": RATE,
    "jumpy": "trading activity",
}


def _namesake(evidence: Evidence, j: int, records: Flags) -> tuple[int, str] | None:
    """Return the curve that a series is named after, and the rest of its title: `equity oak` for `cash added oak`."""
    if len(records) > _MOST_NAMESAKES:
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
        if related := roles.get(j, COMPETES).related or tuple(own):
            return related
        # A flow that names no curve belongs to all.
        named = _namesake(evidence, j, records)
        return (named[0],) if named else tuple(i for i in np.flatnonzero(records).tolist() if i != j)

    for j in np.flatnonzero(asked | ~evidence.sound | (hints["sparse"] & (is_field | hints["one sign"]))).tolist():
        role = roles.get(j, COMPETES)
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
    if claim and (hint := evidence.hint(j, claim)):
        role = CLAIMS[claim][0] if _breaks_the_pattern(evidence, j) else UNKNOWN
        return Role(role, f"it is named like no strategy, and {hint}")
    return COMPETES


def _doubt_of_winner(evidence: Evidence, j: int, rivals: Flags) -> str | None:
    """Say why the series that would win may be no strategy, where values cannot tell."""
    m, kind = evidence.behaviour.moments, kind_of_title(evidence.title(j))
    claim = evidence.claims[j]
    if not evidence.curves and (claim == "economic" or claim == kind == "signal"):
        return "it would win, and is named like no strategy"
    if claim in {"rate", "cash"} and evidence.behaviour.hints["quiet"][j]:
        return "it would win, but is named like a rate and is far quieter than the others"
    if not rivals.any() or m.positive[j] < 0.7 or m.count[j] < 24:
        return None
    smooth = m.persistence[j] > 0.4 and np.median(m.persistence[rivals]) < 0.15
    if m.sd[j] * (3 if smooth or _breaks_the_pattern(evidence, j) else 7) < m.sd[rivals].min():
        return "it would win, but is far quieter than the others and mostly gains, like a rate or inflation"
    return None


def _class_apart(evidence: Evidence, winner: int, competing: Flags) -> Iterator[tuple[int, Role]]:
    """Find a winner that, alone or with a few like it, is both unlike all the rest and well ahead of them.

    Either is common among strategies. Together they are the mark of some other measure.
    """
    m = evidence.behaviour.moments
    size, sharpes = m.size, evidence.sharpes
    if evidence.options.values == "prices":
        # Ruin makes an account both large and a loser.
        competing = competing & (m.low > -0.9)
    larger, smaller, lossless = size > size[winner] / 2, size < 2 * size[winner], m.negative == 0
    # A few trades may all win. A record of another frequency has another size, and is stopped for that.
    lossless &= (m.positive * m.count)[lossless & competing].sum() >= 10
    if m.count[winner] < max(24, 0.6 * m.count.max()):
        return
    for alike, unlike, lead, trait in (
        (lossless, m.negative > 0.25, 0.0, "never loses, while the others often do"),
        (larger, 3 * size < size[winner], _CLEAR_LEAD, "is far larger than the others"),
        (smaller, size > 4 * size[winner], _CLEAR_LEAD, "is far quieter than the others"),
    ):
        group, rest = competing & alike, competing & ~alike
        if not group[winner] or group.sum() > rest.sum() or not unlike[rest].all():
            continue
        if (np.median(sharpes[group]) - sharpes[rest].max()) * np.sqrt(m.count[winner]) > lead:
            yield from ((j, Role(UNKNOWN, f"it is well ahead, but {trait}")) for j in np.flatnonzero(group).tolist())
            return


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
        found = find_blends(steps, ranks, among, titled, 0.02 * m.sd)
        if not found and len(among) <= 1000:
            error = 0.02 * m.sd * (np.abs(panel.moments.mean) if evidence.options.values == "prices" else 1)
            found = find_blends(np.diff(panel.values, axis=1), ranks, among, titled, error)
    # A point of a grid is a trial, even if it lies halfway between two others.
    return {j: members for j, members in found.items() if panel.names[j] not in panel.parameters}


def _asked_for(evidence: Evidence, roles: dict[int, Role], by_owner: bool) -> Iterator[tuple[int, Role]]:
    wanted = {evidence.options.risk_free_column: RATE} | dict.fromkeys(evidence.options.benchmark_names, BENCHMARK)
    for name, role in wanted.items():
        if name is None or any(other.asked and evidence.is_named(j, name) for j, other in roles.items()):
            continue
        rest = [j for j in range(len(evidence.sound)) if j not in roles]
        exact = [j for j in rest if evidence.panel.names[j] == name]
        owned = [j for j in rest if by_owner and evidence.owners[j].lower() == name.lower()]
        for j in exact or [j for j in rest if evidence.is_named(j, name)] or owned:
            yield j, Role(role, "as asked", asked=True)


def classify(panel: Panel, options: ReturnsOptions) -> list[Role]:
    """Give each series its role. The values are as the table wrote them."""
    evidence = Evidence(panel, options)
    kept = panel.matching(options.keep)
    roles = dict(_asked_for(evidence, {}, by_owner=False))
    if panel.fielded:
        roles |= dict(declared_fields(evidence, roles))
    else:
        roles |= {j: role for j, role in dict(named_fields(evidence, roles)).items() if not kept[j]}
    roles |= dict(_asked_for(evidence, roles, by_owner=True))
    if options.values in {"prices", "cumulative-pnl"}:
        roles |= {j: role for j, role in dict(_flows(evidence, roles)).items() if not kept[j] or role.asked}
    for j, symptom in enumerate(evidence.symptoms):
        # No option gives a constant a Sharpe ratio.
        if j not in roles and (not kept[j] or symptom in {"empty", "constant"}):
            role = _by_itself(evidence, j)
            roles |= {} if role is COMPETES else {j: role}

    competing = evidence.sound & np.array([j not in roles for j in range(len(kept))], dtype=bool)
    for j, members in _blends(evidence, competing).items():
        if not kept[j]:
            names = listed(quoted(panel.names[i]) for i in members)
            roles[j], competing[j] = Role(BLEND, f"a mix of {names}, and so no trial", tuple(members)), False
    if competing.any():
        winner = int(np.where(competing, evidence.sharpes, -np.inf).argmax())
        roles |= {} if kept[winner] else dict(_class_apart(evidence, winner, competing & ~kept))
        competing[winner] = False
        if not kept[winner] and competing.any() and (doubt := _doubt_of_winner(evidence, winner, competing)):
            roles[winner] = Role(UNKNOWN, doubt)
    return [roles.get(j, COMPETES) for j in range(len(kept))]
