"""The Python calls behind `postsharpe estimate`."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

from numpy.typing import ArrayLike

from estimators import InputError
from orchestrator.calling import public, takes
from orchestrator.display import is_command, say, warn
from orchestrator.files import page_path, write_page
from postsharpe.preparing import (
    BacktestOptions,
    Returns,
    describe_reading,
    is_file,
    read_returns,
    read_teams,
    with_reading,
)
from postsharpe.reading import Notes, Source, blaming, source_name

from ._assessment import Assessment
from ._conclude import conclude
from ._options import Options
from .computing import check_methods, check_sharpe_options, returns_evidence, sharpes_evidence


def _announced(result: Assessment) -> Assessment:
    # The command prints them itself, and names the source only if there are several.
    for message in () if is_command() else result.warnings:
        warn(f"{result.source}: {message}")
    return result


def _from_returns(name: str, returns: Returns, notes: Notes, options: Options) -> Assessment:
    with blaming(name):
        result = conclude(name, returns_evidence(returns, options, notes), options, notes)
    return _announced(result)


def _from_source(source: Source, name: str | None, options: Options) -> Assessment:
    name, notes = name or source_name(source), Notes()
    with blaming(name):
        returns = read_returns(source, options, notes)
    return _from_returns(name, returns, notes, options)


def _checked(options: dict[str, Any], sources: Iterable[object], has_returns: bool = True) -> Options:
    """Refuse bad options, and a page that could not be written, before any time is spent."""
    given = Options(**options)
    given = with_reading(given) if has_returns else given
    check_methods(given, has_returns)
    if has_returns and given.sharpe_column is not None:
        raise InputError("--sharpe-column is for a table of Sharpe ratios. Give the file as --annual-sharpes.")
    if given.report is not None:
        page_path(given.report, sources)
    return given


def _reported(results: list[Assessment], options: Options) -> list[Assessment]:
    if options.report is not None:
        from .rendering import page

        write_page(page_path(options.report), page(results))
        say(f"Wrote {os.fspath(options.report)}")
    return results


@public
@takes(Options)
def assess(returns: Source, *, name: str | None = None, **options: Any) -> Assessment:
    """Estimate the true Sharpe ratio of the strategy with the best backtest, and test whether it is luck.

    Parameters
    ----------
    returns : DataFrame, dict of Series, polars or Arrow table, or the path of a file or folder
        One column for every strategy tried and one row a period, or long form (date, strategy, return).
        If only the best were kept, or there is one record, give `trials`.
        Dates may be the index or a column. A DataFrame passes the same checks as a file, and is not changed.
    name : str, optional
        What to call the search in messages and on the page. By default the file's name.
    **options

    Returns
    -------
    Assessment
        Annualised figures. Each of its `warnings` is also issued as a UserWarning.

    Raises
    ------
    InputError
        With the cause and the remedy, for anything that cannot be read with confidence.

    Examples
    --------
    >>> import postsharpe
    >>> result = postsharpe.assess("examples/returns.csv")
    >>> result.selected, round(result.observed, 2)
    ('reversal_60', 1.41)
    >>> postsharpe.assess("examples/returns.csv", selected="trend_20").place > 1
    True
    >>> postsharpe.assess("examples/returns.csv", only="reversal_60", trials=500).estimate < result.observed / 2
    True
    """
    given = _checked(options, [returns])
    return _reported([_from_source(returns, name, given)], given)[0]


@public
@takes(Options)
def assess_sharpes(
    *,
    annual: ArrayLike | Mapping[str, float] | Source | None = None,
    per_period: ArrayLike | Mapping[str, float] | Source | None = None,
    n_obs: int,
    rho: float | None = None,
    periods_per_year: float | None = 252,
    name: str | None = None,
    **options: Any,
) -> Assessment:
    """Do as `assess` does, from the strategies' Sharpe ratios. Their returns give a better answer.

    Options that describe returns, such as `values` and `gaps`, are refused.

    Parameters
    ----------
    annual, per_period : list, Series, dict, table, path or number
        The Sharpe ratios, under the one keyword that states their units.
    n_obs : int
        The number of returns behind each.
    rho : float, optional
        The mean pairwise correlation of the returns; 0 is assumed by default. With `trials` it is that of those
        given, which by default are taken to be much alike.
    name : str, optional
        What to call the list in messages and on the page.
    **options

    Returns
    -------
    Assessment
        By `adaptive` unless `method` says otherwise, and without the tests of overfitting.

    Examples
    --------
    >>> import postsharpe
    >>> result = postsharpe.assess_sharpes(annual=[1.4, 0.9, 0.2, -0.3], n_obs=1260, rho=0.4)
    >>> round(result.estimate, 2)
    0.99
    """
    if (annual is None) == (per_period is None):
        raise InputError("Give the Sharpe ratios as either annual= or per_period=.")
    ratios: Any = per_period if annual is None else annual
    ratios = [ratios] if isinstance(ratios, Real) else ratios
    given, notes = _checked(options | {"periods_per_year": periods_per_year}, [ratios], has_returns=False), Notes()
    check_sharpe_options(n_obs, rho, given)
    name = name or (source_name(ratios) if is_file(ratios) else "Sharpe ratios")
    with blaming(name):
        result = conclude(name, sharpes_evidence(ratios, annual is not None, n_obs, rho, given, notes), given, notes)
    return _reported([_announced(result)], given)[0]


@public
@takes(BacktestOptions)
def inspect(returns: Source, **options: Any) -> str:
    """Say how `assess` would read some returns: their shape, each column's role, the units and the calendar.

    Parameters
    ----------
    returns : DataFrame, table, or the path of a file or folder
        As for `assess`.
    **options

    Returns
    -------
    str
        TOML, with the evidence as comments. Give it to `assess` as `reading`, or the path of a file that holds it.

    Examples
    --------
    >>> import postsharpe, tomllib
    >>> reading = tomllib.loads(postsharpe.inspect("examples/returns.csv"))
    >>> reading["shape"], reading["periods_per_year"]
    ('wide', 252)
    """
    notes = Notes()
    text = describe_reading(returns, BacktestOptions(**options), notes)
    for message in notes.warnings:
        warn(message)
    return text


def _named(teams: Any) -> list[tuple[str | None, Any]]:
    if isinstance(teams, Mapping):
        return [(str(name), team) for name, team in teams.items()]
    if isinstance(teams, list | tuple) and all(isinstance(team, str | os.PathLike | Assessment) for team in teams):
        return [(None, team) for team in teams]
    raise InputError(
        f"teams must be a dict of each team's returns by its name, not a {type(teams).__name__}. Only paths and "
        "assessments, which have names, can come as a list. For a single search, call assess."
    )


@public
@takes(Options)
def rank_teams(
    teams: "Mapping[str, Source | Assessment] | Sequence[str | os.PathLike[str] | Assessment]", **options: Any
) -> list[Assessment]:
    """Assess each team's returns, and order the teams by their winners' estimates, best first.

    Parameters
    ----------
    teams : dict or list
        Each team's DataFrame or path. A dict's keys become `Assessment.source`. A team may also be a finished
        `Assessment`, such as one of `assess_sharpes`, which is ranked as it stands. A list of paths is grouped
        as the command groups its files: those of one strategy each make a single team.
    **options

    Returns
    -------
    list of Assessment

    Examples
    --------
    >>> import postsharpe
    >>> bob = postsharpe.assess_sharpes(annual=[0.2, 0.1, -0.4], n_obs=756)
    >>> [team.source for team in postsharpe.rank_teams({"Bob": bob, "Alice": "examples/returns.csv"})]
    ['Alice', 'Bob']
    """
    named = _named(teams)
    given = _checked(options, (team.source if isinstance(team, Assessment) else team for _, team in named))
    if not named:
        return []
    if all(name is None and not isinstance(team, Assessment) for name, team in named):
        results = [_from_returns(*team, given) for team in read_teams([team for _, team in named], given)]
    else:
        shared = replace(given, shared=True)
        results = [
            replace(team, source=name or team.source)
            if isinstance(team, Assessment)
            else _from_source(team, name, shared)
            for name, team in named
        ]
    return _reported(sorted(results, key=lambda result: -result.estimate), given)
