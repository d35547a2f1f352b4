"""What each series of a table is. `classify` decides it once, from its title, its values and its neighbours.

                      the title, or a neighbour, says      nothing says what it is
                      that it is no strategy
    a symptom         left out                             stop, unless the values alone tell, as a rate's do
    a hint            stop                                 competes
    neither           competes                             competes

So no title overrules values, and a change of names turns an answer into a stop but never into another answer.
Only in long form and in a folder, where the columns are known to be fields, may a title choose among them.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from postsharpe.reading import Flags, Floats, listed, quoted

from ._behaviour import HINTS, SYMPTOMS, observe
from ._blends import find_blends
from ._curves import may_hold
from ._fields import ending_of
from ._panel import Panel
from ._returns_options import CUMULATIVE, ReturnsOptions
from ._vocabulary import (
    FLOWS,
    MEASURES,
    PRICES,
    after_costs,
    asked_kinds,
    companion_in,
    is_benchmark,
    is_style,
    kind_of_title,
    preferred,
)

STRATEGY, FIELD, RATE, BENCHMARK, FLOW, BLEND = "strategy", "field", "rate", "benchmark", "cash flow", "blend"
# The roles that end in a stop: no record of returns, one of several that might be, and perhaps a flow.
UNKNOWN, RIVAL, MAYBE_FLOW = "unknown", "rival field", "perhaps a cash flow"

# For each kind of title: the role that it claims, and the hints that would bear the claim out.
_CLAIMS = {
    "position": ("position", ("one sign", "scale", "sticky", "apart")),
    "signal": ("signal", ("one sign", "scale", "sticky", "apart")),
    "activity": ("trading activity", ("one sign", "scale", "apart")),
    "risk": ("risk measure", ("one sign", "scale", "sticky", "apart")),
    "cash": (RATE, ("one sign", "scale", "steady")),
    "rate": (RATE, ("one sign", "steady", "apart")),
    "economic": ("economic series", ("one sign", "scale", "quiet", "sticky", "apart")),
    "pnl": (FIELD, ("scale",)),
    "inflow": (FLOW, ("one sign", "scale")),
    "outflow": (FLOW, ("one sign", "scale")),
}
_SELF_EVIDENT = {
    "empty": "empty",
    "constant": "constant",
    "pegged": "constant",
    "accrues": RATE,
    "jumpy": "trading activity",
}
_ANY_MEASURE = tuple(dict.fromkeys(MEASURES.values()))


@dataclass(frozen=True)
class Role:
    """What a series is, and how that is known.

    `related` are the series that a flow belongs to, that a blend averages, or that a field stands beside. `asked`
    marks a role that an option gave.
    """

    name: str
    reason: str = ""
    related: tuple[int, ...] = ()
    asked: bool = False


_COMPETES = Role(STRATEGY)


def _correlation(pair: Floats) -> float:
    pair = pair[:, np.isfinite(pair).all(axis=0)]
    if pair.shape[1] < 3 or not pair.std(axis=1).all():
        return 0.0
    first, second = pair - pair.mean(axis=1, keepdims=True)
    return float(first @ second / np.sqrt((first @ first) * (second @ second)))


class _Table:
    """The evidence on every series of a panel."""

    def __init__(self, panel: Panel, options: ReturnsOptions) -> None:
        self.panel, self.options = panel, options
        self.behaviour = observe(panel, options)
        self.symptoms = self.behaviour.symptoms
        self.curves = options.values in CUMULATIVE
        self.asked = asked_kinds(options.values)
        origins = [panel.origin(name) for name in panel.names]
        self.owners, self.fields = [origin.owner for origin in origins], [origin.field for origin in origins]
        self.of_owner: dict[str, list[int]] = defaultdict(list)
        self.of_field: dict[str, list[int]] = defaultdict(list)
        for j, origin in enumerate(origins):
            self.of_owner[origin.owner].append(j)
            self.of_field[origin.field].append(j)
        self.sound: Flags = np.array([not symptom for symptom in self.symptoms], dtype=bool)

    def title(self, j: int) -> str:
        return self.fields[j] or self.panel.names[j]

    def claim(self, j: int) -> str | None:
        """Return the kind of companion that a series' title says it is."""
        kind = kind_of_title(self.fields[j]) if self.fields[j] else None
        if kind not in _CLAIMS or (kind == "pnl" and self.owners[j]):
            kind = companion_in(self.title(j) if self.panel.fielded else self.panel.names[j])
        return kind if kind in _CLAIMS else None

    def _shared_claims(self, among: Flags, share: float) -> set[str | None]:
        members = np.flatnonzero(among)
        sample = [self.claim(j) for j in members[:: 1 + len(members) // 100]]
        return {kind for kind in sample if sample.count(kind) > max(1, share * len(sample))}

    @cached_property
    def claims(self) -> list[str | None]:
        """Each series' claim. One that most of the sound series make too, as `vol` in a grid, tells nothing apart."""
        hinted = np.logical_or.reduce([flags for key, flags in self.behaviour.hints.items() if key != "sparse"])
        common = self._shared_claims(self.sound & ~hinted, 0.5) | self._shared_claims(self.sound, 0.8)
        # Reading every title of a large table would take longer than reading its values.
        wanted = ~self.sound | hinted | (len(self.sound) <= 500)
        wanted[self.winner] = True
        claims = [self.claim(j) if flag else None for j, flag in enumerate(wanted)]
        return [None if kind in common else kind for kind in claims]

    @cached_property
    def sharpes(self) -> Floats:
        m = self.behaviour.moments
        return np.divide(m.mean, m.sd, out=np.full_like(m.sd, -np.inf), where=self.sound & (m.sd > 0))

    @property
    def winner(self) -> int:
        return int(self.sharpes.argmax())

    def hint(self, j: int, kind: str | None) -> str | None:
        """Return what in a series' values bears out a kind of title."""
        return next((HINTS[key] for key in _CLAIMS[kind][1] if self.behaviour.hints[key][j]), None) if kind else None

    def is_named(self, j: int, name: object) -> bool:
        return isinstance(name, str) and name.lower() in {self.panel.names[j].lower(), self.fields[j].lower()}

    def is_shared(self, field: str) -> bool:
        """Tell a field that is the same for every owner, as the price of the asset that they all trade."""
        first, *others = self.of_field[field]
        x = self.panel.values
        for j in others[:5]:
            both = ~np.isnan(x[first] + x[j])
            if not both.any() or (x[first, both] != x[j, both]).any():
                return False
        return bool(others)

    def tracks(self, j: int, main: int) -> bool:
        """Tell a series that measures the same thing as another, as gross returns or opening prices do."""
        x = self.panel.values[[j, main]]
        x = x[:, ~np.isnan(x).any(axis=0)]
        close_by = self.curves and x.shape[1] > 2 and np.median(np.abs(x[0] - x[1])) <= 3 * np.abs(np.diff(x[1])).mean()
        return bool(close_by) or _correlation(self.behaviour.steps[[j, main]]) > 0.9

    def follows(self, j: int, curve: int) -> bool:
        """Tell the returns of a curve."""
        x = self.panel.values
        with np.errstate(divide="ignore", invalid="ignore"):
            pair = np.array([x[j, 1:], np.diff(x[curve]) / x[curve, :-1]])
        return _correlation(pair) > 0.9

    def has_bars(self, group: Sequence[int]) -> bool:
        """Tell an asset's high, low and close. Whatever stands beside them, such as an average, describes it."""
        bars = [j for j in group if kind_of_title(self.fields[j]) == "bar" and self.panel.moments.low[j] > 0]
        x = self.panel.values
        spans = (x[high] / x[low] for pair in combinations(bars[:6], 2) for high, low in (pair, pair[::-1]))
        return any(np.mean(span < 1) < 0.02 and 1 < np.nanmedian(span) < 1.5 for span in spans)

    def parts(self, group: Sequence[int]) -> set[int]:
        """Return two series that add up to a third, as holdings and cash do to an account."""
        x = self.panel.values
        for whole in group if self.curves and len(group) <= 12 else ():
            for first, second in combinations([j for j in group if j != whole], 2):
                error = np.abs(x[whole] - x[first] - x[second])
                smallest = min(self.panel.moments.sd[[first, second]])
                if np.mean(error < 0.01 * smallest) > 0.9:
                    return {first, second}
        return set()


def _field_role(table: _Table, j: int, main: int) -> Role:
    kind = table.claim(j)
    name = _CLAIMS[kind][0] if kind and kind not in FLOWS and kind != "cash" else FIELD
    return Role(name, f"a further field beside {quoted(table.title(main))}, which is the one read", (main,))


def _declared_main(table: _Table, group: list[int]) -> list[int]:
    """Of the columns that are known to be one strategy's fields, return the one to read, or those in question."""
    parts = table.parts(group)
    own = [j for j in group if j not in parts and not table.is_shared(table.fields[j])] or group
    peers = {j: table.of_field[table.fields[j]] for j in own}
    sound = [j for j in own if 2 * table.sound[peers[j]].sum() >= len(peers[j])]
    candidates = [j for j in own if not is_benchmark(table.fields[j])] or own
    for spell in (str, ending_of):
        titles = {j: spell(table.fields[j]) for j in candidates if spell is str or not table.claim(j)}
        best = preferred(titles.values(), table.asked)
        if titled := [j for j, title in titles.items() if title in best]:
            break
    if len(titled) == 1:
        main, kind = titled[0], kind_of_title(best[0])
        if kind in {"returns", "log", "cumulative", "equity"} or table.has_bars(group):
            return titled
        # `balance` or `profit` may be the record or only a part of it, so nothing else must look like one.
        others = {j: kind_of_title(table.fields[j]) for j in sound if j != main and j in candidates}
        rivals = [
            j for j, other in others.items() if other not in PRICES | {"cash"} and not table.hint(j, table.claim(j))
        ]
        if not rivals and (main in sound or not others):
            return titled
    if len(titled) > 1:
        return titled
    # Beside an equity curve, an untitled column is its returns only if it moves with it.
    curves = [j for j in own if kind_of_title(table.fields[j]) in {"equity", "account"} and not table.curves]
    sound = [j for j in sound if not curves or table.follows(j, curves[0])]
    if sound:
        return sorted({*titled, *([j for j in sound if not table.hint(j, table.claim(j))] or sound)})
    # Nothing behaves like the --values given, and the refusal of the likeliest will say so.
    best = preferred((table.fields[j] for j in candidates), _ANY_MEASURE)
    return [j for j in candidates if table.fields[j] in best] or [j for j in own if not table.claim(j)] or own


def _declared_fields(table: _Table, taken: dict[int, Role]) -> Iterator[tuple[int, Role]]:
    """In long form or a folder one field competes, and it is the same for all strategies that have the same fields."""
    chosen: dict[tuple[str, ...], list[str]] = {}
    for members in table.of_owner.values():
        group = [j for j in members if j not in taken]
        titles = tuple(table.fields[j] for j in group)
        if len(group) < 2:
            continue
        if titles not in chosen:
            chosen[titles] = [table.fields[j] for j in _declared_main(table, group)]
        mains = [j for j in group if table.fields[j] in chosen[titles]]
        for j in group:
            if j not in mains:
                yield j, _field_role(table, j, mains[0])
            elif len(mains) > 1:
                yield j, Role(RIVAL)


def _named_main(table: _Table, group: list[int]) -> int | None:
    """Of the series whose names have one owner, return the one that says that it is the record, and looks it."""
    sound = [j for j in group if table.sound[j]]
    best = after_costs(preferred((table.fields[j] for j in sound), table.asked))
    titled = [j for j in sound if table.fields[j] in best]
    bare = [j for j in sound if not table.fields[j]]
    if bare and not any("net" in title.lower() for title in best):
        return bare[0]
    return titled[0] if len(best) == 1 else None


def _is_decisive(table: _Table, group: list[int], main: int) -> bool:
    """Tell titles that name a record and its measures from those that could all be styles, as Equity and Value."""
    return bool(table.fields[main]) and not all(is_style(table.fields[j]) for j in group if table.sound[j])


def _single_record(table: _Table, series: list[int]) -> Iterator[tuple[int, Role]]:
    """Titles without an owner, such as `Close` and `Volume`, are fields if no other strategy stands beside them."""
    titled = [j for j in series if not table.owners[j]]
    main = _named_main(table, titled)
    if main is None:
        return
    others = [j for j in series if table.sound[j] and table.owners[j] and not is_benchmark(table.title(j))]
    alone = not others and (_is_decisive(table, titled, main) or table.sound[series].sum() == 1)
    if alone or table.has_bars(titled):
        yield from ((j, _field_role(table, j, main)) for j in series if j != main)


def _is_odd_throughout(table: _Table, field: str) -> bool:
    """A hint is as good as a symptom if the field shows one for every owner."""
    members, large = table.of_field[field][:20], table.behaviour.hints["scale"]
    return len(members) > 1 and all(table.symptoms[j] or large[j] or table.hint(j, table.claim(j)) for j in members)


def _owned_fields(table: _Table, group: list[int]) -> Iterator[tuple[int, Role]]:
    """Where names look like one strategy's fields, set aside those whose values agree that they are."""
    shared = [j for j in group if kind_of_title(table.fields[j]) and table.is_shared(table.fields[j])]
    group = [j for j in group if j not in shared]
    for j in shared if table.sound[group].any() else ():
        yield j, Role(FIELD, "the same for every strategy, and so none of them")
    main = _named_main(table, group)
    if main is None:
        return
    record = table.fields[main]
    # Among many names, a few fit any pattern by accident.
    patterned = 2 * len(table.of_field[record]) > max(2, len(table.of_owner))
    decisive, bars, parts = _is_decisive(table, group, main), table.has_bars(group), table.parts(group)
    for j in group:
        field, kind = table.fields[j], kind_of_title(table.fields[j])
        if field == record:
            continue
        if field and not kind and not (record and patterned):
            levels = sorted(np.abs(table.panel.moments.mean[[j, main]]))
            if table.options.values == "prices" and table.sound[j] and levels[1] > 300 * levels[0]:
                yield j, Role(UNKNOWN, "its level is nothing like that of the curve that it is named after")
            continue
        same_measure = not field or kind in {*table.asked, *PRICES} - {"value"}
        related = bars or j in parts or table.is_shared(field) or (same_measure and table.tracks(j, main))
        if related or _is_odd_throughout(table, field) or (table.symptoms[j] and (kind or decisive)):
            yield j, _field_role(table, j, main)
        elif (
            patterned
            and len(table.of_field[field]) > 1
            and decisive
            and not (is_style(record) and (is_style(field) or not kind))
        ):
            yield from ((i, Role(RIVAL)) for i in (j, main))
        elif patterned and kind == "signal":
            yield j, Role(UNKNOWN, "it is named like the signal of the strategy beside it")


def _named_fields(table: _Table, taken: dict[int, Role]) -> Iterator[tuple[int, Role]]:
    for owner, members in table.of_owner.items():
        if owner and len(members) > 1:
            yield from _owned_fields(table, [j for j in members if j not in taken])
    if "" in table.of_owner:
        yield from _single_record(table, [j for j in range(len(table.sound)) if j not in taken])


def _flows(table: _Table, roles: dict[int, Role]) -> Iterator[tuple[int, Role]]:
    """Find the columns of money paid in or out, and the curves that they belong to."""
    asked = table.panel.matching(table.options.flows)
    hints = table.behaviour.hints
    for j in np.flatnonzero(asked | ~table.sound | hints["sparse"] | hints["one sign"]).tolist():
        role = roles.get(j, _COMPETES)
        if role.asked or role.name == RIVAL:
            continue
        others = (
            [i for i in np.flatnonzero(table.sound & ~asked).tolist() if i != j and i not in roles]
            if not role.related
            else []
        )
        curves = role.related or tuple(i for i in others if table.owners[i] == table.owners[j]) or tuple(others)
        claim = table.claim(j)
        if asked[j] or (claim in FLOWS and curves):
            yield j, Role(FLOW, "money paid in or out, which is no profit", curves, bool(asked[j]))
        elif not table.sound[j] and claim in {None, "cash"} and kind_of_title(table.fields[j]) not in _ANY_MEASURE:
            x = table.panel.values
            moves = np.mean(np.diff(np.nan_to_num(x[j])) != 0)
            if 0 < moves < 0.5 and any(may_hold(x[i], x[j]) for i in curves[:20]):
                yield j, Role(MAYBE_FLOW, "its amounts may be part of the moves of the curve beside it", curves)


def _by_itself(table: _Table, j: int) -> Role:
    """Apply the table at the top of this file to a series that is no field of another."""
    symptom, claim = table.symptoms[j], table.claims[j]
    if symptom in _SELF_EVIDENT:
        named = claim and symptom in {"accrues", "jumpy"}
        return Role(_CLAIMS[claim][0] if claim and named else _SELF_EVIDENT[symptom], SYMPTOMS[symptom])
    if symptom:
        # Among prices given as returns, `vol_10` is a curve like the rest.
        believed = claim and (table.sound.any() or kind_of_title(table.title(j)) in _CLAIMS)
        return Role(_CLAIMS[claim][0] if claim and believed else UNKNOWN, SYMPTOMS[symptom])
    if claim and (hint := table.hint(j, claim)):
        # The others say that they are returns, and this one does not.
        titled = sum(len(members) for field, members in table.of_field.items() if kind_of_title(field) in table.asked)
        outsider = titled >= 2 and table.sound.sum() - titled <= 2 and kind_of_title(table.fields[j]) not in table.asked
        return Role(_CLAIMS[claim][0] if outsider else UNKNOWN, f"it is named like no strategy, and {hint}")
    return _COMPETES


def _doubt_of_winner(table: _Table, j: int, rivals: Flags) -> str | None:
    """Say why the series that would win may be no strategy, where values cannot tell."""
    m, kind = table.behaviour.moments, kind_of_title(table.title(j))
    claim = table.claims[j]
    if not table.curves and (claim == "economic" or claim == kind == "signal"):
        return "it would win, and is named like no strategy"
    if not rivals.any() or m.positive[j] < 0.7 or m.count[j] < 24:
        return None
    smooth = m.persistence[j] > 0.4 and np.median(m.persistence[rivals]) < 0.15
    if m.sd[j] * (4 if smooth else 7) < m.sd[rivals].min():
        return "it would win, but is far quieter than the others and mostly gains, like a rate or inflation"
    return None


def _blends(table: _Table, among: Flags) -> dict[int, list[int]]:
    panel, steps, m = table.panel, table.behaviour.steps, table.behaviour.moments
    ends = {table.winner, *range(min(50, len(among))), *range(max(0, len(among) - 50), len(among))}
    titled = np.zeros_like(among)
    titled[list(ends)] = [companion_in(panel.names[j]) == "summary" for j in ends]
    ranks = [table.sharpes, m.mean]
    if not table.curves:
        found = find_blends(steps, ranks, among, titled)
    else:
        # Either the curves' returns were averaged, or the curves themselves.
        found = find_blends(steps, ranks, among, titled, 0.02 * m.sd)
        found = found or find_blends(
            np.diff(panel.values, axis=1), ranks, among, titled, 0.02 * m.sd * np.abs(panel.moments.mean)
        )
    # A point of a grid is a trial, even if it lies halfway between two others.
    return {j: members for j, members in found.items() if panel.names[j] not in panel.parameters}


def _asked_for(table: _Table, roles: dict[int, Role], by_owner: bool) -> Iterator[tuple[int, Role]]:
    for name, role in ((table.options.risk_free_column, RATE), (table.options.benchmark, BENCHMARK)):
        if not isinstance(name, str) or any(other.asked and other.name == role for other in roles.values()):
            continue
        rest = [j for j in range(len(table.sound)) if j not in roles]
        exact = [j for j in rest if table.panel.names[j] == name]
        owned = [j for j in rest if by_owner and table.owners[j].lower() == name.lower()]
        for j in exact or [j for j in rest if table.is_named(j, name)] or owned:
            yield j, Role(role, "as asked", asked=True)


def classify(panel: Panel, options: ReturnsOptions) -> list[Role]:
    """Give each series its role. The values are as the table wrote them."""
    table = _Table(panel, options)
    kept = panel.matching(options.keep)
    roles = dict(_asked_for(table, {}, by_owner=False))
    if panel.fielded:
        roles |= dict(_declared_fields(table, roles))
    else:
        roles |= {j: role for j, role in dict(_named_fields(table, roles)).items() if not kept[j]}
    roles |= dict(_asked_for(table, roles, by_owner=True))
    if options.values in {"prices", "cumulative-pnl"}:
        roles |= {j: role for j, role in dict(_flows(table, roles)).items() if not kept[j] or role.asked}
    for j, symptom in enumerate(table.symptoms):
        # No option gives a constant a Sharpe ratio.
        if j not in roles and (not kept[j] or symptom in {"empty", "constant"}):
            role = _by_itself(table, j)
            roles |= {} if role is _COMPETES else {j: role}

    competing = table.sound & np.array([j not in roles for j in range(len(kept))], dtype=bool)
    for j, members in _blends(table, competing).items():
        if not kept[j]:
            names = listed(quoted(panel.names[i]) for i in members)
            roles[j], competing[j] = Role(BLEND, f"a mix of {names}, and so no trial", tuple(members)), False
    if competing.any():
        winner = int(np.where(competing, table.sharpes, -np.inf).argmax())
        competing[winner] = False
        if not kept[winner] and competing.any() and (doubt := _doubt_of_winner(table, winner, competing)):
            roles[winner] = Role(UNKNOWN, doubt)
    return [roles.get(j, _COMPETES) for j in range(len(kept))]
