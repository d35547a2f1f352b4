"""From the options of `table` to the table that they ask for. One that is kept needs no NumPy."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from estimators import InputError, suggest
from orchestrator import store
from orchestrator.display import Table
from orchestrator.store import Axis, Bins, Connection, Rows, Sweep
from workers import Series

from ._kinds import EDITION, KINDS, Kind, show_of
from ._options import TableOptions

if TYPE_CHECKING:
    from workers import Block

_MOST_BANDS = 1000
# The first = outside brackets, since those of a variant hold its settings.
_RENAMING = re.compile(r"([^=(]*\(.*?\)|[^=]*)\s*=(.*)", re.DOTALL)


def _texts(given: Any) -> list[str]:
    return [] if given is None else [given] if isinstance(given, str) else list(map(str, given))


def _one_bins(given: Any) -> Bins:
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    text = "".join(f"{cut}," for cut in given) if is_list else str(given).strip()
    if text == "values":
        return "values"
    if text.isdecimal() and 0 < int(text) <= _MOST_BANDS:
        return int(text)
    with suppress(ValueError):
        if not text.isdecimal():
            return [float(word) for word in text.removesuffix(",").split(",")]
    raise InputError(
        f"--bins cannot be {given!r}. Give the word values, a number of bands from 1 to {_MOST_BANDS}, or the numbers "
        'to cut after, as in "250,1000". A single whole one needs its comma: "250,".'
    )


def _bins(given: Any) -> dict[str | None, Bins]:
    """Return the bins of each axis that is named, and under None those of the others."""
    if isinstance(given, Mapping):
        return {name: _one_bins(bins) for name, bins in given.items()}
    items = [] if given is None else [given] if isinstance(given, str | int) else list(given)
    if not all(isinstance(item, str) for item in items):
        return {None: _one_bins(given if isinstance(given, int) else items)}
    parts = [str(item).rpartition("=") for item in items]
    if len({name for name, _, _ in parts}) < len(parts):
        raise InputError('--bins is given twice for one axis. Name the axis of each, as in "n_days=500,1000".')
    return {name.strip() or None: _one_bins(bins) for name, _, bins in parts}


def _axes(rows: Rows, options: TableOptions) -> tuple[Axis, ...]:
    bins = _bins(options.bins)
    axes = tuple(store.axis_of(rows, text, bins) for text in _texts(options.by))
    numeric = [axis.value.name for axis in axes if axis.value.is_numeric]
    for name in bins:
        if not numeric:
            raise InputError("--bins cuts up numbers, and the table is grouped by none. Add a --by such as n_days.")
        if name is not None and name not in numeric:
            raise InputError(f"--bins names {name!r}, which is not among the numbers of --by. {suggest(name, numeric)}")
    return axes


def _series(sweeps: Sequence[Sweep], kind: Kind, flag: str, name: str) -> list[str]:
    """Return the stored names of the estimators or interval methods that a user means by one name."""
    from workers import variants

    known = [each for s in sweeps for each in map(Series.of, s.series) if each.is_interval == (kind.key == "method")]
    series = {each.listed: each.name for each in known}
    wanted = Series.of(name).listed if kind.key == "method" else name
    if wanted in series:
        return [series[wanted]]
    # A function stands for all its variants, whose settings may be typed in any order and spacing.
    names = list(dict.fromkeys(each.listed for each in known if each.function == wanted)) or variants(wanted)
    if flag == "--reference" and len(names) > 1:
        raise InputError(f"{name!r} stands for {len(names)} variants. Give --reference one, such as {names[0]!r}.")
    for missing in (each for each in names if each not in series):
        owner = " and ".join(repr(sweep.name) for sweep in sweeps)
        owner = f"Sweep {owner} has" if len(sweeps) == 1 else f"Sweeps {owner} have"
        what = "interval method" if kind.key == "method" else "estimator"
        raise InputError(f"{owner} no {what} {missing!r} for {flag}. {suggest(missing, series)}")
    return [series[each] for each in names]


def _picked(sweeps: Sequence[Sweep], kind: Kind, given: Any) -> list[str]:
    from workers import split_names

    names = [name for text in _texts(given) for name in split_names(text)]
    return list(dict.fromkeys(each for name in names for each in _series(sweeps, kind, "--estimators", name)))


def _check_names(kind: Kind, sweeps: Sequence[Sweep], axes: Sequence[Axis]) -> None:
    """Refuse two columns of one name. A study's own parameter may still be named as a statistic is."""
    own = {*store.axes(sweeps[0])} if len(sweeps) == 1 else set()
    names = [axis.value.name for axis in axes]
    columns = [*(name for name in names if name not in own), *["sweep"] * (len(sweeps) > 1), *kind.header(), "oracle"]
    for name, count in (*Counter(names).items(), *Counter(columns).items()):
        if count > 1:
            raise InputError(f'The column {name!r} is given twice. Name each --by and --loss, as in "SQL AS name".')


def _computed(
    connection: Connection, sweeps: Sequence[Sweep], options: TableOptions, part: "Sequence[Block] | None"
) -> Table:
    from ._aggregate import Aggregator
    from ._scoring import Question

    kind, view = KINDS[options.show], "intervals" if options.show == "coverage" else "results"
    rows = Rows(connection, {sweep.name: sweep.study for sweep in sweeps}, view, _texts(options.where))
    losses = [rows.expression("--loss", text, "DOUBLE", "BIGINT", "BOOLEAN") for text in _texts(options.loss)]
    reference = None if options.reference is None else _series(sweeps[:1], kind, "--reference", options.reference)[0]
    question = Question(rows, losses, _picked(sweeps, kind, options.estimators), reference)
    with rows.blaming_expressions():
        key = options.show, _axes(rows, options)
        _check_names(kind.with_losses([loss.name for loss in losses]), sweeps, key[1])
        table = Aggregator(question, sweeps, part).tables([key]).get(key)
    if table is None or not table.rows:
        cause = "--where keeps no result. Loosen it" if rows.where else "There are no results to group yet. Try later"
        raise InputError(" ".join([f"{cause}.", *(table.notes if table else ())]))
    return table


def _kept(
    connection: Connection, sweeps: Sequence[Sweep], options: TableOptions, part: "Sequence[Block] | None"
) -> Table | None:
    """Return the table that the store keeps, if that is the one asked for."""
    [sweep, *others], by = sweeps, tuple(_texts(options.by))
    asked = [options.where, options.loss, options.estimators, options.reference]
    if others or any(map(_texts, asked)) or _bins(options.bins) or not set(by) <= set(store.axes(sweep)):
        return None
    if part and (sum(b.simulations for b in part) < sweep.simulations or set(part[0].series) != set(sweep.series)):
        return None
    return store.kept_table(connection, sweep, EDITION, options.show, by)


def _only_statistics(table: Table, show: str, statistics: Sequence[str]) -> Table:
    """Keep some statistics of a table, with their standard errors."""
    figures = table.columns[len(table.axes) + 2 :]
    known = [name for name in figures if f"{name}_se" in figures or name == "failed"]
    for name in (name for name in statistics if name not in known):
        hint = f"It is in the table of --show {home}." if (home := show_of(name)) else suggest(name, known)
        raise InputError(f"The {show} table has no statistic {name!r}. {hint}")
    return table.without([name + ending for name in known if name not in statistics for ending in ("", "_se")])


def _labels(table: Table, sweeps: Sequence[Sweep], given: Any) -> dict[str, str]:
    """Map names in a table to those that are printed. An estimator of the sweeps need not be in it."""
    from workers import variants

    pairs: Iterable[Any] = given.items() if isinstance(given, Mapping) else map(_renaming, _texts(given))
    columns = [[row[index] for row in table.rows] for index in range(len(table.axes) + 1)]
    known = [Series.of(name).listed for sweep in sweeps for name in sweep.series]
    known = list(dict.fromkeys([*known, *(name for column in columns for name in column if isinstance(name, str))]))
    labels = {}
    for old, new in pairs:
        names = [old] if old in known else variants(str(old))
        if len(names) > 1 or names[0] not in known:
            raise InputError(f"The table has no name {old!r} for --label. {suggest(str(old), known)}")
        labels[names[0]] = str(new)
    for column in map(set, columns):
        if len({labels.get(name, name) for name in column}) < len(column):
            raise InputError("--label gives two rows the same name. Give each its own.")
    return labels


def _renaming(text: str) -> tuple[str, str]:
    if not (match := _RENAMING.fullmatch(text)) or not match[2].strip():
        raise InputError(f'--label cannot be {text!r}. Write OLD=NEW, as in "james_stein=James-Stein".')
    return match[1].strip(), match[2].strip()


def asked_table(
    connection: Connection, sweeps: Sequence[Sweep], options: TableOptions, part: "Sequence[Block] | None" = None
) -> Table:
    """Return the statistics of each group and series, with their gaps. `options.plot` is left to the caller.

    `part` is a smaller design inside one sweep: blocks that have the same series and the same first replicates.
    """
    if options.show not in KINDS:
        raise InputError(f"Cannot show {options.show!r}. {suggest(options.show, KINDS)}")
    if len({sweep.name for sweep in sweeps}) < len(sweeps):
        raise InputError("A sweep is given twice. Name different ones.")
    needed = "intervals" if options.show == "coverage" else "estimators"
    for sweep in (sweep for sweep in sweeps if not sweep.study[needed]):
        raise InputError(f"Sweep {sweep.name!r} has no {needed}. Run it again with --{needed} all to add them.")
    table = _kept(connection, sweeps, options, part) or _computed(connection, sweeps, options, part)
    if statistics := _texts(options.statistic):
        table = _only_statistics(table, options.show, statistics)
    return replace(table, labels=_labels(table, sweeps, options.label)) if options.label else table
