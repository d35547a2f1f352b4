"""The Python calls behind `postsharpe estimate`."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from estimators import InputError

from ._assessment import Assessment
from ._evidence import from_returns, from_sharpes, ranked
from ._options import Options
from ._sources import Source


def _announced(result: Assessment) -> Assessment:
    for message in result.warnings:
        warnings.warn(f"{result.source}: {message}", UserWarning, stacklevel=3)
    return result


def assess(
    returns: Source,
    *,
    periods_per_year: float | None = None,
    risk_free_annual: float | str | None = None,
    risk_free_column: str | None = None,
    level: float = 0.9,
    values: str | None = None,
    units: Literal["fraction", "percent"] | None = None,
    exclude: Sequence[str] = (),
    keep: Sequence[str] = (),
    gaps: Literal["common", "own", "complete"] = "common",
    sheet: str | None = None,
    header_line: int | None = None,
    decimal: Literal["point", "comma"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    encoding: str | None = None,
) -> Assessment:
    """Estimate the true Sharpe ratio of the strategy with the best backtest.

    Messages spell the keywords as command options: `--periods-per-year` is `periods_per_year`.

    Parameters
    ----------
    returns : DataFrame or path
        One column for every strategy tried and one row a period, or long form (date, strategy, return).
        Dates may be the index or a column. A DataFrame passes the same checks as a file, and is not changed.
    periods_per_year : float, optional
        Inferred from the dates by default, and 252 without dates.
    risk_free_annual : float or str, optional
        An annual rate to subtract, such as 0.03 or "3%".
    risk_free_column : str, optional
        A column of per-period risk-free returns to subtract.
    level : float
        The interval's probability.
    values : str, optional
        "returns", "log-returns", "gross-returns", "prices", "cumulative-returns" or "cumulative-pnl". By
        default simple returns, with a refusal if they look like prices.
    units : {"fraction", "percent"}, optional
        Whether 1% is written 0.01 or 1. Needed only to subtract a rate or to convert values.
    exclude, keep : sequence of str
        Names or wildcards of columns to leave out, and of columns to count though they look like no strategy.
    gaps : {"common", "own", "complete"}
        Use the rows that all strategies have, each strategy's own rows, or only strategies without gaps.
    sheet, header_line, decimal, date_order, encoding : optional
        How to read a file that is ambiguous. `header_line` counts from 1, and 0 means no header.

    Returns
    -------
    Assessment
        Annualised figures. Each of its `warnings` is also issued as a UserWarning.

    Raises
    ------
    InputError
        With the cause and the remedy, for anything that cannot be read with confidence.
    """
    options = Options(
        periods_per_year=periods_per_year,
        risk_free_annual=risk_free_annual,
        risk_free_column=risk_free_column,
        level=level,
        values=values,
        units=units,
        exclude=exclude,
        keep=keep,
        gaps=gaps,
        sheet=sheet,
        header_line=header_line,
        decimal=decimal,
        date_order=date_order,
        encoding=encoding,
    )
    return _announced(from_returns(returns, options))


def assess_sharpes(
    *,
    annual: ArrayLike | Mapping[str, float] | None = None,
    per_period: ArrayLike | Mapping[str, float] | None = None,
    n_obs: int,
    rho: float | None = None,
    periods_per_year: float = 252,
    level: float = 0.9,
) -> Assessment:
    """Do as `assess` does, from the Sharpe ratios of all the strategies tried.

    Parameters
    ----------
    annual, per_period : (k,) list, Series or dict
        The Sharpe ratios, under the one keyword that states their units.
    n_obs : int
        The number of returns behind each.
    rho : float, optional
        The mean pairwise correlation of the returns; 0 is assumed by default.
    periods_per_year, level : float
        As for `assess`.
    """
    if (annual is None) == (per_period is None):
        raise InputError("Give the Sharpe ratios as either annual= or per_period=.")
    options = Options(periods_per_year=periods_per_year, level=level)
    given = per_period if annual is None else annual
    return _announced(from_sharpes(given, annual is not None, n_obs, rho, options))


def rank_teams(teams: Mapping[str, Source], **options: Any) -> list[Assessment]:
    """Assess each team's returns, and order the teams by their winners' estimates, best first.

    `teams` maps a name, which becomes `Assessment.source`, to a DataFrame or a path. The options are those
    of `assess`, and apply to every team.
    """
    if not isinstance(teams, Mapping):
        raise InputError("Give the teams as a dict from each name to a DataFrame or a path.")
    shared = Options(**options, shared=True)
    return ranked(map(_announced, [from_returns(source, shared, str(name)) for name, source in teams.items()]))
