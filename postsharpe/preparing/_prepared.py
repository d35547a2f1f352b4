"""The whole way from a source to returns that are ready to assess."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from typing import TypeVar

import numpy as np

from estimators import InputError
from postsharpe.reading import (
    FileOptions,
    LeftOut,
    Notes,
    Source,
    blaming,
    is_path,
    members,
    release_cells,
    source_name,
)

from ._benchmark import benchmarks
from ._checks import check_winner, refuse_other_numbers, warn_of_names, warn_of_values
from ._choosing import Choice
from ._options import ACCOUNTS, ReturnsOptions, Settings
from ._panel import Panel
from ._reading import BLEND, STRATEGY, Reading, Role
from ._sources import Sources, refuse_missing, refuse_unknown
from ._thresholds import MOST_TEAMS
from ._toml import load_reading, to_toml
from .converting import Returns, backtest_rows, cast, convert, records, without_codes
from .guessing import propose, refuse_hidden_deposits

T = TypeVar("T", bound=ReturnsOptions)
_ONE_RUN_EACH = (
    "These files have the same columns, and each is ranked as a search of its own. If each holds one run, name its "
    "record with --only, so that the runs are corrected together."
)


def with_reading(options: T) -> T:
    """Load --reading, and take over what it states. An option may add to that, but not contradict it."""
    if options.reading is None or isinstance(options.reading, Reading):
        return options
    reading, stated, added = load_reading(options.reading), {}, {}
    for entry in fields(Settings):
        owner = reading.layout if hasattr(FileOptions, entry.name) else reading
        own, given = getattr(owner, entry.name), getattr(options, entry.name)
        if type(given) is type(entry.default) and given == entry.default:
            stated[entry.name] = own
        elif own is None or own is False:
            added[entry.name] = given
        elif own != (list(map(str, given)) if isinstance(given, list) else given) and str(own) != str(given):
            flag = entry.name.replace("_", "-")
            raise InputError(
                f"--{flag} contradicts the reading, which says {own!r}. Leave it out, or edit the reading."
            )
    if "risk_free_column" in added:
        raise InputError(
            "the reading says nothing of --risk-free-column. Give that to `postsharpe inspect` for a new one."
        )
    of_files = FileOptions.among(added)
    tables = {name: replace(layout, **of_files) for name, layout in reading.tables.items()}
    reading = replace(reading, **added, layout=replace(reading.layout, **of_files), tables=tables)
    # Money is a reading's word for values that no --units describes.
    stated |= {"units": None} if stated.get("units") == "money" else {}
    return replace(options, **stated, reading=reading)


def _followed(reading: Reading, panel: Panel) -> Reading:
    """Give each series the role that a reading has for it, and stop at any difference between the two."""
    found = {name: reading.role_of(name) for name in panel.names}
    refuse_unknown([name for name, role in found.items() if role is None])
    paying = [name for payment in reading.payments for name in payment[:2]]
    refuse_missing([name for name in reading.named({STRATEGY}) if name not in found and "*" not in name])
    refuse_missing([name for name in paying if name not in found])
    return replace(reading, roles={name: role for name, role in found.items() if role})


def _returns(panel: Panel, reading: Reading, options: ReturnsOptions, notes: Notes) -> tuple[Returns, Reading]:
    """Carry a reading out, and check what comes of it."""
    panel, selected = without_codes(panel, reading, notes), str(options.selected)
    shown = {name: panel.origin(name).owner if reading.named_by_owner else name for name in reading.roles}
    blends = {name: reading.blends.get(name, ()) for name in reading.named({BLEND}) if selected in {name, shown[name]}}
    roles = {**reading.roles, **dict.fromkeys(blends, Role(STRATEGY))}
    for name, role in roles.items():
        if role.name != STRATEGY:
            beside = role.asked or (role.related and role.name != BLEND)
            notes.record(LeftOut(panel.title(name) if beside else name, role.name, role.reason))
    contest = cast(panel, replace(reading, roles=roles), notes)
    if options.plain or options.reading:
        refuse_other_numbers(contest.strategies, options)
    markets = benchmarks(contest.benchmarks, panel, options, notes)
    returns, before_rate = convert(contest, markets, reading, notes)
    why = reading.reasons.get("periods_per_year", "as the reading says")
    notes.assume(f"{returns.periods_per_year:g} periods a year: {why} (--periods-per-year).")

    best = int(returns.panel.moments.sharpes.argmax())
    winner = returns.panel.names[best]
    if reading.values in ACCOUNTS and not (
        options.plain or options.reading or returns.panel.matching(options.keep)[best]
    ):
        curve = contest.strategies.take([contest.strategies.positions[winner]])
        refuse_hidden_deposits(backtest_rows(records(curve, reading, Notes())[0], reading, Notes()).values[0], winner)
    if check_winner(returns.panel, best, returns.periods_per_year, options, notes):
        reading = replace(reading, allow_implausible=True)
    competing = set(returns.panel.names)
    warn_of_values(
        before_rate.without(np.array([n not in competing for n in before_rate.names])), winner, reading.gaps, notes
    )
    doubts = {shown[name]: role.reason for name, role in roles.items() if role.name == STRATEGY and role.reason}
    mixes = {shown[name]: [shown.get(member, member) for member in members] for name, members in blends.items()}
    return replace(returns, doubts=doubts, blends=mixes), reading


def _read(sources: Sources, source: Source, shared: bool, notes: Notes) -> tuple[Returns, Reading, Panel]:
    options, choice = sources.options, Choice(replace(sources.options, shared=shared))
    reading, panel = sources.panel(source, choice, notes)
    release_cells()
    choice.check(notes)
    reading = _followed(sources.given, panel) if sources.given else propose(panel, reading, options, notes)
    returns, reading = _returns(panel, reading, options, notes)
    name = os.path.basename(source_name(source))
    like = [] if options.plain or options.reading else warn_of_names(returns.panel, name, options, notes)
    notes.sum_up()
    return replace(returns, benchmark_like=like, optimiser=sources.optimiser), reading, panel


def _sources(options: ReturnsOptions) -> Sources:
    options = with_reading(options)
    return Sources(options, options.reading if isinstance(options.reading, Reading) else None)


def read_returns(source: Source, options: ReturnsOptions, notes: Notes) -> Returns:
    """Read one sweep: a table, or a collection of tables that each hold one strategy."""
    return _read(_sources(options), source, options.shared, notes)[0]


def _teams(sources: Sources, paths: Sequence[str]) -> list[Source]:
    """Group paths into teams. Files of one strategy each, named together, are one team."""
    groups = []
    for path in paths:
        with blaming(source_name(path)):
            groups.append(sources.members(path, Notes()))
    if len(paths) > 1 and not any(groups):
        # Under --trials one record can be a team, so a file of many strategies may come after it.
        any_of_them = getattr(sources.options, "trials", None) is not None and len(paths) <= MOST_TEAMS
        return list(paths) if sources.are_teams(members(paths, Notes()) or {}, any_of_them) else [paths]
    teams: list[Source] = []
    for path, tables in zip(paths, groups, strict=True):
        teams += tables.values() if tables and len(tables) > 1 and sources.are_teams(tables) else [path]
    return teams


def read_teams(paths: Sequence[str], options: ReturnsOptions) -> Iterator[tuple[str, Returns, Notes]]:
    """Yield each team's name, returns and notes."""
    sources, columns = _sources(options), []
    for team in (teams := _teams(sources, paths)):
        name, notes = source_name(team), Notes()
        with blaming(name):
            returns = _read(sources, team, len(teams) > 1, notes)[0]
        columns.append(returns.panel.names)
        if len(teams) == columns.count(columns[0]) > len(columns[0]) > 1:
            notes.warn(_ONE_RUN_EACH)
        yield name, returns, notes


def describe_reading(source: Source, options: ReturnsOptions, notes: Notes) -> str:
    """Return as TOML how one sweep is read."""
    sources = _sources(options)
    paths = [source] if is_path(source) else source if isinstance(source, list) and all(map(is_path, source)) else []
    if len(teams := _teams(sources, paths)) > 1:
        raise InputError(
            f"these are {len(teams)} teams, and a reading describes one search. Inspect one, such as "
            f"{source_name(teams[0])}."
        )
    with blaming(source_name(source := teams[0] if teams else source)):
        _, reading, panel = _read(sources, source, False, notes)
        return to_toml(reading, panel, source_name(source))
