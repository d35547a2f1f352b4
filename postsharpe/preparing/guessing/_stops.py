"""Acting on the roles: stop at what would change the answer, and say what does not compete."""

from collections import defaultdict
from collections.abc import Sequence
from fnmatch import fnmatchcase

import numpy as np

from estimators import InputError
from postsharpe.reading import Notes, listed, quoted

from .. import _thresholds as limit
from .._options import ReturnsOptions
from .._panel import Panel
from .._reading import BLEND, FLOW, RATE, STRATEGY, UNKNOWN, Role
from .._vocabulary import COST_TITLE, asked_kinds, is_benchmark, kind_of_title, preferred, words_of
from ._behaviour import SYMPTOMS
from ._evidence import MAYBE_FLOW, RIVAL, Evidence

_LEVELS = {SYMPTOMS["level"], SYMPTOMS["one sign"]}


def _having(roles: Sequence[Role], name: str) -> list[int]:
    return [j for j, role in enumerate(roles) if role.name == name]


def _common_start(names: Sequence[str]) -> str:
    first, last = min(names), max(names)
    return first[: next((i for i, (a, b) in enumerate(zip(first, last, strict=False)) if a != b), len(first))]


def _option_for(flag: str, names: Sequence[str], others: Sequence[str]) -> str:
    """Spell the option that names some columns and no others: with one wildcard, if one does that."""
    start, ending = _common_start(names), _common_start([name[::-1] for name in names])[::-1]
    for pattern in (f"*{ending}", f"{start}*") if len(names) > 1 else ():
        if len(pattern) > 2 and "[" not in pattern and not any(fnmatchcase(o.lower(), pattern.lower()) for o in others):
            return f"{flag} {pattern!r}"
    return " ".join(f"{flag} {name!r}" for name in names[:12]) + " and so on" * (len(names) > 12)


def _refuse_rivals(panel: Panel, rivals: list[int], options: ReturnsOptions) -> None:
    fields = list(dict.fromkeys(panel.origin(panel.names[j]).field for j in rivals))
    shown = listed(map(quoted, fields))
    first = (preferred(fields, asked_kinds(options.values)) or fields)[0]
    if panel.fielded:
        every = " ".join(f"--only {field!r}" for field in fields[:6])
        raise InputError(
            f"each strategy has several columns that could be its record ({shown}). Choose the one to read, as with "
            f"--only {first!r}. If each was tried as a strategy, name them all, so that all count: {every}. Files "
            "of many strategies each are teams, which are ranked apart if such a file is named first."
        )
    names = [name for name in panel.names if panel.origin(name).field == first]
    only = _option_for("--only", names, list(set(panel.names) - set(names)))
    raise InputError(
        f"the names suggest several measures of each strategy ({shown}), and all behave like track records. Choose "
        f"the one to read, as with {only}. If all were tried as strategies, confirm with --keep '*'."
    )


def _how_to_convert(panel: Panel, j: int, options: ReturnsOptions) -> str:
    m = panel.moments
    if options.values is not None:
        return f"That is under --values {options.values}; choose another --values."
    if m.low[j] > 0 and abs(m.mean[j] - 1) < limit.NEAR_ONE and m.persistence[j] < limit.PERSISTS:
        remedy = "If these are one plus the return, give --values gross-returns; if prices, --values prices."
    elif m.returning[j] > 2 * limit.RETURNS_OFTEN and m.negative[j] > 2 * limit.SELDOM:
        remedy = "If they are returns over periods that overlap, confirm with --values returns."
    else:
        remedy = (
            "Convert with --values prices (also for equity curves), --values cumulative-returns (compounded, "
            "from 0) or --values cumulative-pnl (a running sum), or insist with --values returns."
        )
    if panel.stamps is None:
        remedy += " If each row or cell is a strategy's Sharpe ratio, give the file as --annual-sharpes, with --n-obs."
    return remedy


def _settle_unknown(evidence: Evidence, roles: list[Role], notes: Notes) -> list[Role]:
    """Stop at series that are no track record, if they would win or are most of the table.

    --values returns says that levels are returns.
    """
    panel, options = evidence.panel, evidence.options
    unknown, m = _having(roles, UNKNOWN), panel.moments
    levels = [j for j in unknown if roles[j].reason in _LEVELS]
    competing = len(_having(roles, STRATEGY))
    if len(levels) > competing and (not competing or 2 * np.sum(m.persistence[levels] > limit.PERSISTS) > len(levels)):
        j, shown = levels[0], listed(quoted(panel.names[i]) for i in levels)
        finding = (
            f"{shown} {'looks' if len(levels) == 1 else 'look'} like prices or another level, not returns: "
            f"{quoted(panel.names[j])} runs from {m.low[j]:.6g} to {m.high[j]:.6g} with autocorrelation "
            f"{m.persistence[j]:z.2f}."
        )
        if options.values != "returns":
            aside = " If they only describe the strategies beside them, --exclude them." if competing else ""
            raise InputError(f"{finding} {_how_to_convert(panel, j, options)}{aside}")
        notes.warn(f"{finding} Read as returns, as asked.")
        roles = [Role(STRATEGY) if role.name == UNKNOWN and role.reason in _LEVELS else role for role in roles]
        unknown = _having(roles, UNKNOWN)
    rivals = np.array([role.name == STRATEGY for role in roles])
    if not (decisive := [j for j in unknown if len(unknown) > rivals.sum() or evidence.would_win(j, rivals)]):
        return roles
    j = decisive[0]
    owners = [panel.origin(name).owner if panel.fielded else name for name in panel.names]
    names = [owners[i] for i in unknown]
    others = list(set(owners) - set(names))
    raise InputError(
        f"{listed(map(quoted, names))} may be no strategy's record. Of {quoted(owners[j])}, {roles[j].reason}: it runs "
        f"from {m.low[j]:.6g} to {m.high[j]:.6g}. Leave such columns out with "
        f"{_option_for('--exclude', names, others)}, or count them with {_option_for('--keep', names, others)}."
    )


def settle(evidence: Evidence, roles: list[Role], notes: Notes) -> list[Role]:
    """Return the roles that stand, or else stop with the option that settles the matter."""
    panel, options = evidence.panel, evidence.options
    if rivals := _having(roles, RIVAL):
        _refuse_rivals(panel, rivals, options)
    if flows := _having(roles, MAYBE_FLOW):
        titles = list(dict.fromkeys(panel.origin(panel.names[j]).field or panel.names[j] for j in flows))
        raise InputError(
            f"{listed(map(quoted, titles))} may be money paid in or out: {roles[flows[0]].reason}. If so, take it out "
            f"of the returns with {_option_for('--flows', titles, [])}; if it is profit, --exclude the column."
        )
    if unknown := [name for name in options.flows if not panel.matching([name]).any()]:
        titles = list(dict.fromkeys(map(panel.title, panel.names)))
        raise InputError(f"--flows {quoted(unknown[0])} is none of {listed(map(quoted, titles), 12)}.")
    return _settle_unknown(evidence, roles, notes)


def _advice(role: Role, name: str, fielded: bool) -> str:
    if role.name == BLEND:
        return f"To assess it, give --selected {name}, or for a mix of the best --portfolio {len(role.related)}."
    if role.related:
        return "Choose another with --only" + ("." if fielded else ", or count them as strategies with --keep.")
    if role.name == RATE:
        return (
            f"Subtract it with --risk-free-column {name} (unless the others are excess returns already), confirm "
            f"with --exclude {name}, or count it with --keep {name}."
        )
    return "" if role.reason in {SYMPTOMS["empty"], SYMPTOMS["constant"]} else "To count it, use --keep."


def report(panel: Panel, roles: list[Role], options: ReturnsOptions, notes: Notes) -> None:
    """Warn of the series that do not compete, and that no option accounts for."""
    groups: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name, role in zip(panel.names, roles, strict=True):
        if role.name in {STRATEGY, FLOW} or role.asked or (role.name == BLEND and name == str(options.selected)):
            continue
        advice = _advice(role, "{}", panel.fielded)
        if role.related and role.name != BLEND:
            advice = (
                "To measure the record against it, give --benchmark {}." if is_benchmark(panel.title(name)) else advice
            )
            name = panel.origin(name).field or name
        groups[role.reason, advice].append(name)
    for (reason, advice), names in groups.items():
        sentence = f"{reason}. {advice.replace('{}', quoted(names[0]))}".strip()
        notes.warn(f"Left out {listed(map(quoted, dict.fromkeys(names)))}: {sentence}")


def warn_of_costs(evidence: Evidence, roles: list[Role], notes: Notes) -> None:
    """Point out returns beside a column of costs, unless their title or their account shows that they are net."""
    panel, x = evidence.panel, evidence.panel.values
    costs = [j for j, role in enumerate(roles) if role.name not in {STRATEGY, "empty"} and np.nansum(np.abs(x[j]))]
    costs = [j for j in costs if COST_TITLE.search(words_of(evidence.title(j)))]
    if evidence.curves or not costs or not (records := roles[costs[0]].related or _having(roles, STRATEGY)):
        return
    record, remedy = records[0], "If so, subtract the costs first."
    for j in evidence.of_owner[evidence.owners[record]]:
        if kind_of_title(evidence.fields[j]) in {"equity", "account"} and panel.moments.low[j] > 0:
            growth, returns = np.diff(x[j]) / x[j, :-1], x[record, 1:]
            shortfall = (
                returns / 100 if np.nanstd(returns) > limit.OTHER_UNITS * np.nanstd(growth) else returns
            ) - growth
            if np.nanmean(shortfall) <= limit.SHORTFALL * np.nanstd(growth):
                return
            remedy = f"{quoted(evidence.title(j))} grows by less: to read that, give --values prices."
    if "net" not in words_of(evidence.title(record)).split():
        notes.warn(
            f"The returns may be before costs, since {quoted(evidence.title(costs[0]))} stands beside them. {remedy}"
        )
