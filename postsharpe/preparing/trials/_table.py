"""Sharpe ratios given directly: typed in, as a Python object, or in a table of trials, a heat map or statistics."""

import os
import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from estimators import InputError
from postsharpe.reading import (
    Cells,
    Column,
    Floats,
    Notes,
    holds_dates,
    holds_numbers,
    is_number,
    listed,
    mostly_whole,
    parse_number,
    quoted,
    read_numbers,
    read_table,
)

from .. import _thresholds as limit
from .._choosing import Choice
from .._labels import Level, Parameters, StrategyLabels, across_header, down_side, is_trial_number, matching
from .._options import TrialsOptions
from .._vocabulary import (
    ASSET_TITLE,
    INDEX_TITLE,
    PARAMETER_PREFIX,
    SHARPE_TITLE,
    is_benchmark,
    is_statistic,
    optimiser_of,
    words_of,
)
from ..converting import drop_summary_rows
from ..guessing import refuse_parts_of_samples, without_excluded
from ._entries import arithmetic_sharpes, repeats, summaries, without_result

_SHARPE = re.compile(r"sharpe|\bsr\b|夏普")
_DERIVED = re.compile(r"\b(probabilistic|prob|deflated|rank|std|se|error|p ?value|smart|benchmark|rolling)\b")
_MINIMISED = re.compile(r"\b(objective|loss|cost|fun|neg|negative|negated|minus)\b")
_SCORE = re.compile(r"values?( \d+)?|score|result|custom|target|fitness|metric|mean test score")
# backtesting.py divides a year's compounded return by the volatility of that return, and reports both.
_GEOMETRIC_PARTS = ("Return (Ann.) [%]", "Volatility (Ann.) [%]")
_GEOMETRIC_SIGNS = {"Equity Final [$]", "Exposure Time [%]", "# Trades", "Max. Drawdown [%]", *_GEOMETRIC_PARTS}
_GEOMETRIC_WARNING = (
    "backtesting.py's Sharpe Ratio is geometric, and for volatile strategies far below the usual one, which is "
    "assumed here. If these are its figures, give the equity curves, or a table that also has "
    f"{' and '.join(map(quoted, _GEOMETRIC_PARTS))}, from which the usual ratio is computed."
)
_UNFINISHED = {"fail", "failed", "pruned", "running", "waiting", "error"}


def _read(table: Cells, columns: list[Column], options: TrialsOptions, notes: Notes) -> Floats:
    values, percent = read_numbers(table, columns, options.decimal, notes, finite=False)
    if percent.any():
        name = quoted(columns[int(percent.argmax())].name)
        raise InputError(f"column {name} has percent signs, which Sharpe ratios do not. Remove them.")
    return values


def _asked(titles: list[str], asked: str) -> tuple[int, int]:
    """Return the position of the title that --sharpe-column names, and the sign to give its values."""
    sign = -1 if asked.startswith("-") and asked not in titles else 1
    found = matching(titles, [asked[sign < 0 :]])
    if len(found) != 1:
        shown = listed((quoted(title) for title in titles if title in found or not found), 12)
        raise InputError(f"--sharpe-column {quoted(asked)} must name one of {shown}.")
    return titles.index(found.pop()), sign


def _titled(titles: list[str]) -> list[int]:
    """Return the titles that say Sharpe ratio, other than statistics that are derived from one."""
    words = [words_of(title) for title in titles]
    found = [j for j, text in enumerate(words) if _SHARPE.search(text) and not _DERIVED.search(text)]
    found = [j for j in found if not PARAMETER_PREFIX.match(titles[j])]
    return [j for j in found if SHARPE_TITLE.fullmatch(titles[j])] or found


def _is_measured(column: Column) -> bool:
    return holds_numbers(column) and not mostly_whole(column) and 2 * len(column.cells.unique()) > len(column.cells)


def _likely(numeric: list[Column]) -> list[Column]:
    """Return the columns that may hold the Sharpe ratios, by the best evidence that there is."""
    if found := _titled([column.title for column in numeric]):
        return [numeric[j] for j in found]
    labels = [c for c in numeric if c.is_index or is_trial_number(c) or PARAMETER_PREFIX.match(c.title)]
    rest = [column for column in numeric if column not in labels]
    scores = [c for c in rest if _SCORE.fullmatch(words_of(c.title)) or _MINIMISED.search(words_of(c.title))]
    scores = [column for column in scores if is_statistic(column.title) or column is rest[-1]]
    measured = list(filter(_is_measured, rest))
    # pandas titles a Series that has no name 0.
    unnamed = [column for column in rest if column.title == "0" and column is rest[-1]]
    return scores or unnamed or measured or rest


def _check_guess(column: Column, values: Floats, searched: bool, notes: Notes) -> None:
    """Refuse a column that was not named by the user, unless it can be taken for Sharpe ratios as it stands."""
    words, name, x = words_of(column.title), quoted(column.name), values[np.isfinite(values)]
    score = bool(_SCORE.fullmatch(words))
    minimised = (_MINIMISED.search(words) and is_statistic(column.title)) or words in {"fun", "cost"}
    if minimised or column.title.startswith("-") or (score and searched and 3 * (x < 0).sum() > 2 * len(x)):
        raise InputError(
            f"column {name} may be what a minimiser was given, which is minus the Sharpe ratio, and then the worst "
            f"trial would win. If so, give --sharpe-column {quoted('-' + column.name)}; if it is the Sharpe ratio "
            f"itself, --sharpe-column {name}."
        )
    if _SHARPE.search(words):
        return
    other = is_statistic(column.title) and not score
    if other or (2 * (np.abs(x) > limit.NO_SHARPE).sum() > len(x)) or (len(x) > 3 and not (x % 1).any()):
        raise InputError(f"column {name} does not seem to hold Sharpe ratios. If it does, give --sharpe-column {name}.")
    if column.title not in {"", "0"} and (searched or not score):
        notes.warn(
            f"Column {name} is taken for the Sharpe ratio, the higher the better. Confirm with --sharpe-column "
            f"{name}, or give {quoted('-' + column.name)} if it was minimised."
        )


def _as_arithmetic(values: Floats, titles: list[str], read: Callable[[int], Floats], notes: Notes) -> Floats:
    """Convert the ratios of a table of backtesting.py's statistics. `read` gives the values under a title."""
    if set(_GEOMETRIC_PARTS) <= set(titles):
        growth, volatility = (read(titles.index(title)) / 100 for title in _GEOMETRIC_PARTS)
        traded = np.isfinite(values) & (volatility > 0)
        if np.allclose(values[traded], growth[traded] / volatility[traded], rtol=0.01, atol=0.01):
            notes.assume("backtesting.py's geometric Sharpe ratios were converted, by its return and volatility.")
            return np.where(traded, arithmetic_sharpes(growth, volatility), np.nan)
    if _GEOMETRIC_SIGNS & set(titles):
        notes.warn(_GEOMETRIC_WARNING)
    return values


def _by_row(table: Cells, numeric: list[Column], options: TrialsOptions, notes: Notes) -> tuple[StrategyLabels, Floats]:
    if options.sharpe_column:
        position, sign = _asked([column.name for column in numeric], options.sharpe_column)
        column = numeric[position]
    elif len(likely := _likely(numeric)) == 1:
        column, sign = likely[0], 1
    else:
        raise InputError(
            f"expected one column of Sharpe ratios, but found {listed(quoted(c.name) for c in likely or numeric)}. "
            "Name it with --sharpe-column, or if every cell is one, stack them in one column. A file of "
            "returns is given without --annual-sharpes."
        )
    values = sign * _read(table, [column], options, notes)[0]
    labels = down_side(table, table.without_columns([column]).columns, column.position)
    if not options.sharpe_column:
        _check_guess(column, values, bool(labels.trials or labels.parameters), notes)
    if len(numeric) > 1 or sign < 0:
        notes.assume(f"The Sharpe ratios are {'minus those ' * (sign < 0)}in column {quoted(column.name)}.")
    if "sharpe" in column.title.lower():
        titles = [other.title for other in numeric]
        values = _as_arithmetic(values, titles, lambda j: _read(table, [numeric[j]], options, notes)[0], notes)
    if (
        column.title == "Sharpe Ratio"
        and column is table.columns[-1]
        and labels.parameters
        and len(table.columns) <= 1 + len(labels.levels)
    ):
        notes.warn(_GEOMETRIC_WARNING)
    for state in (other for other in table.columns if other.title.lower() in {"state", "status"}):
        texts, codes = state.distinct()
        values[np.array([text.lower().rpartition(".")[2] in _UNFINISHED for text in texts])[codes]] = np.nan
    return labels, values


def _by_column(
    table: Cells, row: int, columns: list[Column], options: TrialsOptions, notes: Notes
) -> tuple[StrategyLabels, Floats]:
    cells = Column.of("Sharpe ratio", [column.text(row) for column in columns])
    line = replace(table, columns=[cells], lines=np.full(len(columns), table.lines[row]))
    labels = across_header(table, columns)
    # Rows of dates or words among the statistics are read as more of the header, but name nothing.
    first = labels.levels[0] if labels.levels else None
    if first and len(labels.levels) > 1 and not first.is_numeric and len(first.parsed) == len(labels):
        labels = StrategyLabels(first.values, [Level("", first.values)])
    return labels, _read(line, [cells], options, notes)[0]


def _inside_heat_map(table: Cells, numeric: list[Column]) -> list[Column]:
    """Return the columns that are titled with a parameter's values, if only parameters stand before them."""
    inside = [column for column in numeric if not column.is_index and column.position > 1]
    if _titled([column.title for column in inside]) or not any(table.levels):
        inside = [column for column in inside if any(map(is_number, column.header))]
    side = table.without_columns(inside).columns
    if len(inside) < 2 or not side or side[-1].position > inside[0].position:
        return []
    # pandas numbers columns that have no titles. Only beside a titled parameter are those numbers its values.
    titles = [column.title for column in table.columns if column.title.isdigit()]
    numbered = titles == list(map(str, range(len(titles)))) and len(titles) >= len(inside) and not any(table.levels)
    if numbered and not (holds_numbers(side[-1]) and side[-1].title and not side[-1].title.isdigit()):
        return []
    return [] if any(map(holds_dates, side)) or any(map(_is_measured, side[1:])) else inside


def _differ_in_kind(rows: Floats) -> bool:
    spreads = rows.std(axis=1)
    return bool(
        rows.shape[1] > 3 and spreads.max() > 8 * spreads.min() and np.ptp(rows.mean(axis=1)) > 3 * spreads.max()
    )


def _heat_map(
    table: Cells, inside: list[Column], options: TrialsOptions, notes: Notes
) -> tuple[StrategyLabels, Floats]:
    """Read a grid with parameters down its side and across its top. A corner such as `fast/slow` titles both."""
    side = table.without_columns(inside).columns
    down, *top = re.split(r"\s*[/\\]\s*", side[-1].title, maxsplit=1)
    titles = [*(column.title for column in side[:-1]), "row" if INDEX_TITLE.fullmatch(down) else down]
    levels = [
        Level(title, [column.text(row) for row in range(len(table))] * len(inside))
        for title, column in zip(titles, side, strict=True)
    ]
    for level in across_header(table, inside).levels:
        levels.append(Level(level.title or "".join(top) or "column", np.repeat(level.values, len(table)).tolist()))
    notes.assume("Each cell is a Sharpe ratio, with its parameters down the side and across the top.")
    grid = _read(table, inside, options, notes)
    if not holds_numbers(side[-1]) and np.isfinite(grid).all() and _differ_in_kind(grid.T):
        raise InputError(
            f"the rows ({listed(map(quoted, side[-1].sample()))}) have nothing like the same size, as different "
            "statistics do. Name the row of Sharpe ratios with --sharpe-column, or stack all cells in one column."
        )
    values = grid.ravel()
    # An empty cell of a grid is a combination that was never tried.
    return StrategyLabels.of(levels).where(~np.isnan(values)), values[~np.isnan(values)]


def _row_of_sharpes(table: Cells, options: TrialsOptions) -> tuple[int, int] | None:
    """In statistics with a column for each strategy, return the row of Sharpe ratios and its sign."""
    titles, side = [column.name for column in table.columns], table.columns[0]
    if len(titles) < 3 or holds_numbers(side) or len(table) > limit.MOST_TITLES or _titled(titles):
        return None
    labels = [side.text(row) for row in range(len(table))]
    if asked := options.sharpe_column:
        return _asked(labels, asked) if not matching(titles, [asked, asked.removeprefix("-")]) else None
    found = _titled(labels)
    if (
        len(found) > 1
        and len(set(labels)) == len(labels)
        and not all(_SHARPE.search(words_of(label)) for label in labels)
    ):
        rows = [labels[row] for row in found]
        raise InputError(
            f"several rows could hold the Sharpe ratios ({listed(map(quoted, rows))}). Name the one on which the pick "
            f"was made, as with --sharpe-column {quoted(rows[0])}."
        )
    if not found and 2 * sum(map(is_statistic, labels)) > len(labels) > 1 and not any(map(is_statistic, titles[1:])):
        raise InputError(
            f"the rows are statistics ({listed(map(quoted, labels))}), and none is titled as a Sharpe ratio. If one "
            "is, name it with --sharpe-column."
        )
    return (found[0], 1) if len(found) == 1 else None


def _from_table(table: Cells, options: TrialsOptions, notes: Notes) -> tuple[StrategyLabels, Floats]:
    """Return the strategies of a table and their Sharpe ratios, which may be missing or infinite."""
    if not len(table) or not table.columns:
        raise InputError("it is empty. Give one Sharpe ratio for each strategy.")
    if found := _row_of_sharpes(table, options):
        notes.assume(f"The Sharpe ratios are on {table.place(found[0])}, {quoted(table.columns[0].text(found[0]))}.")
        labels, values = _by_column(table, found[0], table.columns[1:], options, notes)
        statistics = [table.columns[0].text(row) for row in range(len(table))]
        values = _as_arithmetic(
            values, statistics, lambda row: _by_column(table, row, table.columns[1:], options, notes)[1], notes
        )
        return labels, found[1] * values
    table = drop_summary_rows(table, notes, are_strategies=True)
    numeric = [column for column in table.columns if holds_numbers(column)]
    if not numeric or not len(table):
        raise InputError("no column holds numbers. Give one column of Sharpe ratios.")
    if not options.sharpe_column:
        if len(table) == 1 and len(_titled([column.title for column in numeric])) != 1:
            indexed = numeric[0].is_index or (len(numeric) > 1 and not numeric[0].title and numeric[1].title)
            return _by_column(table, 0, numeric[bool(indexed) :], options, notes)
        if inside := _inside_heat_map(table, numeric):
            return _heat_map(table, inside, options, notes)
    return _by_row(table, numeric, options, notes)


@dataclass(frozen=True)
class Sharpes:
    """The Sharpe ratios that compete, in the user's units.

    Attributes
    ----------
    names, values : (k,) in the order of the trials' numbers, or else in the order given
    parameters : by name, the parameters of each strategy that has any
    n_left_out : the trials that had no finite Sharpe ratio
    optimiser : the sign that the table is an optimiser's export, if there is one
    """

    names: list[str]
    values: Floats
    parameters: Parameters
    n_left_out: int
    optimiser: str | None


def is_file(given: object) -> bool:
    """Tell a path, even a mistyped one, from numbers typed in."""
    if isinstance(given, str):
        return given == "-" or os.path.exists(given) or not is_number(re.split(r"[\s,;]", given.strip("[ "))[0])
    return isinstance(given, os.PathLike)


def _from_typed(text: str) -> Floats:
    text = text.strip("[], ;\n")
    if ";" not in text and re.search(r"\d,\d", text) and re.search(r"\s", text) and "." not in text:
        raise InputError(f"the commas in {quoted(text)} may be decimal marks. Write 1.2,0.8 or 1,2;0,8.")
    words = [word.replace(",", ".") for word in text.split(";")] if ";" in text else re.split(r"\s*,\s*|\s+", text)
    values = [None if "%" in word else parse_number(word, "point") for word in words]
    if None in values:
        raise InputError(f"{quoted(words[values.index(None)])} is not a Sharpe ratio. Write a list like 1.2,0.8,-0.1.")
    return np.array(values)


def _from_object(given: Any) -> tuple[StrategyLabels, Floats]:
    keyed = isinstance(given, Mapping) or hasattr(given, "items")
    try:
        items = [value for _, value in given.items()] if keyed else given
        values = np.ma.filled(np.ma.asarray(items, dtype=np.float64), np.nan)
    except (TypeError, ValueError):
        values = np.empty(())
    if values.ndim != 1:
        raise InputError("expected a flat list, a Series or a dict of numbers, one for each strategy, or a table.")
    plain = [str(name) for name, _ in given.items()] if keyed else [""] * len(values)
    titles = getattr(given.index, "names", ()) if hasattr(given, "index") else ()
    if not titles or list(titles) == [None]:
        return StrategyLabels(plain), values
    levels = [
        Level("" if title is None else str(title), list(map(str, given.index.get_level_values(i))))
        for i, title in enumerate(titles)
    ]
    return StrategyLabels(plain, levels), values


def _numbered(names: list[str]) -> list[str]:
    """Add its position to a name that is empty, or that an earlier strategy has."""
    seen: Counter[str] = Counter({"": 1})
    numbered = []
    for j, name in enumerate(names, 1):
        numbered.append(f"{name} #{j}".strip() if seen[name] else name)
        seen[name] += 1
    return numbered


def _refuse_repeats(names: list[str], values: Floats, options: TrialsOptions) -> None:
    """Stop if most strategies have several ratios, with nothing to say how those differ."""
    results = Counter(name for name, _ in set(zip(names, values.tolist(), strict=True)))
    repeated = [name for name, count in results.items() if count > 1]
    if 2 * len(repeated) > len(results) and not options.keep:
        raise InputError(
            f"{listed(map(quoted, repeated))} each have several Sharpe ratios, perhaps for different periods, and "
            "those are no rivals. Give one for each strategy. If each was a trial of its own, confirm with --keep '*'."
        )


def _warn_of_assets(table: Cells, options: TrialsOptions, notes: Notes) -> None:
    assets = [c for c in table.columns if ASSET_TITLE.fullmatch(c.title) and len(c.cells.unique()) > 1]
    if assets and not (options.keep or options.only):
        notes.warn(
            f"Each {quoted(assets[0].name)} counts as a trial of its own. If one strategy trades them all, they are "
            "its parts and no rivals: give one Sharpe ratio for the whole. If the best was picked, confirm with "
            "--keep '*'."
        )


def read_sharpe_table(given: object, options: TrialsOptions, notes: Notes, n_obs: int | None = None) -> Sharpes:
    choice, optimiser = Choice(options), None
    is_table = is_file(given) or hasattr(given, "columns")
    if options.sharpe_column and not is_table and options.sharpe_column != getattr(given, "name", None):
        problem = "--sharpe-column names a column of a table, and these are a list. Leave it out."
        if options.sharpe_column.startswith("-"):
            raise InputError(f"{problem} To reverse their signs, do so in the list.")
        notes.warn(problem)
    if is_table:
        table = read_table(given, options, notes)
        _warn_of_assets(table, options, notes)
        optimiser = optimiser_of([column.title for column in table.columns])
        labels, values = _from_table(without_excluded(table, choice, notes), options, notes)
    elif isinstance(given, str):
        values = _from_typed(given)
        labels = StrategyLabels([""] * len(values))
    else:
        labels, values = _from_object(given)
        if getattr(given, "name", None) == "Sharpe Ratio" and labels.parameters:
            notes.warn(_GEOMETRIC_WARNING)
    names, known = np.array(_numbered(labels.names), dtype=object), labels.parameters
    parameters = {name: known[old] for name, old in zip(names, labels.names, strict=True) if old in known}
    shown = labels if all(labels.names) else StrategyLabels(names.tolist())
    wanted = choice.rest().select(shown, notes)
    choice.check(notes)
    wanted &= ~summaries(names.tolist(), np.where(wanted, values, np.nan), choice.named("keep", shown), notes)
    refuse_parts_of_samples(shown.where(wanted), options, has_gaps=lambda: True)
    _refuse_repeats(shown.where(wanted).names, values[wanted], options)
    unusable = without_result(names.tolist(), values, wanted, options, n_obs, notes)
    kept = wanted & ~unusable
    benchmarks = [name for name in names[kept] if name not in parameters and is_benchmark(name)]
    if benchmarks and not options.keep:
        notes.warn(
            f"Counted {listed(map(quoted, benchmarks))} among the strategies, though named like a benchmark. Use "
            "--exclude if it was never a candidate, or --keep to confirm."
        )
    if not kept.any():
        problem = "no Sharpe ratio is left. List every one that was tried."
        raise InputError(" ".join([problem, *notes.warnings]))
    if parameters or labels.trials:
        notes.warn(
            "The trials of a parameter search are correlated, near neighbours most of all, and their Sharpe ratios "
            "do not show by how much (--rho). Their returns give a much better answer: save one column for each "
            "trial, and give that in place of the Sharpe ratios."
        )
    order = np.arange(len(names))
    if labels.trials and all(map(str.isdecimal, labels.trials.values)):
        order = np.argsort(list(map(float, labels.trials.values)))
    order = order[kept[order]]
    tried = [labels.plain[j] for j in order]
    order = order[~repeats(names[order].tolist(), tried, values[order], notes)]
    parameters = {name: parameters[name] for name in names[order] if name in parameters}
    notes.sum_up()
    return Sharpes(names[order].tolist(), values[order], parameters, int(unusable.sum()), optimiser)
