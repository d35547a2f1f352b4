"""Acting on the roles: stop at what is in doubt, report what does not compete, and return what does."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from fnmatch import fnmatchcase

import numpy as np

from estimators import InputError
from postsharpe.reading import Floats, LeftOut, Notes, counted, listed, quoted

from ._behaviour import SYMPTOMS
from ._curves import fit_flows, without_flows
from ._evidence import BENCHMARK, BLEND, FLOW, MAYBE_FLOW, RATE, RIVAL, STRATEGY, UNKNOWN, Role
from ._panel import Panel
from ._returns_options import ReturnsOptions
from ._vocabulary import FLOWS, asked_kinds, companion_in, is_benchmark, is_style, kind_of_title, preferred

_LEVELS = {SYMPTOMS["level"], SYMPTOMS["one sign"]}


@dataclass(frozen=True)
class Contest:
    """The series that compete, and those that options named as the risk-free rate and the benchmark."""

    strategies: Panel
    rate: Panel | None
    benchmarks: dict[str, Panel]


def _having(roles: Sequence[Role], name: str) -> list[int]:
    return [j for j, role in enumerate(roles) if role.name == name]


def _title(panel: Panel, j: int) -> str:
    """Return the title of the column that a series came from."""
    return (panel.fielded and panel.origin(panel.names[j]).field) or panel.names[j]


def _titles(panel: Panel) -> str:
    return listed(map(quoted, dict.fromkeys(_title(panel, j) for j in range(len(panel.names)))), 12)


def _common_start(names: Sequence[str]) -> str:
    first, last = min(names), max(names)
    return first[: next((i for i, (a, b) in enumerate(zip(first, last, strict=False)) if a != b), len(first))]


def option_for(flag: str, names: Sequence[str], others: Sequence[str]) -> str:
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
    only = option_for("--only", names, list(set(panel.names) - set(names)))
    raise InputError(
        f"the names suggest several measures of each strategy ({shown}), and all behave like track records. Choose "
        f"the one to read, as with {only}. If all were tried as strategies, confirm with --keep '*'."
    )


def _how_to_convert(panel: Panel, j: int, options: ReturnsOptions) -> str:
    m = panel.moments
    if options.values is not None:
        return f"That is under --values {options.values}; choose another --values."
    if m.low[j] > 0 and abs(m.mean[j] - 1) < 0.1 and m.persistence[j] < 0.5:
        remedy = "If these are one plus the return, give --values gross-returns; if prices, --values prices."
    elif m.count[j] * (1 - m.persistence[j]) > 50 and m.negative[j] > 0.1:
        remedy = "If they are returns over periods that overlap, confirm with --values returns."
    else:
        remedy = (
            "Convert with --values prices (also for equity curves), --values cumulative-returns (compounded, "
            "from 0) or --values cumulative-pnl (a running sum), or insist with --values returns."
        )
    if panel.stamps is None:
        remedy += " If each row or cell is a strategy's Sharpe ratio, give the file as --annual-sharpes, with --n-obs."
    return remedy


def _settle_unknown(panel: Panel, roles: list[Role], options: ReturnsOptions, notes: Notes) -> list[Role]:
    """Stop at series that are no track record as they stand, unless --values returns says that levels are returns."""
    unknown, m = _having(roles, UNKNOWN), panel.moments
    levels = [j for j in unknown if roles[j].reason in _LEVELS]
    competing = len(_having(roles, STRATEGY))
    if len(levels) > competing and (not competing or 2 * np.sum(m.persistence[levels] > 0.5) > len(levels)):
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
    if not unknown:
        return roles
    j = unknown[0]
    owners = [panel.origin(name).owner if panel.fielded else name for name in panel.names]
    names = [owners[i] for i in unknown]
    others = list(set(owners) - set(names))
    raise InputError(
        f"{listed(map(quoted, names))} may be no strategy's record. Of {quoted(names[0])}, {roles[j].reason}: it runs "
        f"from {m.low[j]:.6g} to {m.high[j]:.6g}. Leave such columns out with "
        f"{option_for('--exclude', names, others)}, or count them with {option_for('--keep', names, others)}."
    )


def settle(panel: Panel, roles: list[Role], options: ReturnsOptions, notes: Notes) -> list[Role]:
    """Return the roles if none is in doubt, or else stop with the option that settles it."""
    if rivals := _having(roles, RIVAL):
        _refuse_rivals(panel, rivals, options)
    if flows := _having(roles, MAYBE_FLOW):
        titles = list(dict.fromkeys(panel.origin(panel.names[j]).field or panel.names[j] for j in flows))
        raise InputError(
            f"{listed(map(quoted, titles))} may be money paid in or out: {roles[flows[0]].reason}. If so, take it out "
            f"of the returns with {option_for('--flows', titles, [])}; if it is profit, --exclude the column."
        )
    if unknown := [name for name in options.flows if not panel.matching([name]).any()]:
        raise InputError(f"--flows {quoted(unknown[0])} is none of {_titles(panel)}.")
    if options.risk_free_column is not None and not any(role.asked and role.name == RATE for role in roles):
        raise InputError(f"--risk-free-column {quoted(options.risk_free_column)} is none of {_titles(panel)}.")
    return _settle_unknown(panel, roles, options, notes)


def _advice(role: Role, name: str, fielded: bool) -> str:
    if role.name == BLEND:
        return f"For the corrected figure of a mix of the best, give --portfolio {len(role.related)}."
    if role.related:
        return "Choose another with --only" + ("." if fielded else ", or count them as strategies with --keep.")
    if role.name == RATE:
        return (
            f"Subtract it with --risk-free-column {name} (unless the others are excess returns already), confirm "
            f"with --exclude {name}, or count it with --keep {name}."
        )
    return "" if role.reason in {SYMPTOMS["empty"], SYMPTOMS["constant"]} else "To count it, use --keep."


def report(panel: Panel, roles: list[Role], notes: Notes) -> None:
    """Record every series that does not compete, and warn of those that no option accounts for."""
    groups: dict[tuple[str, str], list[str]] = defaultdict(list)
    for j, role in enumerate(roles):
        if role.name == STRATEGY:
            continue
        field, beside = panel.origin(panel.names[j]).field, bool(role.related) and role.name != BLEND
        name = _title(panel, j) if beside or role.asked else panel.names[j]
        notes.record(LeftOut(name, role.name, role.reason))
        if not role.asked and role.name != FLOW:
            advice = _advice(role, "{}", panel.fielded)
            if beside and is_benchmark(name):
                advice = "To measure the record against it, give --benchmark {}."
            groups[role.reason, advice].append(field if beside and field else name)
    for (reason, advice), names in groups.items():
        sentence = f"{reason}. {advice.replace('{}', quoted(names[0]))}".strip()
        notes.warn(f"Left out {listed(map(quoted, dict.fromkeys(names)))}: {sentence}")


def _paid_in(curve: Floats, columns: dict[str, Floats], notes: Notes) -> Floats:
    """Return the sum of an account's flows. Each column is fitted to what the others leave unexplained."""
    signs = {
        title: -1 if companion_in(title, FLOWS) == "outflow" and not (x < 0).any() else 1
        for title, x in columns.items()
    }
    fits: dict[str, tuple[Floats | None, str]] = {}

    def total(without: str | None = None) -> Floats:
        found = (paid for title, (paid, _) in fits.items() if title != without and paid is not None)
        return sum(found, np.zeros_like(curve))

    for title in [*columns] * min(2, len(columns)):
        fits[title] = fit_flows(curve - np.cumsum(total(title)), columns[title], signs[title])
    for title, (paid, how) in fits.items():
        if paid is None:
            notes.assume(f"A curve that does not move with {quoted(title)} is taken to be net of it already.")
        else:
            notes.assume(f"{quoted(title)} is money paid in or out{how}, at the end of its period, and is no profit.")
    return total()


def _net_of_flows(panel: Panel, roles: list[Role], options: ReturnsOptions, notes: Notes) -> Floats:
    columns: dict[int, dict[str, Floats]] = defaultdict(dict)
    for j in _having(roles, FLOW) if options.values in {"prices", "cumulative-pnl"} else ():
        field = panel.origin(panel.names[j]).field
        for i in roles[j].related:
            columns[i][field if field and field not in columns[i] else panel.names[j]] = panel.values[j]
    values = panel.values.copy() if columns else panel.values
    for i, own in columns.items():
        values[i] = without_flows(values[i], _paid_in(values[i], own, notes), options.values == "prices")
    return values


def _merged(panel: Panel, members: list[int]) -> Panel | None:
    """Return as one series a column that long form, or a folder, repeats for every strategy."""
    if not members:
        return None
    x = panel.values[members]
    highest, name = np.fmax.reduce(x, axis=0), panel.names[members[0]]
    origin = panel.origin(name)
    if panel.fielded:
        name = origin.field if len(members) > 1 or origin.owner == name else origin.owner
    if (x < highest).any():
        raise InputError(f"{quoted(name)} fits {counted(len(members), 'series')} that differ. Name one of them.")
    return replace(panel, names=[name], values=highest[None], percent=panel.percent[members[:1]], origins={})


def _named_by_owner(strategies: Panel, whole: Panel, roles: list[Role]) -> Panel:
    """Drop from the names a field that all have: once it is chosen, `AAPL.Close` is `AAPL`."""
    origins = [strategies.origin(name) for name in strategies.names]
    owners, fields = [origin.owner for origin in origins], {origin.field for origin in origins}
    chosen = any(role.related and role.name != BLEND for role in roles)
    offered = {origin.field for origin in whole.origins.values()}
    asked = len(fields) == 1 < len(offered) and not any(map(is_style, fields)) and all(map(kind_of_title, offered))
    if whole.fielded or (len(fields) == 1 and (chosen or asked) and all(owners) and len(set(owners)) == len(owners)):
        return replace(strategies, names=owners, origins={}, fielded=False)
    return strategies


def cast(panel: Panel, roles: list[Role], options: ReturnsOptions, notes: Notes) -> Contest:
    """Split a panel by its series' roles, with the flows taken out of the curves."""
    values = _net_of_flows(panel, roles, options, notes)
    panel = panel if values is panel.values else replace(panel, values=values)
    rate, benchmark = ([j for j in _having(roles, name) if roles[j].asked] for name in (RATE, BENCHMARK))
    strategies = panel.without(np.array([role.name != STRATEGY for role in roles], dtype=bool))
    columns = {}
    for name in options.benchmark_names:
        named = [j for j in benchmark if panel.names[j] == name] or [
            j
            for j in benchmark
            if name.lower() in map(str.lower, (panel.names[j], *astuple(panel.origin(panel.names[j]))))
        ]
        if column := _merged(panel, named):
            columns[name] = column
    return Contest(_named_by_owner(strategies, panel, roles), _merged(panel, rate), columns)
