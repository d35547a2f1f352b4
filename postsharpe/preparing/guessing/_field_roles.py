"""Of several series that belong to one strategy, which is its record. This is the first step of `classify`."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from postsharpe.reading import Floats, quoted

from .. import _thresholds as limit
from .._moments import moments
from .._origins import ending_of
from .._reading import FIELD, UNKNOWN, Role
from .._vocabulary import FLOWS, PRICES, after_costs, is_benchmark, is_style, kind_of_title, preferred
from ._evidence import ANY_MEASURE, CLAIMS, RIVAL, Evidence


def _field_role(evidence: Evidence, j: int, main: int) -> Role:
    kind = evidence.claim(j)
    name = CLAIMS[kind][0] if kind and kind not in FLOWS and kind != "cash" else FIELD
    record = evidence.title(main)
    beside = "the strategy's own column" if record == evidence.owners[main] else quoted(record)
    return Role(name, f"a further field beside {beside}, which is the one read", (main,))


def _declared_main(evidence: Evidence, group: list[int]) -> list[int]:
    """Of the columns that are known to be one strategy's fields, return the one to read, or those in question."""
    parts = evidence.parts(group)
    own = [j for j in group if j not in parts and not evidence.is_shared(evidence.fields[j])] or group
    peers = {j: evidence.of_field[evidence.fields[j]] for j in own}
    sound = [j for j in own if 2 * evidence.sound[peers[j]].sum() >= len(peers[j])]
    candidates = [j for j in own if not is_benchmark(evidence.fields[j])] or own
    for spell in (str, ending_of):
        titles = {j: spell(evidence.fields[j]) for j in candidates if spell is str or not evidence.claim(j)}
        best = preferred(titles.values(), evidence.asked)
        if titled := [j for j, title in titles.items() if title in best]:
            break
    if len(titled) == 1:
        main, kind = titled[0], kind_of_title(best[0])
        if kind in {"returns", "log", "cumulative", "equity"} or evidence.has_bars(group):
            return titled
        # `balance` or `profit` may be the record or only a part of it, so nothing else must look like one.
        others = {j: kind_of_title(evidence.fields[j]) for j in sound if j != main and j in candidates}
        rivals = [
            j
            for j, other in others.items()
            if other not in PRICES | {"cash"} and not evidence.hint(j, evidence.claim(j))
        ]
        if not rivals and (main in sound or not others):
            return titled
    if len(titled) > 1:
        return titled
    # Beside an equity curve, an untitled column is its returns only if it moves with it.
    curves = [j for j in own if kind_of_title(evidence.fields[j]) in {"equity", "account"} and not evidence.curves]
    sound = [j for j in sound if j in candidates and (not curves or evidence.follows(j, curves[0]))]
    if sound:
        return sorted({*titled, *([j for j in sound if not evidence.hint(j, evidence.claim(j))] or sound)})
    # Nothing behaves like the --values given, and the refusal of the likeliest will say so.
    best = preferred((evidence.fields[j] for j in candidates), ANY_MEASURE)
    return [j for j in candidates if evidence.fields[j] in best] or [j for j in own if not evidence.claim(j)] or own


def declared_fields(evidence: Evidence, taken: dict[int, Role]) -> Iterator[tuple[int, Role]]:
    """In long form or a folder one field competes, and it is the same for all strategies that have the same fields."""
    chosen: dict[tuple[str, ...], list[str]] = {}
    for members in evidence.of_owner.values():
        group = [j for j in members if j not in taken]
        titles = tuple(evidence.fields[j] for j in group)
        if len(group) < 2:
            continue
        if titles not in chosen:
            chosen[titles] = [evidence.fields[j] for j in _declared_main(evidence, group)]
        mains = [j for j in group if evidence.fields[j] in chosen[titles]]
        for j in group:
            if j not in mains:
                yield j, _field_role(evidence, j, mains[0])
            elif len(mains) > 1:
                yield j, Role(RIVAL)


def _named_main(evidence: Evidence, group: list[int]) -> int | None:
    """Of the series whose names have one owner, return the one that says that it is the record, and looks it."""
    sound = [j for j in group if evidence.sound[j]]
    best = after_costs(preferred((evidence.fields[j] for j in sound), evidence.asked))
    titled = [j for j in sound if evidence.fields[j] in best]
    bare = [j for j in sound if not evidence.fields[j]]
    if bare and not any("net" in title.lower() for title in best):
        return bare[0]
    return titled[0] if len(best) == 1 else None


def _is_decisive(evidence: Evidence, group: list[int], main: int) -> bool:
    """Tell titles that name a record and its measures from those that could all be styles, as Equity and Value."""
    return bool(evidence.fields[main]) and not all(is_style(evidence.fields[j]) for j in group if evidence.sound[j])


def _single_record(evidence: Evidence, series: list[int]) -> Iterator[tuple[int, Role]]:
    """Titles without an owner, such as `Close` and `Volume`, are fields if no other strategy stands beside them."""
    titled = [j for j in series if not evidence.owners[j]]
    main = _named_main(evidence, titled)
    if main is None:
        return
    others = [j for j in series if evidence.sound[j] and evidence.owners[j] and not is_benchmark(evidence.title(j))]
    alone = not others and (_is_decisive(evidence, titled, main) or evidence.sound[series].sum() == 1)
    if alone or evidence.has_bars(titled):
        yield from ((j, _field_role(evidence, j, main)) for j in series if j != main)


def _is_odd_throughout(evidence: Evidence, field: str) -> bool:
    """A hint is as good as a symptom if the field shows one for every owner."""
    members, large = evidence.of_field[field][:20], evidence.behaviour.hints["scale"]
    return len(members) > 1 and all(
        evidence.symptoms[j] or large[j] or evidence.hint(j, evidence.claim(j)) for j in members
    )


def _owned_fields(evidence: Evidence, group: list[int]) -> Iterator[tuple[int, Role]]:
    """Where names look like one strategy's fields, set aside those whose values agree that they are."""
    shared = [j for j in group if kind_of_title(evidence.fields[j]) and evidence.is_shared(evidence.fields[j])]
    group = [j for j in group if j not in shared]
    for j in shared if evidence.sound[group].any() else ():
        yield j, Role(FIELD, "the same for every strategy, and so none of them")
    main = _named_main(evidence, group)
    if main is None:
        return
    record = evidence.fields[main]
    # Among many names, a few fit any pattern by accident.
    patterned = 2 * len(evidence.of_field[record]) > max(2, len(evidence.of_owner))
    decisive, bars, parts = _is_decisive(evidence, group, main), evidence.has_bars(group), evidence.parts(group)
    for j in group:
        field, kind = evidence.fields[j], kind_of_title(evidence.fields[j])
        if field == record:
            continue
        low, high = sorted(np.abs(evidence.panel.moments.mean[[j, main]]))
        if not kind and evidence.options.values == "prices" and evidence.sound[j] and high > limit.OTHER_LEVEL * low:
            yield j, Role(UNKNOWN, "its level is nothing like that of the curve that it is named after")
        if field and not kind and not (record and patterned):
            continue
        same_measure = not field or kind in {*evidence.asked, *PRICES} - {"value"}
        related = bars or j in parts or evidence.is_shared(field) or (same_measure and evidence.tracks(j, main))
        if related or _is_odd_throughout(evidence, field) or (evidence.symptoms[j] and (kind or decisive)):
            yield j, _field_role(evidence, j, main)
        elif (
            patterned
            and len(evidence.of_field[field]) > 1
            and decisive
            and not (is_style(record) and (is_style(field) or not kind))
        ):
            yield from ((i, Role(RIVAL)) for i in (j, main))
        elif patterned and kind == "signal":
            yield j, Role(UNKNOWN, "it is named like the signal of the strategy beside it")


def _is_cash(account: Floats, holdings: Floats) -> bool:
    """Tell a difference that is cash: it keeps to one level, or changes only in trades, which move no account.

    That of two strategies wanders off.
    """
    cash = account - holdings
    if not (cash > 0).all() or len(cash) < limit.MANY_ROWS or (m := moments(cash[None])).constant[0]:
        return False
    whole, part, moved = np.abs(np.diff([account, holdings, cash]))
    trades = moved > limit.CURVE_ROUNDING * whole.mean()
    in_trades = 0 < trades.sum() < np.sum(~trades & (whole > 0)) and part[trades].mean() > limit.APART * whole.mean()
    return bool(in_trades or (m.returning[0] > limit.MANY_ROWS and m.sd[0] < limit.FAR * whole.mean()))


def _account_parts(evidence: Evidence, series: list[int]) -> Iterator[tuple[int, Role]]:
    """Under any titles, find an account's holdings and cash. Strategies that add up to a portfolio are none."""
    x, parts = evidence.panel.values, evidence.parts(series)
    if not any(
        evidence.claim(j) == "cash" or not evidence.sound[j] or _is_cash(x[whole], x[j]) for j, whole in parts.items()
    ):
        curves = [j for j in series if evidence.sound[j]] if len(series) <= limit.MOST_PARTS else []
        parts = {j: whole for whole, j in permutations(curves, 2) if _is_cash(x[whole], x[j])}
    for j, whole in parts.items():
        yield j, Role(FIELD, f"a part of {quoted(evidence.panel.names[whole])}, as holdings or cash are", (whole,))


def named_fields(evidence: Evidence, taken: dict[int, Role]) -> Iterator[tuple[int, Role]]:
    rest = [j for j in range(len(evidence.sound)) if j not in taken]
    if evidence.options.values == "prices" and not evidence.has_bars(rest):
        yield from _account_parts(evidence, rest)
    for owner, members in evidence.of_owner.items():
        if owner and len(members) > 1:
            yield from _owned_fields(evidence, [j for j in members if j not in taken])
    if "" in evidence.of_owner:
        yield from _single_record(evidence, rest)
