"""`postsharpe estimate`."""

from typing import Annotated, Any, TypeVar

import typer

from estimators._errors import InputError

from .._render import Format, say

T = TypeVar("T")


def _option(metavar: str, description: str) -> Any:
    return typer.Option(metavar=metavar, help=description, show_default=False)


def _for_each(option: str, given: list[T], lists: int) -> list[T]:
    if len(given) not in {1, lists}:
        raise InputError(f"Give {option} once, or once for each of the {lists} lists of Sharpe ratios.")
    return given * (lists // len(given))


def estimate(
    files: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="FILE",
            help="Returns, one column a strategy: CSV, TSV, xlsx, Parquet, or - for standard input. "
            "Several files are ranked as teams.",
            show_default=False,
        ),
    ] = None,
    form: Annotated[Format, typer.Option("--format", help="How to print the answer.")] = Format.table,
    level: Annotated[float, typer.Option(metavar="P", help="The interval's probability.")] = 0.9,
    periods_per_year: Annotated[
        float | None, _option("N", "Overrides the frequency of the dates; 252 without dates.")
    ] = None,
    risk_free_annual: Annotated[str | None, _option("RATE", "An annual rate to subtract: 0.03 or 3%.")] = None,
    risk_free_column: Annotated[
        str | None, _option("NAME", "A column of per-period risk-free returns to subtract.")
    ] = None,
    values: Annotated[
        str | None,
        _option(
            "KIND",
            "What the columns hold: returns, log-returns, gross-returns, prices, cumulative-returns or cumulative-pnl.",
        ),
    ] = None,
    units: Annotated[str | None, _option("fraction|percent", "Whether 1% is written 0.01 or 1.")] = None,
    exclude: Annotated[list[str] | None, _option("NAME", "A column to leave out. Repeatable; takes wildcards.")] = None,
    keep: Annotated[
        list[str] | None, _option("NAME", "A column to count though it looks like no strategy. Repeatable.")
    ] = None,
    gaps: Annotated[
        str,
        typer.Option(
            metavar="common|own|complete",
            help="Use the rows all strategies have, each one's own rows, or only strategies without gaps.",
        ),
    ] = "common",
    annual_sharpes: Annotated[
        list[str] | None,
        _option("LIST|FILE", "Annualised Sharpe ratios in place of returns: 1.2,0.8,0.3. Repeat for teams."),
    ] = None,
    per_period_sharpes: Annotated[list[str] | None, _option("LIST|FILE", "The same, not annualised.")] = None,
    n_obs: Annotated[list[int] | None, _option("N", "With Sharpe ratios: the returns behind each.")] = None,
    rho: Annotated[
        list[float] | None, _option("R", "With Sharpe ratios: the returns' mean correlation; 0 by default.")
    ] = None,
    sheet: Annotated[str | None, _option("NAME", "The workbook's sheet to read.")] = None,
    header_line: Annotated[int | None, _option("N", "The line that holds the names; 0 for none.")] = None,
    decimal: Annotated[str | None, _option("point|comma", "The decimal mark, if ambiguous.")] = None,
    date_order: Annotated[str | None, _option("dmy|mdy|ymd", "The order within dates, if ambiguous.")] = None,
    encoding: Annotated[str | None, _option("NAME", "The text's code page, such as cp1250.")] = None,
) -> None:
    """Estimate what Sharpe ratio to expect from the best of your backtests.

    Give every strategy you tried, the losers too. All Sharpe ratios printed are annualised.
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
    if lists and (risk_free_annual or risk_free_column or values or units or gaps != "common"):
        raise InputError("A risk-free rate, --values, --units and --gaps apply to returns, not to Sharpe ratios.")

    from .._backtests._evidence import from_returns, from_sharpes, ranked
    from .._backtests._options import Options
    from .._backtests._printing import present

    options = Options(
        periods_per_year, risk_free_annual, risk_free_column, level, values, units, exclude or (), keep or (),
        gaps, sheet, header_line, decimal, date_order, encoding, shared=len(files or ()) > 1,
    )  # fmt: skip
    results = [from_returns(file, options) for file in files or ()]
    if lists and n_obs:
        counts = _for_each("--n-obs", n_obs, len(lists))
        correlations = _for_each("--rho", rho, len(lists)) if rho else [None] * len(lists)
        for i, given in enumerate(lists):
            name = f"list {i + 1}" if len(lists) > 1 else "Sharpe ratios"
            results.append(from_sharpes(given, bool(annual_sharpes), counts[i], correlations[i], options, name))
    text, messages = present(ranked(results), form)
    typer.echo(text)
    for message in messages:
        say(message)
