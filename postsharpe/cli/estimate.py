"""`postsharpe estimate` and `postsharpe inspect`."""

import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from estimators import InputError
from orchestrator.display import Format, say, warn
from postsharpe.assessment import Options
from postsharpe.preparing import BacktestOptions

from ._command import with_flags

if TYPE_CHECKING:
    from postsharpe.assessment import Assessment

T = TypeVar("T")


def _option(metavar: str, description: str) -> Any:
    panel = "Sharpe ratios in place of returns"
    return typer.Option(metavar=metavar, help=description, show_default=False, rich_help_panel=panel)


def _for_each(option: str, given: Sequence[T], lists: int) -> list[T]:
    if len(given) not in {1, lists}:
        raise InputError(f"Give {option} once, or once for each of the {lists} lists of Sharpe ratios.")
    return list(given) * (lists // len(given))


def _from_sharpes(
    units: str, lists: list[str], n_obs: list[int], rho: Sequence[float | None], options: dict[str, Any]
) -> list["Assessment"]:
    from postsharpe.assessment import assess_sharpes, rank_teams
    from postsharpe.preparing import is_file

    given = zip(lists, _for_each("--n-obs", n_obs, len(lists)), _for_each("--rho", rho, len(lists)), strict=True)
    teams = []
    for i, (ratios, count, correlation) in enumerate(given, 1):
        name = f"list {i}" if len(lists) > 1 and not is_file(ratios) else None
        own: dict[str, Any] = {units: ratios, "n_obs": count, "rho": correlation, "name": name, "report": None}
        teams.append(assess_sharpes(**options | own))
    return rank_teams(teams, report=options["report"], quiet=options["quiet"])


@with_flags(Options)
def estimate(
    files: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="FILE",
            help="Returns, one column a strategy: CSV, xlsx, Parquet and more, or - for standard input. Or a folder or "
            "wildcard with one file a strategy. Several files of many strategies are ranked as teams.",
            show_default=False,
        ),
    ] = None,
    form: Annotated[Format, typer.Option("--format", help="How to print the answer.")] = Format.table,
    annual_sharpes: Annotated[
        list[str] | None,
        _option("LIST|FILE", "Annualised Sharpe ratios in place of returns: 1.2,0.8,0.3. Repeat for teams."),
    ] = None,
    per_period_sharpes: Annotated[list[str] | None, _option("LIST|FILE", "The same, not annualised.")] = None,
    n_obs: Annotated[list[int] | None, _option("N", "With Sharpe ratios: the returns behind each.")] = None,
    rho: Annotated[
        list[float] | None, _option("R", "With Sharpe ratios: the returns' mean correlation; 0 by default.")
    ] = None,
    **options: Any,
) -> None:
    """Correct the best of your backtests for luck, and forecast what it will earn.

    Give every strategy you tried, the losers too, or else their number as --trials.
    All Sharpe ratios printed are annualised.

    Examples:
    postsharpe estimate examples/grid.csv --report verdict.html
    postsharpe estimate top10.csv --trials 500 --search steered --benchmark spy.csv
    """
    lists = annual_sharpes or per_period_sharpes or []
    if sum(map(bool, (files, annual_sharpes, per_period_sharpes))) != 1:
        raise InputError(
            "Give exactly one of: a FILE of returns (- for standard input), --annual-sharpes, or "
            "--per-period-sharpes. Join a list with commas: 1.2,0.8,0.3."
        )
    if files and (n_obs or rho):
        raise InputError(
            "--n-obs and --rho are measured from a file of returns. If the file holds Sharpe ratios, give it "
            "as --annual-sharpes FILE or --per-period-sharpes FILE."
        )
    if lists and not n_obs:
        raise InputError("Give --n-obs, the number of returns behind each Sharpe ratio: 1260 for 5 years of days.")

    # The matrix products are small. More threads gain little, and on a busy machine they triple the time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from postsharpe.assessment import present, rank_teams

    if files:
        results = rank_teams(files, **options)
    else:
        results = _from_sharpes(
            "annual" if annual_sharpes else "per_period", lists, n_obs or [], rho or [None], options
        )
    for result in results:
        for warning in result.warnings:
            warn(f"{result.source}: {warning}" if len(results) > 1 else warning)
    text, messages = present(results, form)
    print(text, flush=True)
    for message in messages:
        say(message)


@with_flags(BacktestOptions)
def inspect(
    files: Annotated[list[str], typer.Argument(metavar="FILE", help="Returns, as for estimate.", show_default=False)],
    **options: Any,
) -> None:
    """Print how a file would be read, as TOML that can be edited and given to estimate as --reading.

    Examples:
    postsharpe inspect curves.csv --values prices > reading.toml
    postsharpe estimate curves.csv --reading reading.toml
    """
    from postsharpe.assessment import inspect as describe

    # TOML is UTF-8, whatever the code page of the terminal that it is redirected from.
    sys.stdout.buffer.write(describe(files, **options).encode())
    sys.stdout.flush()
